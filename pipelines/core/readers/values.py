"""What a cell may say. These are the only parsing rules; each raises ValueError with the cause."""

import difflib
import re
from collections.abc import Iterable
from datetime import date, timedelta
from decimal import Decimal
from functools import cache, lru_cache

from pipelines.core.geography import STATE_BY_FIPS, STATE_NAMES
from pipelines.core.readers.containers import plain_name
from pipelines.core.readers.declaration import Field

# What R, pandas, SAS, databases and people write for an empty cell. A dash may be a zero; #N/A is an error.
EMPTY_MARKS = frozenset({
    "NA", "N/A", "n/a", "N.A.", "n.a.", "<NA>", "NULL", "null", "(null)", "\\N", "NaN", "nan", "NaT", "None",
    ".",
})  # fmt: skip
NEVER_CALCULATED = "#FORMULA-NEVER-CALCULATED"  # what the reader of workbooks puts in such a cell
CALCULATE_IT = "the formula was never calculated: open the workbook, recalculate it and save it"
_FOLDED_MARKS = frozenset(map(str.casefold, EMPTY_MARKS))
_SPACING = re.compile(r"[\s_]+|(?<=\w)-(?= ?\w)|\.$")  # and the stop that ends a line of a table
_FLAGS = dict.fromkeys(("y", "yes", "t", "true", "1", "1.0"), True) | dict.fromkeys(
    ("n", "no", "f", "false", "0", "0.0"), False
)

# Full-width characters, no-break and thin spaces, the minus sign and the curly apostrophe.
_TYPESET = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | str.maketrans(
    "\u00a0\u2009\u202f\u2212\u2019", "   -'"
)
_NUMBER = re.compile(
    r"(?P<before>[-+]?\$? ?[-+]?) ?(?P<digits>[0-9.,][0-9.,' ]*?)"
    r"(?P<exponent>[eE][-+]?[0-9]{1,3})? ?(?P<after>[-%$]?)"
)
_GROUPED = {
    ".": re.compile(r"(\d*|[1-9]\d{0,2}([,' ]\d{3})+)(\.\d*)?"),
    ",": re.compile(r"(\d*|[1-9]\d{0,2}([.' ]\d{3})+)(,\d*)?"),
}

_ZONE = r"( ?(Z|UTC|GMT|[A-Z]{1,3}T))?( ?[-+]\d\d(:?\d\d)?)?( ?\[?[A-Z]+/[A-Z_/]+\]?)?"
_CLOCK = r"\d\d?:\d\d(:\d\d([.,:]\d+)?)?( ?[AP]M)?"
_PACKED_CLOCK = r"([01]\d|2[0-3])([0-5]\d){2}"
# The date is the one written, whatever the zone.
_TIME = re.compile(
    rf"((T|,? +|[:_]){_CLOCK}|(?<=\d)T(\d\d){{1,3}}(\.\d+)?|(?<=^\d{{8}}) ?{_PACKED_CLOCK}){_ZONE}$"
    rf"|(?<=^\d{{4}}-\d\d-\d\d)(?!-\d+$){_ZONE}$|^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ",
    re.IGNORECASE,
)
_YEAR_FIRST = re.compile(r"(\d{4})(\d\d)(\d\d)(?:\.0+)?|(\d{4})[-/.](\d\d?)[-/.](\d\d?)")
YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)[-/.](\d{4}|\d\d)(?:[T ,:].*)?")
_SERIAL = re.compile(r"(\d{5})(?:[.,]\d+)?")
_DAY_THEN_MONTH = re.compile(r"(?P<day>\d\d?)[- ]?(?P<month>[a-z]{3,9})\.?,?[- ]?(?P<year>\d{4}|\d\d)")
_MONTH_THEN_DAY = re.compile(r"(?P<month>[a-z]{3,9})\.? (?P<day>\d\d?),? (?P<year>\d{4})")
_MONTH_ALONE = tuple(
    re.compile(form.format(year=r"(?:19|20)\d\d"), re.IGNORECASE)
    for form in (
        r"(?P<year>{year})(?P<month>\d\d)(\.0+)?",
        r"(?P<year>{year})[-/m](?P<month>\d\d?)",
        r"(?P<month>\d\d?)[-/](?P<year>{year})",
        r"(?P<month>[a-z]{{3,9}})\.?[- ]?(?P<year>{year}|\d\d)",
    )
)
_MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_EXCEL_EPOCH = date(1899, 12, 30)
_FIRST_TWO_DIGIT_YEAR = 1969
_PLAIN_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?")


def is_empty_mark(text: str) -> bool:
    return text.casefold() in _FOLDED_MARKS


def parse_number(text: str, mark: str | None = ".") -> tuple[Decimal, bool]:
    """The number as written, and whether it has a percent sign. `mark` None: either decimal mark."""
    if mark == "." and _PLAIN_NUMBER.fullmatch(text):  # nearly every cell
        return Decimal(text), False
    text = text.translate(_TYPESET).strip()
    bracketed = re.fullmatch(r"\$? ?\((.*)\)", text)
    match = _NUMBER.fullmatch(bracketed[1].strip() if bracketed else text)
    if not match or not any(each.isdigit() for each in match["digits"]):
        raise ValueError(CALCULATE_IT if text == NEVER_CALCULATED else "not a number")
    signs = re.sub(r"[^-+]", "", match["before"] + match["after"]) + ("-" if bracketed else "")
    if len(signs) > 1:
        raise ValueError("not a number: it has two signs")
    digits = _plain_digits(match["digits"].strip(), mark)
    return Decimal(signs + digits + (match["exponent"] or "")), match["after"] == "%"


