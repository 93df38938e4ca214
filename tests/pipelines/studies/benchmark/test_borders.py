import re

from pipelines.core.geography import STATE_BY_FIPS, STATE_NAMES
from pipelines.studies.benchmark.borders import NEIGHBORS, TILES, is_contiguous

PAIRS = {frozenset([state, other]) for state, others in NEIGHBORS.items() for other in others}


def test_every_place_has_a_tile_of_its_own_and_borders_are_mutual():
    assert TILES.keys() == STATE_NAMES.keys() and len(set(TILES.values())) == len(TILES)
    assert sum(map(len, NEIGHBORS.values())) == 2 * len(PAIRS) == 2 * 107


def test_the_borders_are_those_of_the_census_file_without_points_and_water(shared_data):
    touching, state = set(), None
    for line in (shared_data / "census" / "county_adjacency.txt").read_text("latin-1").splitlines():
        codes = [STATE_BY_FIPS.get(code) for code in re.findall(r"\t(\d\d)\d{3}\b", line)]
        state = codes[0] if len(codes) == 2 else state
        if state != codes[-1]:
            touching.add(frozenset([state, codes[-1]]))
    assert len(touching) == 112 and touching > PAIRS
    assert {"-".join(sorted(pair)) for pair in touching - PAIRS} == {
        "AZ-CO",
        "NM-UT",
        "IL-MI",
        "MI-MN",
        "NY-RI",
    }


def test_the_rules_own_example_and_the_mainland():
    assert is_contiguous(["CO", "NM"]) and not is_contiguous(["CO", "AZ"])
    assert is_contiguous(set(STATE_NAMES) - {"AK", "HI", "GU", "PR", "VI"})
    assert not any(NEIGHBORS[place] for place in ("AK", "HI", "GU", "PR", "VI"))
