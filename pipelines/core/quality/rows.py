"""Finds the rows that break a suite of `expectations/rows/`.

These are Great Expectations' query expectations. It cannot run them on DuckDB, and would take 30 ms for
each, so a whole suite runs here as one query and `counts.judge_counts` has the counts judged.
"""

import json
import re
from functools import cache
from typing import TYPE_CHECKING, Any

from pipelines.core.errors import Fault
from pipelines.core.readers.declaration import faults_where
from pipelines.core.resources import resource

if TYPE_CHECKING:
    import pandas as pd

_QUERY_START = "SELECT * FROM {batch} WHERE "


@cache
def row_expectations(suite: str) -> list[dict[str, Any]]:
    return json.loads(resource("expectations", "rows", f"{suite}.json").read_bytes())["expectations"]


def condition(expectation: dict[str, Any]) -> str:
    """The SQL that is true of a row that breaks the rule."""
    return expectation["kwargs"]["unexpected_rows_query"].removeprefix(_QUERY_START)


def row_faults(suite: str, frame: "pd.DataFrame", **parameters: object) -> list[Fault]:
    """A fault for each rule that a row of a frame from the reader breaks. `parameters` fill `$names`."""
    import pandas as pd
    import pyarrow as pa

    from pipelines.core.database import cursor

    expectations = row_expectations(suite)
    tests = ", ".join(f"({condition(each)}) IS TRUE AS broken_{at}" for at, each in enumerate(expectations))
    words = set(re.findall(r"\w+", tests))
    with cursor() as connection:
        connection.execute("SET enable_progress_bar = false")
        connection.register("batch", pa.table({name: frame[name] for name in frame if name in words}))
        broken = connection.execute(f"SELECT {tests} FROM batch", parameters or None).fetchnumpy()
    return [
        fault
        for meta, wrong in zip((each["meta"] for each in expectations), broken.values(), strict=True)
        if wrong.any()
        for fault in faults_where(
            frame, pd.Series(wrong, frame.index), meta["field"], meta["message"], meta["rule"]
        )
    ]
