"""Small loan tapes for 2003Q2, with round reference figures that make hand calculations easy."""

import pandas as pd

from pipelines.core.output import write_csv
from pipelines.core.quarter import Quarter
from pipelines.core.readers.reader import empty_table, typed_table
from pipelines.filings.tape.source import Tape
from pipelines.filings.tape.tables import CREDIT_CONTRACTS

QUARTER = Quarter(2003, 2)

LOAN = {
    "business": "single_family", "portfolio": "sold", "product": "frm30", "state": "OH",
    "origination_date": "2002-02-10", "upb_orig": 100_000, "upb": 100_000, "payment": 650, "rate": 0.065,
    "rate_orig": 0.065, "amortizing_term": 360, "remaining_term": 345, "age": 15, "ltv_orig": 0.8,
}  # fmt: skip
ARM = {"product": "arm", "index": "cmt_1y", "lookback": 1, "margin": 0.0275, "rate_reset_period": 12}
MULTIFAMILY = {
    "business": "multifamily",
    "product": "fixed",
    "new_book": "Y",
    "ratio_updated": "Y",
    "dcr": 1.25,
}

AVERAGES = pd.DataFrame(
    [(2002, "OH", 100_000), (2003, "OH", 125_000), (2002, "MI", 100_000), (2002, "CA", 100_000),
     (2002, "PR", 80_000)],
    columns=["origination_year", "state", "average_loan_size"],
)  # fmt: skip

# 2003Q2 is out by the time of a rerun, and must not be used: the test for 2003Q2 reads 2003Q1.
_PERIODS = ["2002Q1", "2002Q2", "2002Q3", "2002Q4", "2003Q1", "2003Q2"]
_LEVELS = {
    "USA": [100, 102, 104, 106, 108, 150],
    "DV_ENC": [200, 202, 204, 208, 210, 300],
    "DV_PAC": [100, 105, 110, 115, 120, 200],
}
HPI = pd.DataFrame(
    [(place, *pair) for place, levels in _LEVELS.items() for pair in zip(_PERIODS, levels, strict=True)],
    columns=["place", "period", "index"],
)


def tape_of(folder, changes, contracts=(), hpi=HPI):
    """A loan for each entry of `changes`, which says how it differs from LOAN."""
    loans = pd.DataFrame(
        [{"loan_id": f"L{number}", **LOAN, **each} for number, each in enumerate(changes, 1)]
    )
    write_csv(loans, folder / "loan_tape.csv")
    terms = (
        typed_table(pd.DataFrame(contracts), CREDIT_CONTRACTS) if contracts else empty_table(CREDIT_CONTRACTS)
    )
    return Tape(QUARTER, [folder / "loan_tape.csv"], terms, AVERAGES, hpi)
