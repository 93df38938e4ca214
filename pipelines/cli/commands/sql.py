"""`rbc sql`."""

import sys
from pathlib import Path
from typing import Annotated, Literal

import typer

from pipelines.cli.options import HomeOption, Panel

app = typer.Typer()


@app.command("sql", rich_help_panel=Panel.ANALYSIS)
def sql(
    query: Annotated[
        str | None,
        typer.Argument(metavar="QUERY", help="One select statement. Without it, the views are listed."),
    ] = None,
    home: HomeOption = Path("home"),
    form: Annotated[
        Literal["table", "csv", "json"], typer.Option("--format", help="Only a table rounds its numbers.")
    ] = "table",
    views: Annotated[
        bool, typer.Option("--views", help="Print the statements that create the views in your own DuckDB.")
    ] = False,
) -> None:
    """Query every stored result, filing and decision with DuckDB, which cannot change them.

    \b
    Every view has quarter, enterprise, version and is_basis:
      rbc sql "select quarter, enterprise, risk_based_capital
               from capital where is_basis"
    """
    from pipelines.core.store import Store
    from pipelines.studies.query.definitions import views_script
    from pipelines.studies.query.output import WRITERS, described_views
    from pipelines.studies.query.session import answer, listing

    if views and query is not None:
        raise typer.BadParameter("give a query or --views, and not both")
    if views:
        typer.echo(views_script(Store(home)))
    elif query is not None:
        with answer(Store(home), query) as rows:
            # All are fetched first, so that a query that fails part way prints none.
            WRITERS[form]([column[0] for column in rows.description], rows.fetchall(), sys.stdout)
    elif form == "table":
        typer.echo(described_views())
    else:
        columns = listing()
        WRITERS[form](list(columns), columns.itertuples(index=False), sys.stdout)
