"""A file of house sales, and the repeat-sale pairs in it."""

import os
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from pipelines.core.database import Connection, connect, execute, query
from pipelines.core.errors import MAX_FAULTS_SHOWN, Fault, InputRefused, file_name, standing_for
from pipelines.core.quality import Finding
from pipelines.core.readers.declaration import Field, Table
from pipelines.core.readers.layout import Headers
from pipelines.core.readers.reader import ReadOptions, scan_table
from pipelines.market.files import Sheet
from pipelines.market.hpi.settings import Pairs, Settings

# A pair whose price changed by more than this factor, either way, is counted for review.
_EXTREME_RATIO = 10
_LEAST_DEED_RATIO = 1.5  # the total for two like homes is about twice the price of each
_FAST_YEARLY_RISE = 0.08
_FIRST_YEAR, _LAST_YEAR = 1900, 2100
# Pairing spills to disk beyond this, which keeps the whole process under 2 GB.
_MEMORY_LIMIT = "1100MB"
_MOST_THREADS = 4  # each needs its own share of that memory

SALES = Table(
    name="sales",
    description="Sales, or appraisals at refinancing, of single family houses",
    citation="Notice of proposed rulemaking of June 11, 1996, House Price Indexes",
    fields=(
        Field(
            "property_id",
            "text",
            "The same for every sale of one property; it need be unique only within its state",
            required=True,
            aliases=("pinx", "prop_id", "parcel_id"),
            identifier="joins",
        ),
        Field("sale_date", "date", "The day of the sale", required=True, aliases=("date",)),
        Field("sale_price", "money", "The price", required=True, minimum=1, maximum=1e10, aliases=("price",)),
        Field("state", "state", "Without it, a sale counts toward the national index only"),
    ),
)


def holds_sales(sheet: Sheet) -> bool:
    headers = Headers(SALES)
    return any({"property_id", "sale_price"} <= set(map(headers.field, row.cells)) for row in sheet.head)


def pair_sales(
    paths: Sequence[Path], settings: Settings, options: ReadOptions, doubts: list[Finding] | None = None
) -> tuple[pd.DataFrame, dict[str, int]]:
    """The rows of `sql/hpi/cells.sql`, and counts that account for every sale. Findings go to `doubts`."""
    with connect(_MEMORY_LIMIT) as connection:
        connection.execute("SET threads = ?", [min(_MOST_THREADS, os.cpu_count() or 1)])
        scan_table(connection, paths, SALES, "sales", options)
        _refuse_implausible_dates(connection)
        execute(
            connection,
            "hpi/period_sales",
            months_in_period=settings.period.months,
            last_day=settings.last_day,
        )
        [(read, too_late, used)] = execute(
            connection, "hpi/sale_counts", last_day=settings.last_day
        ).fetchall()
        execute(connection, "hpi/all_pairs" if settings.pairs is Pairs.ALL else "hpi/consecutive_pairs")
        cells = query(connection, "hpi/cells", extreme_ratio=_EXTREME_RATIO)
        if doubts is not None:
            doubts += _shared_prices(connection, settings)
    counts = {
        "sales_read": read,
        "sales_too_late": too_late,
        "sales_in_same_period": read - too_late - used,
        "sales_used": used,
    }
    return cells, counts


def _shared_prices(connection: Connection, settings: Settings) -> list[Finding]:
    rows = execute(
        connection,
        "hpi/shared_prices",
        last_day=settings.last_day,
        months_in_period=settings.period.months,
        least_ratio=_LEAST_DEED_RATIO,
        yearly_rise=_FAST_YEARLY_RISE,
    ).fetchall()
    if not rows:
        return []
    file, line, day, price, homes = rows[0]
    others = f", as do those of {len(rows) - 1:,} other groups" if rows[1:] else ""
    message = (
        f"{homes:,} homes share the date {day} and a price far above their others{others}. "
        "It may be one deed's total on each parcel. They are kept, and distort the index: remove them if so"
    )
    return [
        Finding("hpi-06", "advisory", message, None, file_name(file), line, "sale_price", f"{price:.12g}")
    ]


def _refuse_implausible_dates(connection: Connection) -> None:
    years = {"first_year": _FIRST_YEAR, "last_year": _LAST_YEAR}
    if rows := execute(connection, "hpi/implausible_dates", shown=MAX_FAULTS_SHOWN, **years).fetchall():
        cause = f"not a date between {_FIRST_YEAR} and {_LAST_YEAR}"
        faults = [Fault(file, cause, line, "sale_date", day, rule="hpi-12") for file, line, day, _ in rows]
        raise InputRefused(standing_for(faults, rows[0][-1]), rows[0][-1])
