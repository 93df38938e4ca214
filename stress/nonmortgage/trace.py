"""One instrument, month by month and coupon by coupon, from the kernels that project the book."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from stress.flows import MONTHS, Floats, TraceColumn
from stress.nonmortgage.book import Account, Contract, Future, InstrumentBook, Interest, Kind, Leg, Swaption
from stress.nonmortgage.dates import to_dates
from stress.nonmortgage.futures import settle
from stress.nonmortgage.haircuts import Shocks, haircut_swaps, shocks_for
from stress.nonmortgage.projection import sum_contracts
from stress.nonmortgage.state import SUMMED_LINES, Line, Market, Period, Workspace, market_for
from stress.nonmortgage.swaptions import exercise_swaptions
from stress.records import Records
from stress.rule import Rule
from stress.scenario import Scenario


@dataclass(frozen=True)
class Coupon:
    """One interest period as the contract has it: after options, before haircuts and exchange rates."""

    position: str  # "pay" or "receive"
    start: date
    end: date
    balance: float
    rate: float  # in force at the start; a reset or a step may change it within the period
    coupon_factor: float
    interest: float


def trace_instrument(
    book: InstrumentBook, position_id: str, scenario: Scenario, rule: Rule, pool_factors: Floats
) -> list[TraceColumn]:
    """Amounts are as the rule writes them, positive whoever pays. NaN marks a month that has no value.

    Hedged foreign currency debt is traced as its swap's pay leg. An unknown id is a KeyError.
    """
    market, shocks = market_for(book, scenario, rule, pool_factors), shocks_for(scenario, rule)
    if position_id in book.futures_ids:
        return _future_columns(book.futures[book.futures_ids.index(position_id)], market, shocks)
    book, columns = _after_exercise(book, position_id, market)
    contract, legs = _contract_and_legs(book, position_id)
    if not legs[Leg.balance].any():
        return columns
    due, _ = _project(book, contract, market, Shocks(*map(np.zeros_like, shocks)))
    shocked, _ = _project(book, contract, market, shocks)
    for side, leg in enumerate(legs):
        suffix = f"_{_pay_or_receive(leg)}" if len(legs) > 1 else ""
        own = [
            *_contractual_columns(contract, leg, market, due, side),
            *_haircut_columns(contract, leg, shocks, shocked.months[side]),
            *_debt_mix(leg, due.months[side]),
        ]
        columns += [TraceColumn(c.symbol + suffix, c.section, c.meaning, c.values) for c in own]
    if contract.kind == Kind.SWAP:
        columns += _swap_haircut(contract, legs[Leg.sign] @ due.months[:, Line.ACCRUAL], shocks)
    return [column for column in columns if not np.isnan(column.values).all()]


def list_coupons(
    book: InstrumentBook, position_id: str, scenario: Scenario, rule: Rule, pool_factors: Floats
) -> list[Coupon]:
    """Every coupon from the one running at the reporting date. Past month 120 the index stands still."""
    if position_id in book.futures_ids:
        return []
    market = market_for(book, scenario, rule, pool_factors)
    book, _ = _after_exercise(book, position_id, market)
    contract, legs = _contract_and_legs(book, position_id)
    work, end = _project(book, contract, market, shocks_for(scenario, rule))
    coupons = []
    for leg, periods in zip(legs, work.periods, strict=False):
        if leg.interest != Interest.ZERO and leg.balance:
            paid = periods[(periods[Period.end] > 0) & (periods[Period.start] < end)]
            dates = zip(
                to_dates(paid[Period.start]).tolist(), to_dates(paid[Period.end]).tolist(), strict=True
            )
            amounts = [
                (float(p.balance), float(p.rate), float(p.coupon_factor), float(p.interest)) for p in paid
            ]
            coupons += [Coupon(_pay_or_receive(leg), *d, *a) for d, a in zip(dates, amounts, strict=True)]
    return coupons


def _after_exercise(
    book: InstrumentBook, position_id: str, market: Market
) -> tuple[InstrumentBook, list[TraceColumn]]:
    """If the position is a swaption: the book with its swap started or emptied, and the option's columns."""
    own = book.swaptions[[book.ids[row] == position_id for row in book.swaptions[Swaption.contract]]]
    if not len(own):
        return book, []
    exercised, month = exercise_swaptions(replace(book, swaptions=own), market), np.arange(MONTHS + 1)
    exercise = exercised.dates[0] // 32 - market.assumptions.today // 32
    rows = [
        ("K", "The fixed coupon less the floating leg's spread", np.full(MONTHS + 1, own[0].strike)),
        ("ECOF", "Enterprise cost of funds at the swap's maturity, on an option date", exercised.costs[0]),
        ("exercised", "1 from the month of exercise", 1.0 * (month >= exercise)),
        ("AA_premium", "Amortization of the premium; negative is an expense", exercised.amortization[0]),
        (
            "premium",
            "Unamortized premium; negative if written",
            own[0].premium + exercised.amortization[0].cumsum(),
        ),
    ]
    columns = [TraceColumn(symbol, "3.8.3.6.2[e]", meaning, values) for symbol, meaning, values in rows]
    return replace(book, terms=exercised.terms), columns


