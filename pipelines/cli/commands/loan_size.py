"""`rbc loan-size`."""

from pathlib import Path
from typing import Annotated

import typer

from pipelines.cli.options import OutOption, OverridesOption, Panel, QuarterArgument, ReadAsOption

app = typer.Typer()


@app.command("loan-size", rich_help_panel=Panel.JOBS)
def loan_size(
    quarter: QuarterArgument,
    loans: Annotated[
        list[Path],
        typer.Option(metavar="FILE", help="Loan-level file of either or both Enterprises. May repeat."),
    ],
    out: OutOption,
    summary: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="Summary file to reconcile with. May repeat.")
    ] = None,
    read_as: ReadAsOption = None,
    overrides: OverridesOption = None,
) -> None:
    """Build the average loan size file from the Enterprises' loans (Guideline 403)."""
    from pipelines.core.output import result_folder
    from pipelines.core.readers.options import ReadOptions
    from pipelines.core.rulebook import load_rule
    from pipelines.filings.loan_size.average import compute_average
    from pipelines.filings.loan_size.output import write_average

    options, rule = ReadOptions.from_words(read_as), load_rule(overrides)
    with result_folder(out) as folder:
        result = compute_average(quarter, loans, summary or [], options, rule)
        write_average(result, folder)
    for each in result.counts.itertuples():
        typer.echo(
            f"{each.enterprise}: {each.rows_in:,} loans read, {each.rows_used:,} used, "
            f"{each.rows_excluded:,} excluded; discrepancies with the summary: {each.discrepancies:,}"
        )
    typer.echo(f"{len(result.averages):,} averages by state and year are in {out}")
