"""`rbc run`."""

from pathlib import Path
from typing import Annotated

import typer

from pipelines.cli.options import (
    HomeOption,
    OptionalMarketOption,
    OutOption,
    Panel,
    QuarterArgument,
    StrictOption,
)

app = typer.Typer()


@app.command("run", rich_help_panel=Panel.QUARTER)
def run_whole_quarter(
    quarter: QuarterArgument,
    inbox: Annotated[Path, typer.Option("--inbox", metavar="DIR", help="Folder of filings, by quarter.")],
    home: HomeOption,
    approve_as: Annotated[
        str, typer.Option("--approve-as", metavar="NAME", help="Who is recorded as approving each review.")
    ],
    out: OutOption,
    market: OptionalMarketOption = None,
    strict: StrictOption = False,
) -> None:
    """Run a quarter from filings to capital, with the same steps as the DAGs but without Airflow."""
    from pipelines.core.store import Store
    from pipelines.process.whole_quarter import export_quarter, run_quarter, summary

    if not approve_as.strip():
        raise typer.BadParameter("needs a name", param_hint="--approve-as")
    store = Store(home)
    run_quarter(quarter, store, inbox, market or [], approve_as, strict)
    export_quarter(quarter, store, out)
    typer.echo(f"{summary(quarter, store)}\n\nResults: {out / 'index.html'}")
