"""A durable outbox in the home: a message is a file before it is sent, and stays one afterwards.

    mail/outbox/    waiting for the SMTP server, each with its envelope
    mail/sent/      accepted by it for every recipient
    mail/written/   composed while no server was set; never sent
    mail/withdrawn/ queued by release 1.0 with files that must not go out

A message's file is named by its key, so a task that is retried finds its message and adds none.
"""

import logging
import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from email import message_from_bytes, policy
from pathlib import Path
from smtplib import SMTP

from pipelines.core.errors import ProcessError
from pipelines.core.home import close_to_others
from pipelines.core.locks import file_lock
from pipelines.core.output import sync, write_atomic
from pipelines.core.settings import Settings
from pipelines.process.mail.envelope import Envelope, route_of
from pipelines.process.mail.message import STAFF, Message, compose, name_for
from pipelines.process.mail.smtp import Refusal, connected, describe, send

_LOG = logging.getLogger(__name__)
_WITH_STAFF_COPY = "published-average_loan_size-*.eml"
_LAST_RESORT = "DIRECTOR"


@dataclass(frozen=True)
class Undelivered:
    subject: str
    since: datetime  # in UTC
    cause: str
    permanent: bool
    """Waiting will not help: a setting must be corrected, or `rbc mail --retry` run."""


