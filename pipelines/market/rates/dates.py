"""The date of each row of a sheet of rates, and what becomes of one that is mistyped."""

from collections.abc import Sequence
from datetime import date, timedelta
from itertools import pairwise

from pipelines.core.errors import Fault
from pipelines.core.readers.notices import notice
from pipelines.core.readers.text import Row
from pipelines.market.files import Sheet, date_parser

_ROWS_PER_SLIP = 100  # more wrong dates than this allows are a fault of the file
_MONTH = timedelta(31)


def dated_rows(
    sheet: Sheet, rows: Sequence[Row], column: int, field: str, faults: list[Fault], *, published: bool
) -> dict[date, Row]:
    """In order of date. A rare slip in a publisher's long history costs only its month."""
    parse = date_parser((row.cells[column] for row in rows), sheet.options)
    days: list[date | None] = []
    wrong: dict[int, str] = {}
    for at, row in enumerate(rows):
        try:
            days.append(parse(row.cells[column]))
        except ValueError as error:
            days.append(None)
            wrong[at] = str(error)
    strays = _out_of_order(days) if published else []
    places: dict[date, int] = {}
    for at in [*sorted(set(range(len(days))) - set(strays)), *strays]:
        if (day := days[at]) and (first := places.setdefault(day, at)) != at:
            wrong[at] = f"repeats the date of line {rows[first].line}"
    slips = {at: "is out of order" for at in strays if _is_far(days, at)} | wrong
    dated = {day: rows[at] for day, at in sorted(places.items())}
    if not published or len(slips) * _ROWS_PER_SLIP > len(rows) or not all(_beside(days, at) for at in slips):
        faults += [
            Fault(sheet.name, cause, rows[at].line, field, rows[at].cells[column], rule="read-32")
            for at, cause in sorted(wrong.items())
        ]
        return dated
    for at, cause in sorted(slips.items()):
        months = {day.replace(day=1) for day in _beside(days, at)}
        dated = {
            day: row for day, row in dated.items() if row is not rows[at] and day.replace(day=1) not in months
        }
        left_out = " and ".join(f"{month:%Y-%m}" for month in sorted(months))
        notice(sheet.name, f"{rows[at].cells[column]!r} {cause}, so {left_out} is left out", rows[at].line)
    return dated


def _beside(days: Sequence[date | None], at: int) -> list[date]:
    """The dates above and below a row, in order, if they are close enough to tell where it belongs."""
    both = sorted(filter(None, days[max(at - 1, 0) : at + 2 : 2])) if at else []
    return both if len(both) == 2 and both[1] - both[0] <= 2 * _MONTH else []


def _out_of_order(days: Sequence[date | None]) -> list[int]:
    """None in a file that keeps no order."""
    rising = [later > earlier for earlier, later in pairwise(filter(None, days))]
    if min(rising.count(True), rising.count(False)) * _ROWS_PER_SLIP > len(days):
        return []
    return [
        at
        for at, day in enumerate(days)
        if day and (both := _beside(days, at)) and not both[0] <= day <= both[1]
    ]


def _is_far(days: Sequence[date | None], at: int) -> bool:
    day = days[at]
    return day is not None and all(abs(day - other) > _MONTH for other in _beside(days, at))
