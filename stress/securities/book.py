"""The inputs of section 3.7: what is held (Tables 3-56 to 3-58), and the deals behind it."""

from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stress.flows import Floats, Integers
from stress.records import Records, layout
from stress.whole_loans.book import LoanBook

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

HOLDING = layout(
    balance=float,  # the Enterprise's share, in dollars
    deferred=float,  # UPD0; a premium is positive, as for whole loans
    rating=int,  # CASH for its own and Ginnie Mae's securities
    notional=bool,
)

# What a pool has beyond the terms of its loans.
POOL = layout(pass_through_rate=float, net_margin=float, ginnie_mae=bool)

_COUPON = {
    "rate": float,  # at the reporting date
    "index": int,  # a row of `Scenario.rates`, or FIXED_RATE
    "index_coefficient": float,
    "index_spread": float,
    "rate_min": float,
    "rate_max": float,  # infinite where there is no cap
}

BOND = layout(
    **_COUPON,
    age=int,  # months since issue
    rate_reset_period=int,
    window_start=(int, 2),  # down-rate, then up-rate
    window_end=(int, 2),
)

DEAL_CLASS = layout(
    **_COUPON,
    balance=float,  # of the whole class
    principal_type=int,
    interest_type=int,
    priority=int,
    notional_of=int,  # a position within the deal, or COLLATERAL
    psa_low=float,  # in percent of PSA; NaN unless the class is a PAC with a band
    psa_high=float,
)

POOL_PLEDGED = layout(pool=int, balance=float)  # `pool` is a row of `Deals.pools`

# In the next three, `deal_class` is a position within its deal.
PLANNED_BALANCE = layout(deal_class=int, month=int, balance=float)
UNDERLYING_CLASS = layout(deal=int, deal_class=int, balance=float)
CLASS_HELD = layout(deal=int, deal_class=int)

DEAL_START = layout(classes=int, collateral=int, underlying=int, schedules=int)

SUPPLIED_FLOW = layout(up=bool, month=int, principal=float, interest=float, capitalized=float)


@dataclass(frozen=True)
class Grouped:
    """Records kept group by group: group i is `records[offsets[i]:offsets[i + 1]]`."""

    records: Records
    offsets: Integers

    @classmethod
    def by(cls, groups: Integers, count: int, records: Records) -> "Grouped":
        offsets = np.append(0, np.cumsum(np.bincount(groups, minlength=count)))
        return cls(records[np.argsort(groups, kind="stable")], offsets)

    def __getitem__(self, group: int) -> Records:
        return self.records[self.offsets[group] : self.offsets[group + 1]]


@dataclass(frozen=True)
class Pools:
    """Mortgage pools, each a loan group of one dollar, so that a pool need not be held to be projected."""

    loans: LoanBook
    terms: Records  # of POOL


@dataclass(frozen=True)
class PassThroughs:
    """Single class MBS. One that is only a swap's reference, or is modelled as loans, holds nothing."""

    pools: Pools
    cusips: Names
    holdings: Records


class DealTables(NamedTuple):
    """`Deals` as the kernels read them. `starts[deal]` holds the deal's first row in each table."""

    starts: Records  # of DEAL_START, with one more for the ends
    classes: Records
    collateral: Records
    underlying: Records
    schedules: Records
    loans: Records
    pools: Records


@dataclass(frozen=True)
class Deals:
    ids: Names
    class_ids: Grouped
    classes: Grouped  # of DEAL_CLASS, in order of priority
    pools: Pools
    collateral: Grouped  # of POOL_PLEDGED
    underlying: Grouped  # of UNDERLYING_CLASS
    schedules: Grouped  # of PLANNED_BALANCE, by month

    @cached_property
    def tables(self) -> DealTables:
        starts = np.zeros(len(self.ids) + 1, DEAL_START)
        parts = {name: getattr(self, name) for name in DEAL_START.names or ()}
        for name, part in parts.items():
            starts[name] = part.offsets
        records = {name: part.records for name, part in parts.items()}
        return DealTables(starts, **records, loans=self.pools.loans.groups, pools=self.pools.terms)


@dataclass(frozen=True)
class ClassesHeld:
    """REMIC classes and strips whose deal is described, deal by deal."""

    ids: Names
    classes: Records  # of CLASS_HELD
    holdings: Records


@dataclass(frozen=True)
class SuppliedSecurities:
    """REMIC classes and strips whose cash flows come from a modelling service (3.7.3.2[b])."""

    ids: Names
    rates: Floats
    flows: Grouped  # of SUPPLIED_FLOW
    holdings: Records


@dataclass(frozen=True)
class Bonds:
    ids: Names
    terms: Records  # of BOND
    holdings: Records


REVERSE_MORTGAGE = layout(
    upb=float, deferred=float, index=int, margin=float, rate_max=float, fha_insured=bool
)


@dataclass(frozen=True)
class ReverseMortgages:
    ids: tuple[str, ...] = ()
    programs: Records = field(default_factory=lambda: np.zeros(0, REVERSE_MORTGAGE))


@dataclass(frozen=True)
class SecurityBook:
    pass_throughs: PassThroughs
    deals: Deals
    classes_held: ClassesHeld
    supplied: SuppliedSecurities
    bonds: Bonds
    reverse_mortgages: ReverseMortgages = field(default_factory=ReverseMortgages)
