"""Equilibria by Newton's method from many starts, and their stability."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from brote.analysis.dynamics import Constants, Dynamics
from brote.analysis.numerics import blocks, solved
from brote.analysis.populations import conservation_laws, pivots
from brote.model.evaluation import Array

_ITERATIONS = 70
_NOTHING = 1e-13  # of a population
_MOST_ISOLATED = 24
_NEAREST = 5  # shown of an endless row of them, such as a pendulum's


@dataclass(frozen=True)
class Equilibrium:
    """NaN in `state` marks a variable that only keeps count, such as the dead. `stable` is None on the borderline."""

    state: Array
    eigenvalues: NDArray[np.complex128]
    stable: bool | None


class EquilibriumFinder:
    """For one set of constants. Closed populations keep the totals of the initial state."""

    def __init__(self, dynamics: Dynamics, constants: Constants, sizes: Array) -> None:
        self._dynamics, self._constants, self._all_sizes = dynamics, constants, sizes
        self._active = active = dynamics.mask(dynamics.active)
        self._sizes, self._infected = sizes[active], dynamics.mask(dynamics.infected)[active]
        self._signed = dynamics.mask(dynamics.spec.derivatives)[active] & (not dynamics.infected)
        self.laws = conservation_laws(dynamics, constants, sizes) if active.any() else np.empty((0, 0))
        self._laws, self._pivots = pivots(self.laws, np.where(self._infected, 1e-3, 1))
        self._totals = self._laws @ dynamics.initial_state(constants)[active]

    def judged(self, state: Array, *, among_many: bool = False) -> Equilibrium:
        """`among_many` is for a disease-free state, whose neighbours may be equilibria too, and count as no escape."""
        point = (self._dynamics.on_arrival(state) if among_many else state)[self._active]
        values, growth = self._spectrum(point)
        if not self._infected.any():
            # A double root is found to half the digits, and has the stability of whichever side it fell on.
            sides = {np.sign(self._spectrum(point * (1 + nudge))[1]) for nudge in (-1e-7, 1e-7)}
            growth *= len(sides) == 1
        if growth > 0:
            return Equilibrium(state, values, False)
        return Equilibrium(state, values, True if growth < 0 or (among_many and growth == 0) else None)

    def _spectrum(self, point: Array) -> tuple[NDArray[np.complex128], float]:
        """The eigenvalues, and the fastest growth of a disturbance: 0 if that is within rounding, NaN if unknown."""
        slopes = self._rates(point)[1]
        if not np.isfinite(slopes).all():
            return np.empty(0, complex), np.nan
        values, vectors = np.linalg.eig(slopes)
        # A slow eigenvalue is as sure as the rates that make it up, however fast the others are.
        with np.errstate(all="ignore"):
            inverse = solved(vectors, np.eye(len(vectors)))
            own = np.einsum("ki,ij,jk->k", np.abs(inverse), np.abs(slopes), np.abs(vectors))
        fastest = max(np.abs(values).max(initial=0), np.abs(slopes.diagonal()).max(initial=0))
        tolerance = np.maximum(1e-10 * np.fmin(own, fastest), 1e-14 * fastest)
        # Each conserved total brings a zero that no disturbance of the same population can reach.
        kept = np.argsort(np.abs(values), kind="stable")[len(self.laws) :]
        values, tolerance = values[kept].astype(complex), tolerance[kept]
        values = np.where(np.abs(values.real) <= tolerance, 1j * values.imag, values)
        values = np.where(np.abs(values.imag) <= tolerance, values.real, values)
        step = self._dynamics.step
        growth = values.real if step is None else (np.abs(1 + step * values) - 1) / step
        growth = np.where(np.abs(growth) <= tolerance, 0, growth)
        return values[np.lexsort((-values.imag, -values.real))], float(growth.max()) if growth.size else 0.0

    def search(self, starts: int = 160, near: Sequence[Equilibrium] = ()) -> tuple[list[Equilibrium], bool]:
        """The equilibria with infection (all of them, in a model that has none), and whether they form a continuum."""
        if not self._active.any():
            return [], not self._dynamics.rates_at(self._constants, self._all_sizes).any()
        points = self._newton(np.vstack([*(each.state[self._active] for each in near), self._starts(starts)]))
        distinct: list[Array] = []
        for point in points:
            if not any(np.allclose(point, other, rtol=1e-5, atol=_NOTHING * self._sizes.max()) for other in distinct):
                distinct.append(point)
        endless = len(distinct) > _MOST_ISOLATED
        if endless and not self._infected.any():
            start = self._dynamics.initial_state(self._constants)[self._active]
            distinct = sorted(distinct, key=lambda point: np.abs((point - start) / self._sizes).sum())[:_NEAREST]
        distinct.sort(key=lambda point: (float(f"{point[self._infected].sum():.9g}"), *point))
        found = []
        for point in distinct:
            state = np.full(self._active.size, np.nan)
            state[self._active] = point
            found.append(self.judged(state))
        flat = [
            each for each in found if (np.abs(each.eigenvalues) <= 1e-8 * np.abs(each.eigenvalues).max(initial=0)).any()
        ]
        if len(flat) > 3:
            return [each for each in found if not any(each is other for other in flat)][:_MOST_ISOLATED], True
        return found[:_MOST_ISOLATED], endless

    def _rates(self, points: Array) -> tuple[Array, Array]:
        states = np.zeros((*points.shape[:-1], self._active.size))
        states[..., self._active] = points
        rates, slopes = self._dynamics.jacobian(self._constants, states)
        return rates[..., self._active], slopes[..., self._active, :][..., self._active]

    def _starts(self, count: int) -> Array:
        """Prevalences over many orders of magnitude, with each strain also alone."""
        random, infected, size = np.random.default_rng(0), self._infected, self._sizes.size
        shares = 10 ** random.uniform(-2, 0, (count, size))
        if not infected.any():
            shares *= 10 ** np.where(np.arange(count) % 2, random.uniform(-3, 5, count), 0.7)[:, None]
            shares[0] = 0  # Newton only creeps up on a multiple root, and most are at the origin
            return self._sizes * shares * np.where(self._signed, random.choice([-1, 1], shares.shape), 1)
        shares[:, infected] *= np.geomspace(1e-6, 1, count)[:, None]
        strains = blocks(self._rates(self._sizes * ~infected)[1][infected][:, infected] != 0)
        for row in range(0, count * (len(strains) > 1), 2):
            absent = strains[random.integers(len(strains))]
            shares[row, np.flatnonzero(infected)[list(absent)]] = 0
        return np.asarray(self._sizes * shares)

    def _newton(self, points: Array) -> list[Array]:
        infected, sizes, found = self._infected, self._sizes, []
        for _ in range(_ITERATIONS):
            with np.errstate(all="ignore"):
                rates, slopes = self._rates(points)
                turnover = np.abs(slopes * points[:, None, :]).sum(axis=-1)
                balanced = ((np.abs(rates) <= 1e-11 * turnover) & np.isfinite(turnover)).all(axis=-1)
                # Far out, exp(-x) and its slope both underflow to 0.
                balanced &= slopes.any(axis=(-2, -1)) | (np.abs(points) <= 10 * sizes).all(axis=-1)
                if infected.any():
                    # Solving for rates per infected person keeps Newton away from the disease-free equilibrium.
                    per_case = rates[:, infected] / points[:, infected].sum(axis=-1, keepdims=True)
                    slopes[:, infected] -= per_case[:, :, None] * infected
                rates[:, self._pivots], slopes[:, self._pivots] = points @ self._laws.T - self._totals, self._laws
                balanced &= (np.abs(rates[:, self._pivots]) <= 1e-11 * np.abs(self._laws) @ sizes).all(axis=-1)
                # A hair on the diagonal lets Newton land on a continuum, and is lost in rounding elsewhere.
                slopes += 1e-15 * np.abs(slopes).max(axis=-1, keepdims=True) * np.eye(sizes.size)
                moved = points - solved(slopes, rates[..., None])[..., 0]
            found += list(
                np.where(np.isfinite(moved) & (points != 0) & np.isclose(moved, points, 1e-6, 0), moved, points)[
                    balanced
                ]
            )
            moved = np.where(self._signed, moved, np.maximum(moved, points / 20))
            moved = np.where(np.abs(moved) < _NOTHING * sizes * 1e-3, 0, moved)
            hopeful = ~balanced & (np.abs(moved) < 1e12 * sizes).all(axis=-1)
            points = moved[hopeful & (not infected.any() or (moved > _NOTHING * sizes)[:, infected].any(axis=-1))]
            if not points.size:
                break
        return [np.where(np.abs(point) < _NOTHING * sizes, 0, point) for point in found]
