"""Interest rates (Table 3-18) and the house price index (Guideline 401). Their stages are the same."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from pipelines.core import calendar
from pipelines.core.errors import MissingInput
from pipelines.core.quarter import Quarter
from pipelines.core.store import Dataset, Store, Version
from pipelines.market.hpi import steps as hpi_steps
from pipelines.market.rates import steps as rate_steps
from pipelines.process import intake
from pipelines.process.mail.intake import Filing
from pipelines.process.mail.message import HPI_STAFF
from pipelines.process.run import NotYet, Run
from pipelines.process.schedule import rates_needed


@dataclass(frozen=True)
class ExpectedFiles:
    filing: Filing
    due: date
    paths: list[Path]
    where: str
    preferred: list[Path]
    """Files that would be used in place of `paths`, and so are waited for if they are on their way."""


@dataclass(frozen=True)
class MarketIntake:
    filed: Dataset
    dataset: Dataset
    expected: Callable[[Run], ExpectedFiles]
    keep: Callable[[Quarter, Store, list[Path]], Version]
    check: Callable[[Quarter, Store], None]
    build: Callable[[Quarter, Store], Version]

    def wait_for_files(self, run: Run) -> None:
        if run.kept_in_backfill(self.dataset):
            return
        files = self.expected(run)
        intake.require_arrived(run, files.filing, files.due, files.preferred + files.paths)
        if not files.paths or not all(path.exists() for path in files.paths):
            raise intake.not_arrived(run, files.filing, files.due, files.where)
        intake.require_settled(run, files.paths)

    def receive(self, run: Run) -> Version:
        if kept := run.kept_in_backfill(self.dataset):
            return run.store.input_of(kept, "filing")
        self.wait_for_files(run)
        with self._reporting(run):
            return self.keep(run.quarter, run.store, self.expected(run).paths)

    def validate(self, run: Run, received: Version | None = None) -> Version:
        """Returns the filing that passed."""
        received = intake.if_latest(run, received) or self.receive(run)
        if not run.kept_in_backfill(self.dataset):
            with self._reporting(run, received):
                self.check(run.quarter, run.store)
        return received

    def aggregate(self, run: Run, validated: Version | None = None) -> Version:
        """Building makes every check again, so a command, which has no graph to show, skips `validate`."""
        if kept := run.kept_in_backfill(self.dataset):
            return kept
        with self._reporting(run, intake.if_latest(run, validated) or self.receive(run)):
            result = self.build(run.quarter, run.store)
        intake.tell_of_acceptance(run, self.expected(run).filing, result)
        return result

    @contextmanager
    def _reporting(self, run: Run, received: Version | None = None) -> Iterator[None]:
        files, key = self.expected(run), self.filed.key(run.quarter)
        try:
            with intake.reporting_refusals(run, files.filing, received, files.where, files.paths, key):
                yield
        except NotYet:
            raise
        except MissingInput as error:
            # The folder always holds last quarter's files, so late data shows as files that stop short.
            raise intake.not_arrived(run, files.filing, files.due, f"{files.where} ({error})") from None


def _rate_files(run: Run) -> ExpectedFiles:
    filing = Filing("interest rates", run.quarter)
    return ExpectedFiles(filing, rates_needed(run.quarter), run.market, _where(run, run.market), [])


def _hpi_files(run: Run) -> ExpectedFiles:
    """`run.quarter` is the quarter of the data. Sales in the inbox take the place of a published index."""
    due = calendar.business_days_before(calendar.hpi_released(run.quarter), 3)
    sales = run.inbox.sales(run.quarter)
    filing = Filing("house price index", run.quarter, loan_level=bool(sales), staff=HPI_STAFF)
    paths, preferred = sales or run.market, [] if sales else [run.inbox.root / str(run.quarter) / "sales"]
    return ExpectedFiles(filing, due, paths, _where(run, paths), preferred)


def _where(run: Run, paths: list[Path]) -> str:
    return ", ".join(map(str, paths or [run.inbox.root / "market"]))


RATES = MarketIntake(
    rate_steps.RATE_FILING,
    rate_steps.RATE_HISTORY,
    _rate_files,
    rate_steps.receive_rates,
    rate_steps.validate_rates,
    rate_steps.rate_history,
)
HOUSE_PRICES = MarketIntake(
    hpi_steps.HPI_FILING,
    hpi_steps.HPI,
    _hpi_files,
    hpi_steps.receive_hpi,
    hpi_steps.validate_hpi,
    hpi_steps.model_ready_hpi,
)


def take_in_rates(run: Run) -> Version:
    return RATES.aggregate(run)


def take_in_hpi(run: Run, validated: Version | None = None) -> Version:
    """The model-ready index, and its page for the reviewer."""
    index = HOUSE_PRICES.aggregate(run, validated)
    if run.kind != "backfill":
        hpi_steps.hpi_report(run.quarter, run.store)
    return index