def _future_columns(future: Future, market: Market, shocks: Shocks) -> list[TraceColumn]:
    settled = settle(future, market, shocks)
    rows = [
        ("I", "The rate or yield of the underlying instrument", market.index_rates[future.index]),
        ("price", "The contract's price at expiration", settled.price),
        ("settlement", "Cash due at expiration; negative if the Enterprise pays", settled.settlement),
        ("haircut_amount", "What is lost of it", settled.lost),
        ("AA", "The settlement's way into income", settled.settlement_amortization),
        ("AA_premium", "Amortization of an option's premium", settled.premium_amortization),
    ]
    return [TraceColumn(symbol, "3.8.3.6.2[d]", meaning, values) for symbol, meaning, values in rows]


def _contract_and_legs(book: InstrumentBook, position_id: str) -> tuple[Contract, Records[Leg]]:
    modelled = book.hedged_by.get(position_id, position_id)
    if modelled not in book.ids:
        raise KeyError(position_id)
    contract = book.terms.contracts[book.ids.index(modelled)]
    return contract, book.terms.legs[slice(*contract.legs)]


def _project(
    book: InstrumentBook, contract: Contract, market: Market, shocks: Shocks
) -> tuple[Workspace, int]:
    alone = book.terms._replace(contracts=Contract.zeros(1))
    alone.contracts[0] = contract
    return sum_contracts(alone, np.zeros(1, bool), market, shocks)[1:]


def _pay_or_receive(leg: Leg) -> str:
    return "receive" if leg.sign > 0 else "pay"


def _without_month_zero(values: Floats) -> Floats:
    """Without month 0, where the kernels keep an opening balance."""
    return np.append(0.0, values[1:])


