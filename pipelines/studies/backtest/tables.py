"""The tables that a backtest can take in place of loans and their monthly records."""

import pandas as pd

from pipelines.core.geography import DIVISION_BY_STATE, DIVISION_NAMES
from pipelines.core.quarter import Quarter
from pipelines.core.readers.declaration import Field, Table
from pipelines.core.readers.row_rules import blocking, required_when

_CITATION = "Not statutory: for `rbc backtest`"
_VINTAGE = Field("vintage", "integer", "Year of origination", required=True, minimum=1900, maximum=2200)
_LONGEST_TERM_IN_YEARS = 50
_ROUNDING = 0.005  # of a rate given to a whole percent


def first_payment_dates(cohorts: pd.DataFrame) -> pd.Series:
    """The middle month of each cohort's quarter; empty where that is not a quarter."""

    def middle(text: str) -> pd.Timestamp | None:
        try:
            return pd.Timestamp(Quarter.parse(text).start) + pd.DateOffset(months=1)
        except ValueError:
            return None

    quarters = cohorts["first_payment_quarter"]
    return pd.to_datetime(quarters.map({text: middle(text) for text in quarters.unique()}))


def _before_vintage(cohorts: pd.DataFrame) -> pd.Series:
    return first_payment_dates(cohorts).dt.year < cohorts["vintage"]


def _in_another_division(cohorts: pd.DataFrame) -> pd.Series:
    return cohorts["state"].map(DIVISION_BY_STATE).astype("string") != cohorts["division"].astype("string")


# fmt: off
_COHORT_RULES = (
    blocking("backtest-01", "first_payment_quarter", lambda cohorts: first_payment_dates(cohorts).isna(),
             "is not a quarter such as 2003Q2"),
    *required_when("backtest-02", "state IS NULL", "division", by="a cohort with no state"),
    blocking("backtest-05", "first_payment_quarter", _before_vintage, "is before the vintage"),
    blocking("backtest-06", "term", f"term <= {_LONGEST_TERM_IN_YEARS}",
             "looks like years; give it in months"),
    blocking("backtest-10", "division", _in_another_division, "is not that of the state"),
)
_OUTCOME_RULES = (
    *required_when("backtest-03", "default_rate IS NULL", "loans", "credit_event",
                   by="a vintage with no default_rate"),
    blocking("backtest-04", "loans", "coalesce(credit_event, 0) + coalesce(prepaid, 0) > loans",
             "is fewer than credit_event and prepaid together"),
    blocking("backtest-07", "default_rate", f"abs(default_rate - credit_event / loans) > {_ROUNDING}",
             "is not credit_event / loans"),
)

# Of the view `matched`, which sets each outcome beside its loan.
MATCHED_RULES = (
    blocking("backtest-12", "date", "year(date) * 12 + month(date) < year(origination_date) * 12 + "
             "month(origination_date) - 6", "is before the loan was made"),
    blocking("backtest-13", "date", "date > last_day($today::DATE)",
             "is in the future; an open loan's date is when it was last seen, not its maturity"),
    blocking("backtest-14", "loan_id", "repeated", "repeats an earlier row, but for zeros or capitals"),
)
_OUTCOME_WORDS = {
    "default": ("defaulted", "foreclosed", "foreclosure", "REO", "short sale", "charged off", "charge-off"),
    "prepaid": ("prepay", "prepayment", "paid off", "payoff", "paid in full", "repaid", "matured"),
    "removed": ("repurchased",),
    "open": ("active", "current", "outstanding", "performing"),
}

LOAN_OUTCOMES = Table(
    name="loan_outcomes",
    description="What became of each loan, a row a loan. List every loan, also those still open.",
    citation="Not statutory: for `rbc backtest` and `rbc refit`",
    key=("loan_id",),
    other_names={"balance": ("upb", "ead", "exposure"), "loss": ("net loss", "loss amount", "credit loss")},
    fields=(
        Field("loan_id", "text", "As in the loans' file", required=True,
              aliases=("Loan Number", "Loan Sequence Number", "Loan Identifier")),
        Field("outcome", "choice", "A default is a loan ended by foreclosure or a sale in its place, not one "
              "that is only late", required=True, choices=tuple(_OUTCOME_WORDS),
              synonyms={word: name for name, words in _OUTCOME_WORDS.items() for word in words}),
        Field("date", "date", "Of the outcome; for an open loan, when it was last seen. A month is enough",
              required=True, aliases=("outcome_date",), month_suffices=True),
        Field("balance", "money", "A defaulted loan's unpaid balance at that date", minimum=0, maximum=1e9),
        Field("loss", "money", "Its loss, net of insurance; a gain is negative", minimum=-1e9, maximum=1e9),
    ),
)

LOAN_COHORTS = Table(
    name="loan_cohorts",
    description="Fixed-rate loans at origination, a row a cohort of like loans. Figures are their means.",
    citation=_CITATION,
    rules=_COHORT_RULES,
    fields=(
        _VINTAGE,
        Field("first_payment_quarter", "text", "Such as 2003Q2", required=True),
        Field("division", "choice", "Census division; needed where there is no state",
              choices=tuple(DIVISION_NAMES), synonyms={name: code for code, name in DIVISION_NAMES.items()},
              aliases=("census_division",)),
        Field("state", "state", "Where the properties are"),
        Field("product", "choice", "Product code of Table 3-3", required=True,
              choices=("frm30", "frm20", "frm15", "other")),
        Field("loan_count", "integer", "Loans in the cohort", required=True, minimum=1),
        Field("mean_amount", "money", "Original balance", required=True, minimum=1, maximum=1e9),
        Field("term", "number", "Original term in months", required=True, minimum=1, maximum=600),
        Field("rate", "ratio", "Note rate", required=True, minimum=0.001, maximum=0.3),
        Field("ltv", "ratio", "Original loan-to-value ratio", required=True, minimum=0.01, maximum=3),
        Field("insurance", "ratio", "Mortgage insurance coverage", default=0, minimum=0, maximum=1),
        Field("investor_fraction", "ratio", "Share owned by investors", default=0, minimum=0, maximum=1),
        Field("relative_loan_size", "number", "Original balance over the average for its state and year",
              default=1, minimum=0, maximum=100),
    ),
)

VINTAGE_OUTCOMES = Table(
    name="vintage_outcomes",
    description="How each vintage's loans ended, over whatever time they were followed.",
    citation=_CITATION,
    key=("vintage",),
    rules=_OUTCOME_RULES,
    fields=(
        _VINTAGE,
        Field("loans", "integer", "Loans made", minimum=1, aliases=("loan_count",)),
        Field("credit_event", "integer", "Those that defaulted", minimum=0, aliases=("defaults",)),
        Field("prepaid", "integer", "Those that were repaid", minimum=0),
        Field("active", "integer", "Not used", minimum=0),
        Field("other_removal", "integer", "Not used", minimum=0),
        Field("default_rate", "ratio", "In place of the counts", minimum=0, maximum=1,
              aliases=("actual_default_rate",)),
        Field("mean_severity", "ratio", "Loss over the balance at default", minimum=-1, maximum=3,
              aliases=("severity", "actual_severity")),
    ),
)
# fmt: on
