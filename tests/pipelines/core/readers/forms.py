"""Two small tables, and writers that put rows into each accepted form without the reader's help."""

import csv
import gzip
import io
import zipfile
from datetime import date
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from pipelines.core.errors import InputRefused
from pipelines.core.readers.declaration import Field, Table, faults_where
from pipelines.core.readers.reader import ReadOptions, read_table

CASES = Path(__file__).parents[2] / "saved_files"  # made up, in the shapes that people really have

BONDS = Table(
    "bonds",
    "A field of each kind",
    "none",
    (
        Field("bond_id", "text", "", required=True, aliases=("CUSIP Number",)),
        Field("issued", "date", ""),
        Field("balance", "money", "", required=True),
        Field("rate", "ratio", "", minimum=0, maximum=0.5),
        Field("term", "integer", "", default=360),
        Field("factor", "number", ""),
        Field("callable", "flag", "", default=False),
        Field("state", "state", ""),
        Field("side", "choice", "", choices=("asset", "long_debt"), synonyms={"liability": "long_debt"}),
    ),
    key=("bond_id",),
    check=lambda frame: faults_where(
        frame, frame["callable"] & frame["issued"].isna(), "issued", "is needed"
    ),
)


def record(
    number="1", enterprise="FNM", originated="20030425", state="CA", amount="100.75", acquired="20030514"
):
    """A Guideline 403 loan record of 54 characters."""
    return f"{number:<20}{enterprise:<4}{originated:<8}{state:<2}{amount:>12}{acquired:<8}"


def write(folder, content, name="table.txt"):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def read(folder, content, table=BONDS, *words):
    return read_table(write(folder, content), table, ReadOptions.from_words(words))


def refusal(folder, content, table=BONDS, *words):
    with pytest.raises(InputRefused) as refused:
        read(folder, content, table, *words)
    return refused.value


def places(refused):
    return [(fault.line, fault.field) for fault in refused.faults]


def plain_rows(frame):
    """The declared fields as Python values, with None for an empty cell."""

    def plain(cell):
        return None if pd.isna(cell) else cell.date() if isinstance(cell, pd.Timestamp) else cell

    return [tuple(map(plain, row)) for row in frame.iloc[:, :-2].itertuples(index=False)]


def delimited(rows, delimiter=",", newline="\n", quoting=csv.QUOTE_MINIMAL):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator=newline, quoting=quoting).writerows(rows)
    return text.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(list(row))
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()


PACKINGS = {
    "plain": lambda content: content,
    "gzip": gzip.compress,
    "zip": lambda content: zipped({"folder/data": content, "__MACOSX/._data": b"\0"}),
}

DATE_STYLES = {
    "compact": lambda day: f"{day:%Y%m%d}",
    "iso": date.isoformat,
    "timestamp": lambda day: f"{day} 00:00:00",
    "american": lambda day: f"{day.month}/{day.day}/{day.year}",
    "serial": lambda day: str(day.toordinal() - date(2003, 4, 25).toordinal() + 37736),  # as Excel shows it
}
