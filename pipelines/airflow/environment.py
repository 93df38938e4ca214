"""The environment in which an Airflow process runs this project's DAGs."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

from pipelines.core.errors import ProcessError
from pipelines.core.resources import resource

SHELL_FILE = "environment.sh"
SAID = "rbc: "  # starts the lines that are for the user, among Airflow's own


def airflow_environment(airflow_home: Path, home: Path) -> dict[str, str]:
    """Variables that confine Airflow to `airflow_home` and the tasks to `home`."""
    return {
        "AIRFLOW_HOME": str(airflow_home),
        "AIRFLOW_CONFIG": str(resource("include", "airflow.cfg")),
        "AIRFLOW__CORE__DAGS_FOLDER": str(resource("dags")),
        "RBC_HOME": str(home),
        "PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", os.defpath)]),
    }


def run_beside_airflow(state: Path, module: str, *arguments: str) -> list[str]:
    """Run a module with the variables of the stack in `state`, or inside one, and return what it said."""
    variables = dict(os.environ)
    if "AIRFLOW__DATABASE__SQL_ALCHEMY_CONN" not in variables or (state / SHELL_FILE).exists():
        if not (state / SHELL_FILE).exists():
            raise ProcessError(
                f"{state}: no Airflow has run here. Start `rbc up`, or name its folder with --state."
            )
        words = shlex.split((state / SHELL_FILE).read_text())
        variables |= dict(word.split("=", 1) for word in words if word != "export")
    done = subprocess.run(
        [sys.executable, "-m", module, *arguments], env=variables, capture_output=True, text=True
    )
    if done.returncode:
        errors = [line for line in done.stderr.splitlines() if re.match(r"[\w.]+: ", line)]
        raise ProcessError(
            "\n".join(["Airflow did not take the request. Is `rbc up` running?", *errors[-1:]])
        )
    return [line.removeprefix(SAID) for line in done.stdout.splitlines() if line.startswith(SAID)]
