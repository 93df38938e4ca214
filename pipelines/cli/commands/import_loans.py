"""`rbc import`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from pipelines.cli.options import OutOption, Panel, QuarterArgument, ReadAsOption, parse_enterprise

app = typer.Typer()


@app.command("import", rich_help_panel=Panel.DATA)
def import_public_loans(
    quarter: QuarterArgument,
    loans: Annotated[
        list[Path],
        typer.Option(
            "--loans", metavar="FILE", help="A public loan or monthly performance file. May repeat."
        ),
    ],
    out: OutOption,
    enterprise: Annotated[
        str | None,
        typer.Option(parser=parse_enterprise, metavar="FNM|FHLM", help="Whose to call FHFA's loans [FNM]."),
    ] = None,
    portfolio: Annotated[
        Literal["retained", "sold"] | None, typer.Option(help="Default: sold, but retained for FHFA's loans.")
    ] = None,
    guarantee_fee: Annotated[
        float, typer.Option(metavar="RATE", help="On sold loans, as a decimal.")
    ] = 0.002,
    insurer_rating: Annotated[str, typer.Option(metavar="RATING", help="Of every mortgage insurer.")] = "AA",
    read_as: ReadAsOption = None,
) -> None:
    """Turn Fannie Mae's, Freddie Mac's or FHFA's public loan data into Guideline 403 files and a tape."""
    from pipelines.core.output import result_folder
    from pipelines.core.readers.reader import ReadOptions
    from pipelines.filings.public_loans.importing import Terms, import_loans
    from stress.counterparty import rating_category

    if not 0 <= guarantee_fee <= 0.02:
        raise typer.BadParameter(
            "write 20 basis points as 0.002; the most is 0.02", param_hint="--guarantee-fee"
        )
    try:
        rating_category(insurer_rating)
    except ValueError as error:
        raise typer.BadParameter(str(error), param_hint="--insurer-rating") from None
    terms = Terms(enterprise, portfolio, guarantee_fee, insurer_rating)
    with result_folder(out) as folder:
        imported = import_loans(quarter, loans, folder, terms, ReadOptions.from_words(read_as))
    typer.echo(f"{imported}\n\nWrote loans.csv, summary.csv and loan_tape.parquet: {out}")
