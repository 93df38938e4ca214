"""A real SMTP server on loopback, and ways to read mail."""

from dataclasses import dataclass
from email import message_from_bytes, policy

from aiosmtpd.controller import Controller

from pipelines.airflow.stack.local import LOOPBACK, free_ports


@dataclass
class Mail:
    recipients: list[str]
    subject: str
    text: str
    html: str
    attachments: dict[str, bytes]

    @classmethod
    def parse(cls, content, recipients=None):
        email = message_from_bytes(content, policy=policy.default)
        return cls(
            recipients or [address.addr_spec for address in email["To"].addresses],
            str(email["Subject"]),
            " ".join(email.get_body(("plain",)).get_content().split()),
            email.get_body(("html",)).get_content(),
            {part.get_filename(): part.get_payload(decode=True) for part in email.iter_attachments()},
        )

    @property
    def everything(self):
        files = [content.decode(errors="replace") for content in self.attachments.values()]
        return "\n".join([self.subject, self.text, self.html, *files])


def written(home, subject=""):
    """The .eml files of a home with no SMTP server, whose subject holds `subject`."""
    mails = [Mail.parse(path.read_bytes()) for path in sorted(home.glob("mail/written/*.eml"))]
    return [mail for mail in mails if subject in mail.subject]


class SmtpServer:
    """Listens while it is entered, and may be entered again."""

    def __init__(self, **options):
        self._options = options
        [self.port] = free_ports(1)
        self.received = []
        self.unknown_addresses = set()
        self.refused_addresses = set()
        self.asked_for = []
        self.largest = None

    def __enter__(self):
        self._controller = Controller(
            self, hostname=LOOPBACK, port=self.port, ready_timeout=60, **self._options
        )
        self._controller.start()
        return self

    def __exit__(self, *_):
        self._controller.stop()

    @property
    def settings(self):
        return f'[smtp]\nhost = "{LOOPBACK}"\nport = {self.port}\nsecurity = "none"\n'

    def with_subject(self, words):
        return [mail for mail in self.received if words in mail.subject]

    async def handle_RCPT(self, server, session, envelope, address, options):
        self.asked_for.append(address)
        if address in self.refused_addresses:
            return "550 5.1.1 No such user"
        if address in self.unknown_addresses:
            return "450 Try later"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        if self.largest and len(envelope.content) > self.largest:
            return "552 5.3.4 Too large"
        self.received.append(Mail.parse(envelope.content, envelope.rcpt_tos))
        return "250 OK"
