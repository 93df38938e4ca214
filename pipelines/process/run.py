"""What a step knows about the run that it is part of, in Airflow or on the command line."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import Any, Literal

from pipelines.core.errors import MissingInput, ProcessError
from pipelines.core.inbox import Inbox, are_derived
from pipelines.core.quarter import ENTERPRISES, Quarter
from pipelines.core.settings import Settings
from pipelines.core.store import Actor, Dataset, Key, Store, Version
from pipelines.core.store.dataset import Details
from pipelines.filings.rbc_report.steps import RBC_REPORT
from pipelines.process import schedule
from pipelines.process.mail.message import Message
from pipelines.process.mail.outbox import Outbox

RunKind = Literal["scheduled", "manual", "backfill", "command"]


def kind_of(run_type: str, form: Mapping[str, Any]) -> RunKind:
    """From Airflow's type of run. The form's word counts only where a DAG filled it in, not a person."""
    if run_type == "backfill" or (run_type == "operator_triggered" and form.get("backfill")):
        return "backfill"
    return "scheduled" if run_type == "scheduled" else "manual"


class NotYet(MissingInput):
    """What a task needs may still come. A waiting task gives up its worker and looks again later."""


class NotFiling(MissingInput):
    """The inbox has only the other Enterprise's derived filings, and they go ahead alone."""


@dataclass(frozen=True)
class Run:
    settings: Settings
    quarter: Quarter
    enterprise: str | None = None
    kind: RunKind = "manual"
    form: Mapping[str, Any] = field(default_factory=dict)
    user: str | None = None
    """Who started the run."""
    link: str | None = None
    """The task's page in Airflow."""
    today: date = field(default_factory=schedule.today)
    name: str | None = None
    """The DAG and its run's id. They stay the same when tasks are cleared."""
    approve_as: str | None = None
    """The reviewer who started it, and approves in advance whatever it builds."""

    @classmethod
    def of_today(cls, settings: Settings) -> "Run":
        """For a command that is about no one quarter."""
        return cls(settings, Quarter.containing(schedule.today()), kind="command")

    @property
    def store(self) -> Store:
        actor = Actor("airflow", self.user) if self.name else Actor("command")
        return Store(self.settings.home, self.kind == "backfill", actor)

    @property
    def inbox(self) -> Inbox:
        return Inbox(self.settings.inbox)

    @property
    def market(self) -> list[Path]:
        return list(self.settings.market) or self.inbox.market()

    @property
    def filer(self) -> str:
        if self.enterprise is None:
            raise ValueError("this task needs an Enterprise")
        return self.enterprise

    def about(self, quarter: Quarter, enterprise: str | None = None) -> "Run":
        return replace(self, quarter=quarter, enterprise=enterprise)

    def key(self, dataset: Dataset[Details]) -> Key[Details]:
        return Key(str(dataset), self.quarter, self.enterprise)

    def latest(self, dataset: Dataset[Details]) -> Version[Details] | None:
        return self.store.latest(self.key(dataset))

    def kept_in_backfill(self, dataset: Dataset[Details]) -> Version[Details] | None:
        """In a backfill, what the store already holds: it fills gaps and replaces nothing."""
        return self.latest(dataset) if self.kind == "backfill" else None

    def record(self, dataset: Dataset[Details], details: Details) -> Version[Details]:
        """Store a fact that has no files."""
        return self.store.receive(self.key(dataset), [], details)

    def mail(self, message: Message) -> None:
        """Post a message, except in a backfill."""
        if self.kind != "backfill":
            generated = message.generated or self.inbox.generated
            Outbox(self.settings).post(
                replace(message, generated=generated, derived=message.derived or self.derived)
            )

    @property
    def derived(self) -> bool:
        """Whether the quarter's filings were derived from loans, or if it has none, any in the inbox."""
        marks = [
            are_derived(files)
            for each in ENTERPRISES
            if (files := self.inbox.reports(self.quarter, each) + self.inbox.loan_files(self.quarter, each))
        ]
        # A command may not be given their inbox.
        with suppress(ProcessError):  # a damaged store must not stop the mail that reports it
            reports = (self.store.latest(RBC_REPORT.key(self.quarter, each)) for each in ENTERPRISES)
            marks += [bool(report.details.get("derived")) for report in reports if report]
        return any(marks) if marks else self.inbox.derived

    def require_filer(self, *, reports_only: bool = False) -> None:
        if self.filer not in self.inbox.filers(self.quarter, reports_only=reports_only):
            raise NotFiling(f"{self.filer} has no derived filings for {self.quarter}.")
