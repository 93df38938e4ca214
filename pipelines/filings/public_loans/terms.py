"""What a loan is taken to have, where its publisher does not say."""

from dataclasses import dataclass

from pipelines.core.errors import ProcessError

GUARANTEE_FEE = 0.002
EXPENSE_RATE = 0.0007

_LIMITS = {
    "servicing_fee": (0, 0.02), "interest_only_months": (0, 600), "arm_margin": (0, 0.2),
    "arm_fixed_months": (1, 600), "arm_reset_months": (1, 600), "arm_reset_cap": (0, 0.3),
    "arm_life_cap": (0, 0.3),
}  # fmt: skip


class BadTerm(ProcessError):
    def __init__(self, name: str, cause: str) -> None:
        super().__init__(f"{name}: {cause}")
        self.option, self.cause = f"--{name.replace('_', '-')}", cause


def require_between(name: str, value: float, low: float, high: float) -> None:
    if not low <= value <= high:
        hint = "; write 20 basis points as 0.002" if high < 1 else ""
        raise BadTerm(name, f"must lie between {low} and {high}{hint}")


@dataclass(frozen=True)
class LoanTerms:
    insurer_rating: str = "AA"
    servicing_fee: float = 0.0025
    interest_only_months: int = 120
    arm_index: str = "cmt_1y"
    arm_margin: float = 0.0275
    arm_fixed_months: int = 60
    arm_reset_months: int = 12
    arm_reset_cap: float = 0.02
    arm_life_cap: float = 0.05

    def __post_init__(self) -> None:
        # Imported only now, since `rbc --help` reads the defaults above.
        from stress.counterparty import rating_category
        from stress.scenario import INPUT_SERIES

        for name, limits in _LIMITS.items():
            require_between(name, getattr(self, name), *limits)
        if self.arm_index not in INPUT_SERIES:
            raise BadTerm("arm_index", f"must be one of {', '.join(INPUT_SERIES)}")
        try:
            rating_category(self.insurer_rating)
        except ValueError as error:
            raise BadTerm("insurer_rating", str(error)) from None

    def sentences(self, interest_only: int, arms: int) -> list[str]:
        """Given how many interest-only loans and ARMs lack a term."""
        found = [f"Mortgage insurers are rated {self.insurer_rating} (--insurer-rating)."]
        if interest_only:
            found.append(
                f"{interest_only:,} interest-only loans have no period published, and take "
                f"{self.interest_only_months} months (--interest-only-months)."
            )
        if arms:
            found.append(
                f"{arms:,} ARMs lack some or all of their terms. In their place: index {self.arm_index} "
                f"(--arm-index) plus {self.arm_margin:.2%} (--arm-margin), first reset after "
                f"{self.arm_fixed_months} months (--arm-fixed-months) and then every {self.arm_reset_months} "
                f"(--arm-reset-months), by at most {self.arm_reset_cap:.2%} (--arm-reset-cap) and to at most "
                f"{self.arm_life_cap:.2%} over the note rate (--arm-life-cap)."
            )
        return found
