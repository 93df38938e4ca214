"""The publishers of loan-level files, where each puts its fields, and how each writes a date."""

import re
import tomllib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, datetime
from functools import cached_property, lru_cache
from typing import NamedTuple

from pipelines.core.readers.values import parse_date
from pipelines.core.resources import resource

# What spreadsheets and data frames make of any publisher's dates.
_RESAVED = ("%Y-%m", "%b-%y", "%b-%Y")
# A whole date that has one reading, as in 2003-06-01T00:00:00Z, 20030601 or SAS's 01JUN2003.
_WHOLE_DATE = r"(\d{4}[-/]\d\d[-/]\d\d|(19|20)\d{6}|\d\d?[- ]?[A-Z]{3}[- ]?\d{2,4})([T :].*)?"


@dataclass(frozen=True)
class Publisher:
    name: str
    enterprise: str | None
    portfolio: str
    date_formats: tuple[str, ...]
    in_percent: bool  # how it writes rates and ratios, where a file's own values do not show
    assumptions: tuple[str, ...]


_ACQUIRED_AT_FIRST_PAYMENT = "No acquisition date is published: the first payment date stands for it."
_FANNIE_MAE = Publisher(
    "Fannie Mae", "FNM", "sold", ("%m/%Y", "%m/%d/%Y", "%m/%d/%y", "%m%Y"), True,
    ("A note is dated the first of its month.", _ACQUIRED_AT_FIRST_PAYMENT),
)  # fmt: skip
FREDDIE_MAC = Publisher(
    "Freddie Mac", "FHLM", "sold", ("%Y%m",), True,
    ("No note date is published: it is taken as two months before the first payment, or as the nearest "
     "month of the year in the loan number.",
     _ACQUIRED_AT_FIRST_PAYMENT),
)  # fmt: skip
FHFA = Publisher(
    "FHFA", None, "retained", ("%Y",), False,
    ("Only years are published. A loan is acquired on 1 July; its note is dated that day, or 1 December "
     "if it is of an earlier year, and its first payment falls two months after the note.",
     "FHA, VA and Rural Housing loans are all government loans, insured in full.",
     "A credit score is published as one of five ranges, and stands as 619, 620, 660, 700 or 760."),
)  # fmt: skip


@lru_cache(maxsize=1 << 14)
def month_of(spelling: str, publisher: Publisher) -> date | None:
    """The first day of the month or year; None if it is in none of the publisher's forms."""
    written = spelling.strip().removesuffix(".0").removesuffix(",0")
    if len(written) == 5 and written.isdecimal():  # a spreadsheet turns 012003 into 12003
        written = f"0{written}"
    for form in (*publisher.date_formats, *(() if publisher is FHFA else _RESAVED)):
        with suppress(ValueError):
            day = datetime.strptime(written, form).date()
            # The publishers give the first of the month, so 01/06/2003 has been turned round.
            if 1900 <= day.year <= 2200 and not ("/" in form and 1 < day.day <= 12):
                return day.replace(day=1)
    if publisher is not FHFA and re.fullmatch(_WHOLE_DATE, written, re.I):
        with suppress(ValueError):
            if (whole := parse_date(written)) and 1900 <= whole.year <= 2200:
                return whole.replace(day=1)
    return None


class Mark(NamedTuple):
    """What a column must hold."""

    pattern: str
    meaning: str

    def admits(self, cell: str) -> bool:
        return bool(re.fullmatch(self.pattern, cell, re.I))


@dataclass(frozen=True, eq=False)
class Layout:
    publisher: Publisher
    name: str
    columns: Mapping[str, Sequence[str]]  # each column's key and names, in the publisher's order
    marks: Mapping[str, Mark]  # those that tell it from the other layouts
    # The fields of each release, which adds its own at the end. None if only a header can place them.
    widths: tuple[int, ...] = ()
    least_fields: int = 0  # a workbook drops the empty ones at the end

    @cached_property
    def positions(self) -> dict[str, int]:
        """From 1, as the publishers count."""
        return {key: place for place, key in enumerate(self.columns, 1)}

    @property
    def title(self) -> str:
        return f"{self.publisher.name}'s {self.name.partition(',')[0]}"

    def name_of(self, key: str) -> str:
        return self.columns[key][0]


# Marks admit what a spreadsheet makes of a value, so that the damage can be named.
ROUNDED_NUMBER = r"\d([.,]\d+)?E\+?\d+"
NAMED_MONTH = r"[A-Z]{3}-\d{2,4}|\d\d?-[A-Z]{3}"
_DATE = Mark(
    rf"\d{{5,6}}([.,]0)?|\d\d?/(\d\d?/)?\d{{2,4}}|\d{{4}}-\d\d.*|{NAMED_MONTH}|{_WHOLE_DATE}", "a date"
)
_ANY_DATE = Mark(f"{_DATE.pattern}|", "a date")
_FREDDIE_NUMBER = Mark(r"[A-Z]\d{2,3}Q\d+", "a loan number")
_FANNIE_NUMBER = Mark(rf"\d+(\.0+)?|{ROUNDED_NUMBER}", "a loan number")
_NUMBER = Mark(r"[-$\d.,% ]*(E[-+]?\d+)?", "a number")
_LETTER = Mark("[A-Z9]?", "a code of one letter")
_FLAG = Mark("[YNPM79]?", "Y or N")
_STATE = Mark(r"[A-Z]{2}|\d\d?|", "a state")
_RATE_TYPE = Mark("FRM|ARM|", "FRM or ARM")