def _contractual_columns(
    contract: Contract, leg: Leg, market: Market, work: Workspace, side: int
) -> list[TraceColumn]:
    months, absent = work.months[side], np.full(MONTHS + 1, np.nan)
    security = contract.kind < Kind.SWAP
    index = market.index_rates[leg.index] if leg.interest >= Interest.FLOATING else absent
    if side == 0 and leg.interest < Interest.FLOATING and contract.ranges[0] < contract.ranges[1]:
        index = market.index_rates[contract.amortization_index]
    accreting = leg.interest == Interest.ZERO and not security
    before_options = absent if accreting else leg.balance * work.factors[: MONTHS + 1]
    deferred_paid = _without_month_zero(months[Line.DEFERRED_PAID])
    rows = [
        ("I", "3.8.3.6.1", "The index in this month, before look-back and limits", index),
        ("EOMPB", "3.8.3.5", "Principal or notional at month end, before options", before_options),
        ("YTM", "3.8.3.7", "Bond-equivalent yield, or a swap's fixed rate, on an option date",
         months[Line.OPTION_YIELD]),
        ("ECOF", "3.8.3.7", "Enterprise cost of funds at the remaining maturity", months[Line.COST_OF_FUNDS]),
        ("EOMPBAO", "3.8.3.7", "Principal or notional at month end, after options", months[Line.BALANCE]),
        ("principal", "3.8.3.5", "Principal due; negative at a forward issue",
         months[Line.PRINCIPAL] if security else absent),
        ("interest", "3.8.3.6", "Interest or dividends due", months[Line.INTEREST]),
        ("MACRU", "3.8.3.8", "Interest accrued in the month", _without_month_zero(months[Line.ACCRUAL])),
        ("accrued", "3.8.3.8", "Interest accrued and not yet due at month end",
         np.cumsum(months[Line.ACCRUAL] - months[Line.INTEREST])),
        ("AI", "3.8.3.9", "Allocated interest", months[Line.ALLOCATED_INTEREST]),
        ("IRR", "3.8.3.9", "Monthly internal rate of return", months[Line.INTERNAL_RATE]),
        ("AA", "3.8.3.9", "Amortization of deferred balances", months[Line.AMORTIZATION]),
        ("deferred_cash", "3.8.3.9", "Premium at a forward issue, or discount kept back at an exercise",
         deferred_paid if deferred_paid.any() else absent),
        ("UDB", "3.8.3.9", "Unamortized deferred balances at month end",
         np.cumsum(months[Line.DEFERRED_PAID] + months[Line.AMORTIZATION])),
    ]  # fmt: skip
    return [TraceColumn(*row) for row in rows]


def _haircut_columns(contract: Contract, leg: Leg, shocks: Shocks, months: Floats) -> list[TraceColumn]:
    kind, rating = contract.kind, contract.rating
    if contract.foreign_interest or contract.foreign_principal:
        cause = TraceColumn("FX", "3.8.3.6.2", "Multiplies foreign payments", 1 + shocks.exchange_rise)
    elif kind == Kind.CURRENCY_SWAP:
        cause = TraceColumn(
            "haircut", "3.8.3.10", "Share added to payments", shocks.derivative_haircuts[rating]
        )
    elif kind != Kind.SWAP and leg.sign > 0:
        table = shocks.derivative_haircuts if kind == Kind.CAP_OR_FLOOR else shocks.security_haircuts
        cause = TraceColumn("haircut", "3.8.3.10", "Share of receipts lost", table[rating])
    else:
        return []
    return [
        cause,
        TraceColumn("principal_cash", cause.section, "Principal that changes hands", months[Line.PRINCIPAL]),
        TraceColumn("interest_cash", cause.section, "Interest that changes hands", months[Line.INTEREST]),
    ]


def _debt_mix(leg: Leg, months: Floats) -> list[TraceColumn]:
    if np.isnan(months[Line.NEXT_REPRICING]).all():
        return []
    short, total = 0.0 - leg.sign * months[[Line.SHORT_TERM_DEBT, Line.TOTAL_DEBT]]
    return [
        TraceColumn("MNR", "3.10.3.1", "Month of next repricing or maturity", months[Line.NEXT_REPRICING]),
        TraceColumn("NSDO", "3.10.3.1", "Its part in net short-term debt outstanding", short),
        TraceColumn("TDO", "3.10.3.1", "Its part in total debt outstanding", total),
    ]


def _swap_haircut(contract: Contract, net_accrual: Floats, shocks: Shocks) -> list[TraceColumn]:
    haircut, account = shocks.derivative_haircuts[contract.rating], contract.account
    accruals, totals = (
        np.zeros((len(Account), MONTHS + 1)),
        np.zeros((len(Account), SUMMED_LINES, MONTHS + 1)),
    )
    accruals[account] = net_accrual
    haircut_swaps(accruals, haircut, totals)
    lost = 0.0 - totals[account, Line.ACCRUAL]
    return [
        TraceColumn(
            "net_MACRU",
            "3.8.3.10",
            "Receive leg's accrual less the pay leg's",
            _without_month_zero(net_accrual),
        ),
        TraceColumn("haircut", "3.8.3.10", "Share of a positive net accrual lost", haircut),
        TraceColumn("haircut_amount", "3.8.3.10", "Lost, if netted with no other swap", lost),
    ]
