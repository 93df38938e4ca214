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
    RuleOption,
    StrictOption,
)

app = typer.Typer()


@app.command("run", rich_help_panel=Panel.QUARTER)
def run_whole_quarter(
    quarter: QuarterArgument,
    inbox: Annotated[Path, typer.Option("--inbox", metavar="DIR", help="Folder of filings, by quarter.")],
    home: HomeOption,
    approve_as: Annotated[
        str,
        typer.Option(
            "--approve-as",
            metavar="NAME",
            help="Approves each review. Where the home names reviewers, one of them.",
        ),
    ],
    out: OutOption,
    market: OptionalMarketOption = None,
    strict: StrictOption = False,
    text: RuleOption = None,
) -> None:
    """Run a quarter from filings to capital, by the scheduled steps but without Airflow."""
    from pipelines.core.home import require_fit_for_results
    from pipelines.core.store import Store
    from pipelines.process.by_command import run_quarter
    from pipelines.reports.export import export_quarter
    from pipelines.reports.result import summary

    if not approve_as.strip():
        raise typer.BadParameter("needs a name", param_hint="--approve-as")
    require_fit_for_results(out)
    store = Store(home)
    run_quarter(quarter, store, inbox, market or [], approve_as.strip(), strict, text)
    export_quarter(quarter, store, out)
    kept = "A filing's warnings are printed when it is first checked, and kept with the results."
    typer.echo(f"{summary(quarter, store)}\n\n{kept}\nResults: {out / 'index.html'}")
