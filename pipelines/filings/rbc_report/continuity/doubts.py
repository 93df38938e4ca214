"""Every doubt that an earlier report casts on a later one's fields."""

from collections.abc import Collection, Iterator

import pandas as pd

from pipelines.core.readers.declaration import SOURCE_FILE, SOURCE_LINE
from pipelines.filings.measures import Doubt
from pipelines.filings.rbc_report.continuity import loans, positions, turnover
from pipelines.filings.rbc_report.continuity.pair import Pair
from pipelines.filings.rbc_report.continuity.rolled_book import BOOKS
from pipelines.filings.rbc_report.continuity.schedules import SCHEDULES, changed_schedules


def discontinuities(pair: Pair, tables: Collection[str]) -> Iterator[Doubt]:
    """The accounts are not among them: each is a figure of the report's profile."""
    if not pair.quarters:  # a correction seldom touches more than a table or two
        tables = [name for name in tables if not _same_rows(pair.now[name], pair.before[name])]
    for name, owner in BOOKS.items():
        if name in tables or owner in tables:
            yield from loans.changed_distributions(pair, name)
    pair, renamed = turnover.under_new_ids(pair)
    yield from renamed
    for name in positions.FOLLOWED:
        if len(pair.before[name]) and any(each in tables for each in (name, *SCHEDULES.get(name, ()))):
            rows = positions.Matched(pair, name)
            yield from positions.changed_terms(rows)
            yield from changed_schedules(rows)
            yield from turnover.unlike_the_rest(rows)
            if name == "instruments":
                yield from turnover.derivatives_out_of_turn(rows)


def _same_rows(now: pd.DataFrame, before: pd.DataFrame) -> bool:
    now, before = (each.drop(columns=[SOURCE_FILE, SOURCE_LINE], errors="ignore") for each in (now, before))
    return now.equals(before)