def decimal_marks(text: str) -> list[str]:
    """The decimal marks under which the digits of `text` make a number."""
    digits = text.translate(_TYPESET).strip("$%()+- ")
    return [mark for mark, pattern in _GROUPED.items() if pattern.fullmatch(digits)]


def _plain_digits(digits: str, mark: str | None) -> str:
    readings = {each: re.sub(rf"[^\d{each}]", "", digits).replace(",", ".") for each in decimal_marks(digits)}
    if not readings:
        raise ValueError("not a number")
    if mark is None and len(set(readings.values())) > 1:
        raise ValueError(
            f"could be {readings['.']!r} or {readings[',']!r}: "
            "say which with --read-as decimal-point or --read-as decimal-comma"
        )
    if mark is not None and mark not in readings:
        used, other = ("point", "comma") if mark == "." else ("comma", "point")
        raise ValueError(f"not a number in a file with decimal {used}s (see --read-as decimal-{other})")
    return readings[mark or next(iter(readings))]


@lru_cache(maxsize=1 << 16)
def parse_date(text: str, day_first: bool | None = None, serials: bool = True) -> date | None:
    """A date; None for the zeros that mainframes write for no date."""
    text = _TIME.sub("", text.strip()).lower()
    if re.fullmatch(r"0+|0+([-/.]0+){2}", text):
        return None
    if match := _YEAR_FIRST.fullmatch(text):
        return _calendar_date(*(int(part) for part in match.groups() if part))
    if match := YEAR_LAST.fullmatch(text):
        return _year_last_date(match, day_first)
    if match := _SERIAL.fullmatch(text):
        if not serials:
            raise ValueError("not a date: YYYYMMDD cut short, or an Excel serial among dates that are not")
        return _EXCEL_EPOCH + timedelta(days=int(match[1]))
    if match := _DAY_THEN_MONTH.fullmatch(text) or _MONTH_THEN_DAY.fullmatch(text):
        for number, month in enumerate(_MONTHS, 1):
            if month.startswith(match["month"]):
                return _calendar_date(_full_year(match["year"]), number, int(match["day"]))
    if text.upper() == NEVER_CALCULATED:
        raise ValueError(CALCULATE_IT)
    raise ValueError("not a date: write 20030425, 2003-04-25 or 4/25/2003")


def with_first_day(text: str) -> str:
    """A month as a date that `parse_date` reads. Anything else stays as it is."""
    for match in filter(None, (form.fullmatch(text) for form in _MONTH_ALONE)):
        year, month = match["year"], match["month"]
        return f"{year}-{month}-1" if month.isdigit() else f"1 {month} {year}"
    return text


def shows_day_first(texts: Iterable[str]) -> bool | None:
    """By the first date that can be read only one way."""
    for match in filter(None, map(YEAR_LAST.fullmatch, texts)):
        if (int(match[1]) > 12) != (int(match[3]) > 12):
            return int(match[1]) > 12
    return None


def _year_last_date(match: re.Match[str], day_first: bool | None) -> date:
    first, second, year = int(match[1]), int(match[3]), _full_year(match[4])
    if day_first is None:
        if first != second and max(first, second) <= 12:
            raise ValueError(
                "the day and the month could be either way round: "
                "say which with --read-as month-first or --read-as day-first"
            )
        day_first = first > 12
    day, month = (first, second) if day_first else (second, first)
    if month > 12 >= day:
        used, other = ("day", "month") if day_first else ("month", "day")
        raise ValueError(f"not a date in a file that puts the {used} first (see --read-as {other}-first)")
    return _calendar_date(year, month, day)


def _full_year(year: str) -> int:
    return int(year) if len(year) == 4 else _FIRST_TWO_DIGIT_YEAR + (int(year) - _FIRST_TWO_DIGIT_YEAR) % 100


def _calendar_date(year: int, month: int, day: int) -> date:
    try:
        return date(year, month, day)
    except ValueError:
        raise ValueError("there is no such date") from None


def parse_flag(text: str, field: Field) -> bool:
    synonyms = {plain_name(word): letter for word, letter in field.synonyms.items()}
    if (flag := _FLAGS.get(synonyms.get(plain_name(text), text).lower())) is None:
        raise ValueError("not Y or N")
    return flag


def parse_state(text: str) -> str:
    """The postal code, from itself, the name, or a FIPS code with or without its leading zero."""
    spelling = text.removesuffix(".0") if re.search(r"\d", text) else plain_name(text)
    if (state := _states().get(spelling)) is None:
        raise ValueError("not the postal or FIPS code of a state")
    return state


@cache
def _states() -> dict[str, str]:
    spellings = {plain_name(name): state for state, name in STATE_NAMES.items()}
    for fips, state in STATE_BY_FIPS.items():
        spellings |= {state.lower(): state, str(int(fips)): state, f"{int(fips):02}": state}
    return spellings


def parse_choice(text: str, field: Field) -> str:
    spellings = {choice: choice for choice in field.choices} | dict(field.synonyms)
    for normal in (str, str.casefold, lambda each: _SPACING.sub("", each.casefold())):
        for spelling, choice in spellings.items():
            if normal(spelling) == normal(text):
                return choice
    allowed = f"must be {'one of ' if len(field.choices) > 1 else ''}{', '.join(field.choices)}"
    folded = {spelling.casefold(): choice for spelling, choice in spellings.items()}
    close = difflib.get_close_matches(text.casefold(), folded, 1, 0.65) if len(field.choices) > 1 else []
    raise ValueError(f"did you mean {folded[close[0]]!r}? It {allowed}" if close else allowed)


def parse_text(text: str) -> str:
    """Text without the two wrappings that keep a spreadsheet from changing it."""
    if match := re.fullmatch(r'="(.*)"|\'([-=+@].*)', text, re.DOTALL):
        return match[1] or match[2] or ""
    return text
