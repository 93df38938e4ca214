"""Tells the all-transactions index of section 3.1.3.2 from the others that look like it.

Each function gives what another index is, as it reads after "this is", or None.
"""

import re
from collections.abc import Iterable, Sequence

from pipelines.core.readers.containers import plain_name
from pipelines.market.hpi.places import NATION, PLACE_NAMES
from pipelines.market.series import split_vintage

ALL_TRANSACTIONS = "the all-transactions index"
LOCAL = "an index of metropolitan or other local areas"
FROM_1991 = "the purchase-only or the expanded-data index"
ANNUAL = "an annual index, with no column of quarters"
NO_LEVELS = "a series of changes or logarithms, since its figures are too low for an index"

# Matched against lower-case words set one blank apart. The codes are FHFA's and FRED's.
_KINDS = {
    ALL_TRANSACTIONS: r"all ?transactions?|(hpi|index) at|ussthpi",
    "the purchase-only index": r"purchases? ?only|(hpi|index) po|po (hpi|index)|hpipo\w*|ponhpi\w+",
    "the expanded-data index": r"expanded( ?data)?|(hpi|index) exp",
    "the distress-free index": r"distress ?free",
    "a Case-Shiller index": r"case ?shiller|csushpi\w*|spcs\d\w*",
    "Freddie Mac's index": r"[fc]mhpi|freddie mac (house|home) price|conventional mortgage home price",
    "another publisher's index": r"zillow|zhvi|corelogic|fnm hpi|fannie mae home price",
    "a median or average price": r"median|[am]spus|average (sales? )?price",
}
# These set even an all-transactions index apart.
_VARIANTS = {
    "an index of non-metropolitan areas": r"non ?metro\w*",
    "the index of manufactured homes": r"manufactured",
    "a developmental index": r"developmental",
    "an index adjusted for inflation": (
        r"(?<!not )(inflation adjusted|adjusted for inflation)|deflated|constant (\d{4} )?dollars"
        r"|real (house|home|hpi|index|terms)|(hpi|index) real(?! (estate|property))"
    ),
    "a seasonally adjusted index": r"(?<!not )(?<!non )seasonally adjusted|(hpi|index) sa",
}
_LOCAL = re.compile(
    r"\b(metro\w*|msas?|msad|cbsa|zip\d?|county(?! recorder)|counties|tract|city|atnhpius\w+)\b"
)
_ONE_STATE = re.compile(r"\b(?!us)\w{2,4}sthpi\b")
_NATIONAL = re.compile(r"\b(united states|u s|usa?|national|nation)\b")
# All that the heading of the index's own level may say.
_OF_THE_LEVEL = re.compile(
    r"(index|hpi|ussthpi|at|all|transactions?|house|home|prices?|national|average|fhfa|ofheo|fred|for|the|of"
    r"|united|states|usa?|nsa|(not|non)seasonallyadjusted|unadjusted|nominal|quarterly|level|value"
    r"|base|(q[1-4])?(19|20)\d\d(q[1-4])?100)+"
)
_KIND_COLUMNS = {"hpitype", "hpiflavor", "hpiflavour", "flavor", "flavour"}
_REMARK_COLUMNS = {"note", "notes", "comment", "comments", "warning", "placename"}


def kind_named(text: str) -> str | None:
    """Of several, the first: a note on one index often goes on to compare it with another."""
    words = _words(text)
    return _first(_VARIANTS, words) or _first(_KINDS, words)


def other_by_label(text: str) -> str | None:
    """From a heading or a cell."""
    kind, words = kind_named(text), _words(text)
    if kind not in (None, ALL_TRANSACTIONS):
        return kind
    if _ONE_STATE.search(words):
        return "the index of one state or division"
    return LOCAL if _LOCAL.search(words) else None


def other_by_heading(heading: str) -> str | None:
    """From the heading of the figures, of which every word must be understood."""
    name = split_vintage(heading)[0]
    if (kind := other_by_label(name)) or (_OF_THE_LEVEL.fullmatch(plain_name(name)) and "%" not in name):
        return kind
    return f"{heading!r}, a change or another series made from an index"


def other_by_place(title: str) -> str | None:
    """From a title line, which may name the one place that a table is of."""
    words = _words(title)
    if _NATIONAL.search(words):
        return None
    if _LOCAL.search(words):
        return LOCAL
    if re.search(r"\b(index|hpi|prices?)\b", words) or words.startswith(("area", "place", "state", "region")):
        named = [
            name
            for code, name in PLACE_NAMES.items()
            if code != NATION and f" {_words(name)} " in f" {words} "
        ]
        if named or (named := re.findall(r"[A-Z][\w.-]+, [A-Z]{2}\b", title)):
            return f"the index of {max(named, key=len)}"
    return None


def label_columns(header: Sequence[str], used: Iterable[int]) -> list[int]:
    """The columns that may say which index a row is of."""
    return [
        at for at, cell in enumerate(header) if at not in used and plain_name(cell) not in _REMARK_COLUMNS
    ]


def other_by_cell(heading: str, text: str) -> str | None:
    """In FHFA's own columns, a kind that is not known here is another kind too."""
    if other := other_by_label(text):
        return other
    known = kind_named(text) or plain_name(text) in ("", "traditional", "at")
    return f"the {text!r} index" if plain_name(heading) in _KIND_COLUMNS and not known else None


def _words(text: str) -> str:
    return re.sub(r"[\W_]+", " ", text.lower()).strip()


def _first(kinds: dict[str, str], words: str) -> str | None:
    found = {
        kind: match.start() for kind, form in kinds.items() if (match := re.search(rf"\b({form})\b", words))
    }
    return min(found, key=found.__getitem__, default=None)
