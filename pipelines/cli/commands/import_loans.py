"""`rbc import`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from pipelines.cli.loan_options import (
    AverageLoanSizeOption,
    ContractsOption,
    ExpenseRateOption,
    GuaranteeFeeOption,
    LoansOption,
    StartingCapitalOption,
    takes_loan_terms,
    wrong_usage,
)
from pipelines.cli.options import (
    OptionalMarketOption,
    Panel,
    QuarterArgument,
    ReadAsOption,
    StandInsOption,
    parse_enterprise,
    parse_quarter,
)
from pipelines.core.quarter import Quarter
from pipelines.filings.public_loans.terms import EXPENSE_RATE, GUARANTEE_FEE, LoanTerms

if TYPE_CHECKING:
    from pipelines.filings.derived.inbox import Filed

app = typer.Typer()


@app.command("import", rich_help_panel=Panel.LOANS)
@takes_loan_terms
def import_public_loans(
    loan_terms: LoanTerms,
    quarter: QuarterArgument,
    loans: LoansOption,
    inbox: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the filings here, for `rbc run` and Airflow.")
    ] = None,
    market: OptionalMarketOption = None,
    through: Annotated[
        Quarter | None,
        typer.Option(
            parser=parse_quarter, metavar="QUARTER", help="With --inbox: every quarter up to this one."
        ),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write only the Guideline 403 files and a tape, here.")
    ] = None,
    enterprise: Annotated[
        str | None,
        typer.Option(
            parser=parse_enterprise,
            metavar="FNM|FHLM",
            help="Whose to call FHFA's loans or a tape. Default: FNM.",
        ),
    ] = None,
    portfolio: Annotated[
        Literal["retained", "sold"] | None,
        typer.Option(help="Of the tape in --out. Default: sold, but retained for FHFA's loans."),
    ] = None,
    guarantee_fee: GuaranteeFeeOption = None,
    expense_rate: ExpenseRateOption = EXPENSE_RATE,
    starting_capital: StartingCapitalOption = None,
    average_loan_size: AverageLoanSizeOption = None,
    contracts: ContractsOption = None,
    stand_ins: StandInsOption = None,
    read_as: ReadAsOption = None,
) -> None:
    """Turn public loan files, or a tape, into an Enterprise's filings.

    It reads the files of Fannie Mae (FNM), Freddie Mac (FHLM) and the Federal Housing Finance Agency (FHFA).
    The filings are those of a firm that only guarantees the loans, and are marked as derived.
    """
    from pipelines.core.inbox import Inbox
    from pipelines.core.output import result_folder
    from pipelines.core.readers.reader import ReadOptions
    from pipelines.filings.derived.guarantor import Guarantor
    from pipelines.filings.derived.inbox import write_filings
    from pipelines.filings.derived.loans import LoanSources
    from pipelines.filings.public_loans.importing import Terms, import_loans

    market = market or (Inbox(inbox).market() if inbox else [])
    faults = {
        "give --inbox for whole filings, or --out for the Guideline 403 files and a tape": not (inbox or out),
        "--inbox needs --market, for the house prices by which loans are grouped": inbox and not market,
        "--through needs --inbox": through and not inbox,
        f"--through {through} is before {quarter}": through and through < quarter,
        "the firm of --inbox only guarantees its loans, so they are sold": portfolio == "retained"
        and not out,
    }
    if fault := next((text for text, found in faults.items() if found), None):
        raise typer.BadParameter(fault)
    with wrong_usage():
        guarantor = Guarantor(guarantee_fee, expense_rate, starting_capital)
    options = ReadOptions.from_words(read_as)
    sources = LoanSources(loans, market, average_loan_size, contracts, loan_terms, stand_ins, options=options)
    if out:
        if sources.are_tapes:
            raise typer.BadParameter("this is a tape already: give --inbox alone", param_hint="--out")
        fee = GUARANTEE_FEE if guarantee_fee is None else guarantee_fee
        terms = Terms(enterprise, portfolio, fee, loan_terms.insurer_rating, loan_terms)
        with result_folder(out, filings=True) as folder:
            imported = import_loans(quarter, loans, folder, terms, options)
        typer.echo(f"{imported}\n\nWrote loans.csv, summary.csv and loan_tape.parquet: {out}")
    if inbox:
        _tell(write_filings(quarter, sources, inbox, enterprise, guarantor, through), sources.names, inbox)


def _tell(filed: list["Filed"], names: list[str], inbox: Path) -> None:
    from shlex import quote
    from textwrap import fill

    from pipelines.core.inbox import DERIVED_MARKER
    from pipelines.core.marks import DERIVED

    first = next(each for each in filed if each.whole)
    run = f"rbc run {first.quarter} --inbox {quote(str(inbox))} --home loans-home --approve-as NAME"
    run += " --rule in-force --out results"
    if (inbox.parent / "airflow").is_dir():
        run = f"in Airflow, trigger aoltv_table for {filed[0].quarter}, then average_loan_size and rbc_report"
    lines = [*names, "", *map(str, filed), "", fill(DERIVED, 100)]
    typer.echo(
        "\n".join([*lines, f"Counts and assumptions: {first.folder / DERIVED_MARKER}", f"Next: {run}"])
    )
