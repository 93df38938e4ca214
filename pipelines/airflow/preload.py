"""Imported once by each Celery worker, so that no task it forks spends seconds on the slow imports.

Nothing here opens a DuckDB database: its threads would not survive a fork.
"""

import pipelines.airflow.operators
import pipelines.core.quality.library  # noqa: F401
from pipelines.capital.warm_up import warm_up

warm_up()
