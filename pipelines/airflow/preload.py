"""Imported once by each Celery worker, so that no task it forks spends seconds on imports and kernels.

Nothing here opens a DuckDB database: its threads would not survive a fork.
"""

import gc
from importlib import import_module

from pipelines.capital.compiling import await_compiled, warm_up
from pipelines.core.memory import collect_seldom

_MODULES = (
    "holidays.countries",
    "pipelines.airflow.operators",
    "pipelines.capital.results",
    "pipelines.core.quality.library",
    "pipelines.filings.loan_size.checks",
    "pipelines.filings.rbc_report.checks",
    "pipelines.process.capital",
    "pipelines.reports.pages",
)

collect_seldom()
for module in _MODULES:
    import_module(module)
await_compiled()
warm_up()
# Keeps the collector from touching, and so copying, these pages in every task.
gc.freeze()
