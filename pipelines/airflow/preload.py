"""Imported once by each Celery worker, so that no task it forks spends seconds on imports and kernels.

Nothing here opens a DuckDB database: its threads would not survive a fork.
"""

from importlib import import_module

from pipelines.capital.warm_up import warm_up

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

for module in _MODULES:
    import_module(module)
warm_up()
