"""One Enterprise's stress test: its inputs, its shards, the result, and who is told."""

from collections.abc import Iterable
from typing import Any

from pipelines.capital import shards, steps
from pipelines.capital.basis import amendment_of, basis_report, final_classification, result_of
from pipelines.core import calendar
from pipelines.core.errors import MissingInput, ProcessError
from pipelines.core.store import Key, Version
from pipelines.filings.aoltv.steps import aoltv_for
from pipelines.process import aoltv, market, reports, review
from pipelines.process.final import Determination, finalize
from pipelines.process.mail import alerts
from pipelines.process.mail import capital as mails
from pipelines.process.run import NotYet, Run


def gather_inputs(run: Run) -> list[dict[str, int]]:
    """Make sure of the inputs in force for the quarter, and return the arguments of each shard's task.

    An input that its own DAG has not built is built here by the same step. So a backfill's runs never
    wait for each other, and can go in any order. Other runs wait for the AOLTV table's review.
    """
    report = _report(run)
    if _kept_result(run, report):
        return []
    rates, hpi = run.about(run.quarter), run.about(calendar.hpi_quarter(run.quarter))
    if not rates.latest("rate_history"):
        market.take_in_rates(rates)
    if not hpi.latest("hpi"):
        index = market.take_in_hpi(hpi)
        if run.kind == "backfill":
            review.approve_unasked(run, index)
    if run.kind == "backfill":
        _supply_aoltv(run)
    try:
        planned = shards.plan_shards(run.quarter, run.store, run.filer, report)
    except MissingInput as reason:
        run.mail(alerts.held_up(f"the stress tests of {run.quarter}", str(reason)))
        raise NotYet(str(reason)) from None
    return [{"shard": shard} for shard in planned]


def project_loans(run: Run, shard: int) -> dict[str, Any]:
    return shards.project_shard(run.quarter, run.store, run.filer, shard, _report(run))


def compute(run: Run, projected: Iterable[dict[str, Any]] | None = None) -> Version:
    """The result. For an amended report, also mails it beside the result of the report it amends."""
    report = _report(run)
    if kept := _kept_result(run, report):
        return kept
    before = result_before(run, report) if amendment_of(run.store, report) else None
    result = steps.stress_test(run.quarter, run.store, run.filer, report, shards=list(projected or ()))
    if before:
        run.mail(mails.before_and_after(run.store, before, result))
    return result


def notify(run: Run, version: Version) -> None:
    """Propose the classification. On an amended report, or after a final one, only the Director speaks."""
    amended = amendment_of(run.store, run.store.input_of(version, "report"))
    if not amended and not final_classification(run.store, run.quarter, run.filer):
        review.require_approval(run, version)
        run.mail(mails.proposed(run.store, version))


def result_before(run: Run, amended: Version) -> Version:
    earlier = run.store.version(amended.key, amended.number - 1)
    return result_of(run.store, earlier) or steps.stress_test(run.quarter, run.store, run.filer, earlier)


def make_final(run: Run, determination: Determination, report: int | None, *, supersede: bool) -> Version:
    """1750.12(e). `report` is the version that the Director chooses, if not the present basis."""
    if determination.director != run.settings.director:
        raise ProcessError(f"Only {run.settings.director} may make a classification final.")
    store, key = run.store, Key("rbc_report", run.quarter, run.filer)
    chosen = store.version(key, report) if report else basis_report(store, run.quarter, run.filer)
    record = finalize(store, chosen or store.require(key), determination, supersede=supersede)
    result = store.version(Key("capital", run.quarter, run.filer), record.details["result"])
    run.mail(mails.final(store, record, result))
    return record


def _report(run: Run) -> Version:
    if number := run.form.get("report"):
        return run.store.version(Key("rbc_report", run.quarter, run.filer), number)
    return basis_report(run.store, run.quarter, run.filer) or reports.take_in(run)


def _kept_result(run: Run, report: Version) -> Version | None:
    return result_of(run.store, report) if run.kind == "backfill" else None


def _supply_aoltv(run: Run) -> None:
    """Under the standing approval of the quarter that needs the table."""
    try:
        aoltv_for(run.quarter, run.store)
    except MissingInput:
        review.approve_unasked(run, aoltv.build(run.about(calendar.aoltv_quarter(run.quarter))))
