"""The rule's numbers, as the engine sees them. They are kept, with citations, in `include/rule/`."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from stress.flows import Floats
from stress.parameter_names import ParameterName


@dataclass(frozen=True)
class Rule:
    """Parameters by name, `<file>.<parameter>`: `single_family_severity.recovery_rate`."""

    values: Mapping[ParameterName, Any]
    overrides: Mapping[str, Any] = field(default_factory=dict)  # those that differ from the rule's own
    text: str = "2003"  # the amendment as of which the values stand

    def number(self, name: ParameterName) -> float:
        return float(self.values[name])

    def integer(self, name: ParameterName) -> int:
        return int(self.values[name])

    def flag(self, name: ParameterName) -> bool:
        return bool(self.values[name])

    def array(self, name: ParameterName) -> Floats:
        return np.array(self.values[name], dtype=np.float64)

    def table(self, name: ParameterName) -> dict[str, Any]:
        return dict(self.values[name])
