"""What is taken from any of the public files, whatever its place in them."""

from collections.abc import Sequence
from dataclasses import replace

from pipelines.core.readers.declaration import Field, Table
from pipelines.core.readers.row_rules import blocking

DATES = ("originated", "first_payment", "acquired", "period")
# One of these that cannot be read counts as not reported, and is remarked on.
OPTIONAL_DATES = ("maturity", "amortizes_from", "last_paid", "disposed")
COSTS = ("expenses", "legal_costs", "repair_costs", "recovery_costs", "holding_costs", "taxes")
RECOVERIES = ("sale_proceeds", "insurance_proceeds", "make_whole_proceeds", "other_proceeds")
# Read only to break results down by them.
OTHERS = (
    "channel", "servicer", "borrowers", "first_time_buyer", "property_type", "units", "occupancy", "msa",
    "zip",
)  # fmt: skip

# A header may lack a column. Without one of these, any loan could be misread.
NEEDED = (
    "loan_id", "amount", "rate_orig", "term", "originated", "first_payment", "acquired", "ltv", "coverage",
    "state", "occupancy", "rate_type", "guarantee", "interest_only", "period", "upb", "rate", "remaining",
    "status", "modified", "zero_balance_code",
)  # fmt: skip
# These matter only to such loans. A data frame often loses them for being empty.
NEEDED_FOR = {
    "modified": ("deferred", "payments_deferred"),
    "interest-only": ("amortizes_from",),
    "balloon": ("amortizing_term",),
    "defaulted": ("removed_upb", "loss"),
    "high-LTV": ("coverage",),
    "restructured": ("modified",),
    "ended": ("zero_balance_code",),
}
# A file that has these and lacks several others has lost only its empty columns, as to pandas's dropna.
NEVER_EMPTY = (
    "channel", "seller", "first_time_buyer", "purpose", "property_type", "units", "borrowers", "zip", "age",
)  # fmt: skip
# Such a file may lack the first unless its loans need them, and the second whatever its loans.
EMPTY_UNLESS_NEEDED = ("coverage", "modified", "zero_balance_code")
OFTEN_EMPTY = ("deferred", "payments_deferred", "forgiven", "amortizes_from", *COSTS, *RECOVERIES[1:])
# The results take another figure in place of these, so a name that is not known might hide one.
ASSUMED_IF_ABSENT = (
    "maturity", "months_to_amortization", "insurance_cancelled", "arm_index", "arm_margin",
    "arm_fixed_months", "arm_reset_months", "arm_reset_cap", "arm_life_cap",
)  # fmt: skip
# Freddie Mac's earlier releases lack these, so a header without them may be whole.
LATE_AND_RARE = ("insurance_ended", "insurance_cancelled")
# Fannie Mae publishes the parts of a loss, and no total.
PARTS_OF_LOSS = ("last_paid", "disposed", "deferred", "forgiven", *COSTS, *RECOVERIES)


def _optional(name: str, description: str) -> Field:
    """Publishers write codes among these numbers, such as U for unknown."""
    return Field(name, "number", description, unknown_is_empty=True)


def label_fields(columns: Sequence[str]) -> list[Field]:
    """For columns of the user's choosing. Queries know each by its number, so no user's text enters one."""
    return [Field(f"label_{at}", "text", column, aliases=(column,)) for at, column in enumerate(columns)]


_BALANCE = Field("upb", "number", "Balance in that month", minimum=0, maximum=1e9)

