"""`python -m pipelines.capital.warm_up` compiles the engine, so that no later command waits for that."""

from datetime import date

import numpy as np

from pipelines.core.rulebook import load_rule
from stress.economy import build_scenarios
from stress.interest_rates import RateHistory
from stress.scenario import HISTORY_MONTHS, INPUT_SERIES
from stress.warm_up import call_kernels


def warm_up() -> None:
    """Compile the kernels of a stress test into the cache, or load them from it."""
    rule, flat = load_rule(), np.full((len(INPUT_SERIES), HISTORY_MONTHS), 0.05)
    call_kernels(build_scenarios(RateHistory(date(2003, 6, 30), flat), rule)["up"], rule)


if __name__ == "__main__":
    warm_up()
