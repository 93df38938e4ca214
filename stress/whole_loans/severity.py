"""3.6.3.6.2, 3.6.3.6.3 and 3.6.3.6.5: gross and net loss severity, as fractions of defaulted UPB."""

import numpy as np

from stress.flows import MONTHS
from stress.jit import kernel
from stress.records import Record, layout, record
from stress.rule import Rule
from stress.scenario import Scenario

_SINGLE_FAMILY = {
    "months_delinquent": "single_family_severity.months_delinquent",
    "months_to_foreclosure": "single_family_severity.months_to_foreclosure",
    "months_in_reo": "single_family_severity.months_in_reo",
    "foreclosure_costs": "single_family_severity.foreclosure_costs",
    "reo_expenses": "single_family_severity.reo_expenses",
    "recovery_rate": "single_family_severity.recovery_rate",
    "fha_interest_share": "single_family_severity.fha_interest_share",
    "fha_cost_share": "single_family_severity.fha_cost_share",
    "va_guarantee": "single_family_severity.va_guarantee",
    "fha_share": "single_family_severity.fha_share",
}
_MULTIFAMILY = {
    "months_delinquent": "multifamily_severity.months_delinquent",
    "months_to_foreclosure": "multifamily_severity.months_to_foreclosure",
    "months_in_reo": "multifamily_severity.months_in_reo",
    "holding_costs": "multifamily_severity.holding_costs",
    "sale_proceeds": "multifamily_severity.sale_proceeds",
    "claim_constant": "multifamily_severity.claim_constant",
    "fha_severity": "multifamily_severity.fha_severity",
}
_BY_MONTH = (float, MONTHS + 1)

# Tables 3-43, 3-45, 3-49 and 3-50, by month of default from 1 to `months`.
LOSSES = layout(
    months=int,
    defaulted=_BY_MONTH,  # DP, in dollars
    proceeds=_BY_MONTH,  # RP
    claim=_BY_MONTH,  # CLM
    gross=_BY_MONTH,  # GLS
    loan_limit_cover=_BY_MONTH,  # MI or LSA
    aggregate_cover=_BY_MONTH,  # ALCE
    net=_BY_MONTH,  # LS
)


def single_family_terms(scenario: Scenario, rule: Rule) -> Record:
    """Table 3-42."""
    floored = rule.flag("loan_losses.floor_single_family_severity")
    return _terms(_SINGLE_FAMILY, scenario, rule, part_floor=0.0 if floored else -np.inf)


def multifamily_terms(scenario: Scenario, rule: Rule) -> Record:
    """Table 3-44."""
    return _terms(_MULTIFAMILY, scenario, rule)


def _terms(parameters: dict[str, str], scenario: Scenario, rule: Rule, **more: float) -> Record:
    values = {field: rule.number(name) for field, name in parameters.items()} | more
    monthly_discount = (1 + scenario.rate("enterprise_6m") / 2) ** (-1 / 6)
    discounts = {
        "to_repurchase": monthly_discount ** values["months_delinquent"],
        "to_foreclosure": monthly_discount ** values["months_to_foreclosure"],
        "to_sale": monthly_discount ** (values["months_to_foreclosure"] + values["months_in_reo"]),
    }
    values["floor"] = -np.inf if rule.flag("loan_losses.allow_gain_on_default") else 0.0
    kind = layout(**dict.fromkeys(values, float), **dict.fromkeys(discounts, _BY_MONTH))
    return record(kind, **values, **discounts)


@kernel
def set_single_family_gross(
    group: Record, schedule: Record, quarterly: Record, terms: Record, losses: Record
) -> None:
    """3.6.3.6.2.3."""
    for quarter in range(1, quarterly.quarters + 1):
        proceeds = terms.recovery_rate / quarterly.ltv[quarter]
        for month in range(3 * quarter - 2, 3 * quarter + 1):
            losses.proceeds[month] = proceeds
    claimed_years = terms.months_to_foreclosure / 12 * (terms.fha_interest_share if group.government else 1.0)
    claimed_costs = terms.foreclosure_costs * (terms.fha_cost_share if group.government else 1.0)
    delinquent_years = terms.months_delinquent / 12 * group.sold
    fees, costs = group.servicing_fee + group.guarantee_fee, terms.foreclosure_costs + terms.reo_expenses
    for month in range(1, losses.months + 1):
        rate = schedule.rate[month]
        losses.claim[month] = 1 + claimed_years * rate + claimed_costs
        losses.gross[month] = max(1 + delinquent_years * (rate - fees) + costs - losses.proceeds[month], 0.0)


@kernel
def set_multifamily_gross(group: Record, schedule: Record, terms: Record, losses: Record) -> None:
    """3.6.3.6.3.3."""
    delinquent_years = terms.months_delinquent / 12 * group.sold
    net_costs = terms.holding_costs - terms.sale_proceeds
    for month in range(1, losses.months + 1):
        net_yield = schedule.rate[month] - group.servicing_fee
        losses.proceeds[month] = terms.sale_proceeds
        losses.claim[month] = terms.claim_constant + terms.months_to_foreclosure / 12 * net_yield + net_costs
        losses.gross[month] = 1 + delinquent_years * (net_yield - group.guarantee_fee) + net_costs


@kernel
def set_single_family_net(group: Record, schedule: Record, terms: Record, losses: Record) -> None:
    """3.6.3.6.5.1[a] and [b]."""
    sold, fees = group.sold, group.servicing_fee + group.guarantee_fee
    delinquent_years = terms.months_delinquent / 12 * sold
    va_share = 1 - terms.fha_share if group.government else 0.0
    for month in range(1, losses.months + 1):
        at_foreclosure = delinquent_years * (schedule.rate[month] - fees) + terms.foreclosure_costs
        at_sale = terms.reo_expenses - losses.proceeds[month]
        conventional = (
            (terms.to_repurchase[month] if sold else 1.0)
            + (at_foreclosure - losses.loan_limit_cover[month]) * terms.to_foreclosure[month]
            + (at_sale - losses.aggregate_cover[month]) * terms.to_sale[month]
        )
        va = (1 + at_foreclosure + at_sale - terms.va_guarantee) * terms.to_foreclosure[month]
        conventional, va = max(conventional, terms.part_floor), max(va, terms.part_floor)
        losses.net[month] = max((1 - va_share) * conventional + va_share * va, terms.floor)


@kernel
def set_multifamily_net(group: Record, schedule: Record, terms: Record, losses: Record) -> None:
    """3.6.3.6.5.1[c] and [d]."""
    fees, half_costs = group.servicing_fee + group.guarantee_fee, terms.holding_costs / 2
    for month in range(1, losses.months + 1):
        repurchase = 1 + terms.months_delinquent / 12 * (schedule.rate[month] - fees)
        conventional = (
            (repurchase * terms.to_repurchase[month] if group.sold else 1.0)
            + (half_costs - losses.loan_limit_cover[month]) * terms.to_foreclosure[month]
            + (half_costs - terms.sale_proceeds - losses.aggregate_cover[month]) * terms.to_sale[month]
        )
        losses.net[month] = terms.fha_severity if group.government else max(conventional, terms.floor)
