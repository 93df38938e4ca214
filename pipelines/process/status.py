"""Where each quarter stands, step by step, as the store has it."""

from pipelines.capital.basis import (
    amendment_of,
    basis_result,
    final_classification,
    newest_results,
    tables_built_on_earlier,
    unapproved_inputs,
    was_replaced,
)
from pipelines.capital.steps import CAPITAL
from pipelines.core.decisions import decision_on
from pipelines.core.publications import published_version
from pipelines.core.quarter import ENTERPRISES, Quarter
from pipelines.core.store import Dataset, Key, Store, Version
from pipelines.filings.aoltv.steps import AOLTV_TABLE
from pipelines.filings.loan_size.steps import AVERAGE_LOAN_SIZE, LOAN_FILING, LOAN_TOTALS
from pipelines.filings.rbc_report.steps import RBC_REPORT, REPORT_FILING
from pipelines.market.hpi.steps import HPI, HPI_FILING
from pipelines.market.rates.steps import RATE_FILING, RATE_HISTORY
from pipelines.process.datasets import DISCREPANCY, IGNORED, REFUSAL, STANDING_APPROVAL
from pipelines.process.publication import needs_reposting

NOTHING = "-"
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
    return " ".join(filter(None, [enterprise, _STEPS[dataset]])) if dataset in _STEPS else None


def quarters_in(store: Store) -> list[Quarter]:
    keys = store.keys()
    return sorted({key.quarter for key in keys if key.dataset != STANDING_APPROVAL.name})


def quarter_status(store: Store, quarter: Quarter) -> dict[str, str]:
    """A word or two for each step. The HPI and the AOLTV table stand under the quarter of their data."""
    return {
        **{f"{e} loans": _loans(store, quarter, e) for e in ENTERPRISES},
        "loan size": _loan_size(store, quarter),
        "rates": _intake(store, RATE_FILING.key(quarter), RATE_HISTORY),
        "HPI": _hpi(store, quarter),
        **{f"{e} report": _report(store, quarter, e) for e in ENTERPRISES},
        "AOLTV": _aoltv(store, quarter),
        **{f"{e} capital": _capital(store, quarter, e) for e in ENTERPRISES},
    }


def _intake(store: Store, key: Key, checked: Dataset) -> str:
    filing = store.latest(key)
    if filing is None:
        return NOTHING
    result = store.latest(checked.key(key.quarter, key.enterprise))
    if result and store.input_of(result, "filing").digest == filing.digest:
        change = store.latest(IGNORED.about(key))
        used = store.input_of(result, "filing").number
        return (
            "CHANGED"
            if change and change.details["inbox"] and change.details["filing"] >= used
            else "accepted"
        )
    refusal = store.latest(REFUSAL.about(key))
    return "REFUSED" if refusal and refusal.details["filing"] == filing.number else "received"


def _reviewed(store: Store, version: Version | None) -> str:
    if version is None:
        return NOTHING
    decision = decision_on(store, version)
    if decision is None:
        return "to review"
    if not decision.approved:
        return "REJECTED"
    public = published_version(store, version.key)
    return "published" if public and public.digest == version.digest else "approved"


def _loan_size(store: Store, quarter: Quarter) -> str:
    key = AVERAGE_LOAN_SIZE.key(quarter)
    if needs_reposting(store, key):
        return "REPOST"
    average = store.latest(key)
    state, used = _reviewed(store, average), store.inputs_of(average).values() if average else ()
    outdated = any(store.require(totals.key).digest != totals.digest for totals in used)
    return "STALE" if outdated and state != "REJECTED" else state


def _loans(store: Store, quarter: Quarter, enterprise: str) -> str:
    state = _intake(store, LOAN_FILING.key(quarter, enterprise), LOAN_TOTALS)
    if state != "accepted":
        return state
    totals = store.require(LOAN_TOTALS.key(quarter, enterprise))
    outcome = store.latest(DISCREPANCY.key(quarter, enterprise))
    if outcome and outcome.details["totals_used"] == totals.number:
        return "corrected" if outcome.details["outcome"] == "corrected" else "loans used"
    return "differs" if totals.details["discrepancies"] else state


def _hpi(store: Store, quarter: Quarter) -> str:
    state = _intake(store, HPI_FILING.key(quarter), HPI)
    return _reviewed(store, store.latest(HPI.key(quarter))) if state == "accepted" else state


def _report(store: Store, quarter: Quarter, enterprise: str) -> str:
    key = REPORT_FILING.key(quarter, enterprise)
    state = _intake(store, key, RBC_REPORT)
    # The accepted report stands, so nothing need be done unless the Enterprise files again.
    if state == "REFUSED" and "amendment" in store.require(key).details:
        return f"{_accepted_report(store, quarter, enterprise)}, amendment refused"
    return _accepted_report(store, quarter, enterprise) if state == "accepted" else state


def _accepted_report(store: Store, quarter: Quarter, enterprise: str) -> str:
    if was_replaced(store, quarter, enterprise) and not final_classification(store, quarter, enterprise):
        return "REPLACED"
    report = store.require(RBC_REPORT.key(quarter, enterprise))
    if amendment := amendment_of(store, report):
        return f"amended v{report.number}{' LATE' * amendment['late']}"
    return "accepted"


def _aoltv(store: Store, quarter: Quarter) -> str:
    table = store.latest(AOLTV_TABLE.key(quarter))
    used = store.inputs_of(table).values() if table else ()
    state = _reviewed(store, table)
    outdated = any(
        AOLTV_TABLE.key(quarter) in tables_built_on_earlier(store, store.require(r.key)) for r in used
    )
    return "STALE" if outdated and state != "REJECTED" else state


def _capital(store: Store, quarter: Quarter, enterprise: str) -> str:
    """Of the result that the classification rests on, then of any other that is not approved."""
    basis = basis_result(store, quarter, enterprise)
    final = final_classification(store, quarter, enterprise)
    state = f"final v{final.details['report']}" if final else _reviewed(store, basis)
    if basis and state != "REJECTED" and unapproved_inputs(store, basis):
        state += ", INPUT NOT APPROVED"
    if basis and not basis.details["statutory"]:
        state += ", not statutory"
    for result in newest_results(store, quarter, enterprise):
        if result != basis and (other := _reviewed(store, result)) != "approved":
            state += f", test {result.number} {other}"
    return state
