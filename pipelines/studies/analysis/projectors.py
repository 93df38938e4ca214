"""Projects one part of a book, as `stress.run.project_flows` does all of them."""

from collections.abc import Callable
from dataclasses import replace

from pipelines.filings.rbc_report.loans import convert as loans
from pipelines.filings.rbc_report.nonmortgage import convert as nonmortgage
from pipelines.filings.rbc_report.report import Report
from pipelines.filings.rbc_report.securities import convert as securities
from stress.commitments import project_commitments
from stress.nonmortgage.projection import project_instruments
from stress.rule import Rule
from stress.run import NO_FLOWS, Flows
from stress.scenario import Scenario
from stress.securities.market import PoolMarket
from stress.securities.projection import pool_factors, project_securities
from stress.whole_loans.projection import project_loans

Projector = Callable[[Scenario, Rule, PoolMarket], Flows]


def projector(part: str, report: Report) -> Projector:
    """`report` is that part's, from `split_book`. Its tables are converted once, for any number of runs."""
    if part == "securities":
        return _of_securities(report)
    return (
        _of_loans(report)
        if part in ("single_family", "multifamily", "commitments")
        else _of_instruments(report)
    )


def _of_loans(report: Report) -> Projector:
    held = loans.to_engine(report.frames, report.quarter, report.enterprise)
    return lambda scenario, rule, _: replace(
        NO_FLOWS,
        loans=project_loans(held.book, scenario, rule),
        commitments=project_commitments(held.commitments, scenario, rule),
    )


def _of_securities(report: Report) -> Projector:
    book = securities.to_engine(report.frames, report.quarter, report.enterprise)
    return lambda *conditions: replace(NO_FLOWS, securities=project_securities(book, *conditions))


def _of_instruments(report: Report) -> Projector:
    filing = (report.frames, report.quarter, report.enterprise)
    book, pools = nonmortgage.to_engine(*filing), securities.to_engine(*filing)

    def project(scenario: Scenario, rule: Rule, market: PoolMarket) -> Flows:
        factors = pool_factors(pools, book.reference_pool_ids, scenario, rule, market)
        return replace(NO_FLOWS, instruments=project_instruments(book, scenario, rule, factors))

    return project
