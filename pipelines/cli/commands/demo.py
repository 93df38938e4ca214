"""`rbc demo`"""

from pathlib import Path
from typing import Annotated

import typer

from pipelines.cli.options import OptionalMarketOption, OutOption, Panel, parse_quarter
from pipelines.core.quarter import Quarter

app = typer.Typer()


@app.command("demo", rich_help_panel=Panel.QUARTER)
def demo(
    quarter: Annotated[
        Quarter,
        typer.Option("--quarter", parser=parse_quarter, metavar="QUARTER", help="The quarter to run."),
    ] = Quarter(2003, 2),  # noqa: B008
    market: OptionalMarketOption = None,
    out: OutOption = Path("demo"),
) -> None:
    """Generate two Enterprises' filings, and run the quarter through Airflow. Needs no data and no server."""
    from pipelines.airflow.demo import run_demo

    run_demo(quarter, market or [], out, say=typer.echo)
