"""Whom a waiting message is for and how far it has got: a JSON file beside the message."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from email import policy
from email.parser import BytesHeaderParser
from email.utils import getaddresses
from pathlib import Path

from pipelines.core.output import write_atomic
from pipelines.core.settings import Settings
from pipelines.process.mail.message import HPI_STAFF
from pipelines.process.mail.smtp import Refusal

# Where release 1.0 listed the recipients that were still to be tried.
_REMAINING = ".remaining"


@dataclass
class Envelope:
    subject: str
    to: list[str]
    """Audiences, looked up at each delivery. A message of release 1.0 may have plain addresses too."""
    is_report: bool = False
    """Of a refusal. One reader is enough, and its own refusal is not reported."""
    delivered: list[str] = field(default_factory=list)
    refusals: dict[str, Refusal] = field(default_factory=dict)  # the last attempt's, by address
    route: str = ""  # of that attempt
    outage: str = ""

    @classmethod
    def of(cls, message: Path, settings: Settings) -> "Envelope":
        """Refusals are forgotten once the address, the server, the login or the sender is another."""
        try:
            kept = json.loads(message.with_suffix(".json").read_bytes())
        except FileNotFoundError:
            envelope = cls._from_headers(message, settings.addresses)
        else:
            refusals = {address: Refusal(**each) for address, each in kept["refusals"].items()}
            envelope = cls(**kept | {"refusals": refusals})
        current = envelope.recipients(settings) if envelope.route == route_of(settings) else []
        envelope.refusals = {to: each for to, each in envelope.refusals.items() if to in current}
        envelope.route = route_of(settings)
        return envelope

    @classmethod
    def _from_headers(cls, message: Path, lists: Mapping[str, tuple[str, ...]]) -> "Envelope":
        """Release 1.0 kept only addresses. One that can be of just one audience now stands for it."""
        with message.open("rb") as file:
            headers = BytesHeaderParser(policy=policy.SMTP).parse(file)
        addresses = [address for _, address in getaddresses(headers.get_all("To", [])) if address]
        to = []
        for address in addresses:
            owners = [name for name in lists if address in lists[name] and name not in HPI_STAFF]
            to += owners if len(owners) == 1 and set(lists[owners[0]]) <= set(addresses) else [address]
        remainder = message.with_suffix(_REMAINING)
        remaining = remainder.read_text().split() if remainder.exists() else addresses
        delivered = [address for address in addresses if address not in remaining]
        return cls(str(headers["Subject"] or message.name), to, delivered=delivered)

    def save(self, message: Path) -> None:
        path, content = message.with_suffix(".json"), json.dumps(asdict(self), indent=1).encode()
        if not path.exists() or path.read_bytes() != content:
            write_atomic(path, content)

    @staticmethod
    def discard(message: Path) -> None:
        for suffix in (".json", _REMAINING):
            message.with_suffix(suffix).unlink(missing_ok=True)

    @property
    def refused_for_good(self) -> dict[str, Refusal]:
        return {address: each for address, each in self.refusals.items() if each.permanent}

    def recipients(self, settings: Settings) -> list[str]:
        return list(dict.fromkeys(each for to in self.to for each in settings.addresses.get(to, [to])))

    def to_try(self, settings: Settings) -> list[str]:
        settled = {*self.delivered, *self.refused_for_good}
        return [address for address in self.recipients(settings) if address not in settled]

    def is_done(self, settings: Settings) -> bool:
        if not self.delivered or self.to_try(settings):
            return False
        return self.is_report or not self.refusals


def route_of(settings: Settings) -> str:
    smtp = settings.smtp
    return f"{settings.sender} by {smtp.username}@{smtp.host}:{smtp.port} {smtp.security}"
