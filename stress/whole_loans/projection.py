"""3.6.4: a book of loan groups, summed into the flows that the accounts record."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from stress.flows import MONTHS, BookFlows, Floats, GuaranteeFlows, Integers, LoanFlows
from stress.jit import inlined, kernel
from stress.records import Records
from stress.rule import Rule
from stress.scenario import Scenario
from stress.threads import map_blocks
from stress.whole_loans import cash_flows as row
from stress.whole_loans.book import Combination, LoanBook, LoanGroup
from stress.whole_loans.group import Conditions, Workings, conditions_in, new_workings, project_group

# The first axis of the totals. The last is the sold groups again, each times its fraction repurchased.
RETAINED, SOLD, REPURCHASED = range(3)
TOTALS_SHAPE = (3, row.FLOW_ROWS, row.FLOW_MONTHS)
_STRESS_PERIOD = slice(MONTHS + 1)
_BY_GROUP = (row.PREPAID, row.DEFAULTED, row.CREDIT_LOSS)
_NONE_APART = np.zeros((0, 0, 0))


def project_loans(
    book: LoanBook, scenario: Scenario, rule: Rule, by_group: Floats | None = None
) -> LoanFlows:
    """`by_group` gets each group's ten-year prepayments, defaults and credit loss, in a row of three."""
    conditions = conditions_in(scenario, rule)

    def project_block(start: int, stop: int) -> tuple[Floats, Floats]:
        return sum_groups(book, start, stop, conditions, new_workings(), by_group)

    totals, deferred = np.zeros(TOTALS_SHAPE), np.zeros(3)
    for block_totals, block_deferred in map_blocks(project_block, len(book)):
        totals += block_totals
        deferred += block_deferred
    return loan_flows(totals, deferred)


def loan_flows(totals: Floats, deferred: Floats) -> LoanFlows:
    """From the two results of `sum_groups`, in which it is linear."""
    whole_book = totals[RETAINED] + totals[SOLD]
    return LoanFlows(
        retained=_retained(totals[RETAINED], deferred[RETAINED]),
        repurchased=_repurchased(totals, deferred[REPURCHASED]),
        sold=_sold(totals[SOLD], deferred[SOLD]),
        defaulted_principal=whole_book[row.DEFAULTED, _STRESS_PERIOD],
        prepaid_principal=whole_book[row.PREPAID, _STRESS_PERIOD],
        default_gains=whole_book[row.DEFAULT_GAIN, _STRESS_PERIOD],
        unpaid_at_maturity=whole_book[row.UNPAID_AT_MATURITY, _STRESS_PERIOD],
    )


def flows_by_group(book: LoanBook, scenario: Scenario, rule: Rule) -> Iterator[Floats]:
    """Each group's own flows in turn, as [row of `cash_flows`, month 0 to 120]."""
    conditions, workings = conditions_in(scenario, rule), new_workings()
    for position in range(len(book)):
        sum_groups(book, position, position + 1, conditions, workings)
        yield workings.flows.amounts[:, _STRESS_PERIOD].copy()


def sum_groups(
    book: LoanBook,
    start: int,
    stop: int,
    conditions: Conditions,
    workings: Workings,
    by_group: Floats | None = None,
    apart: Floats = _NONE_APART,
) -> tuple[Floats, Floats]:
    """The flows and deferred balances of some groups, by portfolio. `workings` is left with the last.

    Each group's own flows are added to `apart`, as [group, row of `cash_flows`, month].
    """
    totals, deferred = np.zeros(TOTALS_SHAPE), np.zeros(3)
    groups, offsets = book.groups[start:stop], book.offsets[start : stop + 1]
    own = np.zeros((0, len(_BY_GROUP))) if by_group is None else by_group[start:stop]
    _sum_groups(groups, book.combinations, offsets, conditions, workings, totals, deferred, own, apart)
    return totals, deferred


@kernel
def _sum_groups(
    groups: Records[LoanGroup],
    combinations: Records[Combination],
    offsets: Integers,
    conditions: Conditions,
    workings: Workings,
    totals: Floats,
    deferred: Floats,
    by_group: Floats,
    apart: Floats,
) -> None:
    for position in range(len(groups)):
        group = groups[position]
        project_group(group, combinations[offsets[position] : offsets[position + 1]], conditions, workings)
        if len(by_group):
            for column, flow in enumerate(_BY_GROUP):
                for month in range(MONTHS + 1):
                    by_group[position, column] += workings.flows.amounts[flow, month]
        if len(apart):
            _add_flows(apart[position], 1.0, workings.flows.amounts)
        portfolio = SOLD if group.sold else RETAINED
        _add_flows(totals[portfolio], 1.0, workings.flows.amounts)
        deferred[portfolio] += group.unamortized_balance
        if group.sold:
            deferred[REPURCHASED] += group.security_unamortized_balance
            if group.fraction_repurchased > 0:
                _add_flows(totals[REPURCHASED], group.fraction_repurchased, workings.flows.amounts)


@inlined
def _add_flows(totals: Floats, share: float, amounts: Floats) -> None:
    for flow in range(row.FLOW_ROWS):
        for month in range(row.FLOW_MONTHS):
            totals[flow, month] += share * amounts[flow, month]


def _retained(total: Floats, deferred: np.float64) -> BookFlows:
    held, lost = (
        _flows_before_losses(total, total[row.INTEREST], deferred),
        total[row.CREDIT_LOSS, _STRESS_PERIOD],
    )
    amortization = total[row.AMORTIZATION, _STRESS_PERIOD]
    return replace(held, principal=held.principal - lost, credit_loss=lost, amortization=amortization)


def _repurchased(totals: Floats, deferred: np.float64) -> BookFlows:
    """Table 3-53. The holder of the MBS is paid in full; the loss stays with the guarantee."""
    total = totals[REPURCHASED]
    held = _flows_before_losses(total, total[row.INTEREST] - total[row.GUARANTEE_FEE], deferred)
    return replace(held, amortization=totals[SOLD, row.SECURITY_AMORTIZATION, _STRESS_PERIOD])


def _flows_before_losses(total: Floats, interest: Floats, deferred: np.float64) -> BookFlows:
    """Loans on the balance sheet, before losses. Interest is earned a month before it is received."""
    leaving = [row.SCHEDULED, row.PREPAID, row.DEFAULTED, row.UNPAID_AT_MATURITY]
    return BookFlows(
        balance=total[row.PERFORMING, _STRESS_PERIOD],
        principal=total[leaving, _STRESS_PERIOD].sum(axis=0),
        interest=interest[_STRESS_PERIOD],
        accrual=np.append(0.0, interest[2:]),
        capitalized=total[row.CAPITALIZED, _STRESS_PERIOD],
        opening_deferred=deferred.item(),
        opening_accrued=interest[1].item(),
    )


def _sold(total: Floats, deferred: np.float64) -> GuaranteeFlows:
    return GuaranteeFlows(
        balance=total[row.PERFORMING, _STRESS_PERIOD],
        guarantee_fee=total[row.GUARANTEE_FEE, _STRESS_PERIOD],
        float_income=total[row.FLOAT_INCOME, _STRESS_PERIOD],
        credit_loss=total[row.CREDIT_LOSS, _STRESS_PERIOD],
        amortization=total[row.AMORTIZATION, _STRESS_PERIOD],
        opening_deferred=deferred.item(),
    )
