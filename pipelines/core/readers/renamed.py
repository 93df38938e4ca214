"""Finds the unknown column that holds a missing field, which would otherwise take its default.

Its values must suit the field. Most numbers and flags suit many, so something else must point to it as well,
and its header must not name another subject.
"""

import re
from collections.abc import Mapping, Sequence

from pipelines.core.readers import values
from pipelines.core.readers.declaration import Field, Table
from pipelines.core.resources import resource

_PLAIN_WORD = re.compile(r"[\W\d]*|.|yes|no|true|false", re.IGNORECASE)
_FEW_MISSED = 4
_RATING = re.compile(r"(AAA?|BBB|Aaa?|Baa)[-+123]?")
_OTHER_SUBJECTS = frozenset(
    resource("include", "other_subjects.txt").read_text("utf-8").partition("\n\n")[2].split()
)


def held_field(
    table: Table, header: Sequence[str], columns: Mapping[str, int], at: int, body: Sequence[Sequence[str]]
) -> str | None:
    """Of column `at`. `columns` are the places of the known ones, and `body` is the first records."""
    missed = [each for each in table.fields if each.name not in columns and each.over_time != "unread"]
    cells = {cell for row in body for cell in row[at : at + 1] if cell and not values.is_empty_mark(cell)}
    order = {place: table.in_order.get(name) for name, place in columns.items()}
    before, after = order.get(at - 1), order.get(at + 1)
    between = () if before is None or after is None else table.fields[before + 1 : after]
    named = _named_by(header[at], table)
    for field in missed if body else ():
        if has_other_subject(header[at], field, table):
            continue
        is_in_its_place = [each for each in between if each in missed] == [field]
        is_all_that_fits = cells and (_is_missed_alone(field, missed, table) or _are_own_words(cells, field))
        if (field.name in named or is_in_its_place or is_all_that_fits) and all(
            _suits(cell, field) for cell in cells
        ):
            return field.name
    return None


def has_other_subject(header: str, field: Field, table: Table) -> bool:
    """As risk_weight has beside weight, or escrow_flag beside any flag."""
    names = (field.name, *field.aliases, *table.other_names.get(field.name, ()))
    return not _OTHER_SUBJECTS.isdisjoint(_words(header) - _words(" ".join(names)))


def defaults_taken(table: Table, present: Sequence[str | None]) -> str:
    """Such as "investor is N, weight is 1", of the fields that have no column."""
    shown = {True: "Y", False: "N"}
    return ", ".join(
        f"{each.name} is {shown[each.default] if isinstance(each.default, bool) else each.default}"
        for each in table.fields
        if each.name not in present and each.default is not None
    )


def _is_missed_alone(field: Field, missed: Sequence[Field], table: Table) -> bool:
    """Of all the fields, of the flags, or of a run of optional ones that the file otherwise gives."""
    if table.guarded and len(missed) > _FEW_MISSED:
        return False  # a filing leaves out what applies to no row, and its new columns put it in doubt
    if [field] in (missed, [each for each in missed if each.kind == "flag"]):
        return True
    at = table.in_order[field.name]
    neighbours = table.fields[at - 1 : at + 2 : 2]
    are_given = [each not in missed and each.over_time != "unread" for each in neighbours] == [True, True]
    return are_given and not neighbours[1].required and field.kind != "text"  # any value suits text


def _named_by(header: str, table: Table) -> list[str]:
    """The fields with the longest of the names whose words are all in the header, in any order."""
    words = _words(header)
    lengths = {
        each.name: max(
            (
                len(own)
                for own in map(_words, (each.name, *table.other_names.get(each.name, ())))
                if own <= words
            ),
            default=0,
        )
        for each in table.fields
    }
    return [name for name, length in lengths.items() if length == max(lengths.values()) > 0]


def _words(name: str) -> set[str]:
    """Also of camelCase. A unit is left out, so that 3m, 3 mo and 3 month are alike."""
    return set(map(str.lower, re.findall(r"[A-Z]{2,}(?![a-z])|[A-Za-z][a-z]+|\d+", name)))


def _are_own_words(cells: set[str], field: Field) -> bool:
    if field.name.endswith("rating"):
        return any(map(_RATING.fullmatch, cells))
    return (
        field.kind in ("choice", "state", "flag")
        and not any(map(_PLAIN_WORD.fullmatch, cells))
        and cells != {field.default}
    )


def _suits(cell: str, field: Field) -> bool:
    try:
        match field.kind:
            case "text":
                return True
            case "choice":
                return bool(values.parse_choice(cell, field))
            case "state":
                return not _PLAIN_WORD.fullmatch(cell) and bool(values.parse_state(cell))
            case "flag":
                return values.parse_flag(cell, field) in (True, False)
            case "date":
                return values.parse_date(cell, values.shows_day_first([cell]) or False, False) is not None
        number = float(values.parse_number(cell, (values.decimal_marks(cell) or ["."])[0])[0])
    except ValueError:
        return False
    most = float("inf") if field.maximum is None else field.maximum * (100 if field.kind == "ratio" else 1)
    is_whole = field.kind != "integer" or number.is_integer()
    return is_whole and (field.minimum is None or field.minimum <= number) and number <= most
