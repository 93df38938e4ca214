"""`rbc formats`."""

import typer

from pipelines.cli.options import Panel

app = typer.Typer()


@app.command("formats", rich_help_panel=Panel.DATA)
def print_formats() -> None:
    """Print every field of every input table, as Markdown."""
    from pipelines.cli.formats import formats_page

    typer.echo(formats_page(), nl=False)
