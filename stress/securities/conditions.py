"""What every security shares in one scenario, and the working space of one thread."""

from typing import NamedTuple

import numpy as np

from stress.records import Record, Records, layout, record
from stress.rule import Rule
from stress.scenario import Scenario
from stress.securities.ledger import new_flows
from stress.securities.market import PoolMarket
from stress.whole_loans.amortization import SCHEDULE, index_rates
from stress.whole_loans.book import MAX_TERM, blank_groups
from stress.whole_loans.performance import PERFORMANCE
from stress.whole_loans.single_family import QUARTERLY
from stress.whole_loans.single_family_model import single_family_model

LTV_CLASSES = 8

# The first axis of `share` and `relative_loan_size` is 1 for Ginnie Mae certificates, else 0.
ASSUMPTIONS = layout(
    share=(float, (2, LTV_CLASSES)),  # of a pool's UPB0 in each LTV subgroup
    relative_loan_size=(float, 2),  # RLS
    investor_fraction=float,  # IF
    ltv_orig=(float, LTV_CLASSES),  # the top of each subgroup's range, which selects its coefficients
    aoltv=(float, LTV_CLASSES),
    value_ratio=(float, MAX_TERM + 1),  # LTV0 / AOLTV0, by A0
    psa_rate=(float, MAX_TERM + 1),  # the yearly prepayment rate at 100% PSA, by loan age
    max_yield=float,
)

SUBGROUPS = layout(
    performing=(float, MAX_TERM + 1),  # PERF, weighted over the subgroups
    paying=(float, MAX_TERM + 1),  # PERF + PRE, likewise
    flows=(float, new_flows().shape),  # PUPB, AI and AE of the last subgroup
)


class Conditions(NamedTuple):
    indexes: Record
    single_family: Record
    assumptions: Record
    up: int


class Workings(NamedTuple):
    """Every intermediate of the pool last projected, and of its last LTV subgroup."""

    group: Records  # one LOAN_GROUP: the pool's loans, with what 3.7.3.1 assumes of them
    schedule: Record
    pass_through: Record  # only its `rate`, which is PTR
    quarterly: Record
    performance: Record
    subgroups: Record


def conditions_in(scenario: Scenario, rule: Rule, market: PoolMarket) -> Conditions:
    ages = np.arange(MAX_TERM + 1)
    seasoning = np.minimum(ages / rule.number("mortgage_pools.psa_ramp_months"), 1)
    assumptions = record(
        ASSUMPTIONS,
        share=[market.upb_share / market.upb_share.sum(), np.eye(LTV_CLASSES)[ginnie_mae_class(rule)]],
        relative_loan_size=[
            rule.number("mortgage_pools.relative_loan_size"),
            rule.number("mortgage_pools.ginnie_mae_relative_loan_size"),
        ],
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
    return Workings(blank_groups(1), *map(record, (SCHEDULE, SCHEDULE, QUARTERLY, PERFORMANCE, SUBGROUPS)))
