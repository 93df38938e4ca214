"""`rbc import`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from pipelines.cli.loan_options import fee_rate, takes_loan_terms
from pipelines.cli.options import OutOption, Panel, QuarterArgument, ReadAsOption, parse_enterprise
from pipelines.filings.public_loans.terms import GUARANTEE_FEE, LoanTerms

app = typer.Typer()


@app.command("import", rich_help_panel=Panel.LOANS)
@takes_loan_terms
def import_public_loans(
    loan_terms: LoanTerms,
    quarter: QuarterArgument,
    loans: Annotated[
        list[Path],
        typer.Option(
            "--loans", metavar="FILE", help="A public loan or monthly file, or a zip of them. May repeat."
        ),
    ],
    out: OutOption,
    enterprise: Annotated[
        str | None,
        typer.Option(
            parser=parse_enterprise, metavar="FNM|FHLM", help="Whose to call FHFA's loans. Default: FNM."
        ),
    ] = None,
    portfolio: Annotated[
        Literal["retained", "sold"] | None, typer.Option(help="Default: sold, but retained for FHFA's loans.")
    ] = None,
    guarantee_fee: Annotated[
        float, typer.Option(parser=fee_rate, metavar="RATE", help="On sold loans, as a decimal.")
    ] = GUARANTEE_FEE,
    read_as: ReadAsOption = None,
) -> None:
    """Turn public loan files into Guideline 403 files and a loan tape.

    It reads those of Fannie Mae (FNM), Freddie Mac (FHLM) and the Federal Housing Finance Agency (FHFA).
    """
    from pipelines.core.output import result_folder
    from pipelines.core.readers.reader import ReadOptions
    from pipelines.filings.public_loans.importing import Terms, import_loans

    terms = Terms(enterprise, portfolio, guarantee_fee, loan_terms.insurer_rating, loan_terms)
    with result_folder(out) as folder:
        imported = import_loans(quarter, loans, folder, terms, ReadOptions.from_words(read_as))
    typer.echo(f"{imported}\n\nWrote loans.csv, summary.csv and loan_tape.parquet: {out}")
