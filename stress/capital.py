"""Section 3.12: the risk-based capital requirement."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from stress.accounting.inputs import Accounts
from stress.accounting.opening import wider_reversal
from stress.accounting.statements import Statements
from stress.alternative import off_balance_sheet_charge
from stress.flows import Floats
from stress.rule import Rule
from stress.scenario import Scenario


@dataclass(frozen=True)
class ScenarioRequirement:
    """What the requirement would be if this scenario were the only one."""

    risk_based_capital: float
    binding_month: int
    stress_capital_subtotal: float


@dataclass(frozen=True)
class CapitalRequirement:
    risk_based_capital: float
    binding_scenario: str
    binding_month: int
    starting_total_capital: float  # in month 0, after the opening reversals
    stress_capital_subtotal: float
    off_balance_sheet_charge: float
    fair_value_hedge_adjustment: float
    discount_factors: Mapping[str, Floats]  # cumulative, by scenario; 1 in month 0
    discounted_capital: Mapping[str, Floats]
    scenarios: Mapping[str, ScenarioRequirement]


def discount_factors(statements: Statements, scenario: Scenario, rule: Rule) -> Floats:
    """Steps 1 to 4: cumulative factors, at the after-tax rate that the Enterprise earns or pays."""
    after_tax = 1 - np.where(statements["tax_provision"] != 0, rule.number("income_taxes.rate"), 0)
    as_investor = 1 + after_tax * scenario.rate("cmt_6m") / 2
    as_borrower = (1 + after_tax * scenario.rate("enterprise_6m") / 2) / (
        1 - after_tax * rule.number("capital.borrowing_cost")
    )
    monthly = np.where(statements["new_discount_notes"] > 0, as_borrower, as_investor) ** (1 / 6)
    monthly[0] = 1
    return np.cumprod(monthly)


def scenario_requirement(
    discounted: Floats, starting: float, charge: float, hedge_adjustment: float, rule: Rule
) -> ScenarioRequirement:
    """Steps 6 to 9, on one scenario's discounted capital in months 0 to 120."""
    month = 1 + int(discounted[1:].argmin())
    subtotal = discounted[month].item()
    loading = 1 + rule.number("capital.management_and_operations_risk")
    return ScenarioRequirement(loading * (starting - (subtotal - charge)) - hedge_adjustment, month, subtotal)


def capital_requirement(
    accounts: Accounts, statements: Mapping[str, Statements], scenarios: Mapping[str, Scenario], rule: Rule
) -> CapitalRequirement:
    """Steps 5 to 9. Of equal lows, the first scenario's earliest month binds.

    Starting capital includes the fair value hedge reversal, as every later month does, so it drops out of
    step 7. Step 9 then counts it once, and the result compares with total capital as reported.
    """
    factors = {name: discount_factors(each, scenarios[name], rule) for name, each in statements.items()}
    discounted = {name: each["total_capital"] / factors[name] for name, each in statements.items()}
    binding = min(discounted, key=lambda name: discounted[name][1:].min())

    opening, restated = statements[binding].opening, statements[binding]["total_capital"][0].item()
    starting = restated if rule.flag("capital.start_after_reversals") else opening.total_capital
    hedge_adjustment = opening.fair_value_hedge_adjustment
    if not rule.flag("capital.step_9_takes_every_fair_value"):
        hedge_adjustment -= wider_reversal(accounts)
    charge = off_balance_sheet_charge(
        accounts.alternative_items,
        rule,
        guarantees=accounts["off_balance_sheet_guarantees"],
        others=accounts["other_off_balance_sheet_guarantees"],
    )
    alone = {
        name: scenario_requirement(path, starting, charge, hedge_adjustment, rule)
        for name, path in discounted.items()
    }
    return CapitalRequirement(
        risk_based_capital=alone[binding].risk_based_capital,
        binding_scenario=binding,
        binding_month=alone[binding].binding_month,
        starting_total_capital=starting,
        stress_capital_subtotal=alone[binding].stress_capital_subtotal,
        off_balance_sheet_charge=charge,
        fair_value_hedge_adjustment=hedge_adjustment,
        discount_factors=factors,
        discounted_capital=discounted,
        scenarios=alone,
    )
