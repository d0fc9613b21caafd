"""A global search under limits, in the unit cube, on whole batches of runs.

A problem is a vector of ceilings, one for each column of the values after the first, which is minimised. Several
problems are searched in the same batches, and each is answered from every run made for any of them.
"""

from __future__ import annotations

import itertools
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import optimize
from scipy.stats import qmc

from brote.model.evaluation import Array
from brote.sensitivity.limits import ROUNDING

_SURVEY = 4096
_ISLANDS = 4
_APART = 0.15  # of the cube's side, between the points around which islands begin
_CROSSOVER = 0.9
_SETTLED = 1e-4  # the width of an island that has converged; polishing does the rest
_DIFFERENCE = 1e-5
_END = 1e-11  # nearer an end than this is rounding, and would show as 7e-15 for 0


class _FailedRunError(Exception):
    """A local descent met a run that failed."""


class Search:
    """With a `survey`, points that the caller knows to be promising, descents from the best take evolution's place."""

    def __init__(
        self, function: Callable[[Array], Array], size: int, noise: float, seed: int, survey: Array | None = None
    ) -> None:
        self._function, self._size, self._noise = function, size, noise
        self._random = np.random.default_rng(seed)
        self._points: list[Array] = []
        self._values: list[Array] = []
        self.unsettled = False  # whether the best island of some problem was still gaining when it was stopped
        self._guided = survey is not None
        values = self.run(self._whole_cube() if survey is None else survey)
        self._surveyed = len(values)
        ended = values[np.isfinite(values[:, 0])]
        spread = ended.std(axis=0) if ended.size else np.ones(values.shape[1])
        self.scale = np.where(spread > 0, spread, 1.0)

    def _whole_cube(self) -> Array:
        """The grid has the ends of the ranges, where optima often lie and which random points never reach."""
        size = self._size
        side = np.linspace(0, 1, int(_SURVEY ** (1 / size) + 1e-9))
        grid = (
            np.array(list(itertools.product(side, repeat=size))) if side.size > 1 else np.outer([0, 1], np.ones(size))
        )
        return np.vstack([grid, qmc.Sobol(size, seed=self._random).random(_SURVEY)])

    def run(self, points: Array) -> Array:
        points = np.where(np.minimum(points, 1 - points) < _END, np.round(points), points)
        self._points.append(points)
        self._values.append(self._function(points))
        return self._values[-1].copy()

    @property
    def tried(self) -> tuple[Array, Array]:
        """All the points so far, and their values."""
        if len(self._points) > 1:
            self._points, self._values = [np.concatenate(self._points)], [np.concatenate(self._values)]
        return self._points[0], self._values[0]

    def excess(self, values: Array, ceilings: Array) -> Array:
        """How far beyond its limits each run is: 0 within them, and infinite if it failed."""
        slack = ROUNDING * np.abs(np.where(np.isfinite(ceilings), ceilings, 0))
        over = (np.maximum(values[..., 1:] - ceilings - slack, 0) / self.scale[1:]).sum(axis=-1)
        return np.where(np.isnan(values[..., 0]), np.inf, over)

    def best(self, ceilings: Array) -> tuple[Array, Array, bool]:
        """The best point so far, its values, and whether it is within the limits; if none is, the nearest."""
        points, values = self.tried
        excess = self.excess(values, ceilings)
        nearest = np.flatnonzero(excess == excess.min())
        index = nearest[np.argmin(values[nearest, 0])]
        return points[index], values[index], bool(excess[index] == 0)

    def solve(self, problems: Array, progress: Callable[[int], None]) -> None:
        """From [problem, ceiling]. `progress` hears of each problem twice."""
        if self._guided:
            for problem in problems:
                self._descend(problem)
                progress(2)
            return
        members = max(20, 6 * self._size)
        points, values = self.tried
        chosen = np.concatenate([self._founders(ceilings, members) for ceilings in problems])
        ceilings = np.repeat(problems, _ISLANDS, axis=0)[:, None]
        people, scores = points[chosen], values[chosen]
        gaining = self._evolve(people, scores, ceilings, progress)
        order = np.lexsort((scores[..., 0], self.excess(scores, ceilings)))[:, 0]
        leaders, marks = (each[np.arange(len(order)), order] for each in (people, scores))
        for index, problem in enumerate(problems):
            own = slice(index * _ISLANDS, (index + 1) * _ISLANDS)
            winner = np.lexsort((marks[own, 0], self.excess(marks[own], problem)))[0]
            self.unsettled |= bool(gaining[own][winner])
            polished: list[Array] = []
            for start in (self.best(problem)[0], *leaders[own]):
                if all(np.abs(start - other).max() > 0.02 for other in polished):
                    polished.append(start)
                    self.polish(start, problem)
            progress(1)

    def _descend(self, ceilings: Array) -> None:
        """From good points that are far from each other, and then from the best once more."""
        points, values = self.tried
        left = np.lexsort((values[:, 0], self.excess(values, ceilings)))
        reach = _APART * np.ptp(points[: self._surveyed], axis=0)
        left = left[left < self._surveyed]
        for _island in range(_ISLANDS):
            if left.size:
                self.polish(points[left[0]], ceilings)
                left = left[(np.abs(points[left] - points[left[0]]) > reach).any(axis=1)]
        self.polish(self.best(ceilings)[0], ceilings)

    def _founders(self, ceilings: Array, members: int) -> NDArray[np.intp]:
        """[island, member]. Each island begins around a good point far from the others', to climb another hill."""
        points, values = self.tried
        order = np.lexsort((values[:, 0], self.excess(values, ceilings)))
        surveyed = order[order < 2 * _SURVEY]  # later points crowd around earlier answers
        islands, left = [], order
        for _island in range(_ISLANDS - 1):
            centre = left[0] if left.size else self._random.choice(order)
            near = np.argsort(np.abs(points[surveyed] - points[centre]).max(axis=1))[: 4 * members]
            islands.append([centre, *self._random.choice(surveyed[near], members - 1, replace=False)])
            left = left[np.abs(points[left] - points[centre]).max(axis=1) > _APART]
        # The last is spread over all the good points, in case no centre is on the best hill.
        islands.append(list(self._random.choice(surveyed[: surveyed.size // 8], members, replace=False)))
        return np.array(islands)

    def _evolve(
        self, people: Array, scores: Array, ceilings: Array, progress: Callable[[int], None]
    ) -> NDArray[np.bool_]:
        """Differential evolution, in place, where being nearer the limits counts before being better.

        It returns which islands were still gaining at the end.
        """
        random, (islands, members, size) = self._random, people.shape
        generations, told = 60 + 30 * size, 0
        live, last_gain = np.arange(islands), np.zeros(islands)
        for generation in range(generations):
            own, marks, limits = people[live], scores[live], ceilings[live]
            excess, rows = self.excess(marks, limits), np.arange(live.size)[:, None]
            order = np.lexsort((marks[..., 0], excess))
            good = own[rows, order[rows, random.integers(members // 4, size=excess.shape)]]
            first = random.integers(members, size=excess.shape)
            second = (first + random.integers(1, members, size=excess.shape)) % members
            stride = random.uniform(0.4, 1, (*excess.shape, 1))
            mutants = own + stride * (good - own + own[rows, first] - own[rows, second])
            crossed = random.random(own.shape) < _CROSSOVER
            trials = np.clip(np.where(crossed | ~crossed.any(axis=-1, keepdims=True), mutants, own), 0, 1)
            found = self.run(trials.reshape(-1, size)).reshape(marks.shape)
            over = self.excess(found, limits)
            wins = (over < excess) | ((over == excess) & (found[..., 0] <= marks[..., 0]))
            people[live], scores[live] = np.where(wins[..., None], trials, own), np.where(wins[..., None], found, marks)
            record, least = marks[rows, order[:, :1], 0], excess.min(axis=1, keepdims=True)
            better = (over <= least) & (found[..., 0] < record - 1e-4 * np.minimum(self.scale[0], np.abs(record)))
            last_gain[live[(better | (over < 0.99 * least)).any(axis=1)]] = generation
            level = np.ptp(scores[live], axis=1) <= self._noise * np.abs(scores[live]).max(axis=1)
            settled = (np.ptp(people[live], axis=1).max(axis=1) < _SETTLED) | level.all(axis=1)
            live = live[~settled & (generation - last_gain[live] < 30 + 2 * size)]
            done = (islands - live.size) // _ISLANDS
            progress(done - told)
            told = done
            if not live.size:
                break
        progress(islands // _ISLANDS - told)
        return np.asarray(np.isin(np.arange(islands), live) & (last_gain > generations - 10))

    def polish(self, start: Array, ceilings: Array) -> None:
        """Descend by SLSQP. Its runs join the others, so it can only improve the answer."""
        limited = np.flatnonzero(np.isfinite(ceilings))
        steps = _DIFFERENCE * np.eye(self._size)

        @lru_cache(maxsize=4)
        def around(place: tuple[float, ...]) -> tuple[Array, Array]:
            point = np.clip(place, 0, 1)
            above, below = np.minimum(point + steps, 1), np.maximum(point - steps, 0)
            if not np.isfinite(point).all() or np.isnan(values := self.run(np.vstack([point, above, below]))).any():
                raise _FailedRunError
            high, low = np.split(values[1:], 2)
            return values[0] / self.scale, (high - low).T / np.diag(above - below) / self.scale[:, None]

        # It aims a hair inside the limits, since it ends on either side of what it aims at.
        aims = ceilings[limited] / self.scale[1 + limited] - 1e-9
        constraint = {
            "type": "ineq",
            "fun": lambda x: aims - around(tuple(x))[0][1 + limited],
            "jac": lambda x: -around(tuple(x))[1][1 + limited],
        }
        with suppress(_FailedRunError), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Values in x were outside bounds")
            optimize.minimize(
                lambda x: around(tuple(x))[0][0],
                start,
                jac=lambda x: around(tuple(x))[1][0].copy(),
                method="SLSQP",
                bounds=[(0, 1)] * self._size,
                constraints=[constraint] * bool(limited.size),
                options={"maxiter": 20 + 4 * self._size, "ftol": 1e-11},
            )
