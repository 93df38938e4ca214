"""The layouts of the public loan-level files, and which of them a file has."""

import re
from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

from pipelines.core.errors import Fault, InputRefused
from pipelines.core.readers.containers import plain_name
from pipelines.core.readers.declaration import Field, Table
from pipelines.core.readers.reader import ReadOptions, read_rows

_ROWS_TRIED = 5  # room for a title or header that someone added

# What an import takes from any of the files. Dates and codes stay as text until the publisher is known.
# fmt: off
RECORD = Table("public_loans", "A loan at origination, or in one month", "The publishers' layouts", (
    Field("loan_id", "text", "The publisher's identifier", required=True),
    Field("amount", "number", "Original balance", minimum=0, maximum=1e9),
    Field("rate_orig", "ratio", "Note rate", minimum=0, maximum=30),
    Field("term", "integer", "Original term in months", minimum=0, maximum=999),
    Field("originated", "text", "Month or year of the note"),
    Field("first_payment", "text", "Month of the first payment"),
    Field("acquired", "text", "Year of acquisition"),
    Field("ltv", "ratio", "Original loan-to-value ratio", minimum=0, maximum=999),
    Field("coverage", "ratio", "Mortgage insurance coverage", minimum=0, maximum=999),
    Field("state", "state", "Where the property is", unknown_is_empty=True),
    Field("occupancy", "text", "Marks investors"),
    Field("rate_type", "text", "Fixed or otherwise"),
    Field("interest_only", "text", "Y for an interest-only loan"),
    Field("guarantee", "integer", "Federal guarantee"),
    Field("period", "text", "The month reported"),
    Field("upb", "number", "Balance in that month", minimum=0, maximum=1e9),
    Field("rate", "ratio", "Rate in that month", minimum=0, maximum=30),
    Field("zero_balance_code", "text", "Why the loan left the data set"),
))
# fmt: on
_FIELDS = {field.name: field for field in RECORD.fields}


@dataclass(frozen=True)
class Publisher:
    name: str
    enterprise: str | None
    portfolio: str
    date_formats: tuple[str, ...]
    in_percent: bool
    assumptions: tuple[str, ...]


_ACQUIRED_AT_FIRST_PAYMENT = "No acquisition date is published: the first payment date stands for it."
_FANNIE_MAE = Publisher(
    "Fannie Mae", "FNM", "sold", ("%m/%Y", "%m/%d/%Y", "%m%Y"), True,
    ("A note is dated the first of its month.", _ACQUIRED_AT_FIRST_PAYMENT),
)  # fmt: skip
_FREDDIE_MAC = Publisher(
    "Freddie Mac", "FHLM", "sold", ("%Y%m",), True,
    ("No note date is published: it is taken as two months before the first payment.",
     _ACQUIRED_AT_FIRST_PAYMENT),
)  # fmt: skip
FHFA = Publisher(
    "FHFA", None, "retained", ("%Y",), False,
    ("Only years are published. A loan is acquired on 1 July; its note is dated that day, or 1 December "
     "if it is of an earlier year, and its first payment falls two months after the note.",
     "FHA, VA and Rural Housing loans are all government loans, insured in full."),
)  # fmt: skip


@dataclass(frozen=True)
class Layout:
    publisher: Publisher
    name: str
    field_counts: range  # releases have only added fields at the end
    positions: Mapping[str, int]  # from 1, as the publishers count
    marks: Mapping[int, str]  # what tells it from another layout of the same width


