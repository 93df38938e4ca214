"""`rbc status`"""

import json
from dataclasses import asdict
from pathlib import Path
from textwrap import fill
from typing import Annotated

import typer

from pipelines.cli.options import HomeOption, Panel

app = typer.Typer()


@app.command("status", rich_help_panel=Panel.OPERATIONS)
def status(
    home: HomeOption = Path("home"),
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, by quarter and step.")] = False,
    check: Annotated[
        bool, typer.Option("--check", help="Print only the alarms, and exit 1 if there is one.")
    ] = False,
) -> None:
    """Show each quarter against each step, and what to do next. A word in capitals needs someone to act."""
    from pipelines.core.errors import ProcessError
    from pipelines.core.grid import Grid
    from pipelines.core.marks import DERIVED_IN_BRIEF
    from pipelines.core.quarter import Quarter
    from pipelines.core.settings import settings_without_faults
    from pipelines.process.attention import survey
    from pipelines.process.run import Run
    from pipelines.process.status import latest_standings, quarter_status

    if not home.is_dir():
        raise ProcessError(f"{home}: no such home. Name one with --home or RBC_HOME.")
    run = Run.of_today(settings_without_faults(home))
    table, items = survey(run)
    if check:
        alarms = [item for item in items if item.alarm]
        text = "\n".join(map(str, alarms)) or "Nothing needs attention."
        typer.echo(json.dumps([asdict(item) for item in alarms], indent=2) if as_json else text)
        raise typer.Exit(int(bool(alarms)))
    if as_json:
        for item in items:  # one of no quarter stands under today's
            when = item.quarter or str(run.quarter)
            steps = table[when] = table.get(when) or quarter_status(run.store, run.quarter)
            steps["attention"] = "\n".join(filter(None, [steps.get("attention"), str(item)]))
        typer.echo(json.dumps(table, indent=2))
        return
    rows = [[quarter, *steps.values()] for quarter, steps in table.items()]
    lines = (
        Grid("", ["quarter", *next(iter(table.values()))], rows).lines()
        if rows
        else [f"Nothing has been filed in {home}."] * (not run.store.entries())
    )
    if rows and (standings := latest_standings(run.store)):
        lines = [*lines, "", *(fill(each, 110, subsequent_indent="  ") for each in standings)]
    if any(run.about(Quarter.parse(quarter)).derived for quarter in table):
        lines = [*lines, "", f"The filings here are {DERIVED_IN_BRIEF}."]
    typer.echo("\n".join([*lines, *[""] * bool(items), *map(str, items)]))
