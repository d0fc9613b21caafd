"""95 % intervals by profile likelihood, for each unknown and for R0.

A quantity is pulled towards a target by a stiff spring while everything else is refitted. Wherever it comes
to rest is a point of its profile, so a derived quantity needs nothing more than an unknown does.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from brote.inference.descent import descend
from brote.inference.likelihood import FINE, Likelihood
from brote.inference.search import Optimum
from brote.model.evaluation import Array

Z_95 = 1.959963984540054
DROP_95 = Z_95**2 / 2

_ROUNDS = 30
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


def covariance(information: Array) -> Array:
    """The inverse, as if each unknown were also known to lie somewhere in its range."""
    return np.asarray(np.linalg.inv(information + np.diag(12 + 1e-13 * information.diagonal())))


def profile_intervals(
    likelihood: Likelihood, best: Optimum, derived: Derived | None, *, restart: bool
) -> list[Interval]:
    """One for each unknown, then one for the derived quantity if there is one. It must be positive."""
    size = len(likelihood.unknowns)
    quantity, side = np.repeat(np.arange(size + bool(derived)), 2), np.tile([-1, 1], size + bool(derived))

    def measure(points: Array, rows: NDArray[np.intp]) -> tuple[Array, Array]:
        """The quantity that each row follows, and its gradient."""
        gradients = np.eye(size + 1, size)[quantity[rows]]
        values, others = (gradients * points).sum(axis=1), quantity[rows] == size
        if derived and others.any():
            around = likelihood.neighbours(points[others], FINE.nudge)
            with np.errstate(all="ignore"):
                logs = np.log(derived(likelihood.scale.values(around.reshape(-1, size))[:, : likelihood.in_model]))
            logs = logs.reshape(around.shape[:2])
            values[others], gradients[others] = logs[:, 0], likelihood.slopes(around, logs)
        return values, gradients

    rows = np.arange(quantity.size)
    inner = np.tile(best.point, (rows.size, 1))
    centre, gradients = measure(inner, rows)
    strides = np.sqrt(np.einsum("ri,ij,rj->r", gradients, covariance(best.information), gradients))
    pending, strides = strides > 0, np.clip(strides, 1e-9, _WIDEST_STRIDE)
    # For each row: how far the target is pulled, and the last pulls known to fall short of the end and to pass it.
    pull, short, past = Z_95 * strides, np.zeros((2, rows.size)), np.full((2, rows.size), np.inf)
    ends, is_open = centre.copy(), np.zeros(rows.size, dtype=bool)

    def sprung(points: Array, chosen: NDArray[np.intp]) -> tuple[Array, Array, Array]:
        loss, gradient, information = likelihood.local(points, FINE)
        value, direction = measure(points, going[chosen])
        stiffness = (_STIFFNESS / strides[going[chosen]]) ** 2
        stretch = value - (centre + side * pull)[going[chosen]]
        information = information + stiffness[:, None, None] * direction[:, None] * direction[..., None]
        loss = np.nan_to_num(loss + stiffness * stretch**2 / 2, nan=np.inf, posinf=np.inf)
        return loss, gradient + (stiffness * stretch)[:, None] * direction, information

    for _ in range(_ROUNDS):
        if not (going := rows[pending]).size:
            break
        points = descend(sprung, inner[going], 2e-5, 40).points
        drops, reached = likelihood.loss(points) - best.loss, measure(points, going)[0]
        if restart and drops.min() < -0.01:
            raise BetterOptimumError(points[np.argmin(drops)])
        z = np.sqrt(2 * np.maximum(drops, 0))
        within, gone = z < Z_95, np.abs(reached - centre[going])
        inner[going[within]], ends[going[within]] = points[within], reached[within]
        short[:, going[within]], past[:, going[~within]] = (
            (pull[going[within]], z[within]),
            (pull[going[~within]], z[~within]),
        )
        close = np.abs(z - Z_95) < 2e-3
        ends[going[close]] = centre[going[close]] + side[going[close]] * gone[close] * Z_95 / z[close]
        stopped = within & ~close & ((pull[going] - gone > 0.05 * strides[going]) | (gone > _FARTHEST))
        is_open[going[stopped]] = True
        pending[going] = ~(close | stopped | (past[0] - short[0] < 1e-3 * strides)[going])
        pull = _next_pull(short, past)
    is_open |= pending & np.isinf(past[0])
    return _intervals(likelihood, best, ends.reshape(-1, 2), is_open.reshape(-1, 2), derived)


def _next_pull(short: Array, past: Array) -> Array:
    """The root of the drop is nearly linear in the pull, so a straight line aims well."""
    with np.errstate(all="ignore"):
        onward = short[0] * np.clip(Z_95 / short[1] * 1.001, 1.001, 2.5)
        share = np.clip((Z_95 - short[1]) / (past[1] - short[1]), 0.02, 0.998)
        share = np.where(past[1] > 3 * Z_95, np.maximum(share, 0.25), share)
        return np.asarray(np.where(np.isinf(past[0]), onward, short[0] + share * (past[0] - short[0])))


def _intervals(
    likelihood: Likelihood, best: Optimum, ends: Array, is_open: NDArray[np.bool_], derived: Derived | None
) -> list[Interval]:
    """Another optimum that fits nearly as well is inside the interval, whatever lies between."""
    size = len(likelihood.unknowns)
    plausible = np.vstack([best.point, best.rivals[best.rival_losses < best.loss + DROP_95]])
    values = likelihood.scale.values(plausible)
    limits = likelihood.scale.values(ends[:size].T)
    if derived:
        values = np.column_stack([values, derived(values[:, : likelihood.in_model])])
        limits = np.column_stack([limits, np.exp(ends[size])])
    lows, highs = np.fmin(limits[0], np.fmin.reduce(values)), np.fmax(limits[1], np.fmax.reduce(values))
    return [
        Interval(low, high, *flags)
        for low, high, flags in zip(lows.tolist(), highs.tolist(), is_open.tolist(), strict=True)
    ]
