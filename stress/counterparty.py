"""Section 3.5: rating categories, and the haircuts on what a counterparty owes."""

import re
from enum import IntEnum
from typing import Literal

import numpy as np

from stress.flows import MONTHS, Floats
from stress.parameter_names import ParameterName
from stress.rule import Rule


class Rating(IntEnum):
    """Best first, so that the lower of two ratings is their `max`."""

    CASH = 0
    AAA = 1
    AA = 2
    A = 3
    BBB = 4
    UNRATED = 5  # or below BBB


# Table 3-30 and 3.5.3[a]2.b and c, in upper case with spaces removed. A symbol that the table shows in
# two categories takes the lower (its footnote), so the bank scales' single letters need `bank:`.
_SYMBOLS = {
    Rating.CASH: r"CASH(_?EQUIVALENTS?)?|GOVERNMENT",
    Rating.AAA: r"AAA|(A-|SP-?|F-?)1\+|BANK:A[+-]?|(UNRATED_?)?GSE",
    Rating.AA: r"AA[123+-]?|(A-|SP-?|F-?|P-?|PRIME-?|V?MIG-?)1|BANK:B[+-]?|(BANK:)?A/B",
    Rating.A: r"A[123+-]?|(A-|SP-?|F-?|P-?|PRIME-?|V?MIG-?)2|BANK:C[+-]?|(BANK:)?B/C",
    Rating.BBB: r"BBB[+-]?|BAA[123]?|(A-|F-?|P-?|PRIME-?|V?MIG-?)3|BANK:D[+-]?|(BANK:)?C/D"
    r"|(UNRATED_?)?SELLER[_-]?SERVICER",
    Rating.UNRATED: r"(BB|BA|B|CCC|CAA|CC|CA|C)[123+-]?|B-[123]|D{1,3}|[RS]D|SP-?3|NP|NOTPRIME|SG"
    r"|(BANK:)?(E\+?|D/E)|BELOW_?(BBB|BAA)(_?AND_?UNRATED)?",
}
_NO_RATING = ("", "UNRATED", "NOTRATED", "NR", "WR")
_MAXIMA: dict[str, ParameterName] = {
    "non_derivative": "haircuts.non_derivative",
    "derivative_gross": "haircuts.derivative_gross",
    "derivative_netted": "haircuts.derivative_netted",
}


def rating_category(text: str, unrated: Rating = Rating.UNRATED) -> Rating:
    """3.5.2 and Table 3-30: the category of a rating, or of the lowest of several, as in `AA-;A1`.

    `unrated` is what no rating at all means for this kind of counterparty (3.5.3[a]2.c).
    """
    symbols = re.split(r"[;,|]", text.upper().replace(" ", ""))
    categories = [category for symbol in symbols for category in _categories(symbol)]
    return max(categories, default=unrated)


def _categories(symbol: str) -> list[Rating]:
    if symbol in _NO_RATING:
        return []
    for category, pattern in _SYMBOLS.items():
        if re.fullmatch(pattern, symbol):
            return [category]
    if "/" in symbol:
        return [category for part in symbol.split("/") for category in _categories(part)]
    raise ValueError(f"{symbol} is not a rating of Table 3-30")


def haircuts(
    rule: Rule, kind: Literal["non_derivative", "derivative_gross", "derivative_netted"] = "non_derivative"
) -> Floats:
    """3.5.3[a]3 and Table 3-31: the share of a payment that is lost, by rating and month 0..120."""
    maxima = rule.table(_MAXIMA[kind])
    phase_in = rule.table("haircuts.phase_in_months")
    month = np.arange(MONTHS + 1)
    lost = np.zeros((len(Rating), MONTHS + 1))
    for rating in list(Rating)[1:]:
        lost[rating] = maxima[rating.name] * np.minimum(month / phase_in[rating.name], 1.0)
    return lost
