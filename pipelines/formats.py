"""Writes the reference of input formats, `docs/formats.md`, from the field declarations."""

from pipelines.analysis.paths import PATHS
from pipelines.aoltv.table import AOLTV
from pipelines.benchmark.cohorts import COHORTS
from pipelines.benchmark.histories import LOAN_HISTORIES
from pipelines.benchmark.population import POPULATION
from pipelines.hpi.sales import SALES
from pipelines.intake.dictionary import data_dictionary
from pipelines.loan_size.tables import LOANS, SUMMARY
from pipelines.rbc_report.catalogue import TABLES
from pipelines.tape.tables import AVERAGE_LOAN_SIZE, CREDIT_CONTRACTS, LOAN_TAPE
from pipelines.templates import render
from stress.accounting.items import ITEMS

_FILINGS = {
    "The RBC Report": tuple(TABLES.values()),
    "Guideline 403 files": (LOANS, SUMMARY),
    "A loan tape": (LOAN_TAPE, CREDIT_CONTRACTS, AVERAGE_LOAN_SIZE),
    "Other inputs": (AOLTV, SALES, LOAN_HISTORIES, COHORTS, POPULATION, PATHS),
}


def formats_page() -> str:
    return render(
        "formats.md",
        filings=_FILINGS,
        fields_of=lambda table: data_dictionary([table]).to_dict("records"),
        items=ITEMS.values(),
    )
