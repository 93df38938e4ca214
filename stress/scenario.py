"""The economy of one scenario: the outputs of sections 3.3 and 3.4, which every later section reads."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from stress.flows import Floats, monthly_zeros

# The two scenarios of the statute, and whether each is the up-rate one.
_STATUTORY = {"down": False, "up": True}
SCENARIOS = tuple(_STATUTORY)

HISTORY_MONTHS = 36
# Column of month 0 in `Scenario.rates`; month m is column ZERO + m, for m = -35..120.
ZERO = HISTORY_MONTHS - 1

# Each curve of Table 3-18: its series, and their terms in months.
CURVES: dict[str, dict[str, float]] = {
    "treasury": {
        "tbill_1m": 1, "cmt_3m": 3, "cmt_6m": 6, "cmt_1y": 12, "cmt_2y": 24,
        "cmt_3y": 36, "cmt_5y": 60, "cmt_10y": 120, "cmt_20y": 240, "cmt_30y": 360,
    },
    "fed_funds": {"fed_funds_on": 0, "fed_funds_1w": 0.25, "fed_funds_6m": 6},
    "libor": {"libor_1m": 1, "libor_3m": 3, "libor_6m": 6, "libor_12m": 12},
    "agency": {
        "agency_1m": 1, "agency_3m": 3, "agency_6m": 6, "agency_1y": 12, "agency_2y": 24,
        "agency_3y": 36, "agency_5y": 60, "agency_10y": 120, "agency_30y": 360,
    },
    "swap": {"swap_2y": 24, "swap_3y": 36, "swap_5y": 60, "swap_10y": 120, "swap_30y": 360},
}  # fmt: skip
CURVES["enterprise"] = {name.replace("agency", "enterprise"): term for name, term in CURVES["agency"].items()}

# The series that come from the market, in the order of `rate_history.csv`.
INPUT_SERIES = (
    *CURVES["treasury"], *CURVES["fed_funds"], *CURVES["libor"], "prime", "cofi", *CURVES["agency"],
    "mortgage_30y", "mortgage_15y",
)  # fmt: skip
# The series that every test projects, in the order of `rates.csv`.
SERIES = (*INPUT_SERIES, "mortgage_balloon_7y", *CURVES["enterprise"])
# Those added in 2006. Their rows of `Scenario.rates` are NaN, or left off, where the history lacks them.
LATER_SERIES = ("cmm", "mta", "codi", "reference_bill_1m", *CURVES["swap"])
ALL_SERIES = (*SERIES, *LATER_SERIES)
SERIES_ROW = {name: row for row, name in enumerate(ALL_SERIES)}


def curve_weights(curve: str, term_months: float) -> dict[str, float]:
    """The weight of each point at any term: linear between them, flat beyond them (3.3.1[c])."""
    points = CURVES[curve]
    weights = [float(np.interp(term_months, list(points.values()), unit)) for unit in np.eye(len(points))]
    return dict(zip(points, weights, strict=True))


def is_up_rate(name: str) -> bool:
    """Which of the statute's two scenarios this is. No other name says how it is to be treated."""
    if name not in _STATUTORY:
        raise ValueError(
            f"{name!r} is neither 'down' nor 'up': a scenario of another name must state is_up, "
            "which chooses between the rule's down-rate and up-rate treatments"
        )
    return _STATUTORY[name]


@dataclass(frozen=True)
class Scenario:
    name: str
    reporting_date: date
    rates: Floats  # [series, ZERO + month]; before month -23 only the ten-year CMT is meaningful
    house_price_growth: Floats  # HPGR by quarter, 0..40; entry 0 is zero
    rent_growth: Floats  # RGR by month, 0..120; entry 0 is zero
    vacancy: Floats  # RVR by month, 0..120
    # Whether the rule's up-rate treatments apply. Only "down" and "up" may leave it out.
    is_up: bool = None  # type: ignore[assignment]

    def __post_init__(self) -> None:
        if self.is_up is None:
            object.__setattr__(self, "is_up", is_up_rate(self.name))
        elif self.is_up != _STATUTORY.get(self.name, self.is_up):
            raise ValueError(f"the {self.name}-rate scenario cannot have is_up={self.is_up}")

    def rate(self, series: str) -> Floats:
        """One series for months 0..120."""
        return self.rates[SERIES_ROW[series], ZERO:]

    def curve_rate(self, curve: str, term_months: float) -> Floats:
        """Months 0..120 at any term. A point that has no weight need not be known."""
        weights = curve_weights(curve, term_months)
        points = [self.rate(series) if weight else monthly_zeros() for series, weight in weights.items()]
        return np.array(list(weights.values())) @ np.array(points)