class Outbox:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._root = settings.home / "mail"

    def post(self, message: Message) -> None:
        """Keep `message` unless its key was posted before, then try to deliver what is waiting."""
        close_to_others(self._settings.home, making=self._root.name)
        with file_lock(self._root / ".lock"):
            self._keep(message, Envelope(message.subject_line, list(message.to)))
        self.flush()

    def has(self, key: str) -> bool:
        """In the order in which a message moves, so that one in flight is found."""
        name = f"{name_for(key)}.eml"
        return any((self._root / folder / name).exists() for folder in ("outbox", "sent", "written"))

    def waiting(self) -> list[Path]:
        return sorted((self._root / "outbox").glob("*.eml"))

    def undelivered(self) -> list[Undelivered]:
        """Oldest first. It takes no lock, writes nothing and asks no server."""
        found = []
        for path in self.waiting():
            with suppress(FileNotFoundError):  # delivered in the meantime
                envelope = Envelope.of(path, self._settings)
                since = datetime.fromtimestamp(path.stat().st_mtime, UTC)
                permanent = bool(envelope.refused_for_good) or not envelope.to
                found.append(Undelivered(envelope.subject, since, self._cause(envelope), permanent))
        return sorted(found, key=lambda each: each.since)

    def require_empty(self) -> None:
        if left := self.undelivered():
            causes = dict.fromkeys(each.cause for each in left)
            folder = self._root / "outbox"
            raise ProcessError(
                "\n".join(
                    [f"Messages that could not be delivered, and wait in {folder}: {len(left)}", *causes]
                )
            )

    def require_reported(self) -> None:
        """As `require_empty`, but content with permanent refusals that someone has been told of."""
        with file_lock(self._root / ".lock"):
            envelopes = self._envelopes().values()
        if any(each.is_report or each.to_try(self._settings) or not each.to for each in envelopes):
            self.require_empty()

    def flush(self, *, retry_refused: bool = False) -> int:
        """Deliver what is waiting, oldest first, and return the count. An outage is only a warning."""
        smtp = self._settings.smtp
        if not smtp.host:
            return 0
        with file_lock(self._root / ".lock"):
            for path in (self._root / "outbox").glob(_WITH_STAFF_COPY):
                self._move(path, "withdrawn")
            queue = self._envelopes()
            told = {topic: each for envelope in queue.values() for topic, each in _topics(envelope).items()}
            for path, envelope in queue.items():
                if retry_refused:
                    envelope.refusals = {}
                self._settle(path, envelope)
            if any(envelope.to_try(self._settings) for envelope in queue.values()):
                try:
                    with connected(smtp) as server:
                        self._deliver(server, queue, told)
                except (OSError, UnicodeError) as error:
                    self._note_outage(f"{smtp.host}:{smtp.port}: {describe(error)}")
            return sum(not path.exists() for path in queue)

    def _keep(self, message: Message, envelope: Envelope) -> Path | None:
        """Where the message now waits, if it is new and there is a server."""
        name = f"{message.name}.eml"
        if self.has(message.key):
            return None
        content = compose(message, self._settings).as_bytes()
        if not self._settings.smtp.host:
            write_atomic(self._folder("written") / name, content)
            return None
        path = self._folder("outbox") / name
        envelope.save(path)
        write_atomic(path, content)
        return path

    def _envelopes(self) -> dict[Path, Envelope]:
        oldest_first = sorted(self.waiting(), key=lambda path: path.stat().st_mtime_ns)
        return {path: Envelope.of(path, self._settings) for path in oldest_first}

    def _deliver(self, server: SMTP, queue: Mapping[Path, Envelope], told: dict[str, Refusal]) -> None:
        """`told` holds the refusals that have been reported and still stand."""
        attempts = list(queue.items())
        while attempts:
            path, envelope = attempts.pop(0)
            if not (recipients := envelope.to_try(self._settings)):
                continue
            refusals = send(server, self._settings.sender, recipients, self._addressed(path, envelope))
            envelope.delivered += [address for address in recipients if address not in refusals]
            envelope.refusals, envelope.outage = envelope.refused_for_good | refusals, ""
            if refusals:
                _LOG.warning("%s was not taken: %s", path.name, self._cause(envelope))
            if envelope.is_report:
                if self._escalate(envelope):
                    attempts.append((path, envelope))
            elif news := {topic: each for topic, each in _topics(envelope).items() if topic not in told}:
                told |= news
                attempts += self._report(path, envelope, told)
            self._settle(path, envelope)

    def _report(
        self, path: Path, refused: Envelope, told: Mapping[str, Refusal]
    ) -> list[tuple[Path, Envelope]]:
        message = Message(
            key=f"mail refused {path.stem} {sorted(refused.refused_for_good)} {refused.route}",
            to=STAFF,
            subject=f"Mail refused: {refused.subject.partition('] ')[2] or refused.subject}",
            tone="bad",
            paragraphs=[
                "The mail server refused this message for good, so it waits and is not tried again.",
                "Correct the address in the home's settings.toml, and it goes out with the next mail. If the "
                "fault was the server's, run `rbc mail --retry`. "
                "The same refusal of other messages is not mailed: `rbc status` lists them.",
            ],
            points=[f"{address}: {each.reply}" for address, each in refused.refused_for_good.items()],
            generated=refused.subject.startswith("[RBC sample]"),
        )
        unreachable = {address: each for address, each in told.items() if each.of_address}
        envelope = Envelope(
            message.subject_line, list(STAFF), True, [], unreachable, route_of(self._settings)
        )
        self._escalate(envelope)
        kept = self._keep(message, envelope)
        return [(kept, envelope)] if kept else []

    def _escalate(self, report: Envelope) -> bool:
        """Add the Director to a report that none of the staff can receive."""
        if report.delivered or report.to_try(self._settings) or _LAST_RESORT in report.to:
            return False
        report.to.append(_LAST_RESORT)
        return True

    def _addressed(self, path: Path, envelope: Envelope) -> bytes:
        """The message, with the addresses of today's settings. The copy that is kept has them too."""
        content = path.read_bytes()
        email = message_from_bytes(content, policy=policy.SMTP.clone(cte_type="7bit"))
        wanted = {"From": self._settings.sender, "To": ", ".join(envelope.recipients(self._settings))}
        if all(email[name] == value for name, value in wanted.items()):
            return content
        for name, value in wanted.items():
            del email[name]
            email[name] = value
        queued = path.stat()
        write_atomic(path, content := email.as_bytes())
        os.utime(path, ns=(queued.st_atime_ns, queued.st_mtime_ns))
        return content

    def _settle(self, path: Path, envelope: Envelope) -> None:
        if envelope.is_done(self._settings):
            self._move(path, "sent")
        else:
            envelope.save(path)

    def _note_outage(self, cause: str) -> None:
        _LOG.warning("Mail stays in the outbox: %s", cause)
        for path, envelope in self._envelopes().items():
            if envelope.to_try(self._settings):
                envelope.outage = cause
                envelope.save(path)

    def _cause(self, envelope: Envelope) -> str:
        if not self._settings.smtp.host:
            return "no SMTP server is set"
        if not envelope.to:
            return "its file names no recipient"
        causes = [f"refused for {address}: {each.reply}" for address, each in envelope.refusals.items()]
        return "; ".join(filter(None, [*causes, envelope.outage])) or "not tried yet"

    def _move(self, path: Path, folder: str) -> None:
        path.rename(self._folder(folder) / path.name)
        sync(self._root / folder)
        sync(path.parent)
        Envelope.discard(path)

    def _folder(self, name: str) -> Path:
        folder = self._root / name
        if not folder.exists():
            folder.mkdir()
            sync(self._root)
            sync(self._root.parent)
        return folder


def _topics(envelope: Envelope) -> dict[str, Refusal]:
    """What is reported once: a refused address, or the reply that refused a whole message."""
    return {to if each.of_address else each.reply: each for to, each in envelope.refused_for_good.items()}
