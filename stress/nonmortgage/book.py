"""The instruments of 3.8.2 as the kernels read them: contracts, their legs, and their schedules.

Dates are the stamps of `stress.nonmortgage.dates`. Scale factors have been applied.
"""

from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from stress.records import Record as Record
from stress.records import Records, record_type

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


LEG = record_type(
    [
        ("sign", "f8"),  # 1 if the Enterprise receives, -1 if it pays
        ("balance", "f8"),  # face or notional, at the reporting date or at a later issue
        ("original_face", "f8"),
        ("deferred", "f8"),  # UDB0: carrying value less principal
        ("fees", "f8"),  # unamortized; part of `deferred`
        ("discount", "f8"),  # unamortized; part of `deferred` except on a zero coupon swap leg
        ("payment", "f8"),  # a given amount that replaces each coupon, or NaN
        ("interest", "i8"),
        ("issue", "i8"),
        ("first_coupon", "i8"),
        ("maturity", "i8"),
        ("roll_day", "i8"),  # the day of the month on which it pays; 31 for the last
        ("payment_months", "i8"),  # 0: only at maturity
        ("compounding_months", "i8"),  # 0: simple interest
        ("day_count", "i8"),
        ("coupon", "f8"),
        ("index", "i8"),  # into `InstrumentBook.indexes`
        ("coefficient", "f8"),
        ("spread", "f8"),
        ("reset_months", "i8"),
        ("look_back", "i8"),
        ("last_reset", "i8"),
        ("index_cap", "f8"),  # limits that do not apply are infinite
        ("index_floor", "f8"),
        ("life_cap", "f8"),
        ("life_floor", "f8"),
        ("periodic_limit", "f8"),
        ("strike", "f8"),
    ]
)

CONTRACT = record_type(
    [
        ("kind", "i8"),
        ("account", "i8"),
        ("legs", "i8", 2),  # start and stop in `Terms.legs`; a lone floating leg is second
        ("factors", "i8", 2),  # and likewise in each schedule
        ("steps", "i8", 2),
        ("option_dates", "i8", 2),
        ("ranges", "i8", 2),
        ("exercise", "i8"),
        ("pool", "i8"),  # into `InstrumentBook.reference_pool_ids`, or NONE
        ("amortization_index", "i8"),
        ("amortization_start", "i8"),
        ("rating", "i8"),
        ("counterparty", "i8"),  # of a swap, or NONE
        ("parent", "i8"),
        ("has_call", "?"),
        ("has_put", "?"),
        ("perpetual", "?"),
        ("foreign_interest", "?"),  # and not hedged
        ("foreign_principal", "?"),
    ]
)

SWAPTION = record_type(
    [
        ("contract", "i8"),  # its underlying swap, which also holds the style and the option dates
        ("expiry", "i8"),
        ("strike", "f8"),  # the fixed coupon less the floating leg's spread
        ("premium", "f8"),  # unamortized; negative if the Enterprise wrote the option
        ("holder_pays_fixed", "?"),
    ]
)

FUTURE = record_type(
    [
        ("account", "i8"),
        ("sign", "f8"),  # 1 if long, -1 if short
        ("notional", "f8"),
        ("expiry", "i8"),
        ("index", "i8"),  # the underlying's rate or yield
        ("underlying_months", "i8"),
        ("coupon", "f8"),  # of an underlying note; NaN for a deposit
        ("option", "i8"),  # 1 for a call, -1 for a put, 0 for the future itself
        ("agreed_price", "f8"),  # on the trade date, or an option's strike
        ("premium", "f8"),  # unamortized; negative if the Enterprise wrote the option
        ("rating", "i8"),
    ]
)

DATED = record_type([("date", "i8"), ("value", "f8")])
RATE_RANGE = record_type([("up_to", "f8"), ("reduction", "f8")])


class Terms(NamedTuple):
    """Contracts, in the order of their parents and counterparties, and what they point into."""

    contracts: Records
    legs: Records
    factors: Records  # DATED: the share of the leg's `balance` left from that date; future dates only
    steps: Records  # DATED: the coupon from that date; future dates only
    option_dates: Records  # DATED: the exercise price, or NaN
    ranges: Records  # RATE_RANGE, lowest first


@dataclass(frozen=True)
class InstrumentBook:
    ids: tuple[str, ...]  # of the contracts
    terms: Terms
    indexes: tuple[tuple[str, float], ...]  # a curve and a term in months, or a series and 0
    reference_pool_ids: tuple[str, ...]
    hedged_by: dict[str, str]  # foreign currency debt, and the currency swap that stands for it
    currency_restatement: float  # see `InstrumentFlows`
    swaptions: Records = field(default_factory=lambda: np.zeros(0, SWAPTION))
    futures: Records = field(default_factory=lambda: np.zeros(0, FUTURE))
    futures_ids: tuple[str, ...] = ()
