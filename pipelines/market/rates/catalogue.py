"""The rate series that are read, and how a column header is recognised as one of them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

from pipelines.core.resources import resource
from pipelines.core.toml_file import read_toml

# The Federal Reserve wraps a code as H15/H15/CODE.M, and Bloomberg as "CODE Index".
_WRAPPING = re.compile(r"^H15/H15/|\.(M|B|D|W[A-Z]?)$|\W+INDEX\W*$|\(%\)$|\(PERCENT\)$")


@dataclass(frozen=True)
class Series:
    """An entry of `include/rate_series.toml`, which explains the fields."""

    description: str
    names: Sequence[str]
    peer: str | None = None
    floor: float | None = None
    unpublished: Sequence[Sequence[str]] = ()
    sporadic: bool = False


@cache
def catalogue() -> dict[str, Series]:
    entries = read_toml(resource("include", "rate_series.toml"))
    return {key: Series(**entry) for key, entry in entries.items()}


def plain_name(header: str) -> str:
    return re.sub(r"[^A-Z0-9]", "", _WRAPPING.sub("", header.strip().upper()))


def series_in(headers: Sequence[str]) -> dict[int, str]:
    """The series in each column that holds one."""
    names = [plain_name(header) for header in headers]
    if not any(re.fullmatch(r"\d+MO", name) for name in names):
        # Treasury heads its inflation-indexed yields "10 Yr" too, but that file has no bill maturities.
        names = ["" if re.fullmatch(r"\d+YR", name) else name for name in names]
    known = _series_by_name()
    return {column: known[name] for column, name in enumerate(names) if name in known}


@cache
def _series_by_name() -> dict[str, str]:
    return {plain_name(name): key for key, series in catalogue().items() for name in (key, *series.names)}
