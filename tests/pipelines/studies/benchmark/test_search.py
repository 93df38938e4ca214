import numpy as np
import pandas as pd
import pytest

from benchmarks.loss_search import KINDS, MAINLAND, noisy_cohorts, try_everything
from pipelines.core.rulebook import rule_with
from pipelines.studies.benchmark.borders import NEIGHBORS
from pipelines.studies.benchmark.cohorts import COHORTS
from pipelines.studies.benchmark.sample import POPULATION, YEARS
from pipelines.studies.benchmark.search import Candidate, runs_of_years, search
from pipelines.studies.benchmark.settings import Settings


def some_states(random, count):
    """A patch of the map, and one state from anywhere."""
    states = {random.choice(MAINLAND.index)}
    while len(states) < count - 1:
        states.add(random.choice(sorted(set().union(*(NEIGHBORS[state] for state in states)) - states)))
    return POPULATION[sorted({*states, random.choice(POPULATION.index)})]


def as_candidates(frame):
    return [Candidate(row.first_year, row.last_year, tuple(row.states.split())) for row in frame.itertuples()]


def cohorts_of(rates, years=(1983, 1984)):
    """Both Enterprises alike, from each state's balance, default rate and severity rate."""
    rows = [
        (enterprise, state, year, size, size * default, size * default, size * default * severity)
        for enterprise in ("FNM", "FHLM")
        for state, (size, default, severity) in rates.items()
        for year in years
    ]
    return pd.DataFrame(rows, columns=COHORTS.names)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(20))
def test_the_top_ten_are_those_of_brute_force(kind, seed):
    random = np.random.default_rng([seed, KINDS.index(kind)])
    population = some_states(random, random.integers(4, 13))
    cohorts = noisy_cohorts(kind, population, [1980, 1981, 1982, 1984, 1985][: random.integers(2, 6)], seed)
    if seed % 7 == 0:
        cohorts = cohorts[cohorts["enterprise"] == "FHLM"]
    if seed % 5 == 0:  # states without loans make ties
        cohorts = cohorts[~cohorts["state"].isin(random.choice(population.index, 3))]
    if seed == 19:  # mostly gains
        cohorts = cohorts.assign(losses=cohorts["losses"] - 0.5 * cohorts["severity_balance"])
    share = random.choice([0.05, 0.2, 0.45])
    ranking = search(
        cohorts, population, Settings(top=10), rule_with({"benchmark_loss.least_population": share})
    )
    assert ranking.ceiling is None
    assert ranking.candidates == as_candidates(try_everything(cohorts, population, share).head(10))


def test_a_qualifying_area_can_gain_by_crossing_a_sound_state(rule):
    cohorts = cohorts_of({"CA": (100, 0.1, 0.5), "NV": (1, 0.01, 0.5), "UT": (100, 0.3, 0.5)})
    ranking = search(cohorts, pd.Series({"CA": 98, "NV": 1, "UT": 1}), Settings(), rule)
    assert [each.states for each in ranking.candidates] == [("CA", "NV", "UT"), ("CA",), ("CA", "NV")]


def test_exactly_five_percent_qualifies_and_alaska_stands_alone(rule):
    cohorts = cohorts_of({"AK": (1, 0.3, 0.5), "HI": (1, 0.4, 0.5), "WA": (1, 0.1, 0.5)})
    ranking = search(cohorts, pd.Series({"AK": 0.15, "HI": 0.149, "WA": 2.701}), Settings(), rule)
    assert [each.states for each in ranking.candidates] == [("AK",), ("WA",)]


def test_a_nation_of_ties_ends_with_the_shortest_and_smallest(rule):
    cohorts = cohorts_of({state: (people, 0.07, 0.3) for state, people in MAINLAND.items()}, YEARS)
    ranking = search(cohorts, MAINLAND, Settings(top=4, node_limit=1e6), rule)
    first = [Candidate(1979, 1980, (state,)) for state in ("CA", "NY", "TX")]
    assert ranking.ceiling is None and ranking.candidates == [*first, Candidate(1980, 1981, ("CA",))]


def test_a_missing_year_breaks_a_run():
    assert runs_of_years([1979, 1981, 1982, 1983, 1985], 2) == [(1981, 1982), (1981, 1983), (1982, 1983)]
    assert len(runs_of_years(YEARS, 2)) == 15 * 14 / 2


@pytest.mark.parametrize("kind", KINDS)
def test_the_whole_nation_takes_few_nodes(kind, rule):
    cohorts = noisy_cohorts(kind, MAINLAND, YEARS, seed=1)
    assert search(cohorts, MAINLAND, Settings(node_limit=2e6), rule).ceiling is None


def test_the_threads_change_nothing(rule, monkeypatch):
    cohorts, rankings = noisy_cohorts("wild", MAINLAND, YEARS[:4], seed=2), []
    for threads in ("1", "3"):
        monkeypatch.setenv("RBC_THREADS", threads)
        rankings.append(search(cohorts, MAINLAND, Settings(node_limit=3000), rule))
    assert rankings[0] == rankings[1]


@pytest.mark.parametrize("seed", range(6))
def test_whatever_an_early_end_missed_is_under_its_ceiling(seed):
    population = some_states(np.random.default_rng(seed), 12)
    cohorts = noisy_cohorts(KINDS[seed], population, YEARS[:3], seed)
    rule = rule_with({"benchmark_loss.least_population": 0.3})
    ranking = search(cohorts, population, Settings(top=10, time_limit=0), rule)
    best = try_everything(cohorts, population, 0.3).head(10)
    missed = best[[candidate not in ranking.candidates for candidate in as_candidates(best)]]
    assert len(missed) and missed["loss_rate"].max() <= ranking.ceiling < np.inf
