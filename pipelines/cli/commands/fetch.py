"""`rbc fetch`."""

from typing import Annotated

import typer

from pipelines.cli.options import OutOption, Panel

app = typer.Typer()


@app.command("fetch", rich_help_panel=Panel.DATA)
def fetch(
    out: OutOption,
    fed_url: Annotated[
        str, typer.Option(metavar="URL", envvar="RBC_FED_URL", help="The Federal Reserve Board, or a mirror.")
    ] = "https://www.federalreserve.gov",
    fred_url: Annotated[
        str,
        typer.Option(
            metavar="URL", envvar="RBC_FRED_URL", help="Federal Reserve Economic Data (FRED), or a mirror."
        ),
    ] = "https://fred.stlouisfed.org",
    fhfa_url: Annotated[
        str,
        typer.Option(
            metavar="URL",
            envvar="RBC_FHFA_URL",
            help="The Federal Housing Finance Agency (FHFA), or a mirror.",
        ),
    ] = "https://www.fhfa.gov",
    timeout: Annotated[
        float, typer.Option(min=0.1, max=3600, metavar="SECONDS", help="Seconds for one attempt at a file.")
    ] = 60,
    attempts: Annotated[int, typer.Option(min=1, metavar="N", help="Attempts at each file.")] = 4,
) -> None:
    """Download current rates and the house price indexes (HPI) into a folder for --market.

    This has been tested against a local server only. It has not met the publishers' live sites.
    """
    from pipelines.market.fetch import fetch_market

    sites = {"fed": fed_url, "fred": fred_url, "fhfa": fhfa_url}
    for file, last in fetch_market(out, sites, timeout=timeout, attempts=attempts).items():
        typer.echo(f"{out / file}: through {last}")
