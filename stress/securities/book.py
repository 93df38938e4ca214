"""The inputs of section 3.7: what is held (Tables 3-56 to 3-58), and the deals behind it."""

from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property
from typing import Annotated, Any, Generic, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stress.counterparty import Rating
from stress.flows import Floats, Integers
from stress.records import Bool, Float, Int, IntArray, Kind, Record, Records
from stress.whole_loans.book import LoanBook, LoanGroup

Names = NDArray[Any]


class Principal(IntEnum):
    """How a class receives principal. A support class is a sequential class in a deal that has PACs."""

    SEQUENTIAL = 0
    PAC = 1
    PRO_RATA = 2
    NOTIONAL = 3


class Interest(IntEnum):
    """How a class receives interest. A principal-only class is CURRENT_PAY at a rate of zero."""

    CURRENT_PAY = 0
    ACCRUAL = 1
    EXCESS = 2


COLLATERAL = -1  # the `notional_of` of a notional that follows the collateral


class Holding(Record):
    balance: Float  # the Enterprise's share, in dollars
    deferred: Float  # UPD0; a premium is positive, as for whole loans
    rating: Int  # CASH for its own and Ginnie Mae's securities
    notional: Bool


def one_dollar() -> Holding:
    return Holding(balance=1.0, deferred=0.0, rating=Rating.CASH, notional=False)


class Pool(Record):
    """What a pool has beyond the terms of its loans."""

    pass_through_rate: Float
    net_margin: Float
    ginnie_mae: Bool


class CouponTerms(Record):
    rate: Float  # at the reporting date
    index: Int  # a row of `Scenario.rates`, or FIXED_RATE
    index_coefficient: Float
    index_spread: Float
    rate_min: Float
    rate_max: Float  # infinite where there is no cap


class Bond(CouponTerms):
    age: Int  # months since issue
    rate_reset_period: Int
    window_start: Annotated[IntArray, 2]  # down-rate, then up-rate
    window_end: Annotated[IntArray, 2]


class DealClass(CouponTerms):
    balance: Float  # of the whole class
    principal_type: Int
    interest_type: Int
    priority: Int
    notional_of: Int  # a position within the deal, or COLLATERAL
    psa_low: Float  # in percent of PSA; NaN unless the class is a PAC with a band
    psa_high: Float


class PoolPledged(Record):
    pool: Int  # a row of `Deals.pools`
    balance: Float


class PlannedBalance(Record):
    deal_class: Int  # here and below, a position within its deal
    month: Int
    balance: Float


class UnderlyingClass(Record):
    deal: Int
    deal_class: Int
    balance: Float


class ClassHeld(Record):
    deal: Int
    deal_class: Int


class DealStart(Record):
    classes: Int
    collateral: Int
    underlying: Int
    schedules: Int


class SuppliedFlow(Record):
    up: Bool
    month: Int
    principal: Float
    interest: Float
    capitalized: Float


@dataclass(frozen=True)
class Grouped(Generic[Kind]):
    """Records kept group by group: group i is `records[offsets[i]:offsets[i + 1]]`."""

    records: Records[Kind]
    offsets: Integers

    @classmethod
    def by(cls, groups: Integers, count: int, records: Records[Kind]) -> "Grouped[Kind]":
        offsets = np.append(0, np.cumsum(np.bincount(groups, minlength=count)))
        return cls(records[np.argsort(groups, kind="stable")], offsets)

    def __getitem__(self, group: int) -> Records[Kind]:
        return self.records[self.offsets[group] : self.offsets[group + 1]]


@dataclass(frozen=True)
class Pools:
    """Mortgage pools, each a loan group of one dollar, so that a pool need not be held to be projected."""

    loans: LoanBook
    terms: Records[Pool]


@dataclass(frozen=True)
class PassThroughs:
    """Single class MBS. One that is only a swap's reference, or is modelled as loans, holds nothing."""

    pools: Pools
    cusips: Names
    holdings: Records[Holding]


class DealTables(NamedTuple):
    """`Deals` as the kernels read them. `starts[deal]` holds the deal's first row in each table."""

    starts: Records[DealStart]  # with one more for the ends
    classes: Records[DealClass]
    collateral: Records[PoolPledged]
    underlying: Records[UnderlyingClass]
    schedules: Records[PlannedBalance]
    loans: Records[LoanGroup]
    pools: Records[Pool]


@dataclass(frozen=True)
class Deals:
    ids: Names
    class_ids: Grouped[str]
    classes: Grouped[DealClass]  # in order of priority
    pools: Pools
    collateral: Grouped[PoolPledged]
    underlying: Grouped[UnderlyingClass]
    schedules: Grouped[PlannedBalance]  # by month

    @cached_property
    def tables(self) -> DealTables:
        starts = DealStart.zeros(len(self.ids) + 1)
        for name in DealStart.columns():
            starts[name] = getattr(self, name).offsets
        tables = (
            self.classes.records,
            self.collateral.records,
            self.underlying.records,
            self.schedules.records,
        )
        return DealTables(starts, *tables, self.pools.loans.groups, self.pools.terms)


@dataclass(frozen=True)
class ClassesHeld:
    """REMIC classes and strips whose deal is described, deal by deal."""

    ids: Names
    classes: Records[ClassHeld]
    holdings: Records[Holding]


@dataclass(frozen=True)
class SuppliedSecurities:
    """REMIC classes and strips whose cash flows come from a modelling service (3.7.3.2[b])."""

    ids: Names
    rates: Floats
    flows: Grouped[SuppliedFlow]
    holdings: Records[Holding]


@dataclass(frozen=True)
class Bonds:
    ids: Names
    terms: Records[Bond]
    holdings: Records[Holding]


class ReverseMortgage(Record):
    upb: Float
    deferred: Float
    index: Int
    margin: Float
    rate_max: Float
    fha_insured: Bool


@dataclass(frozen=True)
class ReverseMortgages:
    ids: tuple[str, ...] = ()
    programs: Records[ReverseMortgage] = field(default_factory=lambda: ReverseMortgage.zeros(0))


@dataclass(frozen=True)
class SecurityBook:
    pass_throughs: PassThroughs
    deals: Deals
    classes_held: ClassesHeld
    supplied: SuppliedSecurities
    bonds: Bonds
    reverse_mortgages: ReverseMortgages = field(default_factory=ReverseMortgages)


# As released.
HOLDING, POOL, BOND, DEAL_CLASS = Holding.dtype, Pool.dtype, Bond.dtype, DealClass.dtype
POOL_PLEDGED, PLANNED_BALANCE, CLASS_HELD = PoolPledged.dtype, PlannedBalance.dtype, ClassHeld.dtype
UNDERLYING_CLASS, DEAL_START = UnderlyingClass.dtype, DealStart.dtype
SUPPLIED_FLOW, REVERSE_MORTGAGE = SuppliedFlow.dtype, ReverseMortgage.dtype
