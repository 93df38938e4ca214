"""Where each quarter stands, step by step, as the store has it."""

from dataclasses import dataclass
from enum import StrEnum

from pipelines.capital.basis import (
    amendment_of,
    basis_result,
    figures,
    filing_doubts,
    final_classification,
    newest_results,
    tables_built_on_earlier,
    unapproved_inputs,
    was_replaced,
)
from pipelines.capital.steps import CAPITAL
from pipelines.capital.surpluses import surplus_sentence
from pipelines.core.decisions import decision_on
from pipelines.core.publications import published_version
from pipelines.core.quarter import ENTERPRISES, Quarter
from pipelines.core.store import Dataset, Key, Store, Version
from pipelines.filings.aoltv.steps import AOLTV_TABLE
from pipelines.filings.loan_size.steps import AVERAGE_LOAN_SIZE, LOAN_FILING, LOAN_TOTALS
from pipelines.filings.rbc_report.steps import RBC_REPORT, REPORT_FILING
from pipelines.market.hpi.steps import HPI, HPI_FILING
from pipelines.market.rates.steps import RATE_FILING, RATE_HISTORY
from pipelines.process.datasets import DISCREPANCY, IGNORED, REFUSAL, REVOCATION, STANDING_APPROVAL
from pipelines.process.publication import needs_reposting


class State(StrEnum):
    """Each is spelt as `rbc status` prints it. One in capitals is an alarm: someone must act."""

    NOTHING = "-"
    DUE = "due"
    DUE_BEFORE_THE_HOME = "overdue"
    RECEIVED = "received"
    ACCEPTED = "accepted"
    DIFFERS = "differs"
    CORRECTED = "corrected"
    LOANS_USED = "loans used"
    AMENDED = "amended"
    AMENDMENT_REFUSED = "amendment refused"
    TO_BACKFILL = "to backfill"
    TO_TEST = "to test"
    NOT_STATUTORY = "not statutory"
    TO_REVIEW = "to review"
    APPROVED = "approved"
    PUBLISHED = "published"
    FINAL = "final"

    OVERDUE = "OVERDUE"
    REFUSED = "REFUSED"
    CHANGED = "CHANGED"
    LATE = "LATE"
    IGNORED = "IGNORED"
    REJECTED = "REJECTED"
    STALE = "STALE"
    INPUT_NOT_APPROVED = "INPUT NOT APPROVED"
    REPLACED = "REPLACED"
    REPOST = "REPOST"
    FAILED = "FAILED"
    STUCK = "STUCK"
    FAULTY = "FAULTY"
    UNDELIVERED = "UNDELIVERED"
    UNFINISHED = "UNFINISHED"
    LOST = "LOST"

    @property
    def alarm(self) -> bool:
        return self.isupper()


@dataclass(frozen=True)
class Cell:
    """Where one step of one quarter stands, and how the table words that."""

    states: frozenset[State]
    text: str

    @classmethod
    def of(cls, state: State, text: str | None = None) -> "Cell":
        return cls(frozenset([state]), text or state.value)

    def __add__(self, other: "Cell") -> "Cell":
        return Cell(self.states | other.states, f"{self.text}, {other.text}")


NOTHING = State.NOTHING
_STEPS = {
    LOAN_TOTALS.name: "loans",
    AVERAGE_LOAN_SIZE.name: "loan size",
    RATE_HISTORY.name: "rates",
    HPI.name: "HPI",
    RBC_REPORT.name: "report",
    AOLTV_TABLE.name: "AOLTV",
    CAPITAL.name: "capital",
}


def step_of(dataset: str, enterprise: str | None) -> str | None:
    """The column of `quarter_status` for a dataset."""
    if dataset == AVERAGE_LOAN_SIZE.name and enterprise:
        dataset = LOAN_TOTALS.name
    if dataset == AOLTV_TABLE.name:  # its DAG has tasks for each Enterprise's report
        enterprise = None
    return " ".join(filter(None, [enterprise, _STEPS[dataset]])) if dataset in _STEPS else None


def quarters_in(store: Store) -> list[Quarter]:
    keys = store.keys()
    return sorted(
        {key.quarter for key in keys if key.dataset not in (STANDING_APPROVAL.name, REVOCATION.name)}
    )


def quarter_status(store: Store, quarter: Quarter) -> dict[str, str]:
    """A word or two for each step."""
    return {step: cell.text for step, cell in quarter_cells(store, quarter).items()}


def latest_standings(store: Store) -> list[str]:
    """Each Enterprise's class and surpluses, in the last quarter for which it has a sound result."""
    lines = []
    for enterprise in ENTERPRISES:
        quarters = sorted((key.quarter for key in CAPITAL.keys(store)), reverse=True)
        results = (basis_result(store, quarter, enterprise) for quarter in quarters)
        if result := next((each for each in results if each and not each.damage()), None):
            found = figures(result)
            doubted = ", but its minimum capital is in doubt" * bool(filing_doubts(found))
            standing = f"{enterprise} {result.key.quarter} is {found['classification']}{doubted}."
            lines.append(f"{standing} {surplus_sentence(found)}")
    return lines


