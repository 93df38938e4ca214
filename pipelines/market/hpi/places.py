"""The codes of the places that have an index."""

from pipelines.core.geography import DIVISION_NAMES, STATE_NAMES

NATION = "USA"


def division_place(division: str) -> str:
    """The publisher's own code. The prefix is needed because MA, MT and NE are also states."""
    return f"DV_{division}"


DIVISIONS = {division_place(code): name for code, name in DIVISION_NAMES.items()}
PLACE_NAMES = {NATION: "United States", **DIVISIONS, **dict(sorted(STATE_NAMES.items()))}
