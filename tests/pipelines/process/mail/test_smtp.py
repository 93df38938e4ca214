"""Encryption and logins, against real servers on loopback."""

import ssl
from datetime import UTC, datetime, timedelta
from ipaddress import ip_address

import pytest
from aiosmtpd.smtp import AuthResult
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from pipelines.core.errors import InputRefused
from pipelines.core.settings import load_settings
from pipelines.process.mail.message import STAFF, Message
from pipelines.process.mail.outbox import Outbox
from tests.pipelines.process.mail.mailbox import LOOPBACK, SmtpServer

# aiosmtpd's own, about its `login_data` and about a login on a port that it does not know is encrypted.
pytestmark = pytest.mark.filterwarnings("ignore:Session.login_data", "ignore:Requiring AUTH while not")

PASSWORD = "Schlüssel-密码"


def self_signed(folder):
    """Writes private.pem, and returns a server's context for it."""
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    name, day = x509.Name.from_rfc4514_string("CN=Test server"), timedelta(days=1)
    certificate = (
        x509.CertificateBuilder(name, name, key.public_key(), 1, now - day, now + day)
        .add_extension(x509.SubjectAlternativeName([x509.IPAddress(ip_address(LOOPBACK))]), critical=False)
        .sign(key, hashes.SHA256())
    )
    pem = serialization.Encoding.PEM
    (folder / "private.pem").write_bytes(certificate.public_bytes(pem))
    (folder / "key.pem").write_bytes(
        key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    )
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(folder / "private.pem", folder / "key.pem")
    return context


def guarded_server(home, security, password=PASSWORD, without=()):
    def authenticate(server, session, envelope, mechanism, given):
        return AuthResult(success=tuple(given) == (b"rbc", password.encode()), handled=False)

    context = self_signed(home)
    encryption = {"starttls": {"tls_context": context}, "tls": {"ssl_context": context}, "none": {}}
    server = SmtpServer(
        authenticator=authenticate,
        auth_required=True,
        auth_require_tls=security == "starttls",
        auth_exclude_mechanism=without,
        **encryption[security],
    )
    login = f'username = "rbc"\npassword = "{password}"\nca_file = "private.pem"\n'
    (home / "settings.toml").write_text(server.settings.replace("none", security) + login, encoding="utf-8")
    return server


def post(home):
    outbox = Outbox(load_settings(home))
    outbox.post(Message("event", STAFF, "A subject", ["A paragraph."]))
    return outbox.undelivered()


@pytest.mark.parametrize("security", ["starttls", "tls", "none"])
@pytest.mark.parametrize(("password", "without"), [("plain", []), (PASSWORD, []), (PASSWORD, ["PLAIN"])])
def test_mail_goes_through_a_login(tmp_path, security, password, without):
    with guarded_server(tmp_path, security, password, without) as server:
        assert post(tmp_path) == []
    assert [mail.subject for mail in server.received] == ["[RBC] A subject"]


@pytest.mark.parametrize("security", ["starttls", "tls"])
@pytest.mark.parametrize(
    ("setting", "value", "cause"),
    [
        ("CA_FILE", "", "certificate is not trusted"),
        ("CA_FILE", "absent.pem", "absent.pem, is not a readable PEM"),
        ("PASSWORD", "fälsch", "the login was refused: 535"),
        ("USERNAME", "", "530"),
    ],
)
def test_a_wrong_setting_is_named_and_loses_nothing(tmp_path, monkeypatch, security, setting, value, cause):
    with guarded_server(tmp_path, security) as server:
        monkeypatch.setenv(f"RBC_SMTP_{setting}", value)
        [waiting] = post(tmp_path)
        assert cause in waiting.cause and not waiting.permanent and server.received == []
        monkeypatch.delenv(f"RBC_SMTP_{setting}")
        assert post(tmp_path) == []
    assert len(server.received) == 1


def test_settings_that_would_show_a_password_to_the_network_are_refused(tmp_path, monkeypatch):
    """Only the settings are read: no connection is made."""

    def load(host, more=""):
        text = f'[smtp]\nhost = "{host}"\nsecurity = "none"\nusername = "rbc"\n{more}'
        (tmp_path / "settings.toml").write_text(text)
        return load_settings(tmp_path).smtp.host

    for host in ("localhost", "127.0.0.1", "::1"):
        assert load(host) == host
    for host in ("mail.agency.example", "127.0.0.1.example"):
        with pytest.raises(InputRefused, match=r"settings.toml.*3.*unencrypted"):
            load(host)
        assert load(host, "allow_unencrypted_login = true") == host
    monkeypatch.setenv("RBC_SMTP_ALLOW_UNENCRYPTED_LOGIN", "False")
    with pytest.raises(InputRefused, match="unencrypted"):
        load("mail.agency.example", "allow_unencrypted_login = true")
