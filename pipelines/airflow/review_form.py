"""A review sheet as the Markdown of Airflow's form."""

import re

from pipelines.core.grid import Grid
from pipelines.process.review_sheet import ReviewSheet


def review_form(sheet: ReviewSheet) -> str:
    points = "\n".join(f"- {_plain(anomaly)}" for anomaly in sheet.first_anomalies)
    return "\n\n".join(
        [*map(_plain, sheet.summary), f"**{sheet.tally}**", points, *map(_table, sheet.changes)]
    )


def _table(grid: Grid) -> str:
    """Not a block of code, whose lines Airflow's page runs together."""
    header, *rows = ([_plain(cell) for cell in row] for row in (grid.header, *grid.rows))
    rule = ["--:" if grid.is_number(column) else ":--" for column in range(len(header))]
    lines = (f"| {' | '.join(cells)} |" for cells in (header, rule, *rows))
    return "\n".join([f"**{_plain(grid.title)}**", "", *lines, "", _plain(grid.note)]).rstrip()


def _plain(text: str) -> str:
    """Text that Markdown shows as it is."""
    return re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", " ".join(text.split()))
