"""One or two inputs moved across their ranges, with the others held."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from brote.model.evaluation import Array
from brote.sensitivity.inputs import Input
from brote.sensitivity.response import Response

LEVELS = 21
MAP_LEVELS = 41


@dataclass(frozen=True)
class Slice:
    """The outcome along one input."""

    input: Input
    x: Array
    y: Array

    @property
    def lowest(self) -> float:
        return float(np.fmin.reduce(self.y))

    @property
    def highest(self) -> float:
        return float(np.fmax.reduce(self.y))

    @property
    def swing(self) -> float:
        return self.highest - self.lowest

    @property
    def turns(self) -> bool:
        """Whether the ends hide a hundredth or more of the swing."""
        return bool(abs(self.y[-1] - self.y[0]) < 0.99 * self.swing)


@dataclass(frozen=True)
class Map:
    across: Input
    up: Input
    x: Array
    y: Array
    values: Array  # [y, x]


def crosses(centre: Array, levels: Array) -> Array:
    """From [input] and [input, level]: the sets, [input, level, input], that move one input at a time."""
    sets = np.tile(centre, (*levels.shape, 1))
    for index, row in enumerate(levels):
        sets[index, :, index] = row
    return sets


def one_way(response: Response, inputs: Sequence[Input]) -> list[Slice]:
    """The widest swing first."""
    levels = np.array([each.between(np.linspace(0, 1, LEVELS)) for each in inputs])
    sets = crosses(np.array([each.base for each in inputs]), levels)
    values = response(sets.reshape(-1, len(inputs))).reshape(levels.shape)
    return sorted(map(Slice, inputs, levels, values), key=lambda each: -np.nan_to_num(each.swing))


def two_way(response: Response, inputs: Sequence[Input], across: Input, up: Input) -> Map:
    x, y = (each.between(np.linspace(0, 1, MAP_LEVELS)) for each in (across, up))
    sets = np.tile([each.base for each in inputs], (y.size, x.size, 1))
    sets[..., inputs.index(across)], sets[..., inputs.index(up)] = np.meshgrid(x, y)
    return Map(across, up, x, y, response(sets.reshape(-1, len(inputs))).reshape(y.size, x.size))
