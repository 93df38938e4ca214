"""Small changes to sample filings."""

import pandas as pd

from pipelines.core.quarter import Quarter

QUARTER = Quarter(2003, 2)


def edit(file, line, **cells):
    """Change cells on one line of a CSV file, where the header is line 1."""
    table = pd.read_csv(file, dtype=str, keep_default_na=False)
    for name, value in cells.items():
        table.loc[line - 2, name] = value
    table.to_csv(file, index=False)
