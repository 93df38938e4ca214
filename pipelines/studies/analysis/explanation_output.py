"""An explanation for a terminal, a few months at a time, and in whole as CSV files."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from textwrap import wrap

import pandas as pd

from pipelines.core.grid import Grid
from pipelines.core.output import write_csv
from pipelines.studies.analysis.explanation import Explanation

_WIDTH = 120
_NARROWEST_MEANING = 36
_ROWS_SHOWN = 8  # of any one table
_LONGEST_VALUE = 90
_NOTATION = (
    "X[m-1] is last month's X, X[3q-3] that of the month before quarter q, and mean(X) the quarter's mean. "
    "Y, sold, adjustable and a true comparison count as 1. Cover that was not filed pays 0."
)


def explanation_lines(explanation: Explanation, months: Sequence[int]) -> Iterator[str]:
    yield "INPUTS"
    yield from _inputs(explanation.inputs)
    yield from ("", "CONSTANTS")
    yield from _constants(explanation.constants)
    if len(coupons := explanation.coupons):
        first = coupons.groupby("position").head(_ROWS_SHOWN // 2)
        cells = [[_text(value) for value in row] for row in first.itertuples(index=False)]
        yield from ("", f"COUPONS (3.8.3.6): {len(first)} of {len(coupons)}")
        yield from (f"  {line}" for line in Grid("", list(coupons), cells, numbers_from=3).lines())
    yield from ("", "MONTHS")
    if explanation.symbols["formula"].any():
        yield from wrap(_NOTATION, _WIDTH)
    yield from _months(explanation, months)


def write_explanation(explanation: Explanation, folder: Path, statutory: bool) -> list[str]:
    """Returns the names of the files."""
    tables = {
        "months.csv": explanation.months.reset_index(),
        "symbols.csv": explanation.symbols.reset_index(),
        "inputs.csv": explanation.inputs,
        "constants.csv": explanation.constants,
        "coupons.csv": explanation.coupons,
    }
    names = [name for name, frame in tables.items() if len(frame)]
    for name in names:
        write_csv(tables[name].assign(statutory=statutory), folder / name)
    return names


def _inputs(inputs: pd.DataFrame) -> Iterator[str]:
    for table, values in inputs.groupby("table", sort=False):
        rows = list(values.groupby("source", sort=False))
        for number, (source, row) in enumerate(rows[:_ROWS_SHOWN], start=1):
            label = f" (DCC{number})" if table in ("credit_enhancements", "commitment_insurance") else ""
            pairs = [
                f"{each.field}{f'({each.symbol})' if each.symbol else ''}={_text(each.value)}"
                + ("" if each.modelled is None else f"->{_text(each.modelled)}")
                for each in row.itertuples()
            ]
            yield from _wrapped(f"{source}{label}:  " + "  ".join(pairs), 2, 6)
        if len(rows) > _ROWS_SHOWN:
            yield f"  ... and {len(rows) - _ROWS_SHOWN:,} more rows of {table}, which --out writes"
    if inputs["modelled"].notna().any():
        yield "  After -> is the value modelled, once scaled or rounded."


def _constants(constants: pd.DataFrame) -> Iterator[str]:
    texts = constants["value"].map(_text)
    short = texts.str.len() <= _LONGEST_VALUE
    for citation, rows in constants.groupby("citation", sort=False):
        pairs = [
            (f"{row.name}={texts[row.Index].replace(' ', '')}" if short[row.Index] else f"{row.name}=[table]")
            + "(OVERRIDDEN)" * row.overridden
            for row in rows.itertuples()
        ]
        yield from _wrapped(f"{str(citation).rpartition('Appendix A, ')[2]}:  " + "  ".join(pairs), 2, 6)


def _months(explanation: Explanation, months: Sequence[int]) -> Iterator[str]:
    cells = explanation.months.loc[list(months)].map(_text)
    symbols = explanation.symbols
    side = int(max(symbols.index.str.len().max() + 2, symbols["section"].str.len().max()))
    width = int(max(cells.map(len).max(axis=None), len("month 120"))) + 2
    section = None
    for symbol, line in symbols.iterrows():
        if line["section"] != section:
            section = line["section"]
            yield from ("", section.ljust(side) + "".join(f"month {m}".rjust(width) for m in months))
        values = "".join(cell.rjust(width) for cell in cells[symbol])
        start = f"  {symbol:<{side - 2}}{values}  "
        room = max(_WIDTH, len(start) + _NARROWEST_MEANING)
        yield from wrap(line["meaning"], room, initial_indent=start, subsequent_indent=" " * len(start))
        if line["formula"]:
            yield from _wrapped(f"= {line['formula']}", 6, 8)


def _wrapped(text: str, indent: int, hanging: int) -> list[str]:
    return wrap(
        text,
        _WIDTH,
        initial_indent=" " * indent,
        subsequent_indent=" " * hanging,
        break_on_hyphens=False,
        break_long_words=False,
    )


def _text(value: object) -> str:
    """Dollars to the cent, and anything smaller to ten digits, as a calculator shows it."""
    if not isinstance(value, float):
        return str(value)
    if math.isnan(value):
        return ""
    return f"{value:,.2f}" if abs(value) >= 10_000 else f"{value:.10g}"
