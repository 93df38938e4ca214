"""Where each quarter stands, step by step, as the store has it."""

from pipelines.capital.basis import (
    amendment_of,
    basis_result,
    final_classification,
    tables_built_on_earlier,
)
from pipelines.core.decisions import decision_on
from pipelines.core.publications import PUBLIC_FILES, published_version
from pipelines.core.quarter import ENTERPRISES, Quarter
from pipelines.core.store import Key, Store, Version

NOTHING = "-"


def quarters_in(store: Store) -> list[Quarter]:
    keys = store.keys()
    return sorted({key.quarter for key in keys if key.dataset != "standing_approval"})


def quarter_status(store: Store, quarter: Quarter) -> dict[str, str]:
    """A word or two for each step. The HPI and the AOLTV table stand under the quarter of their data."""
    return {
        **{f"{e} loans": _loans(store, quarter, e) for e in ENTERPRISES},
        "loan size": _reviewed(store, store.latest(Key("average_loan_size", quarter))),
        "rates": _intake(store, Key("rate_filing", quarter), "rate_history"),
        "HPI": _hpi(store, quarter),
        **{f"{e} report": _report(store, quarter, e) for e in ENTERPRISES},
        "AOLTV": _aoltv(store, quarter),
        **{f"{e} capital": _capital(store, quarter, e) for e in ENTERPRISES},
    }


def _intake(store: Store, key: Key, checked: str) -> str:
    filing = store.latest(key)
    if filing is None:
        return NOTHING
    result = store.latest(Key(checked, key.quarter, key.enterprise))
    if result and any(used["digest"] == filing.digest for used in result.manifest["inputs"].values()):
        return "accepted"
    refusal = store.latest(Key(f"refusal_{key.dataset}", key.quarter, key.enterprise))
    return "REFUSED" if refusal and refusal.details["filing"] == filing.number else "received"


def _reviewed(store: Store, version: Version | None) -> str:
    if version is None:
        return NOTHING
    decision = decision_on(store, version)
    if decision is None:
        return "to review"
    if not decision.approved:
        return "REJECTED"
    public = version.key.dataset in PUBLIC_FILES and published_version(store, version.key)
    return "published" if public and public.digest == version.digest else "approved"


def _loans(store: Store, quarter: Quarter, enterprise: str) -> str:
    state = _intake(store, Key("loan_filing", quarter, enterprise), "loan_totals")
    if state != "accepted":
        return state
    totals = store.require(Key("loan_totals", quarter, enterprise))
    outcome = store.latest(Key("discrepancy", quarter, enterprise))
    if outcome and outcome.details["totals_used"] == totals.number:
        return "corrected" if outcome.details["outcome"] == "corrected" else "loans used"
    return "differs" if totals.details["discrepancies"] else state


def _hpi(store: Store, quarter: Quarter) -> str:
    state = _intake(store, Key("hpi_filing", quarter), "hpi")
    return _reviewed(store, store.latest(Key("hpi", quarter))) if state == "accepted" else state


def _report(store: Store, quarter: Quarter, enterprise: str) -> str:
    state = _intake(store, Key("report_filing", quarter, enterprise), "rbc_report")
    if state != "accepted":
        return state
    report = store.require(Key("rbc_report", quarter, enterprise))
    if amendment := amendment_of(store, report):
        return f"amended v{report.number}{' LATE' * amendment['late']}"
    return state


def _aoltv(store: Store, quarter: Quarter) -> str:
    table = store.latest(Key("aoltv", quarter))
    used = store.inputs_of(table).values() if table else ()
    if any(Key("aoltv", quarter) in tables_built_on_earlier(store, store.require(r.key)) for r in used):
        return "STALE"
    return _reviewed(store, table)


def _capital(store: Store, quarter: Quarter, enterprise: str) -> str:
    if final := final_classification(store, quarter, enterprise):
        return f"final v{final.details['report']}"
    return _reviewed(store, basis_result(store, quarter, enterprise))
