"""`rbc hpi` and `rbc national-hpi`."""

from pathlib import Path
from typing import Annotated

import typer

from pipelines.cli.options import MarketOption, OutOption, Panel, QuarterArgument, ReadAsOption
from pipelines.market.hpi.settings import Method, Pairs, Period, Settings

app = typer.Typer()


@app.command("hpi", rich_help_panel=Panel.JOBS)
def estimate_hpi(
    sales: Annotated[
        list[Path],
        typer.Option(
            metavar="FILE", help="property_id, sale_date, sale_price and, if known, state. May repeat."
        ),
    ],
    out: OutOption,
    period: Annotated[Period, typer.Option(help="The step of the index.")] = Period.QUARTER,
    method: Annotated[Method, typer.Option(help="All three stages, or the first alone.")] = Method.WEIGHTED,
    pairs: Annotated[
        Pairs, typer.Option(help="Pair a sale with the one before it, or with every earlier one.")
    ] = Pairs.CONSECUTIVE,
    min_gap: Annotated[
        int, typer.Option(min=0, metavar="N", help="Fewest periods between a pair's sales.")
    ] = 1,
    previous: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The last release, to report revisions against.")
    ] = None,
    read_as: ReadAsOption = None,
) -> None:
    """Estimate the repeat-sales house price index of the nation, the divisions and the states."""
    from pipelines.core.inbox import is_generated
    from pipelines.core.output import files_named, result_folder
    from pipelines.core.readers.options import ReadOptions
    from pipelines.market.hpi.index import estimate_index
    from pipelines.market.hpi.report import check_estimate, write_estimate
    from pipelines.market.hpi.revisions import read_previous

    last_release = read_previous(previous) if previous else None
    estimate = estimate_index(
        sales, Settings(period, method, pairs, min_gap), ReadOptions.from_words(read_as)
    )
    verdict = check_estimate(estimate).enforce()
    with result_folder(out, files_named(out, "revisions.csv")) as folder:
        write_estimate(
            estimate, verdict.findings, folder, generated=is_generated(sales), previous=last_release
        )
        verdict.save(folder)
    typer.echo(
        f"{estimate.counts['pairs_used']:,} pairs from {estimate.counts['sales_read']:,} sales\n"
        f"Wrote {out / 'hpi.csv'}, dispersion.csv and hpi.html"
    )


@app.command("national-hpi", rich_help_panel=Panel.JOBS)
def national_hpi(
    quarter: QuarterArgument, market: MarketOption, out: OutOption, read_as: ReadAsOption = None
) -> None:
    """Write the national house price index file that a quarter's stress test uses (Guideline 401)."""
    from pipelines.core.calendar import hpi_quarter
    from pipelines.core.inbox import is_generated
    from pipelines.core.output import files_named, result_folder
    from pipelines.core.readers.options import ReadOptions
    from pipelines.market.hpi.national import write_model_ready

    options = ReadOptions.from_words(read_as)
    with result_folder(out, files_named(out, "division_hpi.csv")) as folder:
        details = write_model_ready(
            market, hpi_quarter(quarter), folder, generated=is_generated(market), options=options
        )
    divisions = "; no division has an index"
    if (out / "division_hpi.csv").exists():
        divisions = ", and division_hpi.csv"
    typer.echo(f"{details['title']}\nWrote {out / 'national_hpi.txt'} and national_hpi.csv{divisions}")