# fmt: off
# What a column holds in any file of the Enterprises'. These test a place that no name gives.
CODES = {
    **dict.fromkeys(("originated", "first_payment", "maturity", "original_maturity", "amortizes_from",
                     "zero_balance_date", "last_paid", "disposed"), _ANY_DATE),
    **dict.fromkeys(("channel", "purpose", "occupancy", "first_time_buyer", "penalty"), _LETTER),
    **dict.fromkeys(("interest_only", "modified", "insurance_cancelled", "insurance_ended"), _FLAG),
    "zero_balance_code": Mark(r"(\d\d?([.,]0)?)?", "a code of two digits"),
    "status": Mark(r"(-?\d{1,3}(\.0)?|RA?|XX?)?", "a count of months"),
    "state": _STATE,
    "rate_type": _RATE_TYPE,
}
CONTENTS = CODES | dict.fromkeys(
    ("amount", "upb", "rate", "rate_orig", "term", "remaining", "ltv", "cltv", "coverage", "credit_score",
     "deferred", "removed_upb", "loss", "interest_bearing_upb"), _NUMBER,
)

COLUMNS = tomllib.loads(resource("include", "public_loan_columns.toml").read_text(encoding="utf-8"))
_FREDDIE_LOANS = Layout(
    FREDDIE_MAC, "origination file", COLUMNS["freddie_loans"],
    {"loan_id": _FREDDIE_NUMBER, "first_payment": _ANY_DATE, "occupancy": _LETTER, "rate_type": _RATE_TYPE},
    (25, 26, 27, 31, 32), 22,
)
_RELEASE_47 = replace(
    _FREDDIE_LOANS, name="origination file, as released from July 2026", widths=(31,), least_fields=30,
    columns={key: names for key, names in _FREDDIE_LOANS.columns.items()
             if key not in ("servicer", "insurance_ended")} | {"vantage_score": ["VantageScore 4.0"]},
    marks={**_FREDDIE_LOANS.marks, "interest_only": Mark("[YN]", "Y or N")},
)
_FREDDIE_MONTHS = Layout(
    FREDDIE_MAC, "monthly performance file", COLUMNS["freddie_months"],
    {"loan_id": _FREDDIE_NUMBER, "period": _DATE, "upb": _NUMBER, "modified": _LETTER,
     "zero_balance_date": _ANY_DATE},
    (22, 23, 24, 25, 26, 28, 30, 32, 35), 11,
)
_FANNIE_COMBINED = Layout(
    _FANNIE_MAE, "combined loan performance file", COLUMNS["fannie_combined"],
    {"loan_id": _FANNIE_NUMBER, "period": _DATE, "channel": _LETTER, "originated": _ANY_DATE,
     "first_payment": _ANY_DATE, "state": _STATE, "rate_type": _RATE_TYPE},
    (108, 110, 113), 35,
)
_FANNIE_LOANS = Layout(
    _FANNIE_MAE, "acquisition file, as released before October 2020", COLUMNS["fannie_loans"],
    {"loan_id": _FANNIE_NUMBER, "channel": _LETTER, "first_payment": _DATE, "state": _STATE,
     "rate_type": _RATE_TYPE},
    (22, 23, 24, 25), 22,
)
_FANNIE_MONTHS = Layout(
    _FANNIE_MAE, "performance file, as released before October 2020", COLUMNS["fannie_months"],
    {"loan_id": _FANNIE_NUMBER, "period": _DATE, "rate": _NUMBER, "remaining": _NUMBER, "maturity": _ANY_DATE,
     "modified": _LETTER},
    (26, 28, 29, 31), 12,
)
# In the order in which a record is tried against them.
LAYOUTS = (_RELEASE_47, _FREDDIE_LOANS, _FREDDIE_MONTHS, _FANNIE_COMBINED, _FANNIE_LOANS, _FANNIE_MONTHS)
JOINED = tuple(
    Layout(loans.publisher, "loans, joined to their monthly records", {**loans.columns, **months.columns},
           {**loans.marks, **months.marks})
    for loans, months in ((_FREDDIE_LOANS, _FREDDIE_MONTHS), (_FANNIE_LOANS, _FANNIE_MONTHS))
)
PUBLIC_USE = Layout(FHFA, "public use file of Federal Home Loan Bank loans", COLUMNS["fhfa"], {})
# fmt: on