def quarter_cells(store: Store, quarter: Quarter) -> dict[str, Cell]:
    """By step. The HPI and the AOLTV table stand under the quarter of their data."""
    return {
        **{f"{e} loans": Cell.of(_loans(store, quarter, e)) for e in ENTERPRISES},
        "loan size": Cell.of(_loan_size(store, quarter)),
        "rates": Cell.of(_intake(store, RATE_FILING.key(quarter), RATE_HISTORY)),
        "HPI": Cell.of(_hpi(store, quarter)),
        **{f"{e} report": _report(store, quarter, e) for e in ENTERPRISES},
        "AOLTV": Cell.of(_aoltv(store, quarter)),
        **{f"{e} capital": _capital(store, quarter, e) for e in ENTERPRISES},
    }


def _intake(store: Store, key: Key, checked: Dataset) -> State:
    filing, refusal = store.latest(key), store.latest(REFUSAL.about(key))
    if filing is None:
        return State.REFUSED if refusal else State.NOTHING
    result = store.latest(checked.key(key.quarter, key.enterprise))
    if result and store.input_of(result, "filing").digest == filing.digest:
        change = store.latest(IGNORED.about(key))
        used = store.input_of(result, "filing").number
        changed = change and change.details["inbox"] and change.details["filing"] >= used
        return State.CHANGED if changed else State.ACCEPTED
    return State.REFUSED if refusal and refusal.details["filing"] == filing.number else State.RECEIVED


def _reviewed(store: Store, version: Version | None) -> State:
    if version is None:
        return State.NOTHING
    decision = decision_on(store, version)
    if decision is None:
        return State.TO_REVIEW
    if not decision.approved:
        return State.REJECTED
    public = published_version(store, version.key)
    return State.PUBLISHED if public and public.digest == version.digest else State.APPROVED


def _loan_size(store: Store, quarter: Quarter) -> State:
    key = AVERAGE_LOAN_SIZE.key(quarter)
    if needs_reposting(store, key):
        return State.REPOST
    average = store.latest(key)
    state, used = _reviewed(store, average), store.inputs_of(average).values() if average else ()
    outdated = any(store.require(totals.key).digest != totals.digest for totals in used)
    return State.STALE if outdated and state is not State.REJECTED else state


def _loans(store: Store, quarter: Quarter, enterprise: str) -> State:
    state = _intake(store, LOAN_FILING.key(quarter, enterprise), LOAN_TOTALS)
    if state is not State.ACCEPTED:
        return state
    totals = store.require(LOAN_TOTALS.key(quarter, enterprise))
    outcome = store.latest(DISCREPANCY.key(quarter, enterprise))
    if outcome and outcome.details["totals_used"] == totals.number:
        return State.CORRECTED if outcome.details["outcome"] == "corrected" else State.LOANS_USED
    return State.DIFFERS if totals.details["discrepancies"] else state


def _hpi(store: Store, quarter: Quarter) -> State:
    state = _intake(store, HPI_FILING.key(quarter), HPI)
    return _reviewed(store, store.latest(HPI.key(quarter))) if state is State.ACCEPTED else state


def _report(store: Store, quarter: Quarter, enterprise: str) -> Cell:
    key = REPORT_FILING.key(quarter, enterprise)
    state = _intake(store, key, RBC_REPORT)
    # The accepted report stands, so nothing need be done unless the Enterprise files again.
    if state is State.REFUSED and (filing := store.latest(key)) and "amendment" in filing.details:
        return _accepted_report(store, quarter, enterprise) + Cell.of(State.AMENDMENT_REFUSED)
    return _accepted_report(store, quarter, enterprise) if state is State.ACCEPTED else Cell.of(state)


def _accepted_report(store: Store, quarter: Quarter, enterprise: str) -> Cell:
    if was_replaced(store, quarter, enterprise) and not final_classification(store, quarter, enterprise):
        return Cell.of(State.REPLACED)
    report = store.require(RBC_REPORT.key(quarter, enterprise))
    if not (amendment := amendment_of(store, report)):
        return Cell.of(State.ACCEPTED)
    text = f"{State.AMENDED} v{report.number}"
    return Cell.of(State.LATE, f"{text} {State.LATE}") if amendment["late"] else Cell.of(State.AMENDED, text)


def _aoltv(store: Store, quarter: Quarter) -> State:
    table = store.latest(AOLTV_TABLE.key(quarter))
    used = store.inputs_of(table).values() if table else ()
    state = _reviewed(store, table)
    outdated = any(
        AOLTV_TABLE.key(quarter) in tables_built_on_earlier(store, store.require(r.key)) for r in used
    )
    return State.STALE if outdated and state is not State.REJECTED else state


def _capital(store: Store, quarter: Quarter, enterprise: str) -> Cell:
    """Of the result that the classification rests on, then of any other that is not approved."""
    basis = basis_result(store, quarter, enterprise)
    if final := final_classification(store, quarter, enterprise):
        cell = Cell.of(State.FINAL, f"{State.FINAL} v{final.details['report']}")
    else:
        cell = Cell.of(_reviewed(store, basis))
    if basis and State.REJECTED not in cell.states and unapproved_inputs(store, basis):
        cell += Cell.of(State.INPUT_NOT_APPROVED)
    if basis and not basis.details["statutory"]:
        cell += Cell.of(State.NOT_STATUTORY)
    for result in newest_results(store, quarter, enterprise):
        if result != basis and (other := _reviewed(store, result)) is not State.APPROVED:
            cell += Cell.of(other, f"test {result.number} {other}")
    return cell
