"""`rbc explain`."""

import re
from pathlib import Path
from typing import Annotated, Literal

import typer

from pipelines.cli.options import OverridesOption, Panel
from pipelines.cli.source import ChosenTest, takes_source, title_of

app = typer.Typer()

_LAST_MONTH = 120


@app.command("explain", rich_help_panel=Panel.ANALYSIS)
@takes_source
def explain_position(
    source: ChosenTest,
    position: Annotated[
        str | None,
        typer.Argument(
            metavar="ID",
            help="A loan group, commitment, pool, security or instrument. Without it, what each contributes.",
        ),
    ] = None,
    scenario: Annotated[
        Literal["down", "up"] | None,
        typer.Option(help="The rate scenario. By default down, or with no ID the one that binds."),
    ] = None,
    months: Annotated[
        str | None,
        typer.Option(metavar="LIST", help="Such as 11-13 or 1,60,120. By default, the first quarter."),
    ] = None,
    kind: Annotated[
        Literal["loan_group", "commitment", "security", "instrument"] | None,
        typer.Option(metavar="WORD", help="Settles an id that two tables use."),
    ] = None,
    delivery_month: Annotated[int, typer.Option(metavar="N", help="Which delivery of a commitment.")] = 1,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Also write it all here, as CSV.")] = None,
    overrides: OverridesOption = None,
) -> None:
    """Show what the requirement is made of, or one position month by month with every intermediate."""
    from pipelines.core.output import files_named, result_folder
    from pipelines.studies.analysis.explanation import explain
    from pipelines.studies.analysis.explanation_output import explanation_lines, write_explanation
    from pipelines.studies.analysis.what_if import with_overrides

    if position is None:
        if months is not None or kind or delivery_month != 1:
            raise typer.BadParameter(
                "--months, --kind and --delivery-month are for one position: give its ID"
            )
        _explain_requirement(source, scenario, out, overrides)
        return
    scenario = scenario or "down"
    chosen = _parse_months(months) if months is not None else None
    inputs = with_overrides(source.load(), overrides)
    explanation = explain(inputs, position, scenario, kind, delivery_month)
    first = delivery_month if explanation.kind == "commitment" else 0
    title = f"{title_of(inputs)}: {explanation.kind.replace('_', ' ')} {position}, {scenario}-rate scenario"
    typer.echo("\n".join([title, "", *explanation_lines(explanation, chosen or range(first, first + 4))]))
    if out:
        with result_folder(out, files_named(out, "constants.csv", "coupons.csv")) as folder:
            names = write_explanation(explanation, folder, statutory=not inputs.rule.overrides)
        typer.echo(f"\nWrote {', '.join(names)} in {out}")


def _explain_requirement(
    source: ChosenTest, scenario: str | None, out: Path | None, overrides: Path | None
) -> None:
    from pipelines.capital.contributions import CSV_FILE
    from pipelines.core.output import result_folder, write_csv
    from pipelines.core.store import Store
    from pipelines.studies.analysis.composition import composition_of, stored_composition
    from pipelines.studies.analysis.what_if import with_overrides

    inputs = with_overrides(source.load(), overrides)
    result = None if source.rule or overrides else source.stored
    found = stored_composition(Store(source.home), result) if result else composition_of(inputs)
    typer.echo(
        "\n".join([f"{title_of(inputs)}: what the requirement is made of", "", *found.lines(scenario)])
    )
    if out:
        with result_folder(out) as folder:
            write_csv(found.table.assign(statutory=inputs.statutory), folder / CSV_FILE)
        typer.echo(f"\nWrote {out / CSV_FILE}")


def _parse_months(text: str) -> list[int]:
    months: set[int] = set()
    for span in text.replace(" ", "").split(","):
        match = re.fullmatch(r"(\d{1,3})(?:-(\d{1,3}))?", span)
        if not (match and int(match[1]) <= int(match[2] or match[1]) <= _LAST_MONTH):
            cause = f"{span!r} is not a month from 0 to {_LAST_MONTH}, or a range such as 11-13"
            raise typer.BadParameter(cause, param_hint="--months")
        months.update(range(int(match[1]), int(match[2] or match[1]) + 1))
    return sorted(months)
