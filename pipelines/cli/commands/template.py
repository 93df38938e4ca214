"""`rbc template`."""

from pathlib import Path
from typing import Annotated

import typer

from pipelines.cli.options import OutOption, Panel, ReadAsOption
from pipelines.core.errors import ProcessError

app = typer.Typer()


@app.command("template", rich_help_panel=Panel.DATA)
def write_template(
    out: OutOption,
    workbook: Annotated[bool, typer.Option("--workbook", help="One Excel workbook, not CSV files.")] = False,
    totals: Annotated[
        Path | None,
        typer.Option(
            "--totals",
            metavar="REPORT",
            help="Write only this report's declaration, with its control totals.",
        ),
    ] = None,
    read_as: ReadAsOption = None,
) -> None:
    """Write a blank risk-based capital (RBC) Report and its dictionary, or fill in control totals."""
    from pipelines.core.output import result_folder
    from pipelines.core.readers.options import ReadOptions
    from pipelines.filings.rbc_report.template import (
        DECLARATION_FILE,
        WORKBOOK_FILE,
        write_declaration,
        write_template_folder,
        write_template_workbook,
    )

    if totals:
        if workbook:
            raise typer.BadParameter("writes a CSV file, so leave out --workbook", param_hint="--totals")
        if (out / DECLARATION_FILE).exists() and out.resolve() != totals.resolve():
            raise ProcessError(f"{out / DECLARATION_FILE}: exists, and is not the declaration of {totals}")
        with result_folder(out, filings=True) as folder:
            write_declaration(totals, folder, ReadOptions.from_words(read_as))
        typer.echo(f"Wrote the control totals to {out / DECLARATION_FILE}.")
        return
    with result_folder(out, filings=True) as folder:
        if workbook:
            write_template_workbook(folder / WORKBOOK_FILE)
        else:
            write_template_folder(folder)
        for blank in folder.iterdir():
            existing = out / blank.name
            if existing.exists() and existing.read_bytes() != blank.read_bytes():
                raise ProcessError(f"{existing}: exists, and a blank template would replace it")
    typer.echo(f"Wrote a blank RBC Report to {out}. Once it is filled in, --totals adds its control totals.")
