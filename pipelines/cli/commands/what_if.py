"""`rbc what-if` and `rbc marginal`."""

from pathlib import Path
from textwrap import fill
from typing import Annotated

import typer

from pipelines.cli.options import OutOption, OverridesOption, Panel
from pipelines.cli.source import Source, takes_source, title_of

app = typer.Typer()


@app.command("what-if", rich_help_panel=Panel.ANALYSIS)
@takes_source
def what_if(
    source: Source,
    out: OutOption,
    paths: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Your own paths of rates, house prices or rents.")
    ] = None,
    actual: Annotated[
        list[Path] | None,
        typer.Option(metavar="PATH", help="Market files: follow what came after the quarter. May repeat."),
    ] = None,
    overrides: OverridesOption = None,
) -> None:
    """Rerun a stress test on other paths or parameters, beside the statutory one. Never statutory."""
    from pipelines.core.output import result_folder
    from pipelines.studies.analysis.paths import actual_paths, read_paths
    from pipelines.studies.analysis.what_if import run_what_if
    from pipelines.studies.analysis.what_if_output import PAGE, comparison_grid, write_what_if

    if (paths and actual) or not (paths or actual or overrides):
        raise typer.BadParameter("say what to change: one of --paths and --actual, or --overrides, or both")
    chosen = read_paths(paths, source.options) if paths else None
    if actual:
        chosen = actual_paths(actual, source.quarter, source.stand_ins_in_force, source.options)
    result = run_what_if(source.load(), chosen, overrides)
    with result_folder(out) as folder:
        write_what_if(result, folder)
    notes = [fill(f"- {note}", 100, subsequent_indent="  ") for note in result.notes]
    lines = [title_of(result.inputs, statutory=False), "", *comparison_grid(result).lines(), "", *notes]
    typer.echo("\n".join([*lines, "", f"Results: {out / PAGE}"]))


@app.command("marginal", rich_help_panel=Panel.ANALYSIS)
@takes_source
def marginal(
    source: Source,
    add: Annotated[
        list[Path],
        typer.Option(
            metavar="PATH", help="Rows to add: a file named for its table, or a folder. May repeat."
        ),
    ],
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Also write marginal.json here.")] = None,
    overrides: OverridesOption = None,
) -> None:
    """Compute how much the requirement would change with more positions. Never statutory."""
    from pipelines.core.output import result_folder, write_json
    from pipelines.core.quality import preload
    from pipelines.core.templates import dollars
    from pipelines.studies.analysis.added_positions import read_additions
    from pipelines.studies.analysis.hybrid import FUNDING
    from pipelines.studies.analysis.marginal import marginal_capital
    from pipelines.studies.analysis.what_if import with_overrides

    preload()
    added = read_additions(add, source.options)
    inputs = with_overrides(source.load(), overrides)
    result = marginal_capital(inputs, added)
    cash = f"Cash {'raised' if result.cash_raised >= 0 else 'left over'}: {dollars(abs(result.cash_raised))}."
    title = f"{title_of(inputs, statutory=False)}: marginal capital {dollars(result.capital)}"
    typer.echo("\n".join([title, "", *result.grid().lines(), "", fill(f"{cash} {FUNDING}", 100)]))
    if out:
        with result_folder(out) as folder:
            write_json(result.summary(), folder / "marginal.json")
        typer.echo(f"\nWrote {out / 'marginal.json'}")
