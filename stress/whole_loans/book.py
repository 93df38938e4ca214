"""The inputs of section 3.6: loan groups (Tables 3-5 to 3-9) and their DCCs (Table 3-47)."""

from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stress.flows import Integers
from stress.records import Records, layout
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


LOAN_GROUP = layout(
    upb_orig=float,  # UPBORIG
    upb=float,  # UPB0
    payment=float,  # PMT0
    rate=float,  # MIR0
    rate_orig=float,  # MIRORIG
    ltv_orig=float,  # LTVORIG
    guarantee_fee=float,  # GFR
    servicing_fee=float,  # SFR
    investor_fraction=float,  # IF
    relative_loan_size=float,  # RLSORIG
    house_price_growth=float,  # CHPGF0
    dcr=float,  # DCR0
    float_days_scheduled=float,  # FDS
    float_days_prepaid=float,  # FDP
    fraction_repurchased=float,  # FREP
    unamortized_balance=float,  # UPD0; a premium is positive
    security_unamortized_balance=float,  # SUPD0
    margin=float,
    rate_reset_limit=float,
    rate_max=float,
    rate_min=float,
    neg_am_cap=float,  # NAC
    payment_reset_limit=float,
    amortizing_term=np.int32,  # AT
    remaining_term=np.int32,  # RM
    age=np.int32,  # A0
    interest_only_months=np.int32,  # RIOP
    prepayment_penalty_end=np.int32,  # PPEM
    index=np.int32,  # a row of `Scenario.rates`, or FIXED_RATE
    lookback=np.int32,  # LB
    initial_rate_period=np.int32,  # IRP
    rate_reset_period=np.int32,  # RRP
    payment_reset_period=np.int32,  # PRP; 0 where it is RRP
    unlimited_payment_reset_period=np.int32,  # 0 where there is none
    product=np.int8,
    multifamily=bool,
    sold=bool,
    government=bool,
    new_book=bool,  # NBF
    ratio_updated=bool,  # RUF
)

# What a field holds where it does not apply, if not zero.
NOT_GIVEN = {
    "index": FIXED_RATE,
    "rate_reset_period": NEVER,
    "rate_reset_limit": np.inf,
    "rate_max": np.inf,
    "rate_min": -np.inf,
    "neg_am_cap": np.inf,
    "payment_reset_limit": np.inf,
}

COMBINATION = layout(
    share=float,  # P
    loan_coverage=float,  # C of the mortgage insurance or loss sharing
    loan_rating=np.int32,
    # The aggregate limit contracts, in order of priority:
    balance=(float, CONTRACTS),  # AB0
    loan_limit=(float, CONTRACTS),  # C
    rating=(np.int32, CONTRACTS),
    expiry_month=(np.int32, CONTRACTS),  # ExpMo
    enterprise_loss=(np.int8, CONTRACTS),  # ELPF
)


def blank_groups(count: int) -> Records:
    """Loan groups to fill in: fixed-rate, retained, single family, without caps or floors."""
    blank = np.zeros(1, LOAN_GROUP)
    for name, value in NOT_GIVEN.items():
        blank[name] = value
    return np.repeat(blank, count)


@dataclass(frozen=True)
class LoanBook:
    ids: NDArray[Any]
    groups: Records  # of LOAN_GROUP
    combinations: Records  # of COMBINATION, group by group
    offsets: Integers  # group i has combinations[offsets[i]:offsets[i + 1]]

    def __post_init__(self) -> None:
        # Kernels check no bounds, so whatever they use as an index or a modulus is checked here.
        limits = {
            "remaining_term": (1, MAX_TERM),
            "age": (0, NEVER),
            "index": (FIXED_RATE, len(ALL_SERIES) - 1),
            "lookback": (0, MAX_LOOKBACK),
            "rate_reset_period": (1, NEVER),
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

    def combinations_of(self, row: int) -> Records:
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
