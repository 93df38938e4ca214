"""The benchmark study over the store. It is keyed by the quarter in which the data were filed."""

from pathlib import Path
from typing import TYPE_CHECKING, cast

from pipelines.core.quarter import Quarter
from pipelines.core.rulebook import home_overrides, rule_with
from pipelines.core.store import Dataset, Inputs, Key, Marked, Parameters, Store, Version
from pipelines.market.receiving import receive_market_files
from pipelines.studies.benchmark.settings import POPULATION_YEAR, Settings

if TYPE_CHECKING:
    from pipelines.studies.benchmark.experience import Sources

# A stored result must come out the same on any machine, so nodes limit its search and not seconds.
_NODE_LIMIT = 100_000_000


class ExperienceDetails(Marked):
    form: str  # loans or cohorts


class StudyDetails(Marked):
    """And the other entries of `Study.summary`."""

    exceeds_standing: bool | None
    sentences: list[str]


def receive_experience(quarter: Quarter, store: Store, sources: "Sources") -> Version:
    paths = [sources.population, *(sources.loans or sources.cohorts)]
    details = {"form": "loans" if sources.loans else "cohorts"}
    return receive_market_files(BENCHMARK_FILING.key(quarter), store, paths, details)


def benchmark_loss(
    quarter: Quarter, store: Store, population_year: int = POPULATION_YEAR, top: int = Settings.top
) -> Version:
    overrides = home_overrides(store.home)
    parameters = {
        "settings": {"population_year": population_year, "top": top, "node_limit": _NODE_LIMIT},
        "overrides": {name: value for name, value in overrides.items() if name.startswith("benchmark_loss.")},
    }
    inputs = {"filing": store.require(BENCHMARK_FILING.key(quarter))}
    return BENCHMARK_LOSS.derive(store, quarter, None, inputs, parameters)


def build_benchmark_loss(folder: Path, key: Key, inputs: Inputs, parameters: Parameters) -> StudyDetails:
    # These import Numba, which a run that finds its result already stored can do without.
    from pipelines.studies.benchmark.experience import Sources
    from pipelines.studies.benchmark.report import write_study
    from pipelines.studies.benchmark.study import run_study

    filing = inputs["filing"]
    population, *files = filing.filed
    from_loans = filing.details["form"] == "loans"
    sources = Sources(population, loans=files) if from_loans else Sources(population, cohorts=files)
    settings = Settings(**parameters["settings"], time_limit=float("inf"))
    study = run_study(sources, settings, rule_with(parameters["overrides"]))
    write_study(study, folder, generated=filing.details["generated"])
    return cast(
        StudyDetails,
        study.summary | {"sentences": study.sentences(), "generated": filing.details["generated"]},
    )


BENCHMARK_FILING = Dataset("benchmark_filing", "Loss histories as filed", ExperienceDetails)
BENCHMARK_LOSS = Dataset("benchmark_loss", "Benchmark loss study", StudyDetails, build_benchmark_loss)
