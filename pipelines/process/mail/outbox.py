"""A durable outbox in the home: a message is a file before it is sent, and stays one afterwards.

    mail/outbox/    waiting for the SMTP server
    mail/sent/      accepted by it for every recipient
    mail/written/   composed while no server was set; never sent
    mail/withdrawn/ queued by release 1.0 with files that must not go out

A message's file is named by its key, so a task that is retried finds its message and adds none.
"""

import logging
import smtplib
import ssl
from contextlib import closing
from email import message_from_bytes, policy
from pathlib import Path

from filelock import FileLock

from pipelines.core.errors import ProcessError
from pipelines.core.output import write_atomic
from pipelines.core.settings import Settings, Smtp
from pipelines.process.mail.message import Message, compose

_LOG = logging.getLogger(__name__)
_TIMEOUT_SECONDS = 30
_WITH_STAFF_COPY = "published-average_loan_size-*"
_ONE_MESSAGE_REFUSED = (smtplib.SMTPRecipientsRefused, smtplib.SMTPSenderRefused, smtplib.SMTPDataError)


class Outbox:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._root = settings.home / "mail"

    def post(self, message: Message) -> None:
        """Keep `message` unless its key was posted before, then try to deliver what is waiting."""
        name = f"{message.name}.eml"
        with self._lock():
            if not any((self._root / folder / name).exists() for folder in ("outbox", "sent", "written")):
                folder = self._folder("outbox" if self._settings.smtp.host else "written")
                write_atomic(folder / name, compose(message, self._settings).as_bytes())
        self.flush()

    def waiting(self) -> list[Path]:
        return sorted((self._root / "outbox").glob("*.eml"))

    def require_empty(self) -> None:
        if waiting := self.waiting():
            raise ProcessError(
                f"Messages that could not be delivered, and wait in {waiting[0].parent}: {len(waiting)}"
            )

    def flush(self) -> int:
        """Deliver what is waiting, oldest first, and return the count. An outage is only a warning."""
        smtp = self._settings.smtp
        if not smtp.host:
            return 0
        delivered = 0
        with self._lock():
            for path in (self._root / "outbox").glob(_WITH_STAFF_COPY):
                path.rename(self._folder("withdrawn") / path.name)
            waiting = sorted(self.waiting(), key=lambda path: path.stat().st_mtime_ns)
            if not waiting:
                return 0
            try:
                with closing(_connect(smtp)) as server:
                    for path in waiting:
                        delivered += self._deliver(server, path)
                    server.quit()
            except OSError as error:
                _LOG.warning("Mail stays in the outbox: %s:%d: %s", smtp.host, smtp.port, error)
        return delivered

    def _deliver(self, server: smtplib.SMTP, path: Path) -> bool:
        content = path.read_bytes()
        # A server may take some recipients and refuse others. Only those are tried again.
        remainder = path.with_suffix(".remaining")
        if remainder.exists():
            recipients = remainder.read_text().split()
        else:
            header = message_from_bytes(content, policy=policy.SMTP)["To"]
            recipients = [address.addr_spec for address in header.addresses]
        try:
            refused = server.sendmail(self._settings.sender, recipients, content)
        except _ONE_MESSAGE_REFUSED as error:
            _LOG.warning("%s stays in the outbox: the server refused it: %s", path.name, error)
            return False
        if refused:
            write_atomic(remainder, "\n".join(refused).encode())
            _LOG.warning("%s stays in the outbox for %s", path.name, ", ".join(refused))
            return False
        path.rename(self._folder("sent") / path.name)
        remainder.unlink(missing_ok=True)
        return True

    def _folder(self, name: str) -> Path:
        (self._root / name).mkdir(exist_ok=True)
        return self._root / name

    def _lock(self) -> FileLock:
        self._root.mkdir(parents=True, exist_ok=True)
        return FileLock(self._root / ".lock")


def _connect(smtp: Smtp) -> smtplib.SMTP:
    server: smtplib.SMTP
    if smtp.security == "tls":
        context = ssl.create_default_context()
        server = smtplib.SMTP_SSL(smtp.host, smtp.port, timeout=_TIMEOUT_SECONDS, context=context)
    else:
        server = smtplib.SMTP(smtp.host, smtp.port, timeout=_TIMEOUT_SECONDS)
    try:
        if smtp.security == "starttls":
            server.starttls(context=ssl.create_default_context())
        if smtp.username:
            server.login(smtp.username, smtp.password)
    except OSError:
        server.close()
        raise
    return server
