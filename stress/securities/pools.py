"""3.7.3.1: a mortgage pool, as LTV subgroups that go through the single family model of 3.6."""

from stress.flows import MONTHS, Floats
from stress.jit import inlined, kernel, merged
from stress.records import Records
from stress.securities.book import Holding, Pool, Pools
from stress.securities.conditions import LTV_CLASSES, Conditions, Workings
from stress.securities.deferred import allocate_interest, amortize_deferred
from stress.securities.ledger import (
    AMORTIZATION,
    BALANCE,
    CAPITALIZED,
    INTEREST,
    PRINCIPAL,
    clear,
    new_flows,
    new_ledger,
    post,
)
from stress.whole_loans.amortization import Indexes, amortize, level_payment, set_rates
from stress.whole_loans.book import MAX_TERM, LoanGroup, Product
from stress.whole_loans.performance import set_fractions
from stress.whole_loans.single_family import set_shared_odds, set_single_family_rates


def project_pool(
    pools: Pools, row: int, holding: Holding, conditions: Conditions, workings: Workings
) -> Floats:
    """The flows of one holding. `workings` is left with the pool's intermediates."""
    flows, own, holdings = new_flows(), slice(row, row + 1), Holding.zeros(1)
    holdings[0] = holding
    post_pass_throughs(
        pools.loans.groups[own], pools.terms[own], holdings, conditions, workings, flows, new_ledger()
    )
    return flows


@kernel
def post_pass_throughs(
    loans: Records[LoanGroup],
    pools: Records[Pool],
    holdings: Records[Holding],
    conditions: Conditions,
    workings: Workings,
    flows: Floats,
    ledger: Floats,
) -> None:
    for row in range(len(pools)):
        holding = holdings[row]
        if holding.balance > 0 or holding.deferred != 0:
            clear(flows)
            add_pool(loans[row], pools[row], holding, conditions, workings, flows)
            post(flows, holding, ledger)


@kernel
def add_pool(
    loans: LoanGroup, pool: Pool, holding: Holding, conditions: Conditions, workings: Workings, flows: Floats
) -> None:
    """Add the flows of `holding.balance` dollars of a pool to `flows` ([b] to [f])."""
    schedule_pool(loans, pool, conditions, workings)
    performance, subgroups, last = workings.performance, workings.subgroups, workings.schedule.last
    subgroups.performing[:] = 0.0
    subgroups.paying[:] = 0.0
    for ltv_class in range(LTV_CLASSES):
        share = conditions.assumptions.share[int(pool.ginnie_mae), ltv_class]
        if share > 0:
            run_subgroup(ltv_class, conditions, workings)
            for month in range(last + 1):
                subgroups.performing[month] += share * performance.performing[month]
                subgroups.paying[month] += share * (
                    performance.performing[month] + performance.prepaying[month]
                )
            if holding.deferred != 0:
                amortize_subgroup(share, pool, holding, conditions, workings)
                for month in range(1, min(last, MONTHS) + 1):
                    flows[AMORTIZATION, month] += subgroups.flows[AMORTIZATION, month]
    _pass_through(holding.balance, workings, flows)


@kernel
def schedule_pool(loans: LoanGroup, pool: Pool, conditions: Conditions, workings: Workings) -> None:
    """[b], [c]1 to 3 and [e]1: everything that the LTV subgroups share."""
    _set_pass_through_rates(loans, pool, conditions.indexes, workings)
    workings.group[0] = loans
    group, schedule = workings.group[0], workings.schedule
    group.payment = level_payment(group.upb, group.rate / 12, group.amortizing_term - group.age)
    group.investor_fraction = conditions.assumptions.investor_fraction
    group.relative_loan_size = conditions.assumptions.relative_loan_size[int(pool.ginnie_mae)]
    group.government = group.government or pool.ginnie_mae or group.multifamily
    if group.multifamily:  # its ARMs take the government coefficients too
        group.product = Product.FIXED.value
    amortize(group, conditions.indexes, schedule)
    # The holder bears no loss ([d]), so a balance that is left at maturity is paid.
    schedule.payment[schedule.last] += schedule.upb[schedule.last]
    schedule.principal[schedule.last] += schedule.upb[schedule.last]
    schedule.upb[schedule.last] = 0.0
    set_shared_odds(group, schedule, conditions.single_family, workings.quarterly)


@merged
def run_subgroup(ltv_class: int, conditions: Conditions, workings: Workings) -> None:
    """[c]4 to 7: PRE, DEF and PERF of one LTV subgroup."""
    assumed, schedule, performance = conditions.assumptions, workings.schedule, workings.performance
    ltv_now = assumed.aoltv[ltv_class] * assumed.value_ratio[min(workings.group[0].age, MAX_TERM)]  # LTV0
    ltv_orig, model = assumed.ltv_orig[ltv_class], conditions.single_family
    set_single_family_rates(ltv_orig, ltv_now, schedule, model, workings.quarterly, performance)
    set_fractions(performance, schedule.last)


@merged
def amortize_subgroup(
    share: float, pool: Pool, holding: Holding, conditions: Conditions, workings: Workings
) -> float:
    """[e]: AE of the subgroup last run, in `workings.subgroups.flows`. Return its monthly IRR."""
    schedule, flows = workings.schedule, workings.subgroups.flows
    for month in range(schedule.last + 1):
        flows[BALANCE, month] = (
            share * holding.balance * schedule.upb[month] * workings.performance.performing[month]
        )
    flows[AMORTIZATION, : MONTHS + 1] = 0.0
    allocate_interest(flows, pool.pass_through_rate, schedule.last)
    last = schedule.last if holding.balance > 0 else 0
    return amortize_deferred(
        flows, last, share * holding.deferred, holding.notional, conditions.assumptions.max_yield
    )


@inlined
def _set_pass_through_rates(loans: LoanGroup, pool: Pool, indexes: Indexes, workings: Workings) -> None:
    """PTR resets as the loans' rate does, at the net margin, and with cap and floor net of the same fees."""
    workings.group[0] = loans
    net, fees = workings.group[0], loans.margin - pool.net_margin
    net.rate, net.margin = pool.pass_through_rate, pool.net_margin
    net.rate_min, net.rate_max = loans.rate_min - fees, loans.rate_max - fees
    set_rates(net, indexes, workings.pass_through)


@inlined
def _pass_through(dollars: float, workings: Workings, flows: Floats) -> None:
    """3.6.3.7.3 with LS = 0, so TPR is all that leaves the performing balance, and with PTR for NYR."""
    schedule, performing = workings.schedule, workings.subgroups.performing
    opening = dollars
    flows[BALANCE, 0] += dollars
    for month in range(1, schedule.last + 1):
        deferred_interest = max(-schedule.principal[month], 0.0)
        interest = schedule.upb[month - 1] * workings.pass_through.rate[month] / 12 - deferred_interest
        capitalized = dollars * deferred_interest * workings.subgroups.paying[month]
        closing = dollars * schedule.upb[month] * performing[month]
        flows[INTEREST, month] += dollars * interest * performing[month - 1]
        flows[CAPITALIZED, month] += capitalized
        flows[PRINCIPAL, month] += opening + capitalized - closing
        flows[BALANCE, month] += closing
        opening = closing