# fmt: off
RECORD = Table("public_loans", "A loan at origination, or in one month", "The publishers' layouts", (
    Field("loan_id", "text", "The publisher's identifier", required=True, identifier="joins"),
    Field("amount", "number", "Original balance", minimum=0, maximum=1e9),
    Field("rate_orig", "ratio", "Note rate", minimum=0, maximum=0.3),
    Field("term", "integer", "Original term in months", minimum=0, maximum=999),
    _optional("amortizing_term", "A balloon loan's amortizing term"),
    Field("originated", "text", "Month or year of the note"),
    Field("first_payment", "text", "Month of the first payment"),
    Field("acquired", "text", "Year of acquisition"),
    Field("ltv", "ratio", "Original loan-to-value ratio", minimum=0, maximum=9.99),
    Field("coverage", "ratio", "Mortgage insurance coverage", minimum=0, maximum=9.99),
    Field("state", "state", "Where the property is", unknown_is_empty=True),
    Field("occupancy", "text", "Marks investors"),
    Field("rate_type", "text", "Fixed, adjustable or otherwise"),
    Field("interest_only", "text", "Y for an interest-only loan"),
    Field("interest_only_moved", "text", "The same, where Freddie Mac's other releases have it"),
    Field("insurance_ended", "text", "Y if mortgage insurance had ended by the time the file was made"),
    Field("amortizes_from", "text", "Month of an interest-only loan's first payment of principal"),
    _optional("months_to_amortization", "Months from the month reported to that payment"),
    Field("guarantee", "integer", "Federal guarantee"),
    Field("arm_index", "text", "An ARM's index, in words or as FHFA's code"),
    _optional("arm_margin", "Its margin"),
    _optional("arm_fixed_months", "Months to its first reset"),
    _optional("arm_reset_months", "Months between later resets"),
    _optional("arm_reset_cap", "Its largest move at one reset, in percent"),
    _optional("arm_life_cap", "Its largest rise, in percent"),
    _optional("credit_score", "The borrower's credit score, or FHFA's code for its range"),
    Field("dti", "ratio", "Debt payments over income", unknown_is_empty=True),
    Field("cltv", "ratio", "Original loan-to-value ratio of all liens", unknown_is_empty=True),
    Field("purpose", "text", "Purchase or refinancing, as a code"),
    Field("seller", "text", "The lender that sold the loan"),
    Field("period", "text", "The month reported"),
    _BALANCE,
    replace(_BALANCE, name="deferred", description="The part of it that bears no interest"),
    replace(_BALANCE, name="payments_deferred", description="A further such part, from missed payments"),
    _optional("forgiven", "Principal that a modification has forgiven"),
    Field("rate", "ratio", "Rate in that month", minimum=0, maximum=0.3),
    Field("remaining", "integer", "Months to legal maturity"),
    Field("maturity", "text", "Month of maturity, after any modification"),
    Field("modified", "text", "Y, or P for an earlier month, if the loan was modified"),
    Field("insurance_cancelled", "text", "Y once mortgage insurance has ended"),
    Field("status", "text", "Months delinquent, or R or RA once the property is acquired"),
    Field("last_figure", "text", "The last amount of a month, where a dropped column would leave a flag"),
    Field("zero_balance_code", "integer", "Why the loan left the data set"),
    _optional("removed_upb", "Balance when it left"),
    Field("last_paid", "text", "Month of the last installment paid"),
    Field("disposed", "text", "Month in which the property was sold"),
    _optional("loss", "The publisher's own figure, whose sign depends on the release"),
    *(_optional(name, "A cost of the default") for name in COSTS),
    *(_optional(name, "A recovery") for name in RECOVERIES),
))

# By the view or table of `open_loans` that each rule reads.
RECORD_RULES = {
    "records": (
        blocking("import-04", "loan_id", "NOT regexp_full_match(loan_id, '[A-Za-z0-9]{1,20}')",
                 "must be at most 20 letters and digits"),
        blocking("import-05", "period", "has_month AND period IS NULL", "a monthly record needs its month"),
    ),
    "repeated_loans": (
        blocking("import-06", "loan_id", "NOT has_month", "repeats an earlier loan"),
        blocking("import-06", "loan_id", "has_month",
                 "repeats an earlier loan, which has another original balance in the same months"),
    ),
    "contradicted_months": (
        blocking("import-06", "loan_id", "true", "has another record for this month, which differs"),
    ),
}
# fmt: on