_FREDDIE_NUMBER = r"[A-Z]\d{2,3}Q\d+"
# fmt: off
_LAYOUTS = (
    Layout(_FREDDIE_MAC, "origination file", range(25, 34),
           {"first_payment": 2, "coverage": 6, "occupancy": 8, "amount": 11, "ltv": 12, "rate_orig": 13,
            "rate_type": 16, "state": 17, "loan_id": 20, "term": 22, "interest_only": 31},
           {20: _FREDDIE_NUMBER}),
    Layout(_FREDDIE_MAC, "monthly performance file", range(11, 36),
           {"loan_id": 1, "period": 2, "upb": 3, "zero_balance_code": 9, "rate": 11},
           {1: _FREDDIE_NUMBER, 2: r"\d{6}"}),
    Layout(_FANNIE_MAE, "acquisition file, as released before October 2020", range(22, 26),
           {"loan_id": 1, "rate_orig": 4, "amount": 5, "term": 6, "originated": 7, "first_payment": 8,
            "ltv": 9, "occupancy": 18, "state": 19, "coverage": 21, "rate_type": 22},
           {1: r"\d+", 8: r"\d\d?/\d{4}"}),
    Layout(_FANNIE_MAE, "performance file, as released before October 2020", range(13, 32),
           {"loan_id": 1, "period": 2, "rate": 4, "upb": 5, "zero_balance_code": 13},
           {1: r"\d+", 2: r"\d\d?/\d\d?/\d{4}"}),
    Layout(_FANNIE_MAE, "combined loan performance file", range(108, 114),
           {"loan_id": 2, "period": 3, "rate_orig": 8, "rate": 9, "amount": 10, "upb": 12, "term": 13,
            "originated": 14, "first_payment": 15, "ltv": 20, "occupancy": 30, "state": 31, "coverage": 34,
            "rate_type": 35, "interest_only": 37, "zero_balance_code": 44},
           {2: r"\d+", 3: r"\d{5,6}"}),
)
_PUBLIC_USE_HEADERS = {
    "LoanNumber": "loan_id", "FIPSStateCode": "state", "LTV": "ltv", "MortDate": "originated",
    "AcquDate": "acquired", "Product": "rate_type", "FedGuar": "guarantee", "Term": "term",
    "Occup": "occupancy", "Rate": "rate_orig", "Amount": "amount", "PMI": "coverage",
}
# fmt: on


@dataclass(frozen=True)
class PublicFile:
    path: Path
    publisher: Publisher
    layout: str
    table: Table  # all its fields, those of RECORD among them

    def __str__(self) -> str:
        return f"{self.path.name}: {self.publisher.name} {self.layout}, {len(self.table.fields)} fields"


def identify(path: Path, options: ReadOptions) -> PublicFile:
    """Count the fields of the first rows, and check the few that mark a layout."""
    with closing(read_rows(path, options)) as rows:  # type: ignore[type-var]
        head = list(islice(rows, _ROWS_TRIED))
    if not head:
        raise InputRefused(Fault(str(path), "the file is empty"))
    for _, cells in head:
        if set(map(plain_name, _PUBLIC_USE_HEADERS)) <= set(map(plain_name, cells)):
            return PublicFile(
                path, FHFA, "public use file of Federal Home Loan Bank loans", _by_header(cells)
            )
        for layout in _LAYOUTS:
            if len(cells) in layout.field_counts and all(
                re.fullmatch(mark, cells[position - 1]) for position, mark in layout.marks.items()
            ):
                return PublicFile(path, layout.publisher, layout.name, _by_position(layout, len(cells)))
    known = "; ".join(
        f"{each.publisher.name} {each.name.partition(',')[0]}, "
        f"{each.field_counts[0]} to {each.field_counts[-1]}"
        for each in _LAYOUTS
    )
    cause = (
        f"has {len(head[-1].cells)} field(s) and is in no known layout. Those are, with their fields: "
        f"{known}; and FHFA's public use file, with the columns {', '.join(_PUBLIC_USE_HEADERS)}"
    )
    raise InputRefused(Fault(str(path), cause, head[-1].line))


def _unread(position: int) -> Field:
    return Field(f"field_{position}", "text", "Not used")


def _by_position(layout: Layout, count: int) -> Table:
    used = {position: _FIELDS[name] for name, position in layout.positions.items()}
    fields = (used.get(position) or _unread(position) for position in range(1, count + 1))
    # A width marks a field as having its place in a file with no header.
    return replace(RECORD, fields=tuple(replace(field, width=1) for field in fields))


def _by_header(cells: list[str]) -> Table:
    """This file gives its ratios as decimals."""
    names = {plain_name(header): name for header, name in _PUBLIC_USE_HEADERS.items()}
    ceilings = {"ltv": 3, "rate_orig": 0.3, "coverage": 1}
    fields = []
    for position, header in enumerate(cells, 1):
        field = _FIELDS.get(names.get(plain_name(header), "")) or _unread(position)
        fields.append(replace(field, aliases=(header,), maximum=ceilings.get(field.name, field.maximum)))
    return replace(RECORD, fields=tuple(fields))
