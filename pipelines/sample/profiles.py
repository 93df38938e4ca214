"""How large a sample is, and how the two made-up Enterprises differ."""

from collections.abc import Mapping
from dataclasses import dataclass, fields

BILLION = 1e9


@dataclass(frozen=True)
class Size:
    """Records for each Enterprise. The dollars are the same at every size; only their grain differs."""

    loan_records: int  # in the Guideline 403 file
    tape_loans: int
    loan_groups: int  # approximate, as the groups come from classifying the tape
    securities: int
    legs: int

    def scaled(self, scale: float) -> "Size":
        """This size times `scale`, but nothing smaller than in the small sample."""
        counts = {each.name: round(getattr(self, each.name) * scale) for each in fields(self)}
        return Size(**{name: max(count, getattr(SMALL, name)) for name, count in counts.items()})


TINY = Size(loan_records=4_000, tape_loans=1_000, loan_groups=300, securities=100, legs=120)  # for tests
SMALL = Size(loan_records=50_000, tape_loans=20_000, loan_groups=2_000, securities=240, legs=320)
FULL = Size(
    loan_records=40_000_000, tape_loans=10_000_000, loan_groups=100_000, securities=50_000, legs=30_000
)
SIZES = {"small": SMALL, "full": FULL}


@dataclass(frozen=True)
class Profile:
    """An Enterprise at the end of 2002."""

    holdings: Mapping[str, float]  # billions of dollars
    fraction_repurchased: float  # of its own MBS
    guarantee_fee: float
    high_ltv_appetite: float  # multiplies the share of loans above 80 percent
    loss_sharing: float  # share of multifamily loans on which the lender shares losses
    funding: Mapping[str, float]  # long-term debt, as shares of the mortgage portfolio
    hedges: Mapping[str, float]  # notional amounts, likewise
    capital_cushion: float  # core capital over the statutory minimum
    return_on_equity: float
    payout_ratio: float
    fixed_width: bool  # its Guideline 403 files; otherwise delimited
    summary_is_short: bool  # its summary file misses a loan


# fmt: off
PROFILES = {
    "FNM": Profile(
        holdings={
            "single_family_retained": 172, "single_family_sold": 1480, "multifamily_retained": 14,
            "multifamily_sold": 55, "commitments": 85, "mbs": 28, "remic": 29, "strip": 1, "mrb": 19,
            "investments": 60,
        },
        fraction_repurchased=0.335,
        guarantee_fee=0.0019,
        high_ltv_appetite=1.1,
        loss_sharing=0.75,
        funding={"bullet": 0.31, "callable": 0.28, "floating": 0.04, "structured": 0.03},
        hedges={"pay_fixed": 0.25, "receive_fixed": 0.03, "caps": 0.12, "floors": 0.01,
                "payer_swaptions": 0.1, "receiver_swaptions": 0.03, "other": 0.03},
        capital_cushion=1.08,
        return_on_equity=0.20,
        payout_ratio=0.28,
        fixed_width=True,
        summary_is_short=False,
    ),
    "FHLM": Profile(
        holdings={
            "single_family_retained": 50, "single_family_sold": 1070, "multifamily_retained": 15,
            "multifamily_sold": 8, "commitments": 60, "mbs": 62, "remic": 88, "strip": 2, "mrb": 9,
            "investments": 110,
        },
        fraction_repurchased=0.32,
        guarantee_fee=0.0021,
        high_ltv_appetite=0.85,
        loss_sharing=0.1,
        funding={"bullet": 0.36, "callable": 0.26, "floating": 0.03, "structured": 0.04},
        hedges={"pay_fixed": 0.26, "receive_fixed": 0.05, "caps": 0.04, "floors": 0.02,
                "payer_swaptions": 0.04, "receiver_swaptions": 0.04, "other": 0.04},
        capital_cushion=1.18,
        return_on_equity=0.18,
        payout_ratio=0.18,
        fixed_width=False,
        summary_is_short=True,
    ),
}
# fmt: on
