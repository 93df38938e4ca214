"""One made-up Enterprise in one quarter: all that its files may depend on."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pipelines.core.quarter import Quarter
from pipelines.sample.history import History
from pipelines.sample.profiles import BILLION, PROFILES, Profile, Size
from pipelines.sample.randomness import Lots, stream

_PROFILE_QUARTER = Quarter(2002, 4)
_GROWTH_A_QUARTER = 0.01


@dataclass(frozen=True)
class Filer:
    quarter: Quarter
    enterprise: str
    size: Size
    seed: int
    history: History

    @property
    def profile(self) -> Profile:
        return PROFILES[self.enterprise]

    @property
    def billion(self) -> float:
        """What a billion dollars of the profile has grown to."""
        return BILLION * (1 + _GROWTH_A_QUARTER) ** self.quarter.since(_PROFILE_QUARTER)

    @property
    def mortgage_portfolio(self) -> float:
        """About what it holds in loans and mortgage securities, its own included."""
        held = ("single_family_retained", "multifamily_retained", "mbs", "remic", "mrb")
        own = self.profile.fraction_repurchased * self.holding("single_family_sold")
        return own + sum(self.holding(name) for name in held)

    def holding(self, name: str) -> float:
        return self.profile.holdings[name] * self.billion

    def growth(self, months_ago: ArrayLike) -> NDArray[np.float64]:
        """Its size then, over its size now."""
        return (1 + _GROWTH_A_QUARTER) ** (-np.asarray(months_ago) / 3)

    @property
    def month(self) -> int:
        """The quarter's last, counted from January 1970."""
        return int(np.datetime64(self.quarter.end, "M").astype(np.int64))

    def random(self, *part: object) -> np.random.Generator:
        return stream(self.seed, self.quarter, self.enterprise, *part)

    def lots(self, name: str, numbers: ArrayLike) -> Lots:
        """They do not depend on the quarter."""
        return Lots(self.seed, f"{self.enterprise} {name}", numbers)

    def dates(self, months_ahead: ArrayLike, day: ArrayLike = 15) -> NDArray[np.datetime64]:
        """That day of each month, counted from the quarter's last."""
        months = np.datetime64(self.quarter.end, "M") + np.asarray(months_ahead, dtype=np.int64)
        return months.astype("datetime64[D]") + (np.asarray(day, dtype=np.int64) - 1)
