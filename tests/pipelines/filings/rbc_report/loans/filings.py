"""The example loan groups, with two commitment categories, as the frames of an RBC Report."""

import pandas as pd

from pipelines.core.readers.reader import typed_table
from pipelines.filings.rbc_report.loans.tables import TABLES

_CATEGORY = {
    "amortizing_term": 360, "remaining_term": 360, "ltv_orig": 0.9, "guarantee_fee": 0.002,
    "investor_fraction": 0.05, "relative_loan_size": 1, "commitments_outstanding": 1000,
}  # fmt: skip
_ROWS = {
    "commitments": [
        _CATEGORY | {"commitment_id": "fixed", "product": "frm30", "upb": 300},
        _CATEGORY
        | {
            "commitment_id": "arm",
            "product": "arm",
            "upb": 100,
            "lookback": 1,
            "margin": 0.02,
            "rate_reset_period": 12,
        },
    ],
    "commitment_insurance": [
        {"commitment_id": "arm", "share": 0.5, "loan_rating": "AA", "loan_coverage": 0.25}
    ],
}
_TABLES = {table.name: table for table in TABLES}


def filed(examples, name, row=0, **cells):
    """One table through the reader, with some cells of one row changed."""
    if name in _ROWS:
        frame = pd.DataFrame(_ROWS[name]).astype("str")
    else:
        frame = pd.read_csv(examples / f"{name}.csv", dtype="str")
    for column, value in cells.items():
        frame[column] = frame.get(column, pd.Series(dtype="str"))
        frame.loc[row, column] = None if value is None else str(value)
    return typed_table(frame, _TABLES[name], name)
