"""Loan histories, and the cohorts that the definitions of 12 CFR 1750.11 and Appendix A 1.2 make of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from pipelines.core.database import connect, execute, query
from pipelines.core.readers.declaration import Field, Table
from pipelines.core.readers.reader import DEFAULT_OPTIONS, ReadOptions, scan_table
from pipelines.core.readers.row_rules import blocking, required_when
from pipelines.studies.benchmark.cohorts import ENTERPRISE, FIRST_YEAR, LAST_YEAR
from stress.rule import Rule

USED = "used"

# In the order of the filters, which `sql/benchmark/loans.sql` applies.
REASONS = {
    "not_conventional": "Insured or guaranteed by the government",
    "not_fixed_rate": "Not at a fixed rate",
    "other_term": "Not a 30-year loan",
    "not_first_lien": "Not a first lien",
    "not_single_unit": "More than one unit",
    "not_owner_occupied": "Not occupied by the owner",
    "not_detached": "Not a detached house",
    "purchased_late": "Purchased more than 12 months after origination",
    "recourse": "With recourse to the lender",
    "state_without_population": "In a state that is not in the population file",
}
_MOST_DOLLARS = 1e9


def _flag(name: str, description: str) -> Field:
    return Field(name, "flag", description, required=True)


def _dollars(name: str, description: str) -> Field:
    return Field(name, "money", description, minimum=0, maximum=_MOST_DOLLARS)


# fmt: off
_RULES = (
    blocking("BLE-26", "origination_date", f"year(origination_date) NOT BETWEEN {FIRST_YEAR} AND {LAST_YEAR}",
             f"is not between {FIRST_YEAR} and {LAST_YEAR}"),
    blocking("BLE-26", "purchase_date", "purchase_date < origination_date", "is before origination_date"),
    *required_when("BLE-26", "default_event IS NOT NULL", "default_date",
                   message="is needed with a default_event"),
    *required_when("BLE-26",
                   "coalesce(default_date, disposition_date) IS NOT NULL "
                   "OR greatest(sale_price, other_loss) > 0",
                   "default_event", message="is needed where there are dates or amounts of a default"),
    blocking("BLE-26", "default_date", "default_date < origination_date", "is before origination_date"),
    blocking("BLE-26", "disposition_date", "disposition_date < default_date", "is before default_date"),
    blocking("BLE-26", "disposition_date", f"year(disposition_date) > {LAST_YEAR}",
             "is a placeholder: leave it empty until the sale"),
    blocking("BLE-26", "other_loss", "other_loss > 0 AND default_event <> 'other_credit_loss'",
             "applies only where default_event is other_credit_loss"),
)
# fmt: on

LOAN_HISTORIES = Table(
    name="loan_histories",
    description="One row a loan: its terms at origination and, if it defaulted, how that ended",
    citation="12 CFR 1750.11; Appendix A 1.2",
    fields=(
        ENTERPRISE,
        Field("loan_id", "text", "Unique within the Enterprise", required=True, aliases=("loan_number",)),
        Field("state", "state", "Where the property is", required=True),
        Field("origination_date", "date", "When the loan was made", required=True),
        Field("purchase_date", "date", "When the Enterprise bought it", required=True),
        Field("original_balance", "money", "Principal lent", required=True, minimum=1, maximum=_MOST_DOLLARS),
        Field("original_ltv", "ratio", "Loan to value; only Table 4 uses it", minimum=0.001, maximum=2),
        _flag("conventional", "Not insured or guaranteed by the government"),
        _flag("fixed_rate", "The rate is fixed for the whole term"),
        Field("term", "integer", "Original term in months", required=True, minimum=1, maximum=600),
        _flag("first_lien", "Secured by a first lien"),
        Field("units", "integer", "Dwelling units", required=True, minimum=1, maximum=9999),
        _flag("owner_occupied", "The borrower lives in the property"),
        Field(
            "property_type",
            "choice",
            "Detached is any single family property that is none of the next three",
            required=True,
            choices=("detached", "condominium", "pud", "cooperative", "other"),
            synonyms={"condo": "condominium", "coop": "cooperative", "co-op": "cooperative"},
        ),
        _flag("recourse", "The Enterprise has recourse to the lender"),
        Field(
            "default_event",
            "choice",
            "The category of 1750.11(f); empty if the loan has not defaulted",
            choices=("pre_foreclosure_sale", "foreclosure", "real_estate_owned", "other_credit_loss"),
            synonyms={"reo": "real_estate_owned", "short_sale": "pre_foreclosure_sale"},
        ),
        Field("default_date", "date", "When the borrower lost title, or the other loss occurred"),
        Field("disposition_date", "date", "When the foreclosed property was sold"),
        _dollars("unpaid_balance", "Principal owed when the borrower lost title"),
        _dollars("interest_owed", "Interest owed then"),
        _dollars("expenses", "Cash spent on foreclosure, on holding the property and on selling it"),
        _dollars("sale_price", "What the property sold for"),
        _dollars("other_proceeds", "Other liquidation proceeds, without credit enhancements; empty is none"),
        _dollars(
            "credit_enhancement_proceeds", "Mortgage insurance and the like; never deducted from a loss"
        ),
        _dollars("other_loss", "The financial loss, where default_event is other_credit_loss"),
    ),
    key=("enterprise", "loan_id"),
    rules=_RULES,
)


@dataclass(frozen=True)
class Tally:
    """What the loans of `sql/benchmark/loans.sql` add up to."""

    cells: pd.DataFrame  # the cohorts, split by `ltv_class`
    counts: pd.DataFrame  # every row read, by Enterprise and `reason`


def tally_histories(
    paths: Sequence[Path], states: Sequence[str], rule: Rule, options: ReadOptions = DEFAULT_OPTIONS
) -> Tally:
    """Reads files of any size. Loans outside `states` are counted as excluded."""
    with connect() as connection:
        scan_table(connection, paths, LOAN_HISTORIES, "histories", options)
        execute(
            connection,
            "benchmark/loans",
            states=list(states),
            term=rule.integer("benchmark_loss.term"),
            purchase_window=rule.integer("benchmark_loss.purchase_window"),
            default_window=rule.integer("benchmark_loss.default_window"),
            funding_rate=rule.number("benchmark_loss.funding_rate"),
            ltv_tops=rule.array("benchmark_loss.ltv_classes").tolist(),
        )
        return Tally(query(connection, "benchmark/cells"), query(connection, "benchmark/counts"))
