"""The environment in which an Airflow process runs this project's DAGs."""

import os
import sys
from pathlib import Path

from pipelines.core.resources import resource


def airflow_environment(airflow_home: Path, home: Path) -> dict[str, str]:
    """Variables that confine Airflow to `airflow_home` and the tasks to `home`."""
    return {
        "AIRFLOW_HOME": str(airflow_home),
        "AIRFLOW_CONFIG": str(resource("include", "airflow.cfg")),
        "AIRFLOW__CORE__DAGS_FOLDER": str(resource("dags")),
        "RBC_HOME": str(home),
        "PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", os.defpath)]),
    }
