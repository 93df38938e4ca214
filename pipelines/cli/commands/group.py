"""`rbc group`."""

import logging
from pathlib import Path
from typing import Annotated

import typer

from pipelines.cli.options import (
    MarketOption,
    OutOption,
    OverridesOption,
    Panel,
    QuarterArgument,
    ReadAsOption,
)

app = typer.Typer()

_BESIDE = "Default: the file of that name beside the tape."


@app.command("group", rich_help_panel=Panel.JOBS)
def group_loans(
    quarter: QuarterArgument,
    tape: Annotated[list[Path], typer.Option("--tape", metavar="FILE", help="Loan tape. May repeat.")],
    market: MarketOption,
    out: OutOption,
    average_loan_size: Annotated[
        Path | None, typer.Option(metavar="FILE", help=f"The published average_loan_size file. {_BESIDE}")
    ] = None,
    contracts: Annotated[
        Path | None, typer.Option(metavar="FILE", help=f"The tape's credit_contracts. {_BESIDE}")
    ] = None,
    overrides: OverridesOption = None,
    read_as: ReadAsOption = None,
) -> None:
    """Build loan groups and their credit enhancements from a loan tape (section 3.1.2.1)."""
    from pipelines.core.output import result_folder, write_csv
    from pipelines.core.progress import progress
    from pipelines.core.readers.reader import ReadOptions
    from pipelines.core.rulebook import load_rule
    from pipelines.filings.tape.grouping import group_tape
    from pipelines.filings.tape.source import load_tape

    options = ReadOptions.from_words(read_as)
    loans = load_tape(
        quarter, tape, market, contracts=contracts, average_loan_size=average_loan_size, options=options
    )
    with progress("Grouping loans"):
        grouped = group_tape(loans, load_rule(overrides))
    with result_folder(out, filings=True) as folder:
        write_csv(grouped.loan_groups, folder / "loan_groups.csv")
        write_csv(grouped.credit_enhancements, folder / "credit_enhancements.csv")
    for note in (*grouped.notes, *(str(each.as_fault()) for each in grouped.doubts), *grouped.cautions):
        logging.getLogger(__name__).warning(note)
    typer.echo(
        f"{grouped.loans_used:,} of {grouped.loans_in:,} loans, ${grouped.loan_groups['upb'].sum():,.0f}; "
        f"groups: {len(grouped.loan_groups):,}, DCCs: {len(grouped.credit_enhancements):,}. Results: {out}"
    )
    for sentence in grouped.defaults:
        typer.echo(sentence)
