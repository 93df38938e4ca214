"""What an Enterprise reports for sections 3.9 and 3.10."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from stress.accounting.items import ITEMS
from stress.alternative import AlternativeItem


@dataclass(frozen=True)
class Accounts:
    amounts: Mapping[str, float] = field(default_factory=dict)  # Table 3-71, by the names in `ITEMS`
    alternative_items: tuple[AlternativeItem, ...] = ()  # Table 3-70

    def __post_init__(self) -> None:
        if unknown := sorted(set(self.amounts) - set(ITEMS)):
            raise ValueError(f"not lines of Table 3-71: {', '.join(unknown)}")

    def __getitem__(self, name: str) -> float:
        """The amount as reported; zero for a line that was left out."""
        return self.amounts.get(ITEMS[name].name, 0.0)
