"""How an input table is declared. Reader, checks, templates and the data dictionary all follow it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from itertools import accumulate
from typing import TYPE_CHECKING, Literal

from pipelines.core.errors import Fault
from pipelines.core.readers.row_rules import RowRule

if TYPE_CHECKING:
    import pandas as pd

# Every frame that is read carries these two columns, so a later check can still name the line.
SOURCE_FILE = "source_file"
SOURCE_LINE = "source_line"

Kind = Literal[
    "text",  # str; leading zeros kept
    "choice",  # str, one of `choices`, matched in any case or through `synonyms`
    "flag",  # boolean (nullable); Y or N, or a word that `synonyms` maps to one
    "integer",  # Int64 (nullable)
    "number",  # float64; months that are weighted averages, factors, counts of days
    "money",  # float64 dollars; DECIMAL in DuckDB where `exact` is set
    "ratio",  # float64 decimal; "6.5%" is 0.065, and a bare 6.5 above `maximum` is called ambiguous
    "date",  # datetime64
    "state",  # str postal code, from a postal or FIPS code
]

# How a field of an RBC Report behaves from one quarter to the next. `rbc_report.continuity` holds it to that.
Course = Literal[
    "identifies",  # rows are matched by it, or loans classed by it
    "fixed",  # for the life of the position
    "priced",  # fixed for life, at the interest rates of the day it was made
    "resets",  # priced, but on an adjustable position it follows the index
    "counts_down",  # months
    "counts_up",  # months
    "balance",  # the position's size, which stays or is paid down
    "drifts",  # by degrees; dollars are taken as a share of the balance
    "rated",  # a credit rating, which seldom leaves its category of Table 3-30
    "varies",  # freely, so that only a change of several times is doubted
    "unread",  # the engine does not read it
]


@dataclass(frozen=True)
class Field:
    name: str
    kind: Kind
    description: str
    required: bool = False  # the column must be there and no cell may be empty
    default: str | float | bool | None = None  # fills an empty cell or an absent column
    minimum: float | None = None  # inclusive
    maximum: float | None = None  # inclusive
    choices: tuple[str, ...] = ()
    synonyms: Mapping[str, str] = field(default_factory=dict, hash=False)  # other spellings of values
    aliases: tuple[str, ...] = ()  # other headers, such as the rule's own name and symbol
    width: int | None = None  # in a fixed-width record
    exact: bool = False
    month_suffices: bool = False  # a date may be given as a month, and is then its first day
    unknown_is_empty: bool = False  # a value that cannot be read is left for a later filter to count
    # Has `ids` screen the text. An id "names" a row that a key holds, as the text of a key does unasked;
    # or it "joins" rows that no key lists, so that even NA or 0 would merge strangers.
    identifier: Literal["names", "joins"] | None = None
    over_time: Course | None = None


@dataclass(frozen=True)
class Table:
    name: str  # the file's stem, or the sheet's name in a workbook
    description: str
    citation: str
    fields: tuple[Field, ...]
    key: tuple[str, ...] = ()  # no two rows may agree on these
    # Rules that span rows; the reader runs it on the typed frame.
    check: "Callable[[pd.DataFrame], list[Fault]] | None" = None
    # Run before `key` and `check` by the readers of whole tables: rows in another accepted form, in ours.
    restate: "Callable[[pd.DataFrame], tuple[pd.DataFrame, list[Fault]]] | None" = None
    # Columns of the cited tables that cannot bear on a result, by the reason. They raise no warning.
    unread: Mapping[str, tuple[str, ...]] = field(default_factory=dict, hash=False)
    # Words by which other systems head a field. Such a column is not read, but may not stand in for it.
    other_names: Mapping[str, tuple[str, ...]] = field(default_factory=dict, hash=False)
    # A header that describes a field is refused, and a field may come under several of its names at once.
    guarded: bool = False
    # What each row must hold, beyond its fields' own limits. The reader enforces the blocking ones.
    rules: tuple[RowRule, ...] = ()
    # What those rules may name beside the fields, as SQL on the fields and on earlier figures.
    figures: Mapping[str, str] = field(default_factory=dict, hash=False)
    # Where the records start, if the caller has read the header itself and declared the file's own columns.
    first_line: int | None = None

    @property
    def names(self) -> list[str]:
        return [each.name for each in self.fields]

    @property
    def in_order(self) -> dict[str, int]:
        return {name: position for position, name in enumerate(self.names)}

    @property
    def positional(self) -> bool:
        """Whether the order of the fields is laid down, so that a file needs no header."""
        return all(each.width for each in self.fields)

    @property
    def spans(self) -> list[tuple[Field, int, int]]:
        """Each field, with where it starts and ends in a fixed-width record."""
        ends = list(accumulate(each.width or 0 for each in self.fields))
        return list(zip(self.fields, [0, *ends[:-1]], ends, strict=True))


def faults_where(
    frame: "pd.DataFrame", wrong: "pd.Series", name: str, cause: str, rule: str = ""
) -> list[Fault]:
    """A fault in field `name` for each row of a frame from the reader where `wrong` is true."""
    if not wrong.any():  # the usual case, and far cheaper than slicing every column
        return []
    rows = frame.loc[wrong.fillna(False).astype(bool)]
    values = rows[name].astype("string").fillna("")
    return [
        Fault(file, cause, int(line), name, value, rule)
        for file, line, value in zip(rows[SOURCE_FILE], rows[SOURCE_LINE], values, strict=True)
    ]
