"""How counts scatter about the model: the likelihood of each kind of noise, and draws from it."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod

import numpy as np
from scipy.special import gammaln, xlogy

from brote.model.evaluation import Array

# A mean of exactly 0 would make one stray case impossible, and the likelihood useless as a guide.
_LEAST_MEAN = 1e-10


class Noise(ABC):
    """`spread` names its second parameter, if it has one."""

    name: str
    spread: str | None = None
    counts = True

    @abstractmethod
    def variance(self, mean: Array, spread: Array) -> Array: ...

    @abstractmethod
    def loss(self, seen: Array, mean: Array, spread: Array) -> Array:
        """Minus the log-likelihood of each observation."""

    @abstractmethod
    def draw(self, random: np.random.Generator, mean: Array, spread: Array) -> Array: ...

    def usable(self, mean: Array) -> Array:
        return np.maximum(mean, 0) + _LEAST_MEAN if self.counts else mean

    def spread_terms(self, seen: Array, mean: Array, spread: Array) -> tuple[Array, Array]:
        """The slope of the loss in the logarithm of the spread, and a curvature that is never negative."""
        return np.zeros_like(mean), np.zeros_like(mean)


class Normal(Noise):
    name, spread, counts = "normal", "sd", False

    def variance(self, mean: Array, spread: Array) -> Array:
        return spread**2 + 0 * mean

    def loss(self, seen: Array, mean: Array, spread: Array) -> Array:
        return np.asarray(((seen - mean) / spread) ** 2 / 2 + np.log(spread) + math.log(2 * math.pi) / 2)

    def draw(self, random: np.random.Generator, mean: Array, spread: Array) -> Array:
        return random.normal(mean, spread)

    def spread_terms(self, seen: Array, mean: Array, spread: Array) -> tuple[Array, Array]:
        squares = ((seen - mean) / spread) ** 2
        return 1 - squares, 1 + squares


class Poisson(Noise):
    name = "poisson"

    def variance(self, mean: Array, spread: Array) -> Array:
        return mean

    def loss(self, seen: Array, mean: Array, spread: Array) -> Array:
        return np.asarray(mean - xlogy(seen, mean) + gammaln(seen + 1))

    def draw(self, random: np.random.Generator, mean: Array, spread: Array) -> Array:
        return random.poisson(np.minimum(mean, 1e15)).astype(np.float64)


class NegativeBinomial(Poisson):
    """The variance is mean + mean² / dispersion."""

    name, spread = "negative_binomial", "dispersion"

    def variance(self, mean: Array, spread: Array) -> Array:
        return mean + mean**2 / spread

    def loss(self, seen: Array, mean: Array, spread: Array) -> Array:
        ways = gammaln(seen + spread) - gammaln(spread) - gammaln(seen + 1)
        return np.asarray(spread * np.log1p(mean / spread) + seen * np.log1p(spread / mean) - ways)

    def draw(self, random: np.random.Generator, mean: Array, spread: Array) -> Array:
        return super().draw(random, random.gamma(spread, mean / spread), spread)

    def spread_terms(self, seen: Array, mean: Array, spread: Array) -> tuple[Array, Array]:
        nudge = 0.01
        below, here, above = (self.loss(seen, mean, spread * math.exp(side * nudge)) for side in (-1, 0, 1))
        slope, bend = (above - below) / (2 * nudge), (above - 2 * here + below) / nudge**2
        # Where the loss is not convex in it, the size of the slope keeps a step to about a factor of e.
        whole = np.maximum(bend.sum(axis=-1, keepdims=True), np.abs(slope.sum(axis=-1, keepdims=True)) / 2)
        return slope, np.broadcast_to(whole / seen.size, slope.shape)


NOISES: dict[str, Noise] = {each.name: each for each in (Normal(), Poisson(), NegativeBinomial())}
