"""`python -m pipelines.airflow.stack.launcher` is `airflow`, with less time spent collecting garbage."""

import runpy

from pipelines.core.memory import collect_seldom

if __name__ == "__main__":
    collect_seldom()
    runpy.run_module("airflow", run_name="__main__", alter_sys=True)
