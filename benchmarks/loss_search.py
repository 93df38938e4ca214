"""The search for the benchmark loss experience, over the 48 states and DC and 15 origination years."""

import time
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measure import RBC, Figure, best_time, main, run_process
from pipelines.core.quarter import ENTERPRISES
from pipelines.core.rulebook import load_rule
from pipelines.studies.benchmark.borders import NEIGHBORS, TILES
from pipelines.studies.benchmark.cohorts import AMOUNTS, COHORTS
from pipelines.studies.benchmark.sample import (
    LOANS_FILE,
    POPULATION,
    POPULATION_FILE,
    YEARS,
    Region,
    write_histories,
)
from pipelines.studies.benchmark.search import search
from pipelines.studies.benchmark.settings import Settings

NOTICE_LOANS = 5_600_000  # Table 1 of the 1996 notice
MAINLAND = POPULATION.drop(["AK", "HI"])
PLANTED = Region(("AZ", "CO", "NM", "NV", "OR", "UT"), 1986, 1987)
KINDS = ("noise", "wild", "flat", "thin", "small_states", "opposed")
_BASELINE_STATES = 20


def noisy_cohorts(kind: str, population: pd.Series, years: Sequence[int], seed: int) -> pd.DataFrame:
    """Cohorts with nothing planted. Each kind of `KINDS` strains the bounds in another way."""
    random = np.random.default_rng(seed)
    cells = pd.MultiIndex.from_product([ENTERPRISES, population.index, years], names=COHORTS.key)
    frame, count = cells.to_frame(index=False), len(cells)
    people = frame["state"].map(population).to_numpy(float)
    original = 10 * people * random.lognormal(0, 0.3, count)
    default, known, severity = (
        random.uniform(*ends, count) for ends in [(0.01, 0.1), (0.4, 0.8), (0.2, 0.7)]
    )
    if kind == "wild":  # sizes unrelated to population, gaps in the loss data, and gains
        original, default = random.lognormal(15, 2, count), random.lognormal(-3.5, 1, count).clip(max=1)
        known, severity = known * (random.random(count) > 0.3), random.normal(0.4, 0.3, count)
    elif kind == "flat":  # every candidate is close to every other
        default, severity = 0.05 * random.normal(1, 0.01, count), 0.4 * random.normal(1, 0.01, count)
    elif kind == "thin":  # most cohorts are empty
        original *= random.random(count) < 0.25
    elif kind == "small_states":  # the winner needs many states
        default *= np.sqrt(people.mean() / people)
    elif kind == "opposed":  # where defaults are frequent, losses are mild
        level = frame["state"].map(pd.Series(random.lognormal(0, 0.7, len(population)), population.index))
        default = 0.03 * level.to_numpy() * random.normal(1, 0.05, count)
        severity = 0.3 / level.to_numpy() * random.normal(1, 0.05, count)
    amounts = np.cumprod([original, default, known, severity], axis=0)
    return frame.assign(**dict(zip(AMOUNTS, amounts, strict=True)))


def connected_areas(states: Sequence[str]) -> Iterator[frozenset[str]]:
    """Every contiguous set of `states`, smallest first."""
    areas, allowed = {frozenset([state]) for state in states}, set(states)
    while areas:
        yield from areas
        areas = {area | {new} for area in areas for old in area for new in NEIGHBORS[old] & allowed - area}


def try_everything(cohorts: pd.DataFrame, population: pd.Series, least_share: float = 0.05) -> pd.DataFrame:
    """The loss rate of every candidate, with no bounds, in the order of the ranking."""
    areas = [sorted(area) for area in connected_areas(list(population.index))]
    member = np.array([[state in area for state in population.index] for area in areas], float)
    labels = pd.DataFrame({"states": [" ".join(area) for area in areas], "size": member.sum(axis=1)})
    qualifies = member @ population.to_numpy() >= least_share * population.sum()
    years, frames = set(cohorts["origination_year"]), []
    for first, last in [(a, b) for a in years for b in years if a < b and set(range(a, b)) <= years]:
        default = severity = np.zeros(len(areas))
        for _, own in cohorts.groupby("enterprise"):
            by_state = own[own["origination_year"].between(first, last)].groupby("state")[AMOUNTS].sum()
            original, defaulted, known, lost = (
                member @ by_state.reindex(population.index).fillna(0).to_numpy()
            ).T
            with np.errstate(invalid="ignore"):
                default, severity = default + defaulted / original, severity + lost / known
        loss_rate = default * severity / cohorts["enterprise"].nunique() ** 2
        run = labels.assign(first_year=first, last_year=last, span=last - first, loss_rate=loss_rate)
        frames.append(run[qualifies].dropna())
    found = pd.concat(frames)
    found["order"] = -found["loss_rate"].round(12)
    return found.sort_values(["order", "span", "size", "first_year", "states"], ignore_index=True)


def run(scale: float, work: Path) -> list[Figure]:
    years = YEARS[: max(2, round(scale * len(YEARS)))]
    return [*_whole_command(scale, work), *_searches(years), *_against_enumeration(years)]


def _whole_command(scale: float, work: Path) -> list[Figure]:
    loans, folder = max(round(scale * NOTICE_LOANS), 300_000), work / "histories"
    write_histories(folder, loans, 1996, PLANTED)
    files = ["--loans", folder / LOANS_FILE, "--population", folder / POPULATION_FILE]
    usage = run_process(RBC, "benchmark", *files, "--out", work / "benchmark")
    if ", ".join(PLANTED.states) not in usage.output:
        raise RuntimeError(f"the planted region was not found:\n{usage.output}")
    name = f"`rbc benchmark`, {loans:,} loan histories with a planted region"
    return [Figure(name, usage.seconds, "s", at_most=60), Figure("Its peak memory", usage.peak_gb, "GB")]


def _searches(years: Sequence[int]) -> Iterator[Figure]:
    for kind in KINDS:
        cohorts = noisy_cohorts(kind, MAINLAND, years, seed=1)
        started = time.perf_counter()
        ranking = search(cohorts, MAINLAND, Settings(), load_rule())
        name = f"Top {Settings.top} of {len(MAINLAND)} states and {len(years)} years, {kind} data"
        yield Figure(f"{name} ({ranking.nodes:,} nodes)", time.perf_counter() - started, "s", at_most=60)


def _against_enumeration(years: Sequence[int]) -> list[Figure]:
    western = sorted(MAINLAND.index, key=lambda state: TILES[state][1])[:_BASELINE_STATES]
    population = MAINLAND[western]
    cohorts = noisy_cohorts("noise", population, years[:5], seed=1)
    plain = best_time(lambda: try_everything(cohorts, population), repeats=1)
    bounded = best_time(lambda: search(cohorts, population, Settings(), load_rule()))
    name = f"Trying every candidate in NumPy, {_BASELINE_STATES} states and {len(years[:5])} years"
    return [Figure(name, plain, "s"), Figure("The search on the same, faster by", plain / bounded, "x")]


if __name__ == "__main__":
    main(run)
