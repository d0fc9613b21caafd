"""The distribution of a number, or of each number of an array, over replicates, in bounded memory.

Up to a limit the values are kept. Beyond it each number has a histogram, whose bins are a power of two wide and start
at a multiple of that. It depends only on the values, so histograms can be merged in any grouping.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from brote.model.evaluation import Array

Z_95 = 1.959964


@dataclass(frozen=True)
class Histogram:
    low: Array
    high: Array
    counts: NDArray[np.int32]  # [number, bin]

    @classmethod
    def empty(cls, low: Array, high: Array, bins: int) -> Histogram:
        return cls(low, high, np.zeros((low.size, bins), np.int32))

    @cached_property
    def width(self) -> Array:
        least = np.maximum(np.maximum(np.abs(self.low), np.abs(self.high)) * 2.0**-50, 1e-300)
        needed = np.maximum((self.high - self.low) / (self.counts.shape[1] - 1), least)
        return np.asarray(np.ldexp(1.0, np.frexp(needed)[1]))

    @property
    def edges(self) -> Array:
        """The lower one of each bin."""
        return (np.floor(self.low / self.width)[:, None] + np.arange(self.counts.shape[1])) * self.width[:, None]

    def widened(self, low: Array, high: Array) -> Histogram:
        bins = self.counts.shape[1]
        wider = Histogram(np.minimum(low, self.low), np.maximum(high, self.high), self.counts.copy())
        moved = np.flatnonzero((wider.width != self.width) | (wider._origin != self._origin))
        if moved.size:
            edges = Histogram(self.low[moved], self.high[moved], self.counts[moved]).edges
            places = (np.floor(edges / wider.width[moved, None]) - wider._origin[moved, None]).clip(0, bins - 1)
            flat = (places.astype(np.intp) + np.arange(moved.size)[:, None] * bins).ravel()
            wider.counts[moved] = np.bincount(flat, self.counts[moved].ravel(), moved.size * bins).reshape(-1, bins)
        return wider

    def plus(self, other: Histogram | Array) -> Histogram:
        """With another, or with values as [run, number]."""
        if isinstance(other, Histogram):
            whole = self.widened(other.low, other.high)
            whole.counts[:] += other.widened(self.low, self.high).counts
            return whole
        whole = self.widened(other.min(axis=0), other.max(axis=0))
        places = np.floor(other / whole.width)
        places += np.arange(self.low.size) * self.counts.shape[1] - whole._origin
        np.add.at(whole.counts.ravel(), places.astype(np.intp).ravel(), np.int32(1))
        return whole

    @cached_property
    def _origin(self) -> Array:
        return np.floor(self.low / self.width)


@dataclass(frozen=True)
class Distribution:
    """It keeps the values of up to `limit` runs. With no `bins`, it has only a mean and a deviation beyond those."""

    count: int
    total: Array
    squares: Array  # about the mean
    limit: int
    bins: int
    kept: tuple[Array, ...] = ()
    histogram: Histogram | None = None

    @classmethod
    def of(cls, values: Array, limit: int = 0, bins: int = 0) -> Distribution:
        """From [run, ...]."""
        with np.errstate(all="ignore"):
            total = values.sum(axis=0)
            gaps = values - total / len(values)
            squares = np.einsum("i...,i...->...", gaps, gaps)
        return cls(len(values), total, squares, limit, bins, (values,) if bins else ())

    def merged(self, later: Distribution) -> Distribution:
        count = self.count + later.count
        with np.errstate(all="ignore"):
            between = (self.mean - later.mean) ** 2 * (self.count * later.count / count)
            whole = replace(self, count=count, total=self.total + later.total)
            whole = replace(whole, squares=self.squares + later.squares + between, kept=self.kept + later.kept)
        if count <= self.limit or not self.bins:
            return whole
        parts: list[Histogram | Array] = [each for each in (self.histogram, later.histogram) if each]
        for values in whole.kept:
            flat = values.reshape(len(values), -1)
            parts.append(flat if np.isfinite(whole.total).all() else np.where(np.isfinite(flat), flat, 0))
        first = (
            parts.pop(0) if isinstance(parts[0], Histogram) else Histogram.empty(parts[0][0], parts[0][0], self.bins)
        )
        assert isinstance(first, Histogram)
        return replace(whole, kept=(), histogram=reduce(Histogram.plus, parts, first))

    @property
    def mean(self) -> Array:
        return self.total / self.count

    @property
    def sd(self) -> Array:
        """NaN for one run."""
        return np.sqrt(self.squares / (self.count - 1 or np.nan))

    @property
    def standard_error(self) -> Array:
        """Of the mean."""
        return np.asarray(self.sd / np.sqrt(self.count))

    @property
    def values(self) -> Array | None:
        """Those of every run, if they are kept."""
        return np.concatenate(self.kept) if self.kept else None

    def quantiles(self, shares: ArrayLike) -> Array:
        """[share, ...]: the least value that so many of the runs do not exceed; from a histogram, its bin's edge."""
        ranks = np.ceil(np.asarray(shares) * self.count - 1e-9).clip(1, self.count).astype(np.intp)
        if (bars := self.histogram) is None:
            found = np.moveaxis(_sorted(np.concatenate(self.kept))[..., ranks - 1], -1, 0)
        else:
            running, edges = bars.counts.cumsum(axis=1, dtype=np.int32), bars.edges
            chosen = [edges[np.arange(len(edges)), (running < rank).sum(axis=1)] for rank in ranks]
            found = np.maximum(chosen, bars.low).reshape(ranks.size, *np.shape(self.total))
        return np.where(np.isfinite(self.total), found, np.nan)

    def quantiles_with_errors(self, shares: Sequence[float]) -> tuple[Array, Array]:
        """The standard errors come from the order statistics that bound each with 95 % confidence."""
        middle = np.asarray(shares)
        reach = Z_95 * np.sqrt(middle * (1 - middle) / self.count)
        low, found, high = np.split(self.quantiles(np.concatenate([middle - reach, middle, middle + reach])), 3)
        return found, (high - low) / (2 * Z_95) * (1 if self.count > 1 else np.nan)

    def frequencies(self) -> tuple[Array, Array]:
        """For a single number: its distinct values or the edges of its bins, rising, and the runs at each."""
        if (bars := self.histogram) is None:
            values, counts = np.unique(np.concatenate(self.kept), return_counts=True)
            return values, counts.astype(np.float64)
        used = bars.counts[0] > 0
        return np.maximum(bars.edges[0], bars.low)[used], bars.counts[0][used].astype(np.float64)


def _sorted(values: Array) -> NDArray[Any]:
    """With the runs last. Counts are sorted as small integers, which is several times as fast."""
    with np.errstate(invalid="ignore"):
        counts = values.astype(np.int32)
    turned = np.array(
        np.moveaxis(counts if ((counts == values) | np.isnan(values)).all() else values, 0, -1), order="C"
    )
    turned.sort()
    return turned


def chance_of(count: float, runs: int) -> dict[str, float]:
    """A share of the runs with its standard error, and Wilson's 95 % interval, which is sound at 0 and 1 too."""
    share, pull = count / runs, Z_95**2 / runs
    variance = share * (1 - share) / runs
    middle, reach = (share + pull / 2) / (1 + pull), Z_95 * (variance + pull / (4 * runs)) ** 0.5 / (1 + pull)
    low, high = (middle - reach if count else 0.0), (middle + reach if count < runs else 1.0)
    return {"chance": share, "standard_error": variance**0.5, "low": low, "high": high}
