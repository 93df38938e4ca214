"""Writes the reference of input formats, `docs/formats.md`, from the field declarations."""

from pipelines.core.readers.dictionary import data_dictionary
from pipelines.core.templates import render
from pipelines.filings.aoltv.table import AOLTV
from pipelines.filings.loan_size.tables import LOANS, SUMMARY
from pipelines.filings.rbc_report.catalogue import TABLES
from pipelines.filings.tape.tables import AVERAGE_LOAN_SIZE, CREDIT_CONTRACTS, LOAN_TAPE
from pipelines.market.hpi.sales import SALES
from pipelines.studies.analysis.paths import PATHS
from pipelines.studies.backtest.tables import LOAN_COHORTS, LOAN_OUTCOMES, VINTAGE_OUTCOMES
from pipelines.studies.benchmark.cohorts import COHORTS
from pipelines.studies.benchmark.histories import LOAN_HISTORIES
from pipelines.studies.benchmark.population import POPULATION
from stress.accounting.items import ITEMS

FILINGS = {
    "The RBC Report": tuple(TABLES.values()),
    "Guideline 403 files": (LOANS, SUMMARY),
    "A loan tape": (LOAN_TAPE, CREDIT_CONTRACTS, AVERAGE_LOAN_SIZE),
    "Other inputs": (AOLTV, SALES, LOAN_HISTORIES, COHORTS, POPULATION, PATHS),
    "A backtest": (LOAN_OUTCOMES, LOAN_COHORTS, VINTAGE_OUTCOMES),
}


def formats_page() -> str:
    return render(
        "formats.md",
        filings=FILINGS,
        fields_of=lambda table: data_dictionary([table]).to_dict("records"),
        items=ITEMS.values(),
    )
