"""`rbc readings`."""

from pathlib import Path
from textwrap import fill
from typing import Annotated

import typer

from pipelines.cli.options import OverridesOption, Panel
from pipelines.cli.source import ChosenTest, takes_source, title_of

app = typer.Typer()


@app.command("readings", rich_help_panel=Panel.ANALYSIS)
@takes_source
def price_readings(
    source: ChosenTest,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Also write readings.csv here.")] = None,
    overrides: OverridesOption = None,
) -> None:
    """Rerun a stress test under each other reading of the rule, and rank them in dollars. Never statutory."""
    from pipelines.core.output import result_folder
    from pipelines.core.templates import dollars
    from pipelines.studies.analysis.what_if import with_overrides
    from pipelines.studies.readings import METHOD, READINGS_FILE, rank_readings

    ranking = rank_readings(with_overrides(source.load(), overrides))
    required = dollars(ranking.baseline.risk_based_capital)
    title = f"{title_of(ranking.inputs, statutory=False)}: changes to a requirement of {required}"
    typer.echo("\n".join([title, "", *ranking.grid().lines(), "", fill(METHOD, 100)]))
    if out:
        with result_folder(out) as folder:
            ranking.write(folder)
        typer.echo(f"\nWrote {out / READINGS_FILE}")
