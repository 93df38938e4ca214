"""What a whole RBC Report must satisfy once each of its tables has been read."""

from collections.abc import Collection

from pipelines.core.errors import Fault
from pipelines.core.quality import Finding, Verdict
from pipelines.filings.rbc_report.accounts import convert as accounts
from pipelines.filings.rbc_report.catalogue import TABLES
from pipelines.filings.rbc_report.completeness import judge_completeness
from pipelines.filings.rbc_report.control_totals import judge_control_totals
from pipelines.filings.rbc_report.doubts import judge_doubts
from pipelines.filings.rbc_report.gate import gate
from pipelines.filings.rbc_report.loans import convert as loans
from pipelines.filings.rbc_report.minimum_capital import minimum_findings
from pipelines.filings.rbc_report.nonmortgage import convert as nonmortgage
from pipelines.filings.rbc_report.report import Report
from pipelines.filings.rbc_report.securities import convert as securities
from stress.accounting.opening import CarryingValues

_POSITION_PARTS = (loans, securities, nonmortgage)
_PARTS = (*_POSITION_PARTS, accounts)


def check(report: Report, *, as_filed: bool = True) -> Verdict:
    """Refuse an inconsistent or implausible report, and return the advisory findings on one that passes.

    Tables that a program hands over may have been edited on purpose, so their control totals only warn.
    """
    totals = judge_control_totals(report.frames, report.enterprise, binding=as_filed).enforce()
    passed = require_consistent(report) + totals
    doubts = Verdict.of(minimum_findings(report, carrying_values(report)))
    doubts += judge_completeness(report.frames, report.enterprise) + plausibility(report)
    return passed + doubts.enforce()


def require_consistent(report: Report) -> Verdict:
    """The tables must agree with each other, and the opening balance sheet must balance (3.10.3.6[c])."""
    faults = _disagreements(report) or accounts.opening_faults(report.frames, carrying_values(report))
    return _judged(report, faults)


def require_agreement(report: Report) -> Verdict:
    return _judged(report, _disagreements(report))


def _disagreements(report: Report) -> list[Fault]:
    filing = (report.frames, report.quarter, report.enterprise)
    return [fault for part in _PARTS for fault in part.faults(*filing)]


def _judged(report: Report, faults: list[Fault]) -> Verdict:
    filed = [name for name, frame in report.frames.items() if len(frame)]
    return gate(filed, faults, {}, report.enterprise)


def carrying_values(report: Report) -> CarryingValues:
    values = [
        part.carrying_values(report.frames, report.quarter, report.enterprise) for part in _POSITION_PARTS
    ]
    return CarryingValues(sum(each.assets for each in values), sum(each.liabilities for each in values))


def position_counts(report: Report) -> dict[str, int]:
    return {kind: count for part in _PARTS for kind, count in part.positions(report.frames).items()}


def plausibility(report: Report, tables: Collection[str] = TABLES) -> Verdict:
    verdict = Verdict.of(
        Finding("report-01", "advisory", "Has no rows, so none was modelled", report.enterprise, name)
        for name in report.blank_tables
    )
    return verdict + judge_doubts(report.frames, report.enterprise, tables)
