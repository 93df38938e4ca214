"""The benchmark study over the store. It is keyed by the quarter in which the data were filed."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pipelines.core.quarter import Quarter
from pipelines.core.rulebook import home_overrides, rule_with
from pipelines.core.store import Key, Store, Version
from pipelines.market.files import receive_market_files
from pipelines.studies.benchmark.experience import Sources
from pipelines.studies.benchmark.settings import POPULATION_YEAR, Settings

# A stored result must come out the same on any machine, so nodes limit its search and not seconds.
_NODE_LIMIT = 100_000_000


def receive_experience(quarter: Quarter, store: Store, sources: Sources) -> Version:
    paths = [sources.population, *(sources.loans or sources.cohorts)]
    details = {"form": "loans" if sources.loans else "cohorts"}
    return receive_market_files(Key("benchmark_filing", quarter), store, paths, details)


def benchmark_loss(
    quarter: Quarter, store: Store, population_year: int = POPULATION_YEAR, top: int = Settings.top
) -> Version:
    overrides = home_overrides(store.home)
    parameters = {
        "settings": {"population_year": population_year, "top": top, "node_limit": _NODE_LIMIT},
        "overrides": {name: value for name, value in overrides.items() if name.startswith("benchmark_loss.")},
    }
    inputs = {"filing": store.require(Key("benchmark_filing", quarter))}
    return store.derive(Key("benchmark_loss", quarter), build_benchmark_loss, inputs, parameters)


def build_benchmark_loss(
    folder: Path, key: Key, inputs: Mapping[str, Version], parameters: Mapping[str, Any]
) -> dict[str, Any]:
    # These import Numba, which a run that finds its result already stored can do without.
    from pipelines.studies.benchmark.report import write_study
    from pipelines.studies.benchmark.study import run_study

    filing = inputs["filing"]
    population, *files = filing.filed
    from_loans = filing.details["form"] == "loans"
    sources = Sources(population, loans=files) if from_loans else Sources(population, cohorts=files)
    settings = Settings(**parameters["settings"], time_limit=float("inf"))
    study = run_study(sources, settings, rule_with(parameters["overrides"]))
    write_study(study, folder, generated=filing.details["generated"])
    return study.summary | {"sentences": study.sentences(), "generated": filing.details["generated"]}
