"""One security's intermediates under the rule's own symbols, from the kernels that project the book."""

from collections.abc import Iterable, Iterator

import numpy as np

from stress.counterparty import Rating, haircuts
from stress.flows import MONTHS, Floats, TraceColumn
from stress.rule import Rule
from stress.scenario import ALL_SERIES, Scenario
from stress.securities.bonds import project_bond
from stress.securities.book import CouponTerms, Holding, Principal, SecurityBook, one_dollar
from stress.securities.conditions import LTV_CLASSES, new_workings
from stress.securities.deals import project_deal, take_share
from stress.securities.ledger import (
    ALLOCATED,
    AMORTIZATION,
    BALANCE,
    CAPITALIZED,
    INTEREST,
    PRINCIPAL,
    new_flows,
)
from stress.securities.market import PoolMarket
from stress.securities.pools import amortize_subgroup, project_pool, run_subgroup
from stress.securities.projection import checked_conditions
from stress.securities.reverse_mortgages import trace_program
from stress.securities.supplied import project_supplied
from stress.whole_loans.behaviour_trace import BehaviourTrace, Line
from stress.whole_loans.book import FIXED_RATE
from stress.whole_loans.level_yield import NO_YIELD

_STRESS_PERIOD = slice(MONTHS + 1)
_DOLLAR_AMOUNTS = ("PMT", "SIA", "SI", "SP", "UPB")
_VARIES_WITH_LTV = ("LTVq", "PNEQ")


def trace_security(
    book: SecurityBook, position_id: str, scenario: Scenario, rule: Rule, market: PoolMarket
) -> list[TraceColumn]:
    """`position_id` is a pool number, a CUSIP or a reverse mortgage program. Any other is a KeyError."""
    if position_id in (reverse := book.reverse_mortgages).ids:
        return trace_program(reverse.programs[reverse.ids.index(position_id)], scenario, rule)
    trace = _Trace(book, scenario, rule, market)
    for ids, columns in (
        (book.pass_throughs.pools.loans.ids, trace.pass_through),
        (book.classes_held.ids, trace.deal_class),
        (book.supplied.ids, trace.supplied),
        (book.bonds.ids, trace.bond),
        (book.pass_throughs.cusips, trace.pass_through),
    ):
        if position_id and (rows := np.flatnonzero(ids == position_id)).size:
            return list(columns(int(rows[0])))
    raise KeyError(position_id)


