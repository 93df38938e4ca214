"""`rbc calendar`."""

import json
from typing import Annotated

import typer

from pipelines.cli.options import Panel, QuarterArgument

app = typer.Typer()


@app.command("calendar", rich_help_panel=Panel.OPERATIONS)
def show_calendar(
    quarter: QuarterArgument,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Show a quarter's due dates, and which published tables its stress test uses."""
    from pipelines.core.calendar import schedule

    entries = {name: str(value) for name, value in schedule(quarter).items()}
    if as_json:
        typer.echo(json.dumps(entries, indent=2))
    else:
        typer.echo("\n".join(f"{name:<21}{value}" for name, value in entries.items()))
