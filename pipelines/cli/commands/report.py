"""`rbc report`."""

from pathlib import Path

import typer

from pipelines.cli.options import HomeOption, OutOption, Panel, QuarterArgument

app = typer.Typer()


@app.command("report", rich_help_panel=Panel.QUARTER)
def report(
    quarter: QuarterArgument, home: HomeOption = Path("home"), out: OutOption = Path("results")
) -> None:
    """Write a stored quarter's pages, notices, workbooks and files, and the history of all quarters."""
    from pipelines.core.store import Store
    from pipelines.reports.export import export_quarter

    export_quarter(quarter, Store(home), out)
    typer.echo(f"Results: {out / 'index.html'}\nHistory: {out / 'history.html'}")
