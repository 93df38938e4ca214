"""`rbc review`: a review without Airflow."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pipelines.cli.options import (
    ENTERPRISE_CODES,
    FirstQuarter,
    HomeOption,
    LastQuarter,
    Panel,
    QuarterArgument,
    parse_enterprise,
)
from pipelines.core.quarter import Quarter

if TYPE_CHECKING:
    from pipelines.core.store import Version
    from pipelines.process.run import Run

app = typer.Typer()
review = typer.Typer(no_args_is_help=True, help="See a result's anomalies, and approve or reject it.")
app.add_typer(review, name="review", rich_help_panel=Panel.OPERATIONS)


class Dataset(StrEnum):
    AVERAGE_LOAN_SIZE = "average_loan_size"
    HPI = "hpi"
    AOLTV = "aoltv"
    CAPITAL = "capital"


DatasetArgument = Annotated[
    Dataset,
    typer.Argument(
        metavar="DATASET",
        help="The house price index (hpi) and amortized original loan-to-value table (aoltv) "
        "go by the quarter of their data.",
    ),
]
Whose = Annotated[
    str | None,
    typer.Option(
        "--enterprise", parser=parse_enterprise, metavar="FNM|FHLM", help=f"For capital. {ENTERPRISE_CODES}"
    ),
]
Number = Annotated[
    int | None,
    typer.Option("--version", min=1, metavar="N", help="The one that you were shown, if not the newest."),
]
Reviewer = Annotated[str, typer.Option("--as", metavar="NAME", help="One of the reviewers in the settings.")]
Reason = Annotated[str, typer.Option(metavar="TEXT", help="Stored with the name and the time.")]


@review.command()
def show(
    dataset: DatasetArgument,
    quarter: QuarterArgument,
    enterprise: Whose = None,
    number: Number = None,
    home: HomeOption = Path("home"),
    everything: Annotated[
        bool, typer.Option("--all", help="Also each case that an anomaly sums up.")
    ] = False,
) -> None:
    """Print the anomalies, every rejection, and the decision in force."""
    from pipelines.core.decisions import decision_on
    from pipelines.process.review import show

    run, version = _find(home, dataset, quarter, enterprise, number, answering=False)
    sheet = show(run.store, version)
    points = [f"- {anomaly}" for anomaly in sheet.anomalies] or [sheet.tally]
    outcome = str(decision_on(run.store, version) or "Not yet reviewed.")
    changes = [line for grid in sheet.changes for line in ("", grid.title, *grid.lines())]
    cases = [*sheet.disclosures, *(sheet.particulars if everything else ())]
    typer.echo("\n".join([sheet.title, *sheet.summary, *points, *cases, *changes, outcome]))


@review.command()
def approve(
    dataset: DatasetArgument,
    quarter: QuarterArgument,
    reviewer: Reviewer,
    reason: Reason,
    enterprise: Whose = None,
    number: Number = None,
    home: HomeOption = Path("home"),
) -> None:
    """Approve, then publish and mail as Airflow would."""
    from pipelines.process.by_command import approve

    run, version = _find(home, dataset, quarter, enterprise, number)
    overturned = approve(run, version, reviewer, reason)
    typer.echo(f"Approved: {version}" + (f"\nThis overturns a decision. {overturned}" if overturned else ""))


@review.command()
def reject(
    dataset: DatasetArgument,
    quarter: QuarterArgument,
    reviewer: Reviewer,
    reason: Reason,
    enterprise: Whose = None,
    number: Number = None,
    home: HomeOption = Path("home"),
) -> None:
    """Reject, so that it is not published."""
    from pipelines.process.review import decide

    run, version = _find(home, dataset, quarter, enterprise, number)
    decide(run, version, approved=False, reviewer=reviewer, reason=reason)
    typer.echo(f"Rejected: {version}")


@review.command()
def standing(
    first: FirstQuarter,
    last: LastQuarter,
    reviewer: Reviewer,
    reason: Reason,
    home: HomeOption = Path("home"),
    revoke: Annotated[
        bool, typer.Option("--revoke", help="End the approval. What it has covered stands.")
    ] = False,
) -> None:
    """Approve in advance what backfills of these quarters build, with the published tables that they need."""
    from pipelines.core.settings import load_settings
    from pipelines.process.review import approve_backfills, revoke_backfills
    from pipelines.process.standing import StandingApproval

    if revoke:
        revoke_backfills(load_settings(home), first, last, reviewer, reason)
        typer.echo(f"The standing approval of {first} to {last} is revoked by {reviewer}.")
        return
    approve_backfills(load_settings(home), first, last, StandingApproval(reviewer, reason))
    typer.echo(f"Backfills of {first} to {last} are approved by {reviewer}.")


def _find(
    home: Path,
    dataset: Dataset,
    quarter: Quarter,
    enterprise: str | None,
    number: int | None,
    answering: bool = True,
) -> tuple["Run", "Version"]:
    from pipelines.core.settings import load_settings
    from pipelines.process.datasets import DATASETS
    from pipelines.process.run import Run
    from pipelines.process.shown import version_meant

    if (dataset is Dataset.CAPITAL) != bool(enterprise):
        raise typer.BadParameter("is needed for capital, and for nothing else", param_hint="--enterprise")
    run = Run(load_settings(home), quarter, enterprise, kind="command")
    store, key = run.store, run.key(DATASETS[dataset])
    if number:
        return run, store.version(key, number)
    return run, version_meant(store, key) if answering else store.require(key)
