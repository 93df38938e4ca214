"""`rbc verify`."""

from pathlib import Path
from typing import Annotated

import typer

from pipelines.cli.options import HomeOption, Panel, parse_quarter
from pipelines.core.errors import MissingInput, ProcessError
from pipelines.core.quarter import Quarter

app = typer.Typer()


@app.command("verify", rich_help_panel=Panel.ANALYSIS)
def verify_store(
    home: HomeOption = Path("home"),
    quarter: Annotated[
        Quarter | None,
        typer.Argument(
            parser=parse_quarter, metavar="QUARTER", help="Recompute this quarter, not the latest."
        ),
    ] = None,
    recompute: Annotated[bool, typer.Option(help="Also recompute the quarter from its filed bytes.")] = True,
    head: Annotated[
        str | None,
        typer.Option(metavar="HASH", help="From a final notice: the journal must reach that entry."),
    ] = None,
) -> None:
    """Check the store against its manifests and journal, then recompute a quarter's results and compare."""
    from pipelines.capital.steps import CAPITAL
    from pipelines.core.progress import progress
    from pipelines.core.store import Store
    from pipelines.filings.loan_size.steps import AVERAGE_LOAN_SIZE
    from pipelines.process.publication import front_page_damage, needs_reposting, posted_damage, stray_files
    from pipelines.process.verify import (
        computed_lineage,
        journal_damage,
        notices_beyond_the_journal,
        recomputed_differences,
        stored_damage,
    )

    store = Store(home)
    keys = store.keys()
    if not keys and not store.entries():
        raise MissingInput(f"{home}: holds no store")
    with progress("Checking stored files"):
        damage = [
            problem for key in keys for problem in (*stored_damage(store, key), *posted_damage(store, key))
        ]
        damage += [*journal_damage(store), *notices_beyond_the_journal(store)]
        damage += [*front_page_damage(store), *stray_files(store)]
    if head is not None and head.strip().rstrip(".").lower() not in (
        each["hash"] for each in store.entries()
    ):
        damage.append(
            f"The journal has no entry {head}: this home is from before that notice, or is another."
        )
    if damage:
        raise ProcessError("\n".join(["the store is damaged", *dict.fromkeys(damage)]))
    typer.echo(
        f"All {sum(len(store.versions(key)) for key in keys):,} stored versions match their manifests."
    )
    for key in AVERAGE_LOAN_SIZE.keys(store):
        if needs_reposting(store, key):
            typer.echo(f"warning: the public {key} holds counts and totals; run `rbc publish`", err=True)
    if not recompute:
        return

    quarter = quarter or max(key.quarter for key in CAPITAL.keys(store) or keys)
    stored = [each for key in keys if key.quarter == quarter for each in store.versions(key)]
    if not stored:
        raise MissingInput(f"{home}: the store has nothing for {quarter}")
    differences = []
    for version in dict.fromkeys(source for each in stored for source in computed_lineage(store, each)):
        found = recomputed_differences(store, version)
        typer.echo(f"{'DIFFERS  ' if found else 'Confirmed'} {version}")
        differences += found
    if differences:
        raise ProcessError("\n".join(differences))
