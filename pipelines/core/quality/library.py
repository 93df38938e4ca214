"""Great Expectations itself. Importing this module takes seconds, so `judge` does that on first use."""

import os
import threading
import warnings
from collections.abc import Mapping
from typing import Any

import pandas as pd

os.environ.setdefault("GX_ANALYTICS_ENABLED", "false")

import great_expectations

# A failed expectation names this many rows, and counts the rest.
_ROWS_NAMED = 20

# Great Expectations keeps one context for the whole process.
_one_at_a_time = threading.Lock()
_context = great_expectations.get_context(mode="ephemeral")
_context.variables.progress_bars = {"globally": False}
_asset = _context.data_sources.add_pandas("filings").add_dataframe_asset("table")
_batches = _asset.add_batch_definition_whole_dataframe("whole")


def run_suite(
    definition: Mapping[str, Any], frame: pd.DataFrame, parameters: dict[str, Any]
) -> dict[str, Any]:
    with _one_at_a_time, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="great_expectations")
        batch = _batches.get_batch(batch_parameters={"dataframe": frame})
        return batch.validate(
            great_expectations.ExpectationSuite(**definition),
            result_format={"result_format": "SUMMARY", "partial_unexpected_count": _ROWS_NAMED},
            expectation_parameters=parameters,
        ).to_json_dict()
