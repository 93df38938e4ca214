"""`rbc mail`"""

from pathlib import Path

import typer

from pipelines.cli.options import HomeOption, Panel

app = typer.Typer()


@app.command("mail", rich_help_panel=Panel.OPERATIONS)
def mail(home: HomeOption = Path("home")) -> None:
    """Deliver the mail that waits in the outbox. Exits 1 if any is left."""
    from pipelines.core.settings import load_settings
    from pipelines.process.mail.outbox import Outbox

    outbox = Outbox(load_settings(home))
    typer.echo(f"Messages delivered: {outbox.flush()}")
    outbox.require_empty()
