"""A message, and its form as an email with a text part, an HTML part and attachments."""

import hashlib
import mimetypes
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from email import policy
from email.message import EmailMessage
from email.utils import formatdate
from typing import Literal

from pipelines.core.grid import Grid
from pipelines.core.quarter import ENTERPRISES
from pipelines.core.settings import Settings
from pipelines.core.templates import render
from pipelines.market.hpi.steps import HPI

STAFF = ("ORAMD", "OIT")
HPI_STAFF = ("OPAR", "OTIM", "OCS")


def staff_for(dataset: str) -> tuple[str, ...]:
    """The offices that answer for a dataset, the reviewing one first. Guideline 401 VII has its own."""
    return HPI_STAFF if dataset == HPI.name else STAFF


@dataclass(frozen=True)
class Message:
    key: str
    """Names the event. The outbox takes one message for a key, however often it is posted."""
    to: Sequence[str]
    """Audiences, as in `Settings.addresses`."""
    subject: str
    paragraphs: Sequence[str]
    tone: Literal["good", "attention", "bad"] = "good"
    points: Sequence[str] = ()
    grids: Sequence[Grid] = ()
    link: str | None = None
    attachments: Mapping[str, bytes] = field(default_factory=dict)
    about: str | None = None
    """The Enterprise whose data the message holds, or "public" if it holds only what is published."""
    generated: bool = False
    lead: Sequence[str] = ()
    """What must be checked, shown before all else."""
    derived: bool = False

    def __post_init__(self) -> None:
        for audience in set(self.to) & {*ENTERPRISES, "OER"}:
            if self.about not in (audience, "public"):
                raise ValueError(f"{self.key} is neither public nor about {audience}, so it cannot go there")

    @property
    def subject_line(self) -> str:
        return " ".join(
            f"[RBC{' sample' * self.generated}{' derived' * self.derived}] {self.subject}".split()
        )

    @property
    def name(self) -> str:
        return name_for(self.key)


def name_for(key: str) -> str:
    """A file name and Message-ID that depend on the key alone."""
    digest = hashlib.sha256(key.encode()).hexdigest()[:12]
    return f"{re.sub(r'[^A-Za-z0-9_]+', '-', key)[:80]}-{digest}"


def compose(message: Message, settings: Settings) -> EmailMessage:
    email = EmailMessage(policy=policy.SMTP.clone(cte_type="7bit"))
    email["From"] = settings.sender
    email["To"] = ", ".join(dict.fromkeys(a for audience in message.to for a in settings.addresses[audience]))
    email["Subject"] = message.subject_line
    email["Date"] = formatdate(localtime=True)
    email["Message-ID"] = f"<{message.name[-12:]}@{settings.sender.partition('@')[2]}>"
    email["Auto-Submitted"] = "auto-generated"
    email.set_content(render("mail/message.txt", message=message))
    email.add_alternative(render("mail/message.html", message=message), subtype="html")
    for name, content in message.attachments.items():
        maintype, subtype = (mimetypes.guess_type(name)[0] or "application/octet-stream").split("/")
        params = {"charset": "utf-8"} if maintype == "text" else {}
        email.add_attachment(content, maintype=maintype, subtype=subtype, filename=name, params=params)
    return email
