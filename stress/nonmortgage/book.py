"""The instruments of 3.8.2 as the kernels read them: contracts, their legs, and their schedules.

Dates are the stamps of `stress.nonmortgage.dates`. Scale factors have been applied.
"""

from dataclasses import dataclass, field
from enum import IntEnum
from typing import Annotated, NamedTuple

from stress.records import Bool, Float, Int, IntArray, Record, Records

NONE = -1


class Kind(IntEnum):
    """The classes of Tables 3-62 to 3-65 that are treated differently. Securities come first."""

    BOND = 0  # with short-term instruments, zero coupon bonds and GICs
    ASSET_BACKED = 1
    DISCOUNT_NOTE = 2
    PREFERRED = 3
    CURRENCY_SWAP = 4  # its dollar pay leg, standing for the debt that it hedges (3.8.3.6.2[c])
    SWAP = 5
    CAP_OR_FLOOR = 6


class Account(IntEnum):
    """The books of `InstrumentFlows`, under the same names. Derivatives come last."""

    INVESTMENTS = 0
    DEBT = 1
    PREFERRED = 2
    DEBT_DERIVATIVES = 3
    INVESTMENT_DERIVATIVES = 4
    MORTGAGE_DERIVATIVES = 5


class Interest(IntEnum):
    """How a leg's coupon is set. Those from FLOATING on follow an index."""

    FIXED = 0
    STEP = 1
    ZERO = 2
    FLOATING = 3
    CAP = 4
    FLOOR = 5


class DayCount(IntEnum):
    THIRTY_360 = 0
    ACTUAL_360 = 1
    ACTUAL_365 = 2


class Exercise(IntEnum):
    EUROPEAN = 0
    BERMUDAN = 1
    AMERICAN = 2


class Leg(Record):
    sign: Float  # 1 if the Enterprise receives, -1 if it pays
    balance: Float  # face or notional, at the reporting date or at a later issue
    original_face: Float
    deferred: Float  # UDB0: carrying value less principal
    fees: Float  # unamortized; part of `deferred`
    discount: Float  # unamortized; part of `deferred` except on a zero coupon swap leg
    payment: Float  # a given amount that replaces each coupon, or NaN
    interest: Int
    issue: Int
    first_coupon: Int
    maturity: Int
    roll_day: Int  # the day of the month on which it pays; 31 for the last
    payment_months: Int  # 0: only at maturity
    compounding_months: Int  # 0: simple interest
    day_count: Int
    coupon: Float
    index: Int  # into `InstrumentBook.indexes`
    coefficient: Float
    spread: Float
    reset_months: Int
    look_back: Int
    last_reset: Int
    index_cap: Float  # limits that do not apply are infinite
    index_floor: Float
    life_cap: Float
    life_floor: Float
    periodic_limit: Float
    strike: Float


class Contract(Record):
    kind: Int
    account: Int
    legs: Annotated[IntArray, 2]  # start and stop in `Terms.legs`; a lone floating leg is second
    factors: Annotated[IntArray, 2]  # and likewise in each schedule
    steps: Annotated[IntArray, 2]
    option_dates: Annotated[IntArray, 2]
    ranges: Annotated[IntArray, 2]
    exercise: Int
    pool: Int  # into `InstrumentBook.reference_pool_ids`, or NONE
    amortization_index: Int
    amortization_start: Int
    rating: Int
    counterparty: Int  # of a swap, or NONE
    parent: Int
    has_call: Bool
    has_put: Bool
    perpetual: Bool
    foreign_interest: Bool  # and not hedged
    foreign_principal: Bool


class Swaption(Record):
    contract: Int  # its underlying swap, which also holds the style and the option dates
    expiry: Int
    strike: Float  # the fixed coupon less the floating leg's spread
    premium: Float  # unamortized; negative if the Enterprise wrote the option
    holder_pays_fixed: Bool


class Future(Record):
    account: Int
    sign: Float  # 1 if long, -1 if short
    notional: Float
    expiry: Int
    index: Int  # the underlying's rate or yield
    underlying_months: Int
    coupon: Float  # of an underlying note; NaN for a deposit
    option: Int  # 1 for a call, -1 for a put, 0 for the future itself
    agreed_price: Float  # on the trade date, or an option's strike
    premium: Float  # unamortized; negative if the Enterprise wrote the option
    rating: Int


class DatedValue(Record):
    date: Int
    value: Float


class RateRange(Record):
    up_to: Float
    reduction: Float


class Terms(NamedTuple):
    """Contracts, in the order of their parents and counterparties, and what they point into."""

    contracts: Records[Contract]
    legs: Records[Leg]
    factors: Records[DatedValue]  # the share of the leg's `balance` left from that date; future dates only
    steps: Records[DatedValue]  # the coupon from that date; future dates only
    option_dates: Records[DatedValue]  # the exercise price, or NaN
    ranges: Records[RateRange]  # lowest first


@dataclass(frozen=True)
class InstrumentBook:
    ids: tuple[str, ...]  # of the contracts
    terms: Terms
    indexes: tuple[tuple[str, float], ...]  # a curve and a term in months, or a series and 0
    reference_pool_ids: tuple[str, ...]
    hedged_by: dict[str, str]  # foreign currency debt, and the currency swap that stands for it
    currency_restatement: float  # see `InstrumentFlows`
    swaptions: Records[Swaption] = field(default_factory=lambda: Swaption.zeros(0))
    futures: Records[Future] = field(default_factory=lambda: Future.zeros(0))
    futures_ids: tuple[str, ...] = ()
    restated: dict[str, float] = field(default_factory=dict)  # `currency_restatement`, by currency swap


# As released.
LEG, CONTRACT, SWAPTION, FUTURE = Leg.dtype, Contract.dtype, Swaption.dtype, Future.dtype
DATED, RATE_RANGE = DatedValue.dtype, RateRange.dtype
