"""`rbc mail`"""

from pathlib import Path
from typing import Annotated

import typer

from pipelines.cli.options import HomeOption, Panel

app = typer.Typer()


@app.command("mail", rich_help_panel=Panel.OPERATIONS)
def mail(
    home: HomeOption = Path("home"),
    retry: Annotated[
        bool, typer.Option("--retry", help="Also try what the server refused for good.")
    ] = False,
) -> None:
    """Deliver the mail that waits in the outbox. Exits 1 if any is left."""
    from pipelines.core.settings import load_settings
    from pipelines.process.mail.outbox import Outbox

    outbox = Outbox(load_settings(home))
    typer.echo(f"Messages delivered: {outbox.flush(retry_refused=retry)}")
    outbox.require_empty()
