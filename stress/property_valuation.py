"""Section 3.4: the benchmark region's house prices and rents, with inflation in the up-rate scenario."""

import numpy as np

from stress.flows import MONTHS, Floats
from stress.rule import Rule


def cumulative_inflation(ten_year_level: float, nine_month_average: float, rule: Rule) -> float:
    """3.4.3[a]1 and 2: CIA, from the up-rate scenario's ten-year CMT."""
    threshold = rule.number("property_valuation.inflation_threshold") * nine_month_average
    adjustment = max(ten_year_level - threshold, 0.0)
    return (1 + adjustment) ** (rule.number("property_valuation.inflation_compounding_months") / 12)


def house_price_growth(inflation: float, rule: Rule) -> Floats:
    """3.4.3[a]3 and 5: HPGR for quarters 0..40."""
    growth = np.append(0.0, rule.array("property_valuation.house_price_growth"))
    quarters = rule.integer("property_valuation.inflation_months") // 3
    growth[-quarters:] += np.log(inflation) / quarters
    return growth


def rent_growth(inflation: float, rule: Rule) -> Floats:
    """3.4.3[a]4 and 6: RGR for months 0..120."""
    growth = np.append(0.0, rule.array("property_valuation.rent_growth"))
    months = rule.integer("property_valuation.inflation_months")
    growth[-months:] += inflation ** (1 / months) - 1
    return growth


def vacancy(rule: Rule) -> Floats:
    """Tables 3-20 and 3-38: RVR for months 0..120."""
    yearly = rule.array("property_valuation.vacancy")
    return np.append(
        rule.number("property_valuation.initial_vacancy"), np.repeat(yearly, MONTHS // len(yearly))
    )
