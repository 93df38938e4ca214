"""Which states share a border (12 CFR 1750.11(c)), and where each sits on a tile map."""

import csv
from collections.abc import Iterable

from pipelines.core.resources import resource

_ROWS = list(csv.DictReader(resource("include", "state_map.csv").read_text(encoding="utf-8").splitlines()))

# States that meet only at a point, or only in a lake or the sea, are not neighbors.
NEIGHBORS = {row["state"]: frozenset(row["borders"].split()) for row in _ROWS}
TILES = {row["state"]: (int(row["row"]), int(row["column"])) for row in _ROWS}


def is_contiguous(states: Iterable[str]) -> bool:
    unreached = set(states)
    edge = {unreached.pop()}
    while edge:
        edge = {neighbor for state in edge for neighbor in NEIGHBORS[state]} & unreached
        unreached -= edge
    return not unreached
