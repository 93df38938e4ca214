"""`rbc aoltv`."""

from pathlib import Path
from typing import Annotated

import typer

from pipelines.cli.options import OutOption, Panel, ReadAsOption

app = typer.Typer()


@app.command("aoltv", rich_help_panel=Panel.JOBS)
def build_aoltv(
    loan_groups: Annotated[
        list[Path],
        typer.Option("--loan-groups", metavar="FILE", help="An Enterprise's loan groups. May repeat."),
    ],
    out: OutOption,
    read_as: ReadAsOption = None,
) -> None:
    """Build the amortized original loan-to-value (AOLTV) table (Guideline 404, Table 3-59)."""
    import pandas as pd

    from pipelines.core.output import result_folder
    from pipelines.core.readers.reader import ReadOptions, read_table
    from pipelines.filings.aoltv.table import AOLTV_FILE, write_aoltv
    from pipelines.filings.rbc_report.loans.tables import LOAN_GROUPS

    options = ReadOptions.from_words(read_as or [])
    # Each file is read alone, because the two Enterprises may use the same group ids.
    groups = pd.concat([read_table(path, LOAN_GROUPS, options) for path in loan_groups], ignore_index=True)
    with result_folder(out) as folder:
        write_aoltv(groups, folder)
    typer.echo(f"Wrote {out / AOLTV_FILE} from {len(groups):,} loan groups.")