class _Trace:
    def __init__(self, book: SecurityBook, scenario: Scenario, rule: Rule, market: PoolMarket) -> None:
        self.book, self.scenario, self.rule = book, scenario, rule
        self.conditions = checked_conditions(book, scenario, rule, market)
        self.work, self.flows = new_workings(), new_flows()
        self.max_yield = self.conditions.assumptions.max_yield

    def pass_through(self, row: int) -> Iterator[TraceColumn]:
        """A pool that is not held here is shown for one dollar of it."""
        pools, holding = self.book.pass_throughs.pools, self.book.pass_throughs.holdings[row]
        if holding.balance == 0 and holding.deferred == 0:
            holding = one_dollar()
        pool, work = pools.terms[row], self.work
        self.flows = project_pool(pools, row, holding, self.conditions, work)
        loans = BehaviourTrace(
            work.group[0], work.schedule, work.quarterly, work.performance, self.scenario, self.rule
        )
        for symbol, meaning, values in loans.schedule():
            if symbol not in ("NYR", "PTR"):
                dollars = holding.balance if symbol in _DOLLAR_AMOUNTS else 1.0
                yield TraceColumn(symbol, "3.7.3.1[b]", meaning, dollars * values)
        yield TraceColumn("PTR", "3.7.3.1[e]", "Pass-through rate", loans.live(work.pass_through.rate, 0))
        yield from _in_section(
            "3.7.3.1[c]", (line for line in loans.single_family() if line[0] not in _VARIES_WITH_LTV)
        )
        for ltv_class in range(LTV_CLASSES):
            if share := self.conditions.assumptions.share[int(pool.ginnie_mae), ltv_class]:
                run_subgroup(ltv_class, self.conditions, work)
                number = ltv_class + 1
                yield from _in_section("3.7.3.1[c]", _of_subgroup(number, self.subgroup(loans, share)))
                irr = amortize_subgroup(share, pool, holding, self.conditions, work)
                yield from _in_section(
                    "3.7.3.4", _of_subgroup(number, _level_yield(work.subgroups.flows, holding, irr))
                )
        yield from self.outputs("3.7.3.1[f]", holding)

    def subgroup(self, loans: BehaviourTrace, share: float) -> Iterator[Line]:
        yield "share", "Share of UPB0 (Table 3-59)", loans.live(share, 0)
        yield from (line for line in loans.single_family() if line[0] in _VARIES_WITH_LTV)
        yield from loans.single_family_rates()

    def deal_class(self, row: int) -> Iterator[TraceColumn]:
        deals, holding = self.book.deals, self.book.classes_held.holdings[row]
        held = self.book.classes_held.classes[row]
        deal, position = held.deal, held.deal_class
        whole, terms = project_deal(deals, deal, self.conditions, self.work), deals.classes[deal]
        yield from _in_section(
            "3.7.3.2[a]2",
            _cash_flow_lines(whole.collateral, "_collateral", f", all behind {deals.ids[deal]}"),
        )
        for each, name in enumerate(deals.class_ids[deal]):
            if terms[each].principal_type == Principal.PAC:
                yield TraceColumn(
                    f"plan_{name}",
                    "3.7.3.2[a]3",
                    f"Planned balance of class {name}",
                    whole.planned[each, _STRESS_PERIOD],
                )
            yield from _in_section(
                "3.7.3.2[a]3", _cash_flow_lines(whole.classes[each], f"_{name}", f", all of class {name}")
            )
        irr = take_share(terms[position], whole.classes[position], holding, self.max_yield, self.flows)
        yield from _in_section("3.7.2.2", self.coupon(terms[position]))
        yield from self.outputs("3.7.3.2[a]4", holding, irr)

    def supplied(self, row: int) -> Iterator[TraceColumn]:
        supplied, up = self.book.supplied, self.conditions.up
        holding = supplied.holdings[row]
        irr = project_supplied(
            supplied.flows[row], holding, supplied.rates[row], up, self.max_yield, self.flows
        )
        yield from self.outputs("3.7.3.2[b]", holding, irr)

    def bond(self, row: int) -> Iterator[TraceColumn]:
        terms, holding = self.book.bonds.terms[row], self.book.bonds.holdings[row]
        irr = project_bond(
            terms, holding, self.conditions.indexes, self.conditions.up, self.max_yield, self.flows
        )
        yield from _in_section("3.7.2.2", self.coupon(terms))
        yield from self.outputs("3.7.3.3", holding, irr)

    def coupon(self, terms: CouponTerms) -> Iterator[Line]:
        if terms.index != FIXED_RATE:
            series = ALL_SERIES[terms.index]
            yield "INDEX", f"{series} in month m-1", np.append(np.nan, self.scenario.rate(series)[:-1])
        opening = self.flows[BALANCE, :MONTHS]
        earned = (self.flows[INTEREST] + self.flows[CAPITALIZED])[1 : MONTHS + 1]
        rate = 12 * earned / np.where(opening > 0, opening, np.nan)
        yield "rate", "Rate earned on the balance of month m-1", np.append(np.nan, rate)

    def outputs(self, section: str, holding: Holding, irr: float = NO_YIELD) -> Iterator[TraceColumn]:
        """Table 3-61."""
        flows = self.flows[:, _STRESS_PERIOD].copy()
        if holding.notional:
            flows[[PRINCIPAL, CAPITALIZED]] = 0.0
        yield from _in_section(
            section,
            _cash_flow_lines(flows, "", ", on the notional held" if holding.notional else ", as held"),
        )
        lost = haircuts(self.rule)[holding.rating]
        yield TraceColumn(
            "HctFac", "3.7.3.1[g]", f"Haircut factor, rating {Rating(holding.rating).name}", lost
        )
        yield TraceColumn(
            "HctAmt", "3.7.3.1[g]", "Haircut amount", (flows[PRINCIPAL] + flows[INTEREST]) * lost
        )
        yield from _in_section("3.7.3.4", _level_yield(flows, holding, irr))
        if holding.deferred:
            unamortized = holding.deferred + np.cumsum(flows[AMORTIZATION])
            yield TraceColumn("UPD", "3.7.3.4", "Unamortized premium (positive) or discount", unamortized)
            yield TraceColumn(
                "BV", "3.7.3.4", "Book value", unamortized + flows[BALANCE] * (not holding.notional)
            )


def _cash_flow_lines(flows: Floats, suffix: str, whose: str) -> Iterator[Line]:
    yield f"PUPB{suffix}", f"Balance{whose}", flows[BALANCE, _STRESS_PERIOD]
    yield f"TPR{suffix}", f"Principal due{whose}", flows[PRINCIPAL, _STRESS_PERIOD]
    yield f"TIR{suffix}", f"Interest due{whose}", flows[INTEREST, _STRESS_PERIOD]
    if flows[CAPITALIZED].any():
        yield f"accreted{suffix}", f"Interest added to the balance{whose}", flows[CAPITALIZED, _STRESS_PERIOD]


def _level_yield(flows: Floats, holding: Holding, irr: float) -> Iterator[Line]:
    if not holding.deferred:
        return
    if irr != NO_YIELD:
        repaid = -np.diff(flows[BALANCE, _STRESS_PERIOD], prepend=np.nan) * (not holding.notional)
        yield "AI", "Allocated interest", flows[ALLOCATED, _STRESS_PERIOD].copy()
        yield "ACF", "Adjusted cash flow", flows[ALLOCATED, _STRESS_PERIOD] + repaid
        yield "IRR", "Monthly internal rate of return", np.full(MONTHS + 1, irr)
    yield "AE", "Amortization", flows[AMORTIZATION, _STRESS_PERIOD].copy()


def _of_subgroup(number: int, lines: Iterable[Line]) -> Iterator[Line]:
    for symbol, meaning, values in lines:
        yield f"{symbol}_LTV{number}", f"{meaning}, in LTV subgroup {number}", values


def _in_section(section: str, lines: Iterable[Line]) -> Iterator[TraceColumn]:
    for symbol, meaning, values in lines:
        yield TraceColumn(symbol, section, meaning, values)
