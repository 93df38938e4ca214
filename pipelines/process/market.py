"""Interest rates (Table 3-18) and the house price index (Guideline 401)."""

from collections.abc import Callable
from datetime import date
from pathlib import Path

from pipelines.core import calendar
from pipelines.core.errors import MissingInput
from pipelines.core.quarter import Quarter
from pipelines.core.store import Store, Version
from pipelines.market.hpi import steps as hpi_steps
from pipelines.market.hpi.steps import HPI
from pipelines.market.rates import steps as rate_steps
from pipelines.market.rates.steps import RATE_HISTORY
from pipelines.process import intake
from pipelines.process.mail.intake import Filing
from pipelines.process.mail.message import HPI_STAFF
from pipelines.process.run import NotYet, Run
from pipelines.process.schedule import rates_needed


def take_in_rates(run: Run) -> Version:
    needed = rates_needed(run.quarter)
    filing = Filing("interest rates", run.quarter)
    steps = (rate_steps.receive_rates, rate_steps.rate_history)
    return run.kept_in_backfill(RATE_HISTORY) or _take_in(run, filing, run.market, needed, steps)


def take_in_hpi(run: Run) -> Version:
    """`run.quarter` is the quarter of the data. Sales in the inbox take the place of a published index."""
    needed = calendar.business_days_before(calendar.hpi_released(run.quarter), 3)
    sales = run.inbox.sales(run.quarter)
    filing = Filing("house price index", run.quarter, loan_level=bool(sales), staff=HPI_STAFF)
    steps = (hpi_steps.receive_hpi, hpi_steps.model_ready_hpi)
    if not sales and not run.kept_in_backfill(HPI):
        intake.require_arrived(run, filing, needed, [run.inbox.root / str(run.quarter) / "sales"])
    index = run.kept_in_backfill(HPI) or _take_in(run, filing, sales or run.market, needed, steps)
    if run.kind != "backfill":
        hpi_steps.hpi_report(run.quarter, run.store)
    return index


def _take_in(
    run: Run,
    filing: Filing,
    paths: list[Path],
    needed: date,
    steps: tuple[Callable[[Quarter, Store, list[Path]], Version], Callable[[Quarter, Store], Version]],
) -> Version:
    where = ", ".join(map(str, paths or [run.inbox.root / "market"]))
    intake.require_arrived(run, filing, needed, paths)
    if not paths or not all(path.exists() for path in paths):
        raise intake.not_arrived(run, filing, needed, where)
    intake.require_settled(run, paths)
    receive, check = steps
    try:
        return intake.receive_and_check(
            run,
            filing,
            lambda: receive(run.quarter, run.store, paths),
            lambda _: check(run.quarter, run.store),
            where,
            paths,
        )
    except NotYet:
        raise
    except MissingInput as error:
        # The folder always holds last quarter's files, so late data shows as files that stop short.
        raise intake.not_arrived(run, filing, needed, f"{where} ({error})") from None
