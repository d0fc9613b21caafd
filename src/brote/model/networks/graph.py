"""Who is in contact with whom."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from brote.model.evaluation import Array

MAX_PEOPLE = 5_000_000
MAX_CONTACTS = 25_000_000

People = NDArray[np.integer[Any]]


@dataclass(frozen=True, eq=False)
class Graph:
    """Person i can infect `neighbours[starts[i] : starts[i + 1]]`. A mutual contact is there twice."""

    starts: NDArray[np.int32]
    neighbours: NDArray[np.int32]
    weights: Array | None = None
    directed: bool = False

    @classmethod
    def of(
        cls, size: int, first: People, second: People, weights: Array | None = None, *, directed: bool = False
    ) -> Graph:
        """From pairs of which no two are the same."""
        sides = [(first, second), (second, first)][: 2 - directed]
        keys = np.concatenate([one.astype(np.int64) * size + other for one, other in sides])
        if weights is not None:
            weights = np.tile(weights, len(sides))[np.argsort(keys)]
        keys.sort()
        starts = np.searchsorted(keys, np.arange(size + 1, dtype=np.int64) * size).astype(np.int32)
        keys %= size
        return cls(starts, keys.astype(np.int32), weights, directed)

    @property
    def size(self) -> int:
        return self.starts.size - 1

    @property
    def contacts(self) -> int:
        return self.neighbours.size // (2 - self.directed)

    @property
    def degrees(self) -> NDArray[np.int64]:
        return np.diff(self.starts).astype(np.int64)

    @property
    def mean_strength(self) -> float:
        """The contacts of the average person, each counted by its weight."""
        return float(self.neighbours.size if self.weights is None else self.weights.sum()) / self.size

    def pairs(self) -> tuple[People, People, Array]:
        """Each contact once, with its weight."""
        first = np.repeat(np.arange(self.size, dtype=np.int32), self.degrees)
        kept = slice(None) if self.directed else first < self.neighbours
        weights = np.ones(first.size) if self.weights is None else self.weights
        return first[kept], self.neighbours[kept], weights[kept]
