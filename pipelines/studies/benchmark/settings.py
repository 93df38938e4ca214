"""What a user chooses about the search. The command line imports this, so it stays light."""

import math
from dataclasses import dataclass

POPULATION_YEAR = 1985  # Table 2 of the 1996 notice
MOST_RANKED = 5000


@dataclass(frozen=True)
class Settings:
    population_year: int = POPULATION_YEAR
    top: int = 25
    time_limit: float = 60.0  # seconds of searching
    node_limit: float = math.inf  # unlike time, this ends at the same point on any machine
