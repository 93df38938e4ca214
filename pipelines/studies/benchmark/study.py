"""A whole study: from files to the ranking, and to what can be said about the standing benchmark."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Final

import pandas as pd

from pipelines.core.errors import Fault, InputRefused, ProcessError
from pipelines.core.quality import Finding, Verdict
from pipelines.studies.benchmark.branching import TICKS
from pipelines.studies.benchmark.experience import Experience, Sources, check_experience, read_experience
from pipelines.studies.benchmark.search import Candidate, Ranking, runs_of_years, search
from pipelines.studies.benchmark.settings import Settings
from pipelines.studies.benchmark.tables import candidates_table, standing_rates
from stress.rule import Rule

_FUNDING_RATE: Final = "benchmark_loss.funding_rate"


@dataclass(frozen=True)
class Study:
    experience: Experience
    ranking: Ranking
    verdict: Verdict
    settings: Settings
    rule: Rule

    @property
    def best(self) -> Candidate:
        return self.ranking.candidates[0]

    @cached_property
    def candidates(self) -> pd.DataFrame:
        return candidates_table(self.ranking.candidates, self.experience)

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The content of benchmark.json. `exceeds_standing` is None where the search did not settle it."""
        best, standing = self.candidates.iloc[0], standing_rates(self.rule)["loss_rate"]
        loss_rate, ceiling = float(best["loss_rate"]), self.ranking.ceiling
        highest = loss_rate if ceiling is None else max(loss_rate, ceiling)
        exceeds, might_exceed = (rate > standing + 1 / TICKS for rate in (loss_rate, highest))
        return {
            "states": best["states"],
            "first_year": self.best.first_year,
            "last_year": self.best.last_year,
            "loss_rate": loss_rate,
            "search_complete": ceiling is None,
            "upper_bound": highest,
            "gap": highest - loss_rate,
            "standing_loss_rate": standing,
            "exceeds_standing": exceeds if exceeds == might_exceed else None,
            "nodes": self.ranking.nodes,
            "runs_of_years": self.ranking.runs,
            "population_year": self.settings.population_year,
            "overrides": dict(self.rule.overrides),
        }

    def sentences(self) -> list[str]:
        """The result, how sure it is, and how it compares with the standing benchmark."""
        facts = self.summary
        opening = "The highest loss rate" if facts["search_complete"] else "The best loss rate found"
        certainty = (
            "The search was complete: it covered every contiguous area and every run of years."
            if facts["search_complete"]
            else "A limit ended the search early, so the ranking is not proven. No candidate can exceed "
            f"{facts['upper_bound']:.2%}, a gap of {100 * facts['gap']:.2f} percentage points."
        )
        comparison = {
            True: "It exceeds the standing benchmark of {:.2%}, so Appendix A 2.0 allows a new one.",
            False: "No candidate exceeds the standing benchmark of {:.2%}.",
            None: "It does not exceed the standing benchmark of {:.2%}, but one not yet examined might.",
        }[facts["exceeds_standing"]]
        return [
            f"{opening} is {facts['loss_rate']:.2%}, on loans made in {', '.join(self.best.states)} "
            f"from {self.best.first_year} through {self.best.last_year}.",
            certainty,
            comparison.format(facts["standing_loss_rate"]),
        ]


def run_study(sources: Sources, settings: Settings, rule: Rule) -> Study:
    experience = read_experience(sources, settings.population_year, rule)
    _require_a_run(experience, rule)
    verdict = (check_experience(experience) + _funding_stand_in(experience, rule)).enforce()
    ranking = search(experience.cohorts, experience.population, settings, rule)
    if ranking.ceiling is not None:
        if not ranking.candidates:
            raise ProcessError("The search reached its limit before it found a candidate. Allow it more.")
        message = "The search reached its limit; the ranking holds the best candidates found by then"
        verdict += Verdict.of([Finding("BLE-11", "advisory", message, file=sources.names)]).enforce()
    elif not ranking.candidates:
        share = rule.number("benchmark_loss.least_population")
        cause = (
            f"no contiguous area with {100 * share:g}% of the population has, in any run of years, "
            "defaulted loans with loss data from every Enterprise"
        )
        raise InputRefused(Fault(sources.names, cause, rule="BLE-24"))
    return Study(experience, ranking, verdict, settings, rule)


def _require_a_run(experience: Experience, rule: Rule) -> None:
    years, least = (
        sorted(set(experience.cohorts["origination_year"])),
        rule.integer("benchmark_loss.least_years"),
    )
    if not runs_of_years(years, least):
        cause = f"a candidate needs {least} consecutive years, and there are rows only for these"
        raise InputRefused(
            Fault(
                experience.origin, cause, None, "origination_year", " ".join(map(str, years)), rule="BLE-25"
            )
        )


def _funding_stand_in(experience: Experience, rule: Rule) -> Verdict:
    if experience.tally is None or _FUNDING_RATE in rule.overrides:
        return Verdict()
    message = (
        f"Financing costs use a stand-in funding rate of {rule.number(_FUNDING_RATE):.2%}, the 1982-1992 "
        f"average of the one-year Treasury yield; give the Enterprises' own as the override {_FUNDING_RATE}"
    )
    return Verdict.of([Finding("BLE-10", "advisory", message, file=experience.origin)])
