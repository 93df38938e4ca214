import pytest
from pytest import approx

from pipelines.core.errors import InputRefused
from pipelines.studies.benchmark.borders import is_contiguous
from pipelines.studies.benchmark.population import read_population

# The first 24 rows of the 1996 notice's ranking: years, states and percent of the population.
RANKED = [
    (1983, 1984, "AR LA MS OK", 5.29),
    (1981, 1982, "IA ID ND NE OR SD UT WY", 5.00),
    (1981, 1982, "IA ID MT ND NE OR UT WY", 5.05),
    (1983, 1984, "IA KS MT ND NE OK WY", 5.09),
    (1981, 1982, "IA ID MT ND NE OR SD UT WY", 5.35),
    (1981, 1982, "IA ID MT NE OR SD UT WY", 5.06),
    (1983, 1984, "IA KS ND NE OK SD WY", 5.04),
    (1982, 1984, "AR LA MS OK", 5.31),
    (1982, 1984, "IA KS MT ND NE OK WY", 5.20),
    (1982, 1984, "IA KS ND NE OK SD WY", 5.16),
    (1981, 1984, "AR LA MS OK", 5.31),
    (1981, 1984, "IA KS MT ND NE OK WY", 5.20),
    (1981, 1984, "IA KS ND NE OK SD WY", 5.16),
    (1981, 1982, "IA KS ND NE OK SD UT WY", 5.80),
    (1981, 1982, "IA KS NE OK UT WY", 5.21),
    (1981, 1982, "AR KS ND NE OK SD UT WY", 5.53),
    (1981, 1982, "IA KS NE OK SD UT WY", 5.52),
    (1981, 1982, "AR KS NE OK SD UT WY", 5.24),
    (1982, 1983, "IA KS ND NE OK SD WY", 5.16),
    (1982, 1983, "IA KS MT ND NE OK WY", 5.20),
    (1981, 1982, "AR KS MT ND NE OK UT WY", 5.57),
    (1981, 1982, "AR IA KS ND NE OK SD UT WY", 6.81),
    (1981, 1982, "AR IA KS NE OK UT WY", 6.22),
    (1981, 1982, "IA KS MT ND NE OK SD UT WY", 6.15),
]
PANELS = """Made-up estimates, in the layout of the Census Bureau

    4/80cen  7/81
US      30    33
OK      10    11
TX      20    22

       7/85
US      36
OK      12
TX      24
"""


@pytest.fixture(scope="module")
def census_percent(shared_data):
    years = {
        year: read_population(shared_data / "census" / "st8090ts.txt", year) for year in range(1980, 1991)
    }
    assert all(len(people) == 51 and not findings for people, findings in years.values())
    return {year: 100 * people / people.sum() for year, (people, _) in years.items()}


def test_the_benchmark_states_held_5_29_percent_in_1985(census_percent):
    assert census_percent[1985][["AR", "LA", "MS", "OK"]].sum() == approx(5.29, abs=0.005)


@pytest.mark.parametrize(("first_year", "last_year", "states", "printed"), RANKED)
def test_the_notices_first_rows_are_connected_and_qualify(
    census_percent, first_year, last_year, states, printed
):
    # The notice names only 1985, but its shares for runs that start before 1983 fit the 1980 census.
    share = census_percent[1985 if first_year >= 1983 else 1980][states.split()].sum()
    assert is_contiguous(states.split()) and last_year > first_year
    assert share >= 5 and share == approx(printed, abs=0.01)


def read(folder, text, year=1985):
    (folder / "people.txt").write_text(text)
    return read_population(folder / "people.txt", year)


def test_both_forms_give_the_same(tmp_path):
    table = "State;Year;Population\nTX;1985;24\n40;1985;12\nOK;1980;10\n"
    for text in (PANELS, table):
        people, findings = read(tmp_path, text)
        assert people.to_dict() == {"OK": 12, "TX": 24} and not findings
    assert read(tmp_path, PANELS, 1980)[0].to_dict() == {"OK": 10, "TX": 20}


def test_a_file_cut_short_is_pointed_out(tmp_path):
    people, (absent, total) = read(tmp_path, PANELS.removesuffix("TX      24\n"))
    assert people.sum() == 12 and absent.message.endswith("TX") and "US row has 36" in total.message


@pytest.mark.parametrize(
    ("text", "year", "message"),
    [
        (PANELS, 1990, "its years are 1980, 1981, 1985: choose one with --population-year"),
        (PANELS.replace("20    22", "20"), 1985, "line 6, field population, value '20': has 1 figures"),
        (PANELS.replace("24", "2x"), 1985, "line 11, field population, value '2x'"),
        (PANELS.replace("TX", "XX"), 1985, "line 6, field state, value 'XX'"),
        (PANELS + "OK 13\n", 1985, "line 12, field state, value 'OK': repeats line 10"),
        ("state,year,population\nOK,1985,-1\n", 1985, "line 2, field population"),
    ],
)
def test_refusals(tmp_path, text, year, message):
    with pytest.raises(InputRefused, match=message):
        read(tmp_path, text, year)


def test_a_state_that_lacks_the_year_is_remarked_on(tmp_path):
    (tmp_path / "people.csv").write_text("state,year,population\nOH,1985,10\nTX,1985,15\nOK,1990,3\n")
    population, [finding] = read_population(tmp_path / "people.csv", 1985)
    assert (population.sum(), finding.rule) == (25, "BLE-01") and "take no part: OK" in finding.message
