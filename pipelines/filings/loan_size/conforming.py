"""The four-unit conforming loan limits of Guideline 403's fifth filter."""

import pandas as pd

from pipelines.core.geography import STATE_NAMES
from stress.rule import Rule

# The guideline's second and third columns; every other place takes the first.
_COLUMN = {"AK": 1, "HI": 1, "GU": 1, "VI": 2}


def conforming_limits(rule: Rule, held_through: int = 0) -> pd.DataFrame:
    """`conforming_limit` in dollars, for each `acquisition_year` and `state`.

    For generated loans only, `held_through` gives the years not yet on file the last limits that are.
    """
    multiple = rule.number("loan_size.later_high_cost_multiple")
    by_year = rule.table("loan_size.conforming_limits") | {
        year: [baseline, baseline * multiple, baseline * multiple]
        for year, baseline in rule.table("loan_size.later_baseline_limits").items()
    }
    last = max(map(int, by_year))
    by_year |= {str(year): by_year[str(last)] for year in range(last + 1, held_through + 1)}
    rows = [
        (int(year), state, float(limits[_COLUMN.get(state, 0)]))
        for year, limits in by_year.items()
        for state in STATE_NAMES
    ]
    return pd.DataFrame(rows, columns=["acquisition_year", "state", "conforming_limit"])
