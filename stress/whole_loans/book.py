"""The inputs of section 3.6: loan groups (Tables 3-5 to 3-9) and their DCCs (Table 3-47)."""

from dataclasses import dataclass
from enum import IntEnum
from typing import Annotated, Any, cast

import numpy as np
from numpy.typing import NDArray

from stress.flows import Integers
from stress.records import (
    Bool,
    Column,
    Float,
    FloatArray,
    Int8,
    Int8Array,
    Int32,
    Int32Array,
    Record,
    Records,
)
from stress.scenario import ALL_SERIES

MAX_TERM = 600  # months; sizes the kernels' arrays
MAX_LOOKBACK = 23  # months of history that every index has before month 0
FIXED_RATE = -1  # in place of an index
NEVER = 1_000_000  # a month that no loan reaches
CONTRACTS = 2  # third and fourth priority contracts are not modelled: 3.6.3.6.4.1[e]3


class Product(IntEnum):
    """The product codes of Tables 3-3 and 3-4."""

    FRM30 = 0
    FRM20 = 1
    FRM15 = 2
    BALLOON5 = 3
    BALLOON7 = 4
    BALLOON10 = 5
    BALLOON15 = 6
    BALLOON_ARM = 7
    ARM = 8
    STEP_ARM = 9
    SECOND_LIEN = 10
    OTHER = 11
    FIXED = 12


class LoanGroup(Record):
    upb_orig: Float  # UPBORIG
    upb: Float  # UPB0
    payment: Float  # PMT0
    rate: Float  # MIR0
    rate_orig: Float  # MIRORIG
    ltv_orig: Float  # LTVORIG
    guarantee_fee: Float  # GFR
    servicing_fee: Float  # SFR
    investor_fraction: Float  # IF
    relative_loan_size: Float  # RLSORIG
    house_price_growth: Float  # CHPGF0
    dcr: Float  # DCR0
    float_days_scheduled: Float  # FDS
    float_days_prepaid: Float  # FDP
    fraction_repurchased: Float  # FREP
    unamortized_balance: Float  # UPD0; a premium is positive
    security_unamortized_balance: Float  # SUPD0
    margin: Float
    rate_reset_limit: Float
    rate_max: Float
    rate_min: Float
    neg_am_cap: Float  # NAC
    payment_reset_limit: Float
    # Not statutory: a further term of the logit, as [model of Table 3-35, default or prepayment].
    added_weight: Annotated[FloatArray, 3, 2]
    amortizing_term: Int32  # AT
    remaining_term: Int32  # RM
    age: Int32  # A0
    interest_only_months: Int32  # RIOP
    prepayment_penalty_end: Int32  # PPEM
    index: Int32  # a row of `Scenario.rates`, or FIXED_RATE
    lookback: Int32  # LB
    initial_rate_period: Int32  # IRP
    rate_reset_period: Int32  # RRP
    payment_reset_period: Int32  # PRP; 0 where it is RRP
    unlimited_payment_reset_period: Int32  # 0 where there is none
    product: Int8
    multifamily: Bool
    sold: Bool
    government: Bool
    new_book: Bool  # NBF
    ratio_updated: Bool  # RUF


# What a field holds where it does not apply, if not zero.
NOT_GIVEN: dict[Column[LoanGroup], float] = {
    LoanGroup.index: FIXED_RATE,
    LoanGroup.rate_reset_period: NEVER,
    LoanGroup.rate_reset_limit: np.inf,
    LoanGroup.rate_max: np.inf,
    LoanGroup.rate_min: -np.inf,
    LoanGroup.neg_am_cap: np.inf,
    LoanGroup.payment_reset_limit: np.inf,
}


class Combination(Record):
    share: Float  # P
    loan_coverage: Float  # C of the mortgage insurance or loss sharing
    loan_rating: Int32
    # The aggregate limit contracts, in order of priority:
    balance: Annotated[FloatArray, CONTRACTS]  # AB0
    loan_limit: Annotated[FloatArray, CONTRACTS]  # C
    rating: Annotated[Int32Array, CONTRACTS]
    expiry_month: Annotated[Int32Array, CONTRACTS]  # ExpMo
    enterprise_loss: Annotated[Int8Array, CONTRACTS]  # ELPF


LOAN_GROUP, COMBINATION = LoanGroup.dtype, Combination.dtype  # as released


def blank_groups(count: int) -> Records[LoanGroup]:
    """Loan groups to fill in: fixed-rate, retained, single family, without caps or floors."""
    blank = LoanGroup.zeros(1)
    for name, value in NOT_GIVEN.items():
        blank[name] = value
    return cast("Records[LoanGroup]", np.repeat(blank, count))


@dataclass(frozen=True)
class LoanBook:
    ids: NDArray[Any]
    groups: Records[LoanGroup]
    combinations: Records[Combination]  # group by group
    offsets: Integers  # group i has combinations[offsets[i]:offsets[i + 1]]

    def __post_init__(self) -> None:
        # Kernels check no bounds, so whatever they use as an index or a modulus is checked here.
        limits = {
            LoanGroup.remaining_term: (1, MAX_TERM),
            LoanGroup.age: (0, NEVER),
            LoanGroup.index: (FIXED_RATE, len(ALL_SERIES) - 1),
            LoanGroup.lookback: (0, MAX_LOOKBACK),
            LoanGroup.rate_reset_period: (1, NEVER),
        }
        for name, (low, high) in limits.items():
            values = np.ascontiguousarray(self.groups[name])
            if (outside := np.flatnonzero((values < low) | (values > high))).size:
                raise ValueError(f"loan group {self.ids[outside[0]]}: {name} is outside {low} to {high}")

    def __len__(self) -> int:
        return len(self.groups)

    def part(self, start: int, stop: int) -> "LoanBook":
        """The groups from `start` up to `stop`, without a copy."""
        rows = slice(start, stop)
        return LoanBook(self.ids[rows], self.groups[rows], self.combinations, self.offsets[start : stop + 1])

    def combinations_of(self, row: int) -> Records[Combination]:
        return self.combinations[self.offsets[row] : self.offsets[row + 1]]

    def row_of(self, position_id: str) -> int:
        rows = np.flatnonzero(self.ids == position_id)
        if not rows.size:
            raise KeyError(position_id)
        return int(rows[0])


@dataclass(frozen=True)
class Commitments:
    """The categories of 3.2.2.1, each with its Starting UPB as `upb`, and their mortgage insurance.

    Rate, payment, age and whatever else follows from being a new sold loan are set on delivery.
    """

    categories: LoanBook
