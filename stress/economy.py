"""Joins sections 3.3 and 3.4 into the two statutory scenarios."""

from stress import property_valuation
from stress.interest_rates import RateHistory, rates_from_treasuries, ten_year_level, treasury_paths
from stress.rule import Rule
from stress.scenario import SCENARIOS, Scenario, is_up_rate


def build_scenarios(history: RateHistory, rule: Rule) -> dict[str, Scenario]:
    return {name: _scenario(name, history, rule) for name in SCENARIOS}


def _scenario(name: str, history: RateHistory, rule: Rule) -> Scenario:
    is_up, inflation = is_up_rate(name), 1.0
    if is_up:
        level = ten_year_level(history, name, rule)
        recent = history.ten_year_average(rule.integer("interest_rates.recent_months"))
        inflation = property_valuation.cumulative_inflation(level, recent, rule)
    return Scenario(
        name=name,
        reporting_date=history.reporting_date,
        rates=rates_from_treasuries(history, treasury_paths(history, name, rule), rule),
        house_price_growth=property_valuation.house_price_growth(inflation, rule),
        rent_growth=property_valuation.rent_growth(inflation, rule),
        vacancy=property_valuation.vacancy(rule),
        is_up=is_up,
    )
