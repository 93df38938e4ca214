"""Any table, written in any accepted form, reads back the same, wherever the blocks are cut."""

import csv
from datetime import date
from decimal import Decimal

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pipelines.core.errors import InputRefused
from pipelines.core.geography import STATE_BY_FIPS
from pipelines.core.readers import limits
from pipelines.core.readers.reader import typed_table
from pipelines.filings.loan_size.tables import LOANS
from tests.pipelines.core.readers.forms import (
    BONDS,
    DATE_STYLES,
    PACKINGS,
    delimited,
    plain_rows,
    read,
    record,
    workbook,
)

FIPS = {state: fips for fips, state in STATE_BY_FIPS.items()}


def maybe(values):
    return st.none() | values


days = st.dates(date(1960, 1, 1), date(2060, 1, 1))
states = st.sampled_from(sorted(FIPS))
cents = st.integers(-(10**12), 10**12).map(lambda whole: whole / 100)
bonds = st.lists(
    st.tuples(
        st.text('007Aé€ ,;|"', min_size=1, max_size=8).filter(lambda text: text == text.strip()),
        days,
        cents,
        maybe(st.integers(0, 50_000).map(lambda whole: whole / 100_000)),
        st.integers(0, 5000),
        maybe(
            st.floats(-1e9, 1e9).map(lambda number: float(f"{number:.12g}")).filter(lambda x: abs(x) > 1e-9)
        ),
        st.booleans(),
        maybe(states),
        maybe(st.sampled_from(["asset", "long_debt"])),
    ),
    min_size=1,
    max_size=12,
    unique_by=lambda row: row[0],
)
loans = st.lists(
    st.tuples(
        st.text("0019AZé", min_size=1, max_size=20),
        st.sampled_from(["FNM", "FHLM"]),
        days,
        maybe(states),
        maybe(st.integers(-(10**9), 10**10).map(lambda whole: whole / 100)),
        maybe(days),
    ),
    min_size=1,
    max_size=12,
)
MONEY_STYLES = [
    lambda amount: f"{amount:.2f}",
    lambda amount: f"${amount:,.2f}" if amount >= 0 else f"(${-amount:,.2f})",
    lambda amount: f" {amount:,.2f} ",
]
RATIO_STYLES = [repr, lambda ratio: f"{Decimal(repr(ratio)) * 100:f}%"]
STATE_STYLES = [str, str.lower, FIPS.get, lambda state: FIPS[state].lstrip("0")]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("forms")


def pick(data, choices):
    return data.draw(st.sampled_from(list(choices)))


def read_as_sent(data, folder, lines, table, *words):
    newline = pick(data, ["\n", "\r\n", "\r"])
    text = newline.join(lines) + pick(data, ["", newline, newline * 3, newline + "\x1a"])
    content = text.encode(pick(data, ["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(limits, "BLOCK_BYTES", pick(data, [64, 251, 1 << 20]))
        return read(folder, PACKINGS[pick(data, PACKINGS)](content), table, *words)


@settings(max_examples=120)
@given(bonds, st.data())
def test_delimited_text(folder, rows, data):
    delimiter = pick(data, ",;\t|")
    marks = str.maketrans(".,", ",.") if delimiter == ";" else {}
    money, ratio = pick(data, MONEY_STYLES), pick(data, RATIO_STYLES)
    styles = [
        str,
        pick(data, DATE_STYLES.values()),
        lambda amount: money(amount).translate(marks),
        lambda rate: ratio(rate).translate(marks),
        str,
        lambda factor: repr(factor).translate(marks),
        pick(data, [str, "NY".__getitem__]),
        pick(data, STATE_STYLES),
        pick(data, [str, str.upper]),
    ]
    case = pick(data, [str, str.upper, lambda name: name.replace("_", " ").title()])
    table = [[*map(case, BONDS.names), "remark"]] + [
        [*("" if cell is None else style(cell) for style, cell in zip(styles, row, strict=True)), "x"]
        for row in rows
    ]
    order = data.draw(st.permutations(range(len(table[0]))))
    quoting = pick(data, [csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    lines = delimited([[row[at] for at in order] for row in table], delimiter, "\n", quoting).splitlines()
    title, gap = pick(data, [[], ["Bonds at 6/30/2003", ""]]), pick(data, [[], [""], [delimiter * 9]])
    totals = pick(data, [[], [f"Total{delimiter}{delimiter}12"]])

    frame = read_as_sent(data, folder, [*title, *lines[:2], *gap, *lines[2:], *totals], BONDS, "month-first")

    assert plain_rows(frame) == rows
    first = len(title) + 2
    assert list(frame["source_line"]) == [first, *range(first + 1 + len(gap), first + len(gap) + len(rows))]


@settings(max_examples=120)
@given(loans, st.data())
def test_fixed_width_and_headerless_text(folder, rows, data):
    state = pick(data, STATE_STYLES)
    amount = pick(data, ["{:.2f}", "{:012.2f}", "{:<12.2f}"]).format
    styles = [str, str, DATE_STYLES["compact"], state, amount, DATE_STYLES["compact"]]
    cells = [
        ["" if cell is None else style(cell) for style, cell in zip(styles, row, strict=True)] for row in rows
    ]
    if delimiter := pick(data, [None, None, ",", "|"]):
        lines = delimited(cells, delimiter).splitlines()
    else:
        ending = pick(data, [str, str.rstrip, "{:80}".format])
        lines = [ending(record(*row)) for row in cells]
    title = pick(data, [[], ["Loans acquired, through 20030531", ""]])

    assert plain_rows(read_as_sent(data, folder, title + lines, LOANS)) == rows


@given(bonds, st.sampled_from(list(PACKINGS)))
def test_workbook_parquet_and_frame(folder, rows, packing):
    frame = pd.DataFrame(rows, columns=BONDS.names)
    for content in (
        workbook(Notes=[["see over"]], Data=[["Title"], [], BONDS.names, *rows]),
        frame.to_parquet(),
    ):
        assert plain_rows(read(folder, PACKINGS[packing](content))) == rows
    assert plain_rows(typed_table(frame, BONDS)) == rows


@given(loans.filter(lambda rows: len(rows) > 1), st.data())
def test_a_damaged_record_is_refused_or_read_but_never_dropped(folder, rows, data):
    lines = [record(row[0], row[1]) for row in rows]
    at, cut = data.draw(st.integers(1, len(lines) - 1)), data.draw(st.integers(1, 53))
    lines[at] = lines[at][:cut]
    try:
        frame = read(folder, "\n".join(lines), LOANS)
    except InputRefused as refused:
        assert {fault.line for fault in refused.faults} == {at + 1}
    else:
        assert len(frame) == len(rows)
        assert cut in (23, 24, 32, 34, 46)  # where a field ends: only blanks may have been trimmed
