"""3.6.3.6.2, 3.6.3.6.3 and 3.6.3.6.5: gross and net loss severity, as fractions of defaulted UPB."""

import numpy as np

from stress.flows import Floats
from stress.jit import kernel
from stress.records import ByMonth, Float, Int, Record
from stress.rule import Rule
from stress.scenario import Scenario
from stress.whole_loans.amortization import Schedule
from stress.whole_loans.book import LoanGroup
from stress.whole_loans.single_family import QuarterlyVariables


class SeverityTerms(Record):
    months_delinquent: Float
    months_to_foreclosure: Float
    floor: Float  # of LS
    # Discount factors, by month of default:
    to_repurchase: ByMonth
    to_foreclosure: ByMonth
    to_sale: ByMonth


class SingleFamilySeverity(SeverityTerms):
    foreclosure_costs: Float
    reo_expenses: Float
    recovery_rate: Float
    fha_interest_share: Float
    fha_cost_share: Float
    va_guarantee: Float
    fha_share: Float
    part_floor: Float  # of the conventional and the VA severity, each alone


class MultifamilySeverity(SeverityTerms):
    holding_costs: Float
    sale_proceeds: Float
    claim_constant: Float
    fha_severity: Float


class Losses(Record):
    """Tables 3-43, 3-45, 3-49 and 3-50, by month of default from 1 to `months`."""

    months: Int
    defaulted: ByMonth  # DP, in dollars
    proceeds: ByMonth  # RP
    claim: ByMonth  # CLM
    gross: ByMonth  # GLS
    loan_limit_cover: ByMonth  # MI or LSA
    aggregate_cover: ByMonth  # ALCE
    net: ByMonth  # LS


def single_family_terms(scenario: Scenario, rule: Rule) -> SingleFamilySeverity:
    """Table 3-42."""
    delinquent = rule.number("single_family_severity.months_delinquent")
    foreclosure = rule.number("single_family_severity.months_to_foreclosure")
    reo = rule.number("single_family_severity.months_in_reo")
    discount = _monthly_discount(scenario)
    return SingleFamilySeverity(
        months_delinquent=delinquent,
        months_to_foreclosure=foreclosure,
        to_repurchase=discount**delinquent,
        to_foreclosure=discount**foreclosure,
        to_sale=discount ** (foreclosure + reo),
        floor=_floor(rule),
        foreclosure_costs=rule.number("single_family_severity.foreclosure_costs"),
        reo_expenses=rule.number("single_family_severity.reo_expenses"),
        recovery_rate=rule.number("single_family_severity.recovery_rate"),
        fha_interest_share=rule.number("single_family_severity.fha_interest_share"),
        fha_cost_share=rule.number("single_family_severity.fha_cost_share"),
        va_guarantee=rule.number("single_family_severity.va_guarantee"),
        fha_share=rule.number("single_family_severity.fha_share"),
        part_floor=0.0 if rule.flag("loan_losses.floor_single_family_severity") else -np.inf,
    )


def multifamily_terms(scenario: Scenario, rule: Rule) -> MultifamilySeverity:
    """Table 3-44."""
    delinquent = rule.number("multifamily_severity.months_delinquent")
    foreclosure = rule.number("multifamily_severity.months_to_foreclosure")
    reo = rule.number("multifamily_severity.months_in_reo")
    discount = _monthly_discount(scenario)
    return MultifamilySeverity(
        months_delinquent=delinquent,
        months_to_foreclosure=foreclosure,
        to_repurchase=discount**delinquent,
        to_foreclosure=discount**foreclosure,
        to_sale=discount ** (foreclosure + reo),
        floor=_floor(rule),
        holding_costs=rule.number("multifamily_severity.holding_costs"),
        sale_proceeds=rule.number("multifamily_severity.sale_proceeds"),
        claim_constant=rule.number("multifamily_severity.claim_constant"),
        fha_severity=rule.number("multifamily_severity.fha_severity"),
    )


def _monthly_discount(scenario: Scenario) -> Floats:
    return (1 + scenario.rate("enterprise_6m") / 2) ** (-1 / 6)


def _floor(rule: Rule) -> float:
    return -np.inf if rule.flag("loan_losses.allow_gain_on_default") else 0.0


@kernel
def set_single_family_gross(
    group: LoanGroup,
    schedule: Schedule,
    quarterly: QuarterlyVariables,
    terms: SingleFamilySeverity,
    losses: Losses,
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
def set_multifamily_gross(
    group: LoanGroup, schedule: Schedule, terms: MultifamilySeverity, losses: Losses
) -> None:
    """3.6.3.6.3.3."""
    delinquent_years = terms.months_delinquent / 12 * group.sold
    net_costs = terms.holding_costs - terms.sale_proceeds
    for month in range(1, losses.months + 1):
        net_yield = schedule.rate[month] - group.servicing_fee
        losses.proceeds[month] = terms.sale_proceeds
        losses.claim[month] = terms.claim_constant + terms.months_to_foreclosure / 12 * net_yield + net_costs
        losses.gross[month] = 1 + delinquent_years * (net_yield - group.guarantee_fee) + net_costs


@kernel
def set_single_family_net(
    group: LoanGroup, schedule: Schedule, terms: SingleFamilySeverity, losses: Losses
) -> None:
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
def set_multifamily_net(
    group: LoanGroup, schedule: Schedule, terms: MultifamilySeverity, losses: Losses
) -> None:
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
