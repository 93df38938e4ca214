"""3.6.3: one loan group through every step, in the rule's order."""

from typing import NamedTuple

from stress.flows import MONTHS
from stress.jit import merged
from stress.records import Records
from stress.rule import Rule
from stress.scenario import Scenario
from stress.whole_loans.amortization import Indexes, Schedule, amortize, index_rates
from stress.whole_loans.book import Combination, LoanGroup
from stress.whole_loans.cash_flows import (
    CashTerms,
    GroupFlows,
    cash_terms,
    set_amortization,
    set_cash_flows,
    set_float_income,
)
from stress.whole_loans.credit_enhancement import (
    Claims,
    EnhancementTerms,
    apply_combination,
    enhancement_terms,
)
from stress.whole_loans.multifamily import (
    MonthlyVariables,
    MultifamilyModel,
    multifamily_model,
    set_multifamily_rates,
)
from stress.whole_loans.performance import Performance, set_fractions
from stress.whole_loans.severity import (
    Losses,
    MultifamilySeverity,
    SingleFamilySeverity,
    multifamily_terms,
    set_multifamily_gross,
    set_multifamily_net,
    set_single_family_gross,
    set_single_family_net,
    single_family_terms,
)
from stress.whole_loans.single_family import QuarterlyVariables, set_shared_odds, set_single_family_rates
from stress.whole_loans.single_family_model import SingleFamilyModel, single_family_model


class Conditions(NamedTuple):
    """What every group shares in one scenario. Kernels only read it."""

    indexes: Indexes
    single_family: SingleFamilyModel
    multifamily: MultifamilyModel
    single_family_severity: SingleFamilySeverity
    multifamily_severity: MultifamilySeverity
    enhancement: EnhancementTerms
    cash: CashTerms


class Workings(NamedTuple):
    """Every intermediate of the group last projected. A thread reuses one for all its groups."""

    schedule: Schedule
    quarterly: QuarterlyVariables
    monthly: MonthlyVariables
    performance: Performance
    losses: Losses
    claims: Claims
    flows: GroupFlows


def conditions_in(scenario: Scenario, rule: Rule) -> Conditions:
    return Conditions(
        indexes=index_rates(scenario),
        single_family=single_family_model(scenario, rule),
        multifamily=multifamily_model(scenario, rule),
        single_family_severity=single_family_terms(scenario, rule),
        multifamily_severity=multifamily_terms(scenario, rule),
        enhancement=enhancement_terms(rule),
        cash=cash_terms(scenario, rule),
    )


def new_workings() -> Workings:
    return Workings(
        Schedule.blank(),
        QuarterlyVariables.blank(),
        MonthlyVariables.blank(),
        Performance.blank(),
        Losses.blank(),
        Claims.blank(),
        GroupFlows.blank(),
    )


@merged
def project_group(
    group: LoanGroup, combinations: Records[Combination], conditions: Conditions, workings: Workings
) -> None:
    """Leave the group's flows in `workings.flows.amounts`."""
    schedule, performance, flows = workings.schedule, workings.performance, workings.flows
    amortize(group, conditions.indexes, schedule)
    flows.amounts[:] = 0.0
    if schedule.last > 0:
        _set_performance(group, conditions, workings)
        _set_losses(group, combinations, conditions, workings)
        set_cash_flows(group, schedule, performance, workings.losses, flows)
        if group.sold:
            set_float_income(group, schedule, performance, conditions.cash, flows)
    set_amortization(group, schedule, performance, conditions.cash, flows)


@merged
def _set_performance(group: LoanGroup, conditions: Conditions, workings: Workings) -> None:
    schedule, quarterly, performance = workings.schedule, workings.quarterly, workings.performance
    if group.multifamily:
        set_multifamily_rates(group, schedule, conditions.multifamily, workings.monthly, performance)
    else:
        model = conditions.single_family
        ltv_now = group.ltv_orig * group.upb / group.upb_orig / group.house_price_growth
        set_shared_odds(group, schedule, model, quarterly)
        set_single_family_rates(group.ltv_orig, ltv_now, schedule, model, quarterly, performance)
    set_fractions(performance, schedule.last)


@merged
def _set_losses(
    group: LoanGroup, combinations: Records[Combination], conditions: Conditions, workings: Workings
) -> None:
    schedule, losses = workings.schedule, workings.losses
    losses.months = min(schedule.last, MONTHS)
    for month in range(1, losses.months + 1):
        losses.defaulted[month] = schedule.upb[month - 1] * workings.performance.defaulting[month]
        losses.loan_limit_cover[month] = losses.aggregate_cover[month] = 0.0
    if group.multifamily:
        set_multifamily_gross(group, schedule, conditions.multifamily_severity, losses)
    else:
        set_single_family_gross(
            group, schedule, workings.quarterly, conditions.single_family_severity, losses
        )
    for row in range(len(combinations)):
        apply_combination(combinations[row], group, schedule, conditions.enhancement, workings.claims, losses)
    if group.multifamily:
        set_multifamily_net(group, schedule, conditions.multifamily_severity, losses)
    else:
        set_single_family_net(group, schedule, conditions.single_family_severity, losses)
