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
        str, typer.Argument(metavar="ID", help="A loan group, commitment, pool, security or instrument.")
    ],
    scenario: Annotated[Literal["down", "up"], typer.Option(help="The rate scenario.")] = "down",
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
    """Show one position month by month, with every intermediate under the rule's symbol and section."""
    from pipelines.core.output import result_folder
    from pipelines.studies.analysis.explanation import explain
    from pipelines.studies.analysis.explanation_output import explanation_lines, write_explanation
    from pipelines.studies.analysis.what_if import with_overrides

    chosen = _parse_months(months) if months is not None else None
    inputs = with_overrides(source.load(), overrides)
    explanation = explain(inputs, position, scenario, kind, delivery_month)
    first = delivery_month if explanation.kind == "commitment" else 0
    title = f"{title_of(inputs)}: {explanation.kind.replace('_', ' ')} {position}, {scenario}-rate scenario"
    typer.echo("\n".join([title, "", *explanation_lines(explanation, chosen or range(first, first + 4))]))
    if out:
        with result_folder(out) as folder:
            names = write_explanation(explanation, folder, statutory=not inputs.rule.overrides)
        typer.echo(f"\nWrote {', '.join(names)} in {out}")


def _parse_months(text: str) -> list[int]:
    months: set[int] = set()
    for span in text.replace(" ", "").split(","):
        match = re.fullmatch(r"(\d{1,3})(?:-(\d{1,3}))?", span)
        if not (match and int(match[1]) <= int(match[2] or match[1]) <= _LAST_MONTH):
            cause = f"{span!r} is not a month from 0 to {_LAST_MONTH}, or a range such as 11-13"
            raise typer.BadParameter(cause, param_hint="--months")
        months.update(range(int(match[1]), int(match[2] or match[1]) + 1))
    return sorted(months)
