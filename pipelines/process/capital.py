"""One Enterprise's stress test: its inputs, its shards, the result, and who is told."""

from collections.abc import Iterable
from typing import Any

from pipelines.capital import shards, steps
from pipelines.capital.basis import amendment_of, basis_report, basis_result, result_of
from pipelines.core import calendar
from pipelines.core.decisions import DECIDING, approved_version
from pipelines.core.errors import InputRefused, MissingInput, ProcessError
from pipelines.core.rulebook import recorded_rule
from pipelines.core.store import Version
from pipelines.filings.aoltv.steps import aoltv_for
from pipelines.filings.rbc_report.steps import RBC_REPORT
from pipelines.market.hpi.steps import HPI
from pipelines.market.rates.steps import RATE_HISTORY
from pipelines.process import aoltv, market, reports, review
from pipelines.process.mail import alerts
from pipelines.process.mail import capital as mails
from pipelines.process.run import NotYet, Run


def gather_inputs(run: Run) -> list[dict[str, int]]:
    """Make sure of the inputs in force for the quarter, and return the arguments of each shard's task.

    An input that its own DAG has not built is built here by the same step. So a backfill's runs never
    wait for each other, and can go in any order. Other runs wait for the inputs' reviews.
    """
    report = _report(run)
    if _kept_result(run, report):
        return []
    rates = run.about(run.quarter)
    try:
        if not rates.latest(RATE_HISTORY):
            market.take_in_rates(rates)
        _supply_hpi(run)
    except InputRefused as refusal:
        if run.kind in ("backfill", "command"):  # nobody would look again
            raise
        raise NotYet(f"The market files were refused, and no corrected ones have come:\n{refusal}") from None
    if run.kind == "backfill":
        _supply_aoltv(run)
    try:
        planned = shards.plan_shards(run.quarter, run.store, run.filer, report, _text(run, report))
    except MissingInput as reason:
        run.mail(alerts.held_up(f"the stress tests of {run.quarter}", str(reason)))
        raise NotYet(str(reason)) from None
    return [{"shard": shard} for shard in planned]


def project_loans(run: Run, shard: int) -> dict[str, Any]:
    report = _report(run)
    return shards.project_shard(run.quarter, run.store, run.filer, shard, report, _text(run, report))


def compute(run: Run, projected: Iterable[dict[str, Any]] | None = None) -> Version:
    """The result. For an amended report, also mails it beside the result of the report it amends."""
    report = _report(run)
    if kept := _kept_result(run, report):
        return kept
    before = result_before(run, report) if amendment_of(run.store, report) else None
    result = steps.stress_test(
        run.quarter, run.store, run.filer, report, list(projected or ()), _text(run, report)
    )
    if before:
        run.mail(mails.before_and_after(run.store, before, result, report))
    return result


def notify(run: Run, version: Version) -> None:
    """Propose the classification, unless it is of the past or only the Director may speak."""
    store = run.store
    with store.lock(DECIDING):
        if run.kind == "backfill" or review.is_for_the_director(store, version):
            review.require_approval(store, version)
            return
        review.require_approval_to_send(store, version)
        basis = basis_result(store, run.quarter, run.filer)
        if basis and basis.digest != version.digest:
            raise ProcessError(f"{version} is not proposed, because version {basis.number} has replaced it.")
        others = (each for each in reversed(store.versions(version.key)) if each.digest != version.digest)
        earlier = next((each for each in others if review.is_proposed(store, each)), None)
        run.mail(mails.proposed(store, version, earlier))


def result_before(run: Run, amended: Version) -> Version:
    earlier = run.store.version(amended.key, amended.number - 1)
    return result_of(run.store, earlier) or steps.stress_test(
        run.quarter, run.store, run.filer, earlier, rule=run.settings.rule
    )


def _text(run: Run, report: Version) -> str:
    """An amendment is tested under the text of the result that it amends, so that the two compare."""
    amending = run.form.get("report") and amendment_of(run.store, report)
    before = result_of(run.store, run.store.version(report.key, report.number - 1)) if amending else None
    return recorded_rule(before.parameters).text if before else run.settings.rule


def _report(run: Run) -> Version:
    if number := run.form.get("report"):
        return run.store.version(run.key(RBC_REPORT), number)
    return basis_report(run.store, run.quarter, run.filer) or reports.take_in(run)


def _kept_result(run: Run, report: Version) -> Version | None:
    return result_of(run.store, report) if run.kind == "backfill" else None


def _supply_hpi(run: Run) -> None:
    """In a backfill, under the standing approval of the quarter that needs the index."""
    hpi = run.about(calendar.hpi_quarter(run.quarter))
    if approved_version(run.store, hpi.key(HPI)):
        return
    stored = hpi.latest(HPI)
    index = stored or market.take_in_hpi(hpi)
    if run.kind == "backfill":
        review.approve_if_authorized(run, index)
    elif not stored and not run.name:  # in Airflow, the monitor starts the HPI's own DAG, which asks
        review.ask(hpi, index)


def _supply_aoltv(run: Run) -> None:
    """Likewise."""
    try:
        aoltv_for(run.quarter, run.store)
    except MissingInput:
        review.approve_if_authorized(run, aoltv.build(run.about(calendar.aoltv_quarter(run.quarter))))
