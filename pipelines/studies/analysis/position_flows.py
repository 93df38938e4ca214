"""The monthly cash flows of any or all positions of a stress test, as one table."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from pandas.api.types import is_list_like

from pipelines.capital.inputs import StressInputs
from pipelines.capital.owners import owners
from pipelines.core.errors import ProcessError
from pipelines.core.output import result_folder
from pipelines.studies.analysis.position_projectors import position_projectors
from pipelines.studies.analysis.positions import kind_of
from stress.flows import MONTHS, Additive, BookFlows, Floats, GuaranteeFlows, LoanFlows
from stress.scenario import SCENARIOS

# The column that each line of the engine's flows is added to.
_LINES: dict[type, dict[str, str]] = {
    BookFlows: {
        name: name
        for name in (
            *("balance", "principal", "interest", "accrual", "capitalized", "amortization", "deferred_paid"),
            *("credit_loss", "other_loss"),
        )
    },
    GuaranteeFlows: {
        "balance": "guaranteed_balance",
        **{name: name for name in ("guarantee_fee", "float_income", "credit_loss", "amortization")},
    },
    LoanFlows: {name: name for name in ("prepaid_principal", "defaulted_principal")},
}
_AMOUNTS = {
    name: at
    for at, name in enumerate(dict.fromkeys(name for each in _LINES.values() for name in each.values()))
}
_SCHEMA = pa.schema(
    {"scenario": pa.string(), "kind": pa.string(), "id": pa.string(), "month": pa.int64()}
    | dict.fromkeys(_AMOUNTS, pa.float64())
)
_AT_ONCE = 1000

Chosen = str | Sequence[str] | None  # ids; None is every position


def flows_frame(inputs: StressInputs, positions: Chosen, scenario: str | None) -> pd.DataFrame:
    return pa.Table.from_batches(_batches(inputs, positions, scenario), _SCHEMA).to_pandas()


def write_flows(inputs: StressInputs, positions: Chosen, scenario: str | None, path: Path) -> None:
    """As Parquet, some positions at a time, so that memory does not grow with their number."""
    if path.is_dir():
        raise ProcessError(f"{path}: is a folder; name the Parquet file to write")
    with (
        result_folder(path.parent) as folder,
        pq.ParquetWriter(folder / path.name, _SCHEMA, use_dictionary=_SCHEMA.names[:4]) as writer,
    ):
        for batch in _batches(inputs, positions, scenario):
            writer.write_batch(batch)


def _batches(inputs: StressInputs, positions: Chosen, scenario: str | None) -> Iterator[pa.RecordBatch]:
    if scenario not in (None, *SCENARIOS):
        raise ProcessError(f"{scenario!r} is not a scenario: write {' or '.join(SCENARIOS)}")
    described = {source: rows for source, rows in owners(inputs, {}).items() if source != "accounts"}
    if positions is not None:
        known = {name for rows in described.values() for name in rows["id"].tolist()}
        wanted = _own_ids(inputs, positions if is_list_like(positions) else [str(positions)], known)
        described = {source: rows[rows["id"].isin(wanted)] for source, rows in described.items()}
    for name in [scenario] if scenario else SCENARIOS:
        for source, ids, project in position_projectors(inputs, inputs.scenarios[name]):
            rows = np.flatnonzero(pd.Index(ids).isin(described[source].index))
            for start in range(0, len(rows), _AT_ONCE):
                some = rows[start : start + _AT_ONCE].tolist()
                amounts = np.zeros((len(_AMOUNTS), len(some), MONTHS + 1))
                for place, row in enumerate(some):
                    _add(project(row), amounts[:, place])
                yield _batch(name, described[source].loc[[ids[row] for row in some]], amounts)


def _own_ids(inputs: StressInputs, positions: Sequence[str], known: set[str]) -> set[str]:
    """A pool may go by its CUSIP, and a swap by a leg's id or by the foreign currency debt that it hedges."""
    frames = inputs.report.frames
    legs, pools = frames["instruments"], frames["single_class_mbs"]
    others = {
        **dict(zip(pools["cusip"], pools["pool_number"], strict=True)),
        **dict(zip(legs["leg_id"], legs["instrument_id"], strict=True)),
    }
    ids = set()
    for position in map(str, positions):
        ids |= {position, others.get(position, position)}
        if position not in known and position not in others:
            kind_of(inputs.report, position)  # refuses it, with the nearest ids
    hedged_by = inputs.positions.instruments.hedged_by
    return ids | {hedged_by[each] for each in ids & hedged_by.keys()}


def _add(flows: Additive, amounts: Floats) -> None:
    """To [column, month]: every book that the position is in."""
    for line, column in _LINES.get(type(flows), {}).items():
        amounts[_AMOUNTS[column]] += getattr(flows, line)
    for part in vars(flows).values():
        if isinstance(part, Additive):
            _add(part, amounts)


def _batch(scenario: str, described: pd.DataFrame, amounts: Floats) -> pa.RecordBatch:
    each = np.arange(len(described)).repeat(MONTHS + 1)
    keys = [
        pa.repeat(scenario, len(each)),
        *(pa.array(described[name].tolist(), pa.string()).take(each) for name in ("kind", "id")),
        np.tile(np.arange(MONTHS + 1), len(described)),
    ]
    return pa.record_batch([*keys, *(column.ravel() for column in amounts)], schema=_SCHEMA)
