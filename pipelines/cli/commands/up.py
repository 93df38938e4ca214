"""`rbc up`, `rbc backfill` and `rbc compose-env`"""

from pathlib import Path
from typing import Annotated

import typer

from pipelines.cli.options import FirstQuarter, HomeOption, LastQuarter, Panel

app = typer.Typer()

StateOption = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="For Airflow's database and logs, if not airflow/ in the home."),
]
_SAMPLE_POLL_SECONDS = 20


@app.command("up", rich_help_panel=Panel.OPERATIONS)
def up(
    home: HomeOption = Path("home"),
    port: Annotated[int, typer.Option(min=1, max=65535, metavar="N", help="Airflow's port.")] = 8080,
    workers: Annotated[
        int, typer.Option(min=0, metavar="N", help="Celery workers here, each running one task at a time.")
    ] = 2,
    state: StateOption = None,
    sample: Annotated[
        bool, typer.Option("--sample", help="First fill the inbox with generated filings that are now due.")
    ] = False,
    listen: Annotated[
        str,
        typer.Option(
            metavar="ADDRESS",
            help="This machine's address on a private network, for other machines' workers. "
            "Postgres and Redis then take the two ports after --port.",
        ),
    ] = "127.0.0.1",
) -> None:
    """Run Airflow with Celery, Postgres and Redis, until Ctrl-C."""
    import subprocess
    import sys
    from contextlib import suppress

    from pipelines.airflow.stack.local import LocalStack
    from pipelines.airflow.stack.processes import stop_on_first_signal
    from pipelines.core.errors import ProcessError
    from pipelines.core.progress import progress
    from pipelines.core.rulebook import home_overrides
    from pipelines.core.settings import load_settings
    from pipelines.process.attention import report_stopped

    settings = load_settings(home)
    home_overrides(settings.home)  # a fault in them would fail every stress test
    poll = {"RBC_WAITING_POLL_SECONDS": str(min(settings.waiting.poll_seconds, _SAMPLE_POLL_SECONDS))}
    stack = LocalStack(
        settings,
        state or settings.home / "airflow",
        port=port,
        workers=workers,
        environment=poll if sample else None,
        listen=listen,
    )
    settings.inbox.mkdir(parents=True, exist_ok=True)
    stop_on_first_signal()
    with suppress(KeyboardInterrupt), stack:
        if sample:
            from pipelines.airflow.stack.first_day import fill_inbox

            typer.echo(f"The inbox has generated filings for {', '.join(map(str, fill_inbox(settings)))}.")
        # Once, or each worker would compile. In a process of its own, so that this one stays small.
        if subprocess.run([sys.executable, "-m", "pipelines.capital.warm_up"]).returncode:
            raise ProcessError("The engine could not be compiled, for the reason above.")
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
        try:
            stack.keep_running()
        except ProcessError:
            report_stopped(home)
            raise


@app.command("backfill", rich_help_panel=Panel.OPERATIONS)
def backfill(
    first: FirstQuarter, last: LastQuarter, home: HomeOption = Path("home"), state: StateOption = None
) -> None:
    """Have the running Airflow load past quarters. Run it again to retry what failed."""
    from pipelines.airflow.environment import run_beside_airflow
    from pipelines.core.settings import load_settings
    from pipelines.process.review import note_backfill, require_backfill_allowed
    from pipelines.process.run import Run

    settings = load_settings(home)
    require_backfill_allowed(Run.of_today(settings), first, last)
    said = run_beside_airflow(
        state or settings.home / "airflow", "pipelines.airflow.backfill", str(first), str(last)
    )
    note_backfill(Run.of_today(settings), first, last)
    typer.echo("\n".join([*(said or ["Nothing to start or retry."]), "`rbc status` shows how it goes."]))


@app.command("compose-env", rich_help_panel=Panel.OPERATIONS)
def compose_env(home: HomeOption = Path("home")) -> None:
    """Write the .env file that docker-compose.yaml needs, with newly generated secrets."""
    from pipelines.airflow.stack.secrets import write_compose_env
    from pipelines.core.settings import load_settings

    passwords = write_compose_env(Path(".env"), load_settings(home))
    typer.echo(f"Wrote .env. Airflow's passwords are in {passwords}.")
