"""F and V over all the strata as products with vectors, and the numbers that follow from them."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from brote.analysis.dynamics import Mask
from brote.analysis.grouped.perron import leading_eigenvalue
from brote.analysis.grouped.slopes import unit_changes
from brote.analysis.numerics import reachable, solved
from brote.analysis.reproduction import growth_rate
from brote.model.evaluation import Array

# From cases, [infected compartment, *axes, run, column], to rates of the same shape.
Product = Callable[[Array], Array]

_LARGEST_DENSE = 300
_MOST_SWEEPS = 5000


@dataclass(frozen=True)
class Spread:
    """F and V for several runs. `within` is the part of V that stays in a stratum, if there is any other."""

    new: Product
    leaving: Product
    within: Product | None
    shape: tuple[int, ...]  # [infected compartment, *axes, run]

    def number(self, tolerance: float = 1e-11, among: Array | None = None) -> Array:
        """The spectral radius of F·V⁻¹ in each run; NaN unless infection, left alone, ends.

        `among` is 1 for the compartments and strata in which cases count.
        """
        count, runs = self.shape[0], self.shape[-1]
        units = unit_changes(count, len(self.shape) - 2) * np.ones((*self.shape[1:], 1))
        local = (self.within or self.leaving)(units)
        causes, moves = (_links(each) for each in (self.new(units), local))
        # A compartment that no case reaches, or that leads to no new case, counts for nothing even if nobody leaves it.
        reach = reachable(moves | _links(self.leaving(units)) if self.within else moves)
        counts = np.asarray(reach[:, causes.any(axis=1)].any(axis=1) & reach[causes.any(axis=0)].any(axis=0))
        if not counts.any():
            return np.zeros(runs)
        entries, stay = counts & causes.any(axis=1), self._stay(local, counts, tolerance)
        kept = np.broadcast_to(np.ones(1) if among is None else among, self.shape)[entries]

        def offspring(vectors: Array) -> Array:
            cases = np.zeros((*self.shape, 1))
            cases[entries, ..., 0] = vectors.T.reshape(kept.shape)
            return np.asarray((self.new(stay(cases))[entries, ..., 0] * kept).reshape(-1, runs).T)

        with np.errstate(all="ignore"):
            return np.maximum(leading_eigenvalue(offspring, kept.reshape(-1, runs).T, tolerance), 0)

    def _stay(self, local: Array, counts: Mask, tolerance: float) -> Product:
        """V⁻¹: the time that cases spend in each compartment and stratum."""
        identity = np.eye(counts.size)
        inverse = solved(np.where(np.outer(counts, counts), np.moveaxis(local, 0, -2), identity), identity)
        ends = inverse.min(axis=(-2, -1)) >= -1e-9 * inverse.max(axis=(-2, -1))
        inverse = np.where(ends[..., None, None], inverse * np.outer(counts, counts), np.nan)
        inverse = np.ascontiguousarray(np.moveaxis(inverse, (-2, -1), (0, 1))[..., None])

        def stay(cases: Array) -> Array:
            time = step = np.asarray((inverse * cases).sum(axis=1))
            if self.within is None:
                return time
            # Each sweep adds the time that is spent after one more move between strata.
            for _sweep in range(_MOST_SWEEPS):
                cases = cases - self.leaving(step)
                step = (inverse * cases).sum(axis=1)
                time = time + step
                going = _by_run(step) > tolerance / 100 * _by_run(time)
                if not going.any():
                    break
            return np.where(going[:, None], np.nan, time)

        return stay

    def matrices(self) -> tuple[Array, Array]:
        """F and V written out, [run, row, column]. The strata of a compartment are together."""
        size = math.prod(self.shape[:-1])
        units = np.eye(size).reshape(*self.shape[:-1], 1, size)
        new, leaving = (each(units).reshape(size, -1, size).swapaxes(0, 1) for each in (self.new, self.leaving))
        return new, leaving

    def growth_rate(self, step: float | None) -> float:
        """Of the only run."""
        size = math.prod(self.shape)
        if size <= _LARGEST_DENSE:
            new, leaving = self.matrices()
            return growth_rate(new[0], leaving[0], step)
        units = unit_changes(self.shape[0], len(self.shape) - 2) * np.ones((*self.shape[1:], 1))
        shift = 1.5 * float(np.abs((self.within or self.leaving)(units)).max())  # which leaves no entry negative

        def shifted(vectors: Array) -> Array:
            cases = vectors.reshape(*self.shape, 1)
            return (self.new(cases) - self.leaving(cases) + shift * cases).reshape(1, size)

        rate = float(leading_eigenvalue(shifted, np.ones((1, size)), 1e-11)[0]) - shift
        return rate if step is None else math.log(1 + step * rate) / step if step * rate > -1 else math.nan


def _links(responses: Array) -> Mask:
    return np.asarray((responses != 0).reshape(len(responses), -1, len(responses)).any(axis=1))


def _by_run(values: Array) -> Array:
    return np.asarray(np.abs(values).reshape(-1, values.shape[-2]).max(axis=0))
