"""Speaks to the SMTP server, and tells a refusal that will stand from one that may pass."""

import smtplib
import ssl
from base64 import b64encode
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass

from pipelines.core.settings import Smtp

_TIMEOUT_SECONDS = 30
_LOGGED_IN, _GO_ON, _LOGIN_NEEDED, _TOO_MANY_RECIPIENTS = 235, 334, 530, 552


@dataclass(frozen=True)
class Refusal:
    reply: str
    permanent: bool
    of_address: bool
    """Otherwise of the whole message, as for its size or its sender."""


@contextmanager
def connected(smtp: Smtp) -> Iterator[smtplib.SMTP]:
    """Raises OSError for whatever keeps all mail from going."""
    server: smtplib.SMTP
    if smtp.security == "tls":
        server = smtplib.SMTP_SSL(smtp.host, smtp.port, timeout=_TIMEOUT_SECONDS, context=_trust(smtp))
    else:
        server = smtplib.SMTP(smtp.host, smtp.port, timeout=_TIMEOUT_SECONDS)
    with closing(server):
        if smtp.security == "starttls":
            server.starttls(context=_trust(smtp))
        if smtp.username:
            _log_in(server, smtp.username, smtp.password)
        yield server
        with suppress(OSError):
            server.quit()


def send(server: smtplib.SMTP, sender: str, recipients: Sequence[str], content: bytes) -> dict[str, Refusal]:
    """The recipients for whom the server did not take the message."""
    try:
        replies = server.sendmail(sender, recipients, content)
    except smtplib.SMTPRecipientsRefused as error:
        # A server that shuts down stops answering part of the way through the list.
        replies = dict.fromkeys(recipients, (421, b"The server closed the connection")) | error.recipients
    except (smtplib.SMTPSenderRefused, smtplib.SMTPDataError) as error:
        code = error.smtp_code
        refusal = Refusal(_reply(code, error.smtp_error), code >= 500 and code != _LOGIN_NEEDED, False)
        return dict.fromkeys(recipients, refusal)
    # RFC 5321, 4.5.3.1.10: a 552 for a recipient is to be taken as temporary.
    passing = (_LOGIN_NEEDED, _TOO_MANY_RECIPIENTS)
    return {
        address: Refusal(_reply(code, text), code >= 500 and code not in passing, True)
        for address, (code, text) in replies.items()
    }


def describe(error: Exception) -> str:
    if isinstance(error, smtplib.SMTPAuthenticationError):
        return f"the login was refused: {_reply(error.smtp_code, error.smtp_error)}"
    if isinstance(error, smtplib.SMTPResponseException):
        return _reply(error.smtp_code, error.smtp_error)
    if isinstance(error, ssl.SSLCertVerificationError):
        return f"its certificate is not trusted ({error.verify_message}); for a private one, set smtp.ca_file"
    return str(error)


def _reply(code: int, text: bytes | str) -> str:
    return " ".join(
        [str(code), *(text.decode(errors="replace") if isinstance(text, bytes) else text).split()]
    )


def _trust(smtp: Smtp) -> ssl.SSLContext:
    try:
        return ssl.create_default_context(cafile=smtp.ca_file)
    except OSError as error:
        raise OSError(f"smtp.ca_file, {smtp.ca_file}, is not a readable PEM certificate: {error}") from None


def _log_in(server: smtplib.SMTP, username: str, password: str) -> None:
    """smtplib's own login takes only ASCII, where RFC 4616 has UTF-8."""
    if (username + password).isascii():
        server.login(username, password)
        return
    server.ehlo_or_helo_if_needed()
    offered = server.esmtp_features.get("auth", "").upper().split()
    if "PLAIN" in offered:
        method, answers = "PLAIN", [f"\0{username}\0{password}"]
    elif "LOGIN" in offered:
        method, answers = "LOGIN", [username, password]
    else:
        raise smtplib.SMTPNotSupportedError("it offers no login by PLAIN or LOGIN")
    code, text = server.docmd("AUTH", method)
    for answer in answers:
        if code == _GO_ON:
            code, text = server.docmd(b64encode(answer.encode(errors="surrogateescape")).decode())
    if code != _LOGGED_IN:
        raise smtplib.SMTPAuthenticationError(code, text)
