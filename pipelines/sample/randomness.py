"""Independent random streams, so that one part of a sample never depends on which others were drawn."""

from collections.abc import Mapping
from typing import Any
from zlib import crc32

import numpy as np
from numpy.typing import NDArray


def stream(seed: int, *labels: object) -> np.random.Generator:
    """The generator that belongs to `seed` and the text of `labels`."""
    return np.random.default_rng([seed, *(crc32(str(label).encode()) for label in labels)])


def shares(weights: Any) -> NDArray[np.float64]:
    values = np.array(list(weights), dtype=np.float64)
    return values / values.sum()


def draw(random: np.random.Generator, weights: Mapping[Any, float], count: int) -> NDArray[Any]:
    """`count` keys of `weights`, each as likely as its weight."""
    return np.array(list(weights))[random.choice(len(weights), count, p=shares(weights.values()))]


def split(random: np.random.Generator, total: float, count: int) -> NDArray[np.float64]:
    """`total` in uneven parts, each in whole thousands."""
    return np.maximum(np.round(total * shares(random.lognormal(0, 0.3, count)), -3), 1000)


def numbered(prefix: str, count: int) -> list[str]:
    return [f"{prefix}{number:05d}" for number in range(1, count + 1)]
