"""The officer's declaration of 1750.12(f), which also says whose report it is and for when."""

import pandas as pd

from pipelines.core.errors import Fault
from pipelines.core.quality.rows import row_faults
from pipelines.core.quarter import ENTERPRISE_NAMES, ENTERPRISES
from pipelines.core.readers.declaration import Field, Table, faults_where


def _check(frame: pd.DataFrame) -> list[Fault]:
    later_rows = pd.Series(range(len(frame)), frame.index) > 0
    repeated = faults_where(frame, later_rows, "officer", "a report has one declaration", "1750.12-03")
    return repeated + row_faults("declaration", frame)


DECLARATION = Table(
    name="declaration",
    description="One row: the filer, the reporting date, and the officer who answers for the report.",
    citation="12 CFR 1750.12(f)",
    check=_check,
    fields=(
        Field("enterprise", "choice", "The filer", required=True, choices=ENTERPRISES,
              synonyms={name: code for code, name in ENTERPRISE_NAMES.items()}),
        Field("reporting_date", "date", "The last day of the quarter", required=True),
        Field("officer", "text", "The officer whom the Board made responsible for capital adequacy",
              required=True),
        Field("title", "text", "That officer's title"),
        Field("declared", "flag", "The officer declares the report true and correct", required=True),
        Field("signed_on", "date", "When the officer signed"),
        Field("generated", "flag", "The report is a generated sample", default=False),
    ),
)  # fmt: skip
