"""`rbc up` and `rbc compose-env`"""

from pathlib import Path
from typing import Annotated

import typer

from pipelines.cli.options import HomeOption, Panel

app = typer.Typer()


@app.command("up", rich_help_panel=Panel.OPERATIONS)
def up(
    home: HomeOption = Path("home"),
    port: Annotated[int, typer.Option(min=1, max=65535, help="Airflow's port on 127.0.0.1.")] = 8080,
    workers: Annotated[int, typer.Option(min=1, help="Celery workers, each running one task at a time.")] = 2,
    state: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="For Airflow's database and logs, if not <home>/airflow."),
    ] = None,
) -> None:
    """Run Airflow with Celery, Postgres and Redis on loopback, until Ctrl-C."""
    import signal
    from contextlib import suppress

    from pipelines.airflow.stack.local import LocalStack
    from pipelines.core.progress import progress
    from pipelines.core.settings import load_settings

    settings = load_settings(home)
    stack = LocalStack(settings, state or settings.home / "airflow", port=port, workers=workers)
    settings.inbox.mkdir(parents=True, exist_ok=True)
    for ending in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(ending, signal.default_int_handler)
    with suppress(KeyboardInterrupt), stack:
        with progress("Starting Postgres, Redis and Airflow"):
            stack.start()
        mail = (
            f"sent through {settings.smtp.host}" if settings.smtp.host else settings.home / "mail" / "written"
        )
        typer.echo(
            f"Airflow    {stack.url}\n"
            f"Passwords  {stack.passwords_file}\n"
            f"Inbox      {settings.inbox}\n"
            f"Mail       {mail}\n"
            f"For the airflow command: . {stack.shell_file}\n"
            "Ctrl-C stops everything."
        )
        stack.keep_running()


@app.command("compose-env", rich_help_panel=Panel.OPERATIONS)
def compose_env(home: HomeOption = Path("home")) -> None:
    """Write the .env file that docker-compose.yaml needs, with newly generated secrets."""
    from pipelines.airflow.stack.secrets import write_compose_env
    from pipelines.core.settings import load_settings

    passwords = write_compose_env(Path(".env"), load_settings(home))
    typer.echo(f"Wrote .env. Airflow's passwords are in {passwords}.")
