"""Guideline 403 as steps over the store: receive, validate and total each filing, then combine."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pipelines.core.errors import MissingInput
from pipelines.core.inbox import are_derived, in_generated_inbox
from pipelines.core.marks import marked, marks_of
from pipelines.core.output import write_csv
from pipelines.core.quality import Verdict
from pipelines.core.quality.verdict import FINDINGS_FILE, read_findings
from pipelines.core.quarter import ENTERPRISES, Quarter
from pipelines.core.rulebook import home_overrides, rule_with
from pipelines.core.store import Dataset, Inputs, Key, Marked, Parameters, Store, Version
from pipelines.filings.derived.home import require_same_kind

if TYPE_CHECKING:
    import pandas as pd

    from pipelines.filings.loan_size.tally import Filing


class LoanFilingDetails(Marked):
    loan_files: int  # the files after these are summaries


class LoanTotalsDetails(Marked):
    rows_in: int
    rows_used: int
    rows_excluded: int
    discrepancies: int


class AverageDetails(LoanTotalsDetails):
    averages: int


def receive_loan_files(
    quarter: Quarter,
    store: Store,
    enterprise: str,
    loans: Sequence[Path],
    summaries: Sequence[Path] = (),
    details: Mapping[str, Any] | None = None,
) -> Version:
    """Keep an Enterprise's files as they came. `details={"generated": True}` marks sample data."""
    if not loans:
        raise MissingInput(f"{enterprise} has filed no loan-level file for {quarter}")
    require_same_kind(store, are_derived(loans))
    paths = [*loans, *summaries]
    generated = (details or {}).get("generated", in_generated_inbox(paths))
    described: LoanFilingDetails = {**marked(generated, are_derived(loans)), "loan_files": len(loans)}
    return LOAN_FILING.receive(store, quarter, enterprise, paths, described)


def validate_loan_files(quarter: Quarter, store: Store, enterprise: str) -> None:
    """Read and check each record of the Enterprise's latest filing, and keep the tally."""
    _tally_of(store.require(LOAN_FILING.key(quarter, enterprise)), store)


def check_loan_files(quarter: Quarter, store: Store, enterprise: str) -> Version:
    """Total and reconcile the Enterprise's latest filing, after validating it if that has not been done."""
    filing = store.require(LOAN_FILING.key(quarter, enterprise))
    tally = _tally_of(filing, store)
    return LOAN_TOTALS.derive(store, quarter, enterprise, {"filing": filing}, _parameters(store), tally=tally)


def _tally_of(filing: Version, store: Store) -> Version | None:
    """None if the filing has its totals already, so that no tally is needed."""
    key, inputs, parameters = filing.key, {"filing": filing}, _parameters(store)
    if store.current(LOAN_TOTALS.key(key.quarter, key.enterprise), inputs, parameters):
        return None
    return LOAN_TALLY.derive(store, key.quarter, key.enterprise, inputs, parameters)


def average_loan_size(quarter: Quarter, store: Store, filers: Sequence[str] = ENTERPRISES) -> Version:
    """Combine both Enterprises' latest checked totals."""
    inputs = {each: store.require(LOAN_TOTALS.key(quarter, each)) for each in filers}
    return AVERAGE_LOAN_SIZE.derive(store, quarter, None, inputs, _parameters(store))


def build_loan_tally(folder: Path, key: Key, inputs: Inputs, parameters: Parameters) -> Marked:
    import pyarrow.parquet as pq

    from pipelines.filings.loan_size.checks import read_loans, require_acceptable

    filing = _as_filed(inputs["filing"], parameters)
    tally, remarks = read_loans(filing)
    require_acceptable(tally)
    pq.write_table(tally.batches, folder / "batches.parquet")
    tally.counts.to_parquet(folder / "counts.parquet", index=False)
    remarks.save(folder)
    return marks_of([inputs["filing"].details])


