"""Python runs this in every process that the tests start. Collecting less often shortens their imports."""

import gc
import os

gc.set_threshold(200_000)
# A forked Airflow task would otherwise copy its worker's whole heap, only to look for cycles in it.
os.register_at_fork(before=gc.freeze)
