"""The rate series that are read, and how a column header is recognised as one of them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

from pipelines.core.resources import resource
from pipelines.core.toml_file import read_toml
from pipelines.market.series import split_vintage

# The Federal Reserve wraps a code as H15/H15/CODE.M, and Bloomberg as "CODE Index".
_WRAPPING = re.compile(r"^H15/H15/|(?<=_N)\.(M|B|D|W[A-Z]?)$|\W+INDEX\W*$|\(%\)$|\(PERCENT\)$")
# A difference, as in d_GS10, dGS10 or Stata's D.GS10, which would otherwise be FRED's daily DGS10.
_CHANGE = re.compile(r"^(d(?=[A-Z])|[dD](?=[\W_])|[Δ∆%])")
MATURITY = re.compile(r"\d+[\W_]*(mo|yr)\W*(\(percent\))?", re.I)
_INDEXED_TERMS = {"5YR", "7YR", "10YR", "20YR", "30YR"}


@dataclass(frozen=True)
class Series:
    """An entry of `include/rate_series.toml`, which explains the fields."""

    description: str
    names: Sequence[str]
    peer: str | None = None
    floor: float | None = None
    least: float = 0
    unpublished: Sequence[Sequence[str]] = ()
    sporadic: bool = False


@cache
def catalogue() -> dict[str, Series]:
    entries = read_toml(resource("include", "rate_series.toml"))
    return {key: Series(**entry) for key, entry in entries.items()}


def plain_name(header: str) -> str:
    """Punctuation counts only between digits, so that GS1_0 is not GS10."""
    name = _CHANGE.sub("change ", split_vintage(header)[0].strip()).upper()
    return re.sub(r"(?<!\d)[\W_]|[\W_](?!\d)", "", _WRAPPING.sub("", name))


def series_in(headers: Sequence[str]) -> dict[int, str]:
    """The series in each column that holds one."""
    names = [plain_name(header) for header in headers]
    if not _are_nominal([header for header in headers if MATURITY.fullmatch(header)]):
        names = [
            "" if MATURITY.fullmatch(header) else name for header, name in zip(headers, names, strict=True)
        ]
    known = _series_by_name()
    return {column: known[name] for column, name in enumerate(names) if name in known}


def made_from(header: str) -> str | None:
    """The code that a header extends, as GS10_PC1 and log(GS10) do, with something that is not understood."""
    known = _series_by_name()
    if plain_name(header) in known:
        return None
    cuts = [cut.start() for cut in re.finditer(r"[\W_]", header)]
    parts = [header[:cut] for cut in reversed(cuts)] + [_CHANGE.sub("", header)]
    parts += [header[cut + 1 :] for cut in cuts if " " not in header[:cut]]
    return next((each.strip("_.()") for each in parts if plain_name(each) in known and " " not in each), None)


def _are_nominal(maturities: Sequence[str]) -> bool:
    """Treasury heads its nominal yields "10 Yr", and its inflation-indexed ones, of five terms, "10 YR"."""
    terms = set(map(plain_name, maturities))
    if any(term.endswith("MO") for term in terms):
        return True
    if not terms <= _INDEXED_TERMS:
        return terms <= _INDEXED_TERMS | {"1YR", "2YR", "3YR"}
    return terms != _INDEXED_TERMS and all("Yr" in each for each in maturities)


@cache
def _series_by_name() -> dict[str, str]:
    return {plain_name(name): key for key, series in catalogue().items() for name in (key, *series.names)}
