"""The ranges of the unknowns as a unit cube."""

from __future__ import annotations

import numpy as np

from brote.inference.plan import Unknown
from brote.model.evaluation import Array


class Scale:
    """By ratios, since rates act by factors; but by differences within a `grain` of 0, which no ratio reaches."""

    def __init__(self, unknowns: tuple[Unknown, ...], grain: Array | None = None) -> None:
        self.low, self.high = low, high = np.array([(each.low, each.high) for each in unknowns]).T
        self.has_zero = (low <= 0) & (high >= 0)
        nearest, farthest = np.sort(np.abs([low, high]), axis=0)
        usual = np.where(self.has_zero, np.where(nearest > 0, farthest, 2e-3 * farthest), 1e-6 * nearest)
        self.grain = usual if grain is None else np.where(self.has_zero, grain, usual)
        self._origin = np.arcsinh(low / self.grain)
        self.width = np.arcsinh(high / self.grain) - self._origin

    def values(self, points: Array) -> Array:
        inside = np.clip(self.grain * np.sinh(self._origin + points * self.width), self.low, self.high)
        return np.asarray(np.where(points <= 0, self.low, np.where(points >= 1, self.high, inside)))

    def points(self, values: Array) -> Array:
        values = np.clip(values, self.low, self.high)
        return np.asarray((np.arcsinh(values / self.grain) - self._origin) / self.width)

    def log_stretch(self, values: Array) -> Array:
        """log(d value / d point), but for a constant."""
        return np.asarray(np.log(np.hypot(values, self.grain)))
