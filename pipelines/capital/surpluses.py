"""An Enterprise must meet two standards (12 CFR 1777.20), so its two surpluses are always shown together."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from pipelines.core.templates import dollars

_STANDARDS = {
    "Risk-based": ("total capital", "total_capital", "the requirement", "risk_based_capital"),
    "Minimum": ("core capital", "core_capital", "the minimum", "minimum_capital"),
}


@dataclass(frozen=True)
class Surplus:
    standard: str
    measure: str
    against: str
    amount: float
    smaller: bool

    @property
    def word(self) -> str:
        return "Surplus" if self.amount >= 0 else "Deficit"

    @property
    def meaning(self) -> str:
        return f"{self.measure} {'over' if self.amount >= 0 else 'under'} {self.against}"

    @property
    def mark(self) -> str:
        return ("the smaller" if self.amount >= 0 else "the worse") * self.smaller

    def __str__(self) -> str:
        return f"{dollars(abs(self.amount))} of {self.meaning}" + f" ({self.mark})" * self.smaller


def surpluses(capital: Mapping[str, Any]) -> list[Surplus]:
    """From the figures of `capital.json`, of any release, or those of a `Classification`."""
    amounts = {name: capital[held] - capital[needed] for name, (_, held, _, needed) in _STANDARDS.items()}
    smaller = min(amounts, key=amounts.__getitem__)
    return [
        Surplus(name, measure, against, amounts[name], name == smaller)
        for name, (measure, _, against, _) in _STANDARDS.items()
    ]


def surplus_sentence(capital: Mapping[str, Any]) -> str:
    first, second = (f"a {each.word.lower()} of {each}" for each in surpluses(capital))
    return f"It has {first}, and {second}."


def surplus_rows(
    results: Sequence[Mapping[str, Any]],
    shown: Callable[[float], str] = dollars,
    change: Callable[[float], str] | None = None,
) -> list[list[str]]:
    """Three rows of a table with a column for each result, and perhaps one for the `change` across them."""
    columns = [surpluses(each) for each in results]
    rows = [
        [
            f"Surplus over {alike[0].against}",
            *(shown(each.amount) for each in alike),
            *([change(alike[-1].amount - alike[0].amount)] if change else []),
        ]
        for alike in zip(*columns, strict=True)
    ]
    smaller = (f"over {each.against}" for column in columns for each in column if each.smaller)
    return [*rows, ["The smaller surplus", *smaller, *[""] * bool(change)]]
