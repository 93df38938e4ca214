"""`rbc compare`."""

from pathlib import Path
from textwrap import fill
from typing import Annotated

import typer

from pipelines.cli.options import EnterpriseOption, HomeOption, Panel, QuarterArgument, parse_quarter
from pipelines.core.quarter import Quarter

app = typer.Typer()


@app.command("compare", rich_help_panel=Panel.ANALYSIS)
def compare(
    quarter: QuarterArgument,
    enterprise: EnterpriseOption,
    later: Annotated[
        Quarter | None,
        typer.Argument(
            parser=parse_quarter,
            metavar="LATER",
            help="A second quarter. Without it, the original result is compared with the newest.",
        ),
    ] = None,
    home: HomeOption = Path("home"),
    from_version: Annotated[int | None, typer.Option(min=1, metavar="N", help="Of the first result.")] = None,
    to_version: Annotated[int | None, typer.Option(min=1, metavar="N", help="Of the second result.")] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Also write attribution.csv and positions.csv here.")
    ] = None,
) -> None:
    """Attribute the change between two stored results to rates, house prices, the book and the accounts."""
    from pipelines.capital.basis import figures
    from pipelines.capital.headline import marked_title
    from pipelines.capital.surpluses import surplus_rows
    from pipelines.core.grid import Grid
    from pipelines.core.marks import marks_of
    from pipelines.core.output import result_folder, write_csv
    from pipelines.core.store import Store
    from pipelines.studies.analysis.attribution import METHOD, attribute
    from pipelines.studies.analysis.movers import WEIGHING
    from pipelines.studies.analysis.stored import stored_pair

    store = Store(home)
    before, after = stored_pair(store, (quarter, later or quarter), enterprise, (from_version, to_version))
    attribution = attribute(store, before, after, by_position=True)
    title = marked_title(
        f"From {before}", f"to {after}", statutory=True, **marks_of([before.details, after.details])
    )
    surpluses = Grid("", ["", "Before", "After"], surplus_rows([figures(before), figures(after)]), 1)
    paragraphs = [[title], attribution.grid().lines(), surpluses.lines(), [fill(METHOD, 100)]]
    if (positions := attribution.positions_grid()).rows:
        paragraphs += [[positions.title, *positions.lines()], [fill(WEIGHING, 100)]]
    typer.echo("\n\n".join("\n".join(lines) for lines in paragraphs))
    if out:
        with result_folder(out) as folder:
            write_csv(attribution.frame(), folder / "attribution.csv")
            write_csv(attribution.movers.frame(), folder / "positions.csv")
        typer.echo(f"\nWrote {out / 'attribution.csv'} and {out / 'positions.csv'}")
