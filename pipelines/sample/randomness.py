"""Independent random streams, so that one part of a sample never depends on which others were drawn."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any
from zlib import crc32

import numpy as np
from numpy.typing import ArrayLike, NDArray


def stream(seed: int, *labels: object) -> np.random.Generator:
    """The generator that belongs to `seed` and the text of `labels`."""
    return np.random.default_rng([seed, *(crc32(str(label).encode()) for label in labels)])


def shares(weights: Any) -> NDArray[np.float64]:
    values = np.array(list(weights), dtype=np.float64)
    return values / values.sum()


def draw(random: np.random.Generator, weights: Mapping[Any, float], count: int) -> NDArray[Any]:
    """`count` keys of `weights`, each as likely as its weight."""
    return np.array(list(weights))[random.choice(len(weights), count, p=shares(weights.values()))]


@dataclass(frozen=True)
class Lots:
    """Draws for numbered things. Each thing's depend on its number alone, so it keeps them for life."""

    seed: int
    name: str
    numbers: ArrayLike

    def uniform(self, label: str, low: float = 0.0, high: float = 1.0) -> NDArray[np.float64]:
        # SplitMix64, which gives any term of its sequence directly. NumPy's generators only run in order.
        bits = np.array(self.numbers, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)
        bits += stream(self.seed, self.name, label).integers(2**63, dtype=np.uint64)
        for shift, multiplier in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
            bits ^= bits >> np.uint64(shift)
            bits *= np.uint64(multiplier)
        return low + ((bits >> np.uint64(32)).astype(np.float64) + 0.5) * ((high - low) / 2**32)

    def integers(self, label: str, low: int, high: int) -> NDArray[np.int64]:
        return self.uniform(label, low, high).astype(np.int64)

    def bell(self, label: str, mean: float, deviation: float) -> NDArray[np.float64]:
        """Logistic: like the normal, with longer tails."""
        share = self.uniform(label)
        return mean + deviation * np.sqrt(3) / np.pi * np.log(share / (1 - share))

    def place(self, label: str, weights: Any) -> NDArray[np.int64]:
        """Positions in `weights`, each as likely as its weight."""
        return np.searchsorted(np.cumsum(shares(weights))[:-1], self.uniform(label))

    def pick(self, label: str, weights: Mapping[Any, float]) -> NDArray[Any]:
        return np.array(list(weights))[self.place(label, weights.values())]


# The sample no longer calls these. They are kept for programs written against release 1.0.


def split(random: np.random.Generator, total: float, count: int) -> NDArray[np.float64]:
    """`total` in uneven parts, each in whole thousands."""
    return np.maximum(np.round(total * shares(random.lognormal(0, 0.3, count)), -3), 1000)


def numbered(prefix: str, count: int) -> list[str]:
    return [f"{prefix}{number:05d}" for number in range(1, count + 1)]
