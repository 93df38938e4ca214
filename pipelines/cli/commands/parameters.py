"""`rbc parameters`."""

from typing import Annotated

import typer

from pipelines.cli.options import Panel

app = typer.Typer()


@app.command("parameters", rich_help_panel=Panel.ANALYSIS)
def list_parameters(
    containing: Annotated[
        str, typer.Argument(metavar="TEXT", help="Show only names that contain this text.")
    ] = "",
) -> None:
    """List the rule's numbers with their citations, by the names that --overrides takes."""
    from pipelines.core.parameters import parameters

    for name, parameter in parameters().items():
        if containing in name:
            typer.echo(f"{name} = {parameter.value}\n    {parameter.description}\n    {parameter.citation}")
            for change in parameter.changes:
                inferred = f". Inferred: {change.inferred}" if change.inferred else ""
                typer.echo(f"    = {change.value} from {change.text.effective}, in {change.text}{inferred}")
            if parameter.fixed:
                typer.echo("    Cannot be overridden")
