"""Imported once by each Celery worker, so that no task it forks spends seconds on these libraries.

DuckDB is left out: it starts threads, which do not survive a fork.
"""

import gc

import great_expectations  # noqa: F401
import holidays.countries  # noqa: F401
import numba  # noqa: F401
import pandas  # noqa: F401
import scipy.linalg  # noqa: F401

# Keeps the collector from touching, and so copying, these pages in every task.
gc.freeze()
