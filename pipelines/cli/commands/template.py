"""`rbc template`."""

from typing import Annotated

import typer

from pipelines.cli.options import OutOption, Panel
from pipelines.core.errors import ProcessError

app = typer.Typer()


@app.command("template", rich_help_panel=Panel.DATA)
def write_template(
    out: OutOption,
    workbook: Annotated[bool, typer.Option("--workbook", help="One Excel workbook, not CSV files.")] = False,
) -> None:
    """Write a blank RBC Report, with a dictionary of its fields."""
    from pipelines.core.output import result_folder
    from pipelines.filings.rbc_report.template import (
        WORKBOOK_FILE,
        write_template_folder,
        write_template_workbook,
    )

    with result_folder(out) as folder:
        if workbook:
            write_template_workbook(folder / WORKBOOK_FILE)
        else:
            write_template_folder(folder)
        for blank in folder.iterdir():
            existing = out / blank.name
            if existing.exists() and existing.read_bytes() != blank.read_bytes():
                raise ProcessError(f"{existing}: exists, and a blank template would replace it")
    typer.echo(f"Wrote a blank RBC Report to {out}.")
