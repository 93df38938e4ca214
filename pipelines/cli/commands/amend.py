"""`rbc amend`"""

from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from pipelines.cli.options import EnterpriseOption, HomeOption, Panel, QuarterArgument

app = typer.Typer()


@app.command("amend", rich_help_panel=Panel.OPERATIONS)
def amend(
    quarter: QuarterArgument,
    enterprise: EnterpriseOption,
    report: Annotated[Path, typer.Option(metavar="PATH", help="The whole report, newly declared.")],
    reason: Annotated[str, typer.Option(metavar="TEXT", help="The error or omission.")],
    discovered: Annotated[
        datetime, typer.Option(formats=["%Y-%m-%d"], metavar="DATE", help="When it was found: 2003-08-04.")
    ],
    filed: Annotated[
        datetime | None,
        typer.Option(formats=["%Y-%m-%d"], metavar="DATE", help="When it came, if not today."),
    ] = None,
    home: HomeOption = Path("home"),
) -> None:
    """Take in an amended report, rerun its stress test, and mail the before and after."""
    from pipelines.core.settings import load_settings
    from pipelines.filings.rbc_report.steps import RBC_REPORT
    from pipelines.process import by_command
    from pipelines.process.amendment_filing import Amendment
    from pipelines.process.mail.capital import amendment_notes, comparison
    from pipelines.process.run import Run

    run = Run(load_settings(home), quarter, enterprise, kind="command")
    amendment = Amendment(
        quarter, enterprise, report, reason, discovered.date(), filed.date() if filed else run.today
    )
    before, after = by_command.amend(run, amendment)
    notes = amendment_notes(run.store, run.store.require(run.key(RBC_REPORT)))
    typer.echo("\n".join([*notes, "", *comparison(before, after).lines()]))
