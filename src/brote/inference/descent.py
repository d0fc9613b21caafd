"""Levenberg and Marquardt's method within the unit cube, from many starts in step.

A library's optimiser follows one start at a time. Here every start's next point and its differences go to
the engine as one batch, which is where the speed of a fit comes from.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from brote.model.evaluation import Array

# From points, and the starts that they belong to: the loss, its gradient, and a curvature that is never negative.
Objective = Callable[[Array, NDArray[np.intp]], tuple[Array, Array, Array]]

_LONGEST_STEP = 0.3
_HOPELESS_DAMPING = 1e7


@dataclass(frozen=True)
class Minima:
    points: Array
    losses: Array
    curvatures: Array
    converged: NDArray[np.bool_]


def descend(objective: Objective, starts: Array, tolerance: float, iterations: int) -> Minima:
    """Each start goes on until Newton's step would gain less than `tolerance`, or no step gains anything."""
    points, going = starts.copy(), np.arange(len(starts))
    losses, gradients, curvatures = objective(points, going)
    damping, converged = np.full(len(starts), 1e-4), np.zeros(len(starts), dtype=bool)
    going = going[np.isfinite(losses)]
    for _ in range(iterations):
        here = points[going], gradients[going], curvatures[going]
        promise = -(_step(*here, np.full(going.size, 1e-10)) * here[1]).sum(axis=1) / 2
        converged[going] = (promise < tolerance) | (damping[going] > _HOPELESS_DAMPING)
        going = going[~converged[going]]
        if not going.size:
            break
        step = _step(points[going], gradients[going], curvatures[going], damping[going])
        step *= _LONGEST_STEP / np.abs(step).max(axis=1, keepdims=True, initial=_LONGEST_STEP)
        trials = np.clip(points[going] + step, 0, 1)
        step = trials - points[going]
        expected = -(step * (gradients[going] + (curvatures[going] @ step[..., None])[..., 0] / 2)).sum(axis=1)
        loss, gradient, curvature = objective(trials, going)
        gain = losses[going] - loss
        better = gain > 0
        damping[going] *= np.where(
            better, np.where(gain > 0.6 * expected, 0.1, np.where(gain > 0.25 * expected, 1, 3)), 10
        )
        damping[going] = np.maximum(damping[going], np.where(better, 1e-12, 1e-6))
        moved = going[better]
        points[moved], losses[moved] = trials[better], loss[better]
        gradients[moved], curvatures[moved] = gradient[better], curvature[better]
    return Minima(points, losses, curvatures, converged)


def _step(points: Array, gradients: Array, curvatures: Array, damping: Array) -> Array:
    """The damped Newton step. An unknown on a face of the cube, and pushing outwards, stays there."""
    identity = np.eye(points.shape[1])
    sizes = np.sqrt(curvatures.diagonal(axis1=1, axis2=2) + 1e-9)
    scaled = curvatures / sizes[:, None] / sizes[..., None] + (damping[:, None, None] + 1e-13) * identity
    step, free = -gradients, np.ones(points.shape, dtype=bool)
    for _ in range(2):  # once by the gradient, and again by the step that the others then take
        free &= ~(((points <= 0) & (step < 0)) | ((points >= 1) & (step > 0)))
        matrix = np.where(free[:, None] & free[..., None], scaled, identity)
        step = -np.linalg.solve(matrix, (free * gradients / sizes)[..., None])[..., 0] / sizes
    return np.asarray(step)
