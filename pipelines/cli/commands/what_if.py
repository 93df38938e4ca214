"""`rbc what-if` and `rbc marginal`."""

import logging
from collections.abc import Callable
from pathlib import Path
from textwrap import fill
from typing import Annotated

import typer

from pipelines.cli.options import ActualOption, OutOption, OverridesOption, Panel, PathsOption
from pipelines.cli.source import ChosenTest, takes_source, title_of
from pipelines.core.grid import Grid

app = typer.Typer()

_WIDTH = 80
_logger = logging.getLogger(__name__)


@app.command("what-if", rich_help_panel=Panel.ANALYSIS)
@takes_source
def what_if(
    source: ChosenTest,
    out: OutOption,
    paths: PathsOption = None,
    actual: ActualOption = None,
    overrides: OverridesOption = None,
    sweep: Annotated[
        bool,
        typer.Option(
            "--sweep",
            help="Map 100 pairs of a rate shock and a house price fall, and find the smallest fall that "
            "exhausts capital. It needs neither of the next two options.",
        ),
    ] = False,
    shocks: Annotated[
        list[str] | None,
        typer.Option(
            metavar="LIST",
            help="The sweep's moves of the ten-year yield, such as -150bp,0,2%. A bare 0.02 is 2%. "
            "By default, thirds of the rule's own, which is always added.",
        ),
    ] = None,
    falls: Annotated[
        list[str] | None,
        typer.Option(
            metavar="LIST",
            help="The sweep's falls of house prices from peak to trough, such as 0,20%,0.4. "
            "By default, from 0 to 60%. The rule's own is always added.",
        ),
    ] = None,
) -> None:
    """Rerun a stress test on other paths or parameters, or over a grid of shocks. Never statutory."""
    if sweep and (paths or actual):
        raise typer.BadParameter("--sweep draws its own paths, so it takes neither --paths nor --actual")
    if sweep:
        _sweep(source, out, shocks, falls, overrides)
        return
    if shocks or falls:
        raise typer.BadParameter("--shocks and --falls are the axes of a sweep: add --sweep")

    from pipelines.studies.analysis.path_choice import choose_paths
    from pipelines.studies.analysis.what_if import run_what_if
    from pipelines.studies.analysis.what_if_output import PAGE, comparison_grid

    if (paths and actual) or not (paths or actual or overrides):
        raise typer.BadParameter(
            "say what to change: give --paths, --actual or --sweep. --overrides goes with any, or alone"
        )
    chosen = choose_paths(paths, actual, source.quarter, source.stand_ins_in_force, source.options)
    result = run_what_if(source.load(), chosen.paths, overrides)
    result.write(out)
    for caution in result.cautions:
        _logger.warning("%s", caution)
    notes = [note for note in result.notes if note not in result.cautions]
    _show(title_of(result.inputs, statutory=False), comparison_grid(result), notes, out / PAGE)


def _sweep(
    source: ChosenTest, out: Path, shocks: list[str] | None, falls: list[str] | None, overrides: Path | None
) -> None:
    from pipelines.studies.analysis.sweep import run_sweep
    from pipelines.studies.analysis.sweep_axes import checked_falls, checked_shocks
    from pipelines.studies.analysis.sweep_output import PAGE, findings, summary_grid
    from pipelines.studies.analysis.what_if import with_overrides

    axes = _axis(checked_shocks, shocks, "--shocks"), _axis(checked_falls, falls, "--falls")
    inputs = with_overrides(source.load(), overrides)
    result = run_sweep(inputs, *axes)
    result.write(out)
    title = f"{title_of(inputs, statutory=False)}: {len(result.points):,} points"
    notes = [
        *findings(result.summary, beyond_grid=True),
        "A fall is from peak to trough. Capital runs out where it is projected below zero in any month.",
        *(f"Overridden at every point: {name}." for name in inputs.rule.overrides),
    ]
    _show(title, summary_grid(result.summary), notes, out / PAGE)


def _axis(
    checked: Callable[[list[str]], list[float]], given: list[str] | None, option: str
) -> list[float] | None:
    try:
        return checked(given) if given else None
    except ValueError as error:
        raise typer.BadParameter(str(error), param_hint=option) from None


def _show(title: str, grid: Grid, notes: list[str], page: Path) -> None:
    listed = [fill(f"- {note}", _WIDTH, subsequent_indent="  ") for note in notes]
    typer.echo("\n".join([title, "", *grid.lines(), "", *listed, "", f"Results: {page}"]))


@app.command("marginal", rich_help_panel=Panel.ANALYSIS)
@takes_source
def marginal(
    source: ChosenTest,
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
    from pipelines.capital.inputs import input_hashes
    from pipelines.core.templates import dollars
    from pipelines.studies.analysis.added_positions import read_additions
    from pipelines.studies.analysis.hybrid import FUNDING
    from pipelines.studies.analysis.marginal import marginal_capital
    from pipelines.studies.analysis.what_if import with_overrides

    added = read_additions(add, source.options)
    inputs = with_overrides(source.load(), overrides)
    result = marginal_capital(inputs.also_from(input_hashes(added=add)), added)
    cash = f"Cash {'raised' if result.cash_raised >= 0 else 'left over'}: {dollars(abs(result.cash_raised))}."
    title = f"{title_of(inputs, statutory=False)}: marginal capital {dollars(result.capital)}"
    typer.echo("\n".join([title, "", *result.grid().lines(), "", fill(f"{cash} {FUNDING}", _WIDTH)]))
    if out:
        result.write(out)
        typer.echo(f"\nWrote {out / 'marginal.json'}")
