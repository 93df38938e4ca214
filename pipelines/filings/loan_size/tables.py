"""The two files that each Enterprise submits under Guideline 403."""

from dataclasses import replace

from pipelines.core.quarter import ENTERPRISES
from pipelines.core.readers.declaration import Field, Table

_ENTERPRISE = Field(
    "enterprise",
    "choice",
    "The Enterprise that holds or guarantees the loans",
    required=True,
    choices=ENTERPRISES,
    synonyms={"FNMA": "FNM", "Fannie Mae": "FNM", "FHLMC": "FHLM", "Freddie Mac": "FHLM"},
    width=4,
)
_STATE = Field(
    "state",
    "state",
    "Where the property is: a postal or Census FIPS code",
    aliases=("Census Geographic Code - State", "state_code", "property_state", "state_fips"),
    width=2,
)

# The filters exclude a loan with no state or acquisition date, so neither is required here.
LOANS = Table(
    "loans",
    "Single family loans acquired through the second month of the quarter, a record a loan",
    "OFHEO Guideline 403, section V",
    (
        Field(
            "loan_number",
            "text",
            "The Enterprise's identifier",
            required=True,
            aliases=("loan_id",),
            width=20,
        ),
        _ENTERPRISE,
        Field("origination_date", "date", "When the mortgage was originated", width=8),
        replace(_STATE, unknown_is_empty=True),
        Field(
            "amount",
            "money",
            "The original face amount",
            aliases=("Original Loan Amount", "original_amount", "loan_amount", "original_upb"),
            width=12,
            exact=True,
        ),
        Field("acquisition_date", "date", "When the Enterprise purchased or securitized it", width=8),
    ),
)

# A row that no loan could give is a discrepancy (section V) and not a fault, so it must be readable.
SUMMARY = Table(
    "summary",
    "The loans that pass the five filters, totalled by state and origination year",
    "OFHEO Guideline 403, section V",
    (
        _ENTERPRISE,
        Field(
            "origination_year",
            "integer",
            "The year of origination",
            required=True,
            aliases=("year",),
            width=4,
        ),
        replace(_STATE, unknown_is_empty=True),
        Field(
            "loan_count",
            "integer",
            "The number of loans",
            required=True,
            aliases=("count",),
            width=7,
        ),
        Field(
            "total_amount",
            "money",
            "The sum of their original face amounts",
            required=True,
            minimum=-1e13,
            maximum=1e13,  # to here, a frame's float64 holds every cent
            aliases=("Aggregate Original Loan Amount", "aggregate_amount", "amount"),
            width=18,
            exact=True,
        ),
    ),
)


def filed_by(table: Table, enterprise: str | None) -> Table:
    """The table as one Enterprise files it: a record of the other is refused."""
    if enterprise is None:
        return table
    synonyms = {word: code for word, code in _ENTERPRISE.synonyms.items() if code == enterprise}
    own = replace(_ENTERPRISE, choices=(enterprise,), synonyms=synonyms)
    return replace(table, fields=tuple(own if each is _ENTERPRISE else each for each in table.fields))
