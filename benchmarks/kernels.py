"""What the benchmarks of the engine's kernels share."""

import os
import tracemalloc
from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path
from unittest.mock import patch

import pandas as pd

from pipelines.core.quarter import Quarter
from stress.economy import build_scenarios
from stress.interest_rates import RateHistory
from stress.rule import Rule
from stress.scenario import INPUT_SERIES, Scenario

_HISTORY = Path(__file__).parent.parent / "tests" / "examples" / "rate_history.csv"


def example_scenarios(rule: Rule) -> dict[str, Scenario]:
    """For 2003Q2, from the made-up history of the tests."""
    rates = pd.read_csv(_HISTORY)[list(INPUT_SERIES)].to_numpy().T / 100
    return build_scenarios(RateHistory(Quarter(2003, 2).end, rates), rule)


def on_threads(count: int) -> AbstractContextManager[object]:
    return patch.dict(os.environ, RBC_THREADS=str(count))


def working_megabytes(work: Callable[[], object]) -> float:
    """The most that `work` allocates at one time."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6
