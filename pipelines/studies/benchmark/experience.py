"""The loss experience to be searched: cohorts and populations, read and checked against each other."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from pipelines.core.errors import Fault, InputRefused
from pipelines.core.quality import Finding, Verdict, judge
from pipelines.core.quarter import ENTERPRISES
from pipelines.core.readers.reader import DEFAULT_OPTIONS, ReadOptions, read_table
from pipelines.studies.benchmark.cohorts import AMOUNTS, COHORTS, pooled
from pipelines.studies.benchmark.histories import Tally, tally_histories
from pipelines.studies.benchmark.population import read_population
from stress.rule import Rule


@dataclass(frozen=True)
class Sources:
    """Either loan histories or cohorts, and the population."""

    population: Path
    loans: Sequence[Path] = ()
    cohorts: Sequence[Path] = ()
    options: ReadOptions = DEFAULT_OPTIONS

    @property
    def names(self) -> str:
        return ", ".join(path.name for path in self.loans or self.cohorts)


@dataclass(frozen=True)
class Experience:
    cohorts: pd.DataFrame  # only of states that have a population
    population: pd.Series
    tally: Tally | None  # where loan histories were read
    findings: list[Finding]
    origin: str

    @property
    def enterprises(self) -> list[str]:
        return [each for each in ENTERPRISES if self.cohorts["enterprise"].eq(each).any()]


def read_experience(sources: Sources, population_year: int, rule: Rule) -> Experience:
    population, findings = read_population(sources.population, population_year, sources.options)
    key, tally = list(COHORTS.key), None
    if sources.loans:
        tally = tally_histories(sources.loans, list(population.index), rule, sources.options)
        cohorts = tally.cells.groupby(key, as_index=False)[AMOUNTS].sum()
        counts = tally.counts.groupby("reason")["loan_count"].sum()
        left_out = ", ".join(f"{reason} {count:,}" for reason, count in counts.items())
        outside = (
            f"{counts['state_without_population']:,} loans" if "state_without_population" in counts else ""
        )
    else:
        given = read_table(sources.cohorts, COHORTS, sources.options).sort_values(key)
        takes_part = given["state"].isin(population.index)
        cohorts = given.loc[takes_part, COHORTS.names].reset_index(drop=True)
        states = " ".join(sorted(set(given.loc[~takes_part, "state"])))
        left_out, outside = (
            f"no population for {states}",
            states and f"{(~takes_part).sum():,} rows ({states})",
        )
    if cohorts.empty:
        raise InputRefused(Fault(sources.names, f"nothing is left to search: {left_out}", rule="BLE-22"))
    if outside:
        message = f"Left out because their states have no population for {population_year}: {outside}"
        findings.append(Finding("BLE-06", "advisory", message, file=sources.names))
    return Experience(cohorts, population, tally, findings, sources.names)


def check_experience(experience: Experience) -> Verdict:
    totals = pooled(experience.cohorts, experience.enterprises)
    totals["share_with_loss_data"] = totals["severity_balance"] / totals["defaulted_balance"]
    doubts = [Finding(rule, "advisory", text, file=experience.origin) for rule, text in _doubts(experience)]
    return Verdict.of(experience.findings + doubts) + judge(
        "benchmark_cohorts", totals, file=experience.origin
    )


def _doubts(experience: Experience) -> Iterator[tuple[str, str]]:
    cohorts, enterprises = experience.cohorts, experience.enterprises
    if len(enterprises) == 1:
        yield (
            "BLE-07",
            f"Only {enterprises[0]} has loans, so its rates stand for the average of the Enterprises",
        )
    years = set(cohorts["origination_year"])
    if gaps := sorted(set(range(min(years), max(years))) - years):
        yield "BLE-08", f"No run of years crosses a year that has no rows: {', '.join(map(str, gaps))}"
    lending = cohorts.loc[cohorts["original_balance"] > 0, "state"]
    if empty := sorted(set(experience.population.index) - set(lending)):
        yield "BLE-09", f"States without loans can still join an area and add population: {' '.join(empty)}"
