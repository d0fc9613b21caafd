"""95 % intervals by profile likelihood, for each unknown and for R0.

A quantity is pulled towards a target by a stiff spring while everything else is refitted. Wherever it comes
to rest is a point of its profile, so a derived quantity needs nothing more than an unknown does.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from brote.inference.descent import descend
from brote.inference.likelihood import FINE, Likelihood
from brote.inference.search import Optimum
from brote.model.evaluation import Array

Z_95 = 1.959963984540054

_ROUNDS = 40
_AIMED_ROUNDS = 5
_STIFFNESS = 30  # the spring is this many times as tight as the likelihood
_WIDEST_STRIDE = 0.15
_FARTHEST = 12  # in the logarithm of R0

# From the values of the model's unknowns, [point, unknown].
Derived = Callable[[Array], Array]


@dataclass(frozen=True)
class Interval:
    """An end is open if the data would allow more, and only the range of the search stops it."""

    low: float
    high: float
    low_is_open: bool = False
    high_is_open: bool = False


class BetterOptimumError(Exception):
    """Profiling came upon a point that fits better than the optimum."""

    def __init__(self, point: Array) -> None:
        super().__init__()
        self.point = point


def drop_95(likelihood: Likelihood) -> float:
    """How far the log-likelihood falls at the ends of an interval.

    An sd estimated from the same few rows comes out too small, and the usual 1.92 then covers too seldom.
    Student's t mends that, exactly for a linear model. Several series count by their shares of the rows.
    """
    total, drop = int(likelihood.present.sum()), 0.0
    for index, each, seen, _rows in likelihood.series():
        own = Z_95**2 / 2
        if index in likelihood.spread_places and not each.noise.counts:
            places = likelihood.spread_places
            count = sum(int(likelihood.present[other].sum()) for other in places if places[other] == places[index])
            freedom = max(count * (1 - likelihood.in_model / total), 1)
            own = count / 2 * np.log1p(stdtrit(freedom, 0.975) ** 2 / freedom)
        drop += own * seen.size / total
    return drop


def covariance(information: Array) -> Array:
    """The inverse, as if each unknown were also known to lie somewhere in its range."""
    return np.asarray(np.linalg.inv(information + np.diag(12 + 1e-13 * information.diagonal())))


def correlations(information: Array, count: int) -> Array:
    """Among the first `count` unknowns."""
    spread = covariance(information)[:count, :count]
    return np.asarray(spread / np.sqrt(np.outer(spread.diagonal(), spread.diagonal())))


def profile_intervals(
    likelihood: Likelihood, best: Optimum, derived: Derived | None, *, restart: bool
) -> list[Interval]:
    """One for each unknown, then one for the derived quantity if there is one. It must be positive."""
    profiles = _Profiles(likelihood, best, derived, restart)
    rows = np.arange(profiles.side.size)
    ends, is_open = profiles.follow(rows, np.tile(best.point, (rows.size, 1)))

    # Another optimum that fits nearly as well is inside the interval, whatever lies between, and so are its slopes.
    rivals = np.vstack([best.point, best.rivals[best.rival_losses < best.loss + drop_95(likelihood)]])
    places = np.column_stack([rivals, profiles.logs(rivals)]) if derived else rivals
    beyond = np.nan_to_num(profiles.side * (places[:, profiles.quantity] - ends), nan=0)
    if (again := rows[beyond.max(axis=0) > 0]).size:
        ends[again], is_open[again] = profiles.follow(again, rivals[beyond.argmax(axis=0)[again]])

    size, pairs = len(likelihood.unknowns), ends.reshape(-1, 2)
    limits = np.vstack([likelihood.scale.values(pairs[:size].T).T, np.exp(pairs[size:])])
    return [
        Interval(*limit, *flags) for limit, flags in zip(limits.tolist(), is_open.reshape(-1, 2).tolist(), strict=True)
    ]


class _Profiles:
    """A row is one end of one quantity: an unknown on the unit cube, or the logarithm of the derived quantity."""

    def __init__(self, likelihood: Likelihood, best: Optimum, derived: Derived | None, restart: bool) -> None:
        self._likelihood, self._best, self._derived, self._restart = likelihood, best, derived, restart
        count = best.point.size + bool(derived)
        self.quantity, self.side = np.repeat(np.arange(count), 2), np.tile([-1, 1], count)

    def logs(self, points: Array) -> Array:
        assert self._derived is not None
        with np.errstate(all="ignore"):
            return np.log(self._derived(self._likelihood.scale.values(points)[:, : self._likelihood.in_model]))

    def _measure(self, points: Array, rows: NDArray[np.intp]) -> tuple[Array, Array]:
        """The quantity that each row follows, and its gradient."""
        size = points.shape[1]
        gradients = np.eye(size + 1, size)[self.quantity[rows]]
        values, others = (gradients * points).sum(axis=1), self.quantity[rows] == size
        if others.any():
            around = self._likelihood.neighbours(points[others], FINE.nudge)
            logs = self.logs(around.reshape(-1, size)).reshape(around.shape[:2])
            with np.errstate(all="ignore"):
                values[others], gradients[others] = logs[:, 0], self._likelihood.slopes(around, logs)
        return values, gradients

    def follow(self, rows: NDArray[np.intp], origins: Array) -> tuple[Array, NDArray[np.bool_]]:
        """Outwards from points within the interval: where each row ends, and whether that end is open."""
        likelihood, best, side, inner = self._likelihood, self._best, self.side[rows], origins.copy()
        centre, gradients = self._measure(inner, rows)
        strides = np.sqrt(np.einsum("ri,ij,rj->r", gradients, covariance(best.information), gradients))
        pending, strides = strides > 0, np.clip(strides, 1e-9, _WIDEST_STRIDE)
        # For each row: how far the target is pulled, and the last pulls known to fall short of the end and to pass it.
        pull, short, past = Z_95 * strides, np.zeros((2, rows.size)), np.full((2, rows.size), np.inf)
        ends, is_open = centre.copy(), np.zeros(rows.size, dtype=bool)

        def sprung(points: Array, chosen: NDArray[np.intp]) -> tuple[Array, Array, Array]:
            loss, gradient, information = likelihood.local(points, FINE)
            value, direction = self._measure(points, rows[going[chosen]])
            stiffness = (_STIFFNESS / strides[going[chosen]]) ** 2
            stretch = value - (centre + side * pull)[going[chosen]]
            information = information + stiffness[:, None, None] * direction[:, None] * direction[..., None]
            loss = np.nan_to_num(loss + stiffness * stretch**2 / 2, nan=np.inf, posinf=np.inf)
            return loss, gradient + (stiffness * stretch)[:, None] * direction, information

        for turn in range(_ROUNDS):
            if not (going := np.flatnonzero(pending)).size:
                break
            points = descend(sprung, inner[going], 2e-5, 40).points
            drops, reached = likelihood.loss(points) - best.loss, self._measure(points, rows[going])[0]
            if self._restart and drops.min() < -0.01:
                raise BetterOptimumError(points[np.argmin(drops)])
            z = Z_95 * np.sqrt(np.maximum(drops, 0) / drop_95(likelihood))
            within, gone = z < Z_95, np.abs(reached - centre[going])
            inner[going[within]], ends[going[within]] = points[within], reached[within]
            short[:, going[within]] = pull[going[within]], z[within]
            past[:, going[~within]] = pull[going[~within]], z[~within]
            close = np.abs(z - Z_95) < 2e-4
            ends[going[close]] = centre[going[close]] + side[going[close]] * gone[close] * Z_95 / z[close]
            # Once some pull has passed the end, a spring that stretches has met a steep slope, and no bound.
            stretched = (pull[going] - gone > 0.05 * strides[going]) | (gone > _FARTHEST)
            stopped = within & ~close & stretched & np.isinf(past[0, going])
            is_open[going[stopped]] = True
            pending[going] = ~(close | stopped | (past[0] - short[0] < 1e-4 * strides)[going])
            pull = _next_pull(short, past, bold=turn >= _AIMED_ROUNDS and turn % 2 == 1)
        return ends, is_open | (pending & np.isinf(past[0]))


def _next_pull(short: Array, past: Array, *, bold: bool) -> Array:
    """The root of the drop is nearly linear in the pull, so a straight line aims well.

    Where the drop levels off, as against a bound, the line only creeps. A `bold` pull strides out, or halves the gap.
    """
    with np.errstate(all="ignore"):
        onward = short[0] * np.clip(Z_95 / short[1] * 1.0001, 1.5 if bold else 1.0001, 2.5)
        share = np.where(bold, 0.5, np.clip((Z_95 - short[1]) / (past[1] - short[1]), 0.02, 0.998))
        share = np.where(past[1] > 3 * Z_95, np.maximum(share, 0.25), share)
        return np.asarray(np.where(np.isinf(past[0]), onward, short[0] + share * (past[0] - short[0])))
