"""The options that the commands on real loans share: the files, their guarantor, and what they do not say."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from pipelines.cli.option_groups import with_group
from pipelines.filings.public_loans.terms import GUARANTEE_FEE, BadTerm, LoanTerms

LOANS = typer.Option(
    "--loans", metavar="FILE", help="A public loan or monthly file, a zip of them, or a tape. May repeat."
)
LoansOption = Annotated[list[Path], LOANS]
GuaranteeFeeOption = Annotated[
    float | None,
    typer.Option(metavar="RATE", help=f"A year. Default: {GUARANTEE_FEE}, or a tape's own on sold loans."),
]
ExpenseRateOption = Annotated[
    float, typer.Option(metavar="RATE", help="The guarantor's expenses a year, over the unpaid balance.")
]
StartingCapitalOption = Annotated[
    float | None,
    typer.Option(
        metavar="SHARE", help="The guarantor's, over the unpaid balance. Default: the minimum, 0.0045."
    ),
]
AverageLoanSizeOption = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Default: one beside a tape, or the loans' own averages.")
]
ContractsOption = Annotated[
    Path | None, typer.Option(metavar="FILE", help="A tape's credit_contracts. Default: beside it.")
]


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel="Where a public file does not say")


@dataclass(frozen=True)
class _Options:
    insurer_rating: Annotated[str, _option("RATING", "Of every mortgage insurer.")] = LoanTerms.insurer_rating
    servicing_fee: Annotated[float, _option("RATE", "A year, as a decimal.")] = LoanTerms.servicing_fee
    interest_only_months: Annotated[int, _option("N", "An interest-only loan's period.")] = (
        LoanTerms.interest_only_months
    )
    arm_index: Annotated[str, _option("SERIES", "An adjustable-rate loan's index.")] = LoanTerms.arm_index
    arm_margin: Annotated[float, _option("RATE", "Its margin.")] = LoanTerms.arm_margin
    arm_fixed_months: Annotated[int, _option("N", "Months to its first reset.")] = LoanTerms.arm_fixed_months
    arm_reset_months: Annotated[int, _option("N", "Months between later resets.")] = (
        LoanTerms.arm_reset_months
    )
    arm_reset_cap: Annotated[float, _option("RATE", "Its largest move at one reset.")] = (
        LoanTerms.arm_reset_cap
    )
    arm_life_cap: Annotated[float, _option("RATE", "Its largest rise over the note rate.")] = (
        LoanTerms.arm_life_cap
    )

    def checked(self) -> LoanTerms:
        with wrong_usage():
            return LoanTerms(**asdict(self))


@contextmanager
def wrong_usage() -> Iterator[None]:
    """A term out of its range is a fault of the option that gave it."""
    try:
        yield
    except BadTerm as error:
        raise typer.BadParameter(error.cause, param_hint=error.option) from None


def takes_loan_terms(command: Callable[..., None]) -> Callable[..., None]:
    """Gives a command those options in place of its first parameter, which receives a `LoanTerms`."""
    return with_group(command, _Options, _Options.checked)
