"""People sorted into classes of like weight, so that one can be drawn by weight in a constant time.

A draw takes a class by its members times its bound, and a member of it evenly. It stands with the chance that is
that person's weight over the bound. Bounds are short binary fractions, so their running sums never drift.
"""

from __future__ import annotations

from collections.abc import Iterable
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from brote.model.evaluation import Array
from brote.model.networks.population import Population

_BOUND_BITS = 24
_FAINTEST = 1 / 16  # of the mean weight; all those below it share a class
_BLOCK = 2**16  # people whose contacts are summed at once


class Weight(IntEnum):
    """What a person's part in a flow is in proportion to."""

    EVEN = 0
    REACH = 1  # their infectiousness, times the weights of their contacts, times the susceptibility of each
    MORTALITY = 2
    SUSCEPTIBILITY = 3


class Classes:
    """`used` are the weights that the flows draw by. All but the first have a row in the array "weights"."""

    def __init__(self, people: Population, wanted: Iterable[Weight]) -> None:
        self._people, self.used = people, tuple(sorted({Weight.EVEN, Weight.REACH, *wanted}))
        self.weighted = people.graph.weights is not None or "susceptibility" in people.traits
        self.plain = not self.weighted and "infectiousness" not in people.traits

    def arrays(self) -> dict[str, NDArray[Any]]:
        graph, traits = self._people.graph, self._people.traits
        running, reach = self._running_sums() if self.weighted else (np.zeros(1), graph.degrees.astype(np.float64))
        weights = {Weight.REACH: reach * traits.get("infectiousness", 1.0)}
        weights |= {each: traits[each.name.lower()] for each in self.used[2:]}
        classes = _classes(weights)
        sizes = np.bincount(classes)
        bounds = np.ones((sizes.size, len(Weight)))
        for weight, values in weights.items():
            highest = np.zeros(sizes.size)
            np.maximum.at(highest, classes, values)
            unit = 2.0 ** (np.frexp(highest.max())[1] - _BOUND_BITS)
            bounds[:, weight] = np.ceil(highest / max(unit, 1e-300)) * max(unit, 1e-300)
        return {
            "starts": graph.starts,
            "neighbours": graph.neighbours,
            "running": running,
            "classes": classes.astype(np.int16),
            "class_starts": np.cumsum(sizes, dtype=np.int64) - sizes,
            "bounds": bounds,
            "weights": np.stack([weights[each] for each in self.used[1:]]),
        }

    def _running_sums(self) -> tuple[Array, Array]:
        """The share of each person's reach that their contacts make up so far, and the reach."""
        graph, susceptibility = self._people.graph, self._people.traits.get("susceptibility")
        running, reach, degrees = np.empty(graph.neighbours.size), np.zeros(graph.size), graph.degrees
        for first in range(0, graph.size, _BLOCK):
            counts, ends = degrees[first : first + _BLOCK], graph.starts[first : first + _BLOCK + 1]
            part, owners = slice(ends[0], ends[-1]), np.repeat(np.arange(counts.size), counts)
            amounts = np.ones(owners.size) if graph.weights is None else graph.weights[part]
            amounts = amounts if susceptibility is None else amounts * susceptibility[graph.neighbours[part]]
            reach[first : first + _BLOCK] = totals = np.bincount(owners, amounts, counts.size)
            # As shares, so that one person's large weights cost no other person's small ones their digits.
            sums = np.cumsum(amounts / np.where(totals > 0, totals, 1)[owners])
            running[part] = sums - np.append(0, sums)[ends[:-1] - ends[0]][owners]
        return running, reach


def _classes(weights: dict[Weight, Array]) -> NDArray[np.intp]:
    """Numbered from the one with the most reach, since a draw goes through them in order."""
    keys = np.zeros(weights[Weight.REACH].size, dtype=np.intp)
    for weight, values in weights.items():
        relative = np.maximum(values / (values.mean() or 1), _FAINTEST) / _FAINTEST
        levels = np.log2(relative) / (1 if weight is Weight.REACH else 3)
        keys = keys * 32 + np.where(values > 0, levels.astype(np.intp) + 1, 0)
    mass = np.bincount(keys, weights[Weight.REACH])
    present = np.flatnonzero(np.bincount(keys))
    numbers = np.zeros(mass.size, dtype=np.intp)
    numbers[present[np.argsort(-mass[present], kind="stable")]] = np.arange(present.size)
    return numbers[keys]
