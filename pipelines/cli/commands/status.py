"""`rbc status`"""

import json
from pathlib import Path
from typing import Annotated

import typer

from pipelines.cli.options import HomeOption, Panel

app = typer.Typer()


@app.command("status", rich_help_panel=Panel.OPERATIONS)
def status(
    home: HomeOption = Path("home"),
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, by quarter and step.")] = False,
) -> None:
    """Show each quarter against each step. A word in capitals needs someone to act."""
    from pipelines.core.errors import ProcessError
    from pipelines.core.grid import Grid
    from pipelines.core.store import Store
    from pipelines.process.status import quarter_status, quarters_in

    if not home.is_dir():
        raise ProcessError(f"{home}: no such home. Name one with --home or RBC_HOME.")
    store = Store(home)
    table = {str(quarter): quarter_status(store, quarter) for quarter in quarters_in(store)}
    if as_json:
        typer.echo(json.dumps(table, indent=2))
    elif table:
        rows = [[quarter, *steps.values()] for quarter, steps in table.items()]
        typer.echo("\n".join(Grid("", ["quarter", *next(iter(table.values()))], rows).lines()))
    else:
        typer.echo(f"Nothing has been filed in {home}.")
