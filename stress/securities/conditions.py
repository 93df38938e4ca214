"""What every security shares in one scenario, and the working space of one thread."""

from typing import Annotated, NamedTuple

import numpy as np

from stress.records import Float, FloatArray, Record, Records
from stress.rule import Rule
from stress.scenario import Scenario
from stress.securities.ledger import new_flows
from stress.securities.market import PoolMarket
from stress.whole_loans.amortization import Indexes, Schedule, index_rates
from stress.whole_loans.book import MAX_TERM, LoanGroup, blank_groups
from stress.whole_loans.performance import Performance
from stress.whole_loans.single_family import QuarterlyVariables
from stress.whole_loans.single_family_model import SingleFamilyModel, single_family_model

LTV_CLASSES = 8


class PoolAssumptions(Record):
    """The first axis of `share` and `relative_loan_size` is 1 for Ginnie Mae certificates, else 0."""

    share: Annotated[FloatArray, 2, LTV_CLASSES]  # of a pool's UPB0 in each LTV subgroup
    relative_loan_size: Annotated[FloatArray, 2]  # RLS
    investor_fraction: Float  # IF
    ltv_orig: Annotated[
        FloatArray, LTV_CLASSES
    ]  # the top of each subgroup's range, which selects its coefficients
    aoltv: Annotated[FloatArray, LTV_CLASSES]
    value_ratio: Annotated[FloatArray, MAX_TERM + 1]  # LTV0 / AOLTV0, by A0
    psa_rate: Annotated[FloatArray, MAX_TERM + 1]  # the yearly prepayment rate at 100% PSA, by loan age
    max_yield: Float


class Subgroups(Record):
    performing: Annotated[FloatArray, MAX_TERM + 1]  # PERF, weighted over the subgroups
    paying: Annotated[FloatArray, MAX_TERM + 1]  # PERF + PRE, likewise
    flows: Annotated[FloatArray, len(new_flows()), MAX_TERM + 1]  # PUPB, AI and AE of the last subgroup


class Conditions(NamedTuple):
    indexes: Indexes
    single_family: SingleFamilyModel
    assumptions: PoolAssumptions
    up: int


class Workings(NamedTuple):
    """Every intermediate of the pool last projected, and of its last LTV subgroup."""

    group: Records[LoanGroup]  # one: the pool's loans, with what 3.7.3.1 assumes of them
    schedule: Schedule
    pass_through: Schedule  # only its `rate`, which is PTR
    quarterly: QuarterlyVariables
    performance: Performance
    subgroups: Subgroups


def conditions_in(scenario: Scenario, rule: Rule, market: PoolMarket) -> Conditions:
    ages = np.arange(MAX_TERM + 1)
    seasoning = np.minimum(ages / rule.number("mortgage_pools.psa_ramp_months"), 1)
    assumptions = PoolAssumptions(
        share=np.array(
            [market.upb_share / market.upb_share.sum(), np.eye(LTV_CLASSES)[ginnie_mae_class(rule)]]
        ),
        relative_loan_size=np.append(
            rule.number("mortgage_pools.relative_loan_size"),
            rule.number("mortgage_pools.ginnie_mae_relative_loan_size"),
        ),
        investor_fraction=rule.number("mortgage_pools.investor_fraction"),
        ltv_orig=np.append(rule.array("mortgage_pools.ltv_class_tops"), np.inf),
        aoltv=market.aoltv,
        value_ratio=market.value_ratio(ages),
        psa_rate=rule.number("mortgage_pools.psa_annual_rate") * seasoning,
        max_yield=rule.number("loan_cash_flows.max_level_yield"),
    )
    return Conditions(
        index_rates(scenario), single_family_model(scenario, rule), assumptions, int(scenario.is_up)
    )


def ginnie_mae_class(rule: Rule) -> int:
    return rule.integer("mortgage_pools.ginnie_mae_ltv_class") - 1


def new_workings() -> Workings:
    return Workings(
        blank_groups(1),
        Schedule.blank(),
        Schedule.blank(),
        QuarterlyVariables.blank(),
        Performance.blank(),
        Subgroups.blank(),
    )
