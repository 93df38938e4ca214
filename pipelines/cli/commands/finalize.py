"""`rbc finalize`"""

from pathlib import Path
from typing import Annotated

import typer

from pipelines.cli.options import EnterpriseOption, HomeOption, Panel, QuarterArgument

app = typer.Typer()


@app.command("finalize", rich_help_panel=Panel.OPERATIONS)
def finalize(
    quarter: QuarterArgument,
    enterprise: EnterpriseOption,
    director: Annotated[str, typer.Option("--as", metavar="NAME", help="The Director, as in the settings.")],
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Stored, and given in the notice.")],
    report_version: Annotated[
        int | None,
        typer.Option(min=1, metavar="N", help="An amended report to rest it on, not the original."),
    ] = None,
    supersede: Annotated[
        bool, typer.Option("--supersede", help="Replace one that is already final.")
    ] = False,
    home: HomeOption = Path("home"),
    treatment: Annotated[
        list[str] | None,
        typer.Option(metavar="ID=TEXT", help="What to tell the public of a new activity. May repeat."),
    ] = None,
) -> None:
    """Make a classification final, on the version of the report that the Director chooses."""
    from pipelines.capital.basis import basis_result, caveats, figures
    from pipelines.capital.new_activities import notice_text
    from pipelines.capital.surpluses import surplus_sentence
    from pipelines.core.marks import DERIVED_IN_BRIEF
    from pipelines.core.settings import load_settings
    from pipelines.process.final import Determination, make_final
    from pipelines.process.run import Run

    run = Run(load_settings(home), quarter, enterprise)
    determination = Determination(director, reason, _words_by_position(treatment or []))
    final = make_final(run, determination, report_version, supersede=supersede).details
    mark = f" ({DERIVED_IN_BRIEF})" * run.derived
    standing = f"{final['classification']}; final, on report version {final['report']}"
    typer.echo(f"{enterprise}, {quarter}{mark}: {standing}.")
    for notice in final.get("notices", []):
        typer.echo(f"Public notice of the new activity {notice['position_id']}: {notice_text(notice)}")
    if result := basis_result(run.store, quarter, enterprise):
        typer.echo(surplus_sentence(figures(result)))
        for caveat in caveats(run.store, result):
            typer.echo(f"warning: {caveat}", err=True)


def _words_by_position(given: list[str]) -> dict[str, str]:
    pairs = [[part.strip() for part in each.partition("=")[::2]] for each in given]
    if not all(map(all, pairs)) or len(dict(pairs)) < len(pairs):
        raise typer.BadParameter("give each id once, then = and the text", param_hint="--treatment")
    return dict(pairs)