def build_loan_totals(
    folder: Path, key: Key, inputs: Inputs, parameters: Parameters, tally: Version | None = None
) -> LoanTotalsDetails:
    """Without a stored `tally`, as in `rbc verify`, it reads the loans."""
    import pyarrow.parquet as pq

    from pipelines.filings.loan_size.checks import check_filing, total_and_reconcile
    from pipelines.filings.loan_size.tally import Tally

    filing = _as_filed(inputs["filing"], parameters)
    if tally:
        stored = Tally(pq.read_table(tally.file("batches.parquet")), tally.frame("counts"))
        checked = total_and_reconcile(filing, stored, Verdict.load(tally.path))
    else:
        checked = check_filing(filing)
    for name in ("totals", "excluded", "discrepancies", "counts"):
        getattr(checked, name).to_parquet(folder / f"{name}.parquet", index=False)
    write_csv(checked.excluded, folder / "excluded.csv")
    write_csv(checked.discrepancies, folder / "discrepancies.csv")
    checked.verdict.save(folder)
    return _details(checked.counts, marks_of([inputs["filing"].details]))


def _as_filed(received: Version[LoanFilingDetails], parameters: Parameters) -> "Filing":
    from pipelines.filings.loan_size.tally import Filing

    key, split, generated = received.key, received.details["loan_files"], received.details["generated"]
    loans, summaries, rule = (
        received.filed[:split],
        received.filed[split:],
        rule_with(parameters["overrides"]),
    )
    return Filing(key.quarter, loans, summaries, key.enterprise, rule=rule, generated=generated)


def build_average_loan_size(folder: Path, key: Key, inputs: Inputs, parameters: Parameters) -> AverageDetails:
    import pandas as pd

    from pipelines.filings.loan_size.average import AverageLoanSize, average_of, find_caveats
    from pipelines.filings.loan_size.output import write_average

    versions = [inputs[enterprise] for enterprise in sorted(inputs)]

    def combined(name: str) -> pd.DataFrame:
        return pd.concat([version.frame(name) for version in versions], ignore_index=True)

    counts, marks = combined("counts"), marks_of(version.details for version in versions)
    caveats = list(find_caveats(key.quarter, counts, rule_with(parameters["overrides"])))
    result = AverageLoanSize(
        quarter=key.quarter,
        averages=average_of(combined("totals")),
        excluded=combined("excluded"),
        discrepancies=combined("discrepancies"),
        counts=counts,
        verdict=Verdict.of(caveats).enforce(),  # the filings' own findings stay with their totals
        caveats=caveats,
        **marks,
    )
    write_average(result, folder)
    result.averages.to_parquet(folder / "average_loan_size.parquet", index=False)
    return {**_details(counts, marks), "averages": len(result.averages)}


def _write_public(version: Version[AverageDetails], folder: Path) -> None:
    from pipelines.filings.loan_size.output import notes_on, write_forms

    notes = notes_on(caveats=read_findings(version.file(FINDINGS_FILE).parent), **marks_of([version.details]))
    write_forms(version.key.quarter, version.frame("average_loan_size"), notes, folder, public=True)


LOAN_FILING = Dataset("loan_filing", "Loan files as filed", LoanFilingDetails)
LOAN_TALLY = Dataset("loan_tally", "Tally of the validated loans", Marked, build_loan_tally)
LOAN_TOTALS = Dataset("loan_totals", "Loan totals", LoanTotalsDetails, build_loan_totals)
AVERAGE_LOAN_SIZE = Dataset(
    "average_loan_size",
    "Average loan size",
    AverageDetails,
    build_average_loan_size,
    reviewed=True,
    public=("average_loan_size.txt", "average_loan_size.xlsx", "average_loan_size.csv"),
    write_public=_write_public,
)


def _parameters(store: Store) -> dict[str, Any]:
    """Only this guideline's overrides, so that a change to the stress test rereads no loans."""
    overrides = home_overrides(store.home).items()
    return {"overrides": {name: value for name, value in overrides if name.startswith("loan_size.")}}


def _details(counts: "pd.DataFrame", marks: Marked) -> LoanTotalsDetails:
    return {
        "rows_in": int(counts["rows_in"].sum()),
        "rows_used": int(counts["rows_used"].sum()),
        "rows_excluded": int(counts["rows_excluded"].sum()),
        "discrepancies": int(counts["discrepancies"].sum()),
        **marks,
    }
