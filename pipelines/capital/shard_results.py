"""A shard's loan flows as JSON, which a scheduler can pass from one task to another."""

from collections.abc import Mapping, Sequence
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from pipelines.capital.parts import ByScenario, add_parts, part_count
from pipelines.core.errors import ProcessError
from pipelines.core.store import Version
from pipelines.core.store.version import fingerprint
from stress.flows import LoanFlows


def shard_count(inputs: Mapping[str, Version]) -> int:
    return part_count(inputs["report"].details["rows"].get("loan_groups", 0))


def shard_result(
    shard: int, flows: ByScenario, inputs: Mapping[str, Version], parameters: Mapping[str, Any]
) -> dict[str, Any]:
    return {
        "shard": [shard, shard_count(inputs), fingerprint(inputs, parameters)],
        "flows": {name: _to_json(each) for name, each in flows.items()},
    }


def combine_shards(
    shards: Sequence[Mapping[str, Any]], inputs: Mapping[str, Version], parameters: Mapping[str, Any]
) -> ByScenario | None:
    if not shards:
        return None
    ordered = sorted(shards, key=lambda result: result["shard"])
    count = shard_count(inputs)
    expected = [[shard, count, fingerprint(inputs, parameters)] for shard in range(count)]
    if [list(result["shard"]) for result in ordered] != expected:
        raise ProcessError("the shards do not cover the current inputs exactly once; project them again")
    return add_parts(
        {name: _from_json(LoanFlows(), flows) for name, flows in result["flows"].items()}
        for result in ordered
    )


def _to_json(flows: Any) -> Any:
    if is_dataclass(flows):
        return {each.name: _to_json(getattr(flows, each.name)) for each in fields(flows)}
    return np.asarray(flows).tolist()


def _from_json(blank: Any, content: Any) -> Any:
    """`blank` is an instance that shows the structure."""
    if isinstance(content, dict):
        return type(blank)(**{name: _from_json(getattr(blank, name), part) for name, part in content.items()})
    return np.array(content) if isinstance(content, list) else content
