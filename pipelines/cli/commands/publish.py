"""`rbc publish`"""

from pathlib import Path

import typer

from pipelines.cli.options import HomeOption, Panel

app = typer.Typer()


@app.command("publish", rich_help_panel=Panel.OPERATIONS)
def publish(home: HomeOption = Path("home")) -> None:
    """Post and mail approved files that are due, and repost any that are damaged or too revealing."""
    from pipelines.core.errors import MissingInput
    from pipelines.core.settings import load_settings
    from pipelines.process.publication import release_due
    from pipelines.process.run import Run

    run = Run.of_today(load_settings(home))
    if not run.store.keys():
        raise MissingInput(f"{home}: holds no store")
    typer.echo("\n".join(f"Posted: {each}" for each in release_due(run)) or "Nothing was due.")
