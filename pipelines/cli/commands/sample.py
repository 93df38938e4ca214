"""`rbc sample`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from pipelines.cli.options import OptionalMarketOption, Panel, QuarterArgument, parse_quarter
from pipelines.core.quarter import Quarter

app = typer.Typer()


@app.command("sample", rich_help_panel=Panel.QUARTER)
def generate_sample(
    quarter: QuarterArgument,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The inbox to fill.")],
    market: OptionalMarketOption = None,
    size: Annotated[
        Literal["small", "full"], typer.Option(help="full is a national quarter: minutes, and about 5 GB.")
    ] = "small",
    seed: Annotated[int | None, typer.Option(min=0, metavar="N", help="Gives another sample.")] = None,
    through: Annotated[
        Quarter | None, typer.Option(parser=parse_quarter, metavar="QUARTER", help="Last quarter of a range.")
    ] = None,
) -> None:
    """Generate an inbox with both Enterprises' filings. Without --market, the market is generated too."""
    from pipelines.sample.inbox import DEFAULT_SEED, write_sample

    written = write_sample(quarter, out, market, size, DEFAULT_SEED if seed is None else seed, through)
    if written:
        typer.echo(f"Generated filings for {', '.join(map(str, written))}: {out}")
    else:
        typer.echo(f"{out} already holds this sample")
