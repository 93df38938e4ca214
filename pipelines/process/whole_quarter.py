"""A whole quarter without Airflow: the steps that the DAGs call, in the order that they need."""

from collections.abc import Sequence
from pathlib import Path

from pipelines.capital.basis import basis_report
from pipelines.capital.headline import headline
from pipelines.capital.steps import stress_test
from pipelines.core.calendar import aoltv_quarter, hpi_quarter
from pipelines.core.decisions import decision_on, record_decision
from pipelines.core.errors import MissingInput, ProcessError
from pipelines.core.inbox import Inbox
from pipelines.core.progress import progress
from pipelines.core.quarter import ENTERPRISES, Quarter
from pipelines.core.store import Key, Store, Version
from pipelines.filings.aoltv.steps import aoltv_table
from pipelines.filings.loan_size.steps import average_loan_size, check_loan_files, receive_loan_files
from pipelines.filings.rbc_report.steps import check_report, receive_report
from pipelines.market.hpi.steps import hpi_report, model_ready_hpi, receive_hpi
from pipelines.market.rates.steps import rate_history, receive_rates, stored_history
from pipelines.process.publication import publish
from pipelines.reports.export import export_quarter
from pipelines.reports.result import shown_results

__all__ = ["export_quarter", "run_quarter", "summary"]

_APPROVAL = "Approved in advance with rbc run --approve-as"


def run_quarter(
    quarter: Quarter,
    store: Store,
    inbox: Inbox | Path,
    market_paths: Sequence[Path],
    reviewer: str,
    strict: bool = False,
) -> list[Version]:
    """Returns each Enterprise's stored result. Nothing is published unless every step succeeds."""
    inbox = inbox if isinstance(inbox, Inbox) else Inbox(inbox)
    market = list(market_paths) or inbox.market()
    if not inbox.root.is_dir():
        raise MissingInput(f"{inbox.root}: no such folder")
    if not market:
        raise MissingInput(f"{inbox.root}: has no market folder; give rate and HPI files with --market")

    with progress(f"Running {quarter}", 4 + len(ENTERPRISES)) as advance:
        receive_rates(quarter, store, market)
        rates = rate_history(quarter, store)
        if strict:
            stored_history(rates).refuse_stand_ins()
        receive_hpi(hpi_quarter(quarter), store, inbox.sales(hpi_quarter(quarter)) or market)
        references = [model_ready_hpi(hpi_quarter(quarter), store)]
        hpi_report(hpi_quarter(quarter), store)
        advance()
        references.append(_average_loan_size(quarter, store, inbox))
        advance()
        _take_in_reports(aoltv_quarter(quarter), store, inbox)
        references.append(aoltv_table(aoltv_quarter(quarter), store))
        advance()
        _take_in_reports(quarter, store, inbox)
        advance()
        for version in references:
            _approve(store, version, reviewer)
        results = []
        for enterprise in ENTERPRISES:
            results.append(stress_test(quarter, store, enterprise, basis_report(store, quarter, enterprise)))
            _approve(store, results[-1], reviewer)
            advance()
    for version in references:
        publish(store, version)
    return results


def _average_loan_size(quarter: Quarter, store: Store, inbox: Inbox) -> Version:
    for enterprise in ENTERPRISES:
        if loans := inbox.loan_files(quarter, enterprise):
            receive_loan_files(quarter, store, enterprise, loans, inbox.summary_files(quarter, enterprise))
        elif not store.latest(Key("loan_filing", quarter, enterprise)):
            raise MissingInput(f"{inbox.folder(quarter, enterprise)}: has no loans file (Guideline 403)")
        check_loan_files(quarter, store, enterprise)
    return average_loan_size(quarter, store)


def _take_in_reports(quarter: Quarter, store: Store, inbox: Inbox) -> None:
    for enterprise in ENTERPRISES:
        if report := inbox.report(quarter, enterprise):
            receive_report(quarter, store, enterprise, report)
        elif not store.latest(Key("report_filing", quarter, enterprise)):
            raise MissingInput(f"{inbox.folder(quarter, enterprise)}: has no rbc_report")
        check_report(quarter, store, enterprise)


def _approve(store: Store, version: Version, reviewer: str) -> None:
    """A standing decision is kept: an approval given in advance does not overturn a rejection."""
    decision = decision_on(store, version) or record_decision(store, version, True, reviewer, _APPROVAL)
    if not decision.approved:
        raise ProcessError(f"{version} was rejected by {decision.reviewer}: {decision.reason}")


def summary(quarter: Quarter, store: Store) -> str:
    """The results that the quarter's page shows, for a terminal."""
    return "\n\n".join(headline(result.figures) for result in shown_results(store, quarter))
