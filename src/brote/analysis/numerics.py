"""Small numerical pieces. SciPy has them too, but importing it would take as long as a whole analysis."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from brote.model.evaluation import Array


def root_between(function: Callable[[float], float], low: float, high: float, tolerance: float = 1e-11) -> float:
    """A zero of a function whose signs differ at the ends, by false position with the Illinois rule."""
    at_low, at_high = function(low), function(high)
    for _ in range(200):
        if at_high == 0 or abs(high - low) <= tolerance * max(abs(low), abs(high)):
            break
        trial = (low * at_high - high * at_low) / (at_high - at_low)
        if not min(low, high) < trial < max(low, high):
            trial = (low + high) / 2
        at_trial = function(trial)
        if abs(at_trial) < tolerance / 10:
            return trial
        low, at_low = (low, at_low / 2) if (at_trial > 0) == (at_high > 0) else (high, at_high)
        high, at_high = trial, at_trial
    return high


def reachable(links: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """[i, j] says whether a path of any length, or none, leads from i to j."""
    reach = links | np.eye(len(links), dtype=bool)
    for _ in range(max(1, len(links)).bit_length()):
        reach = reach.astype(float) @ reach.astype(float) > 0
    return reach


def blocks(links: NDArray[np.bool_]) -> list[tuple[int, ...]]:
    """The sets of indices that all lead to each other."""
    reach = reachable(links)
    return list(dict.fromkeys(tuple(np.flatnonzero(row).tolist()) for row in reach & reach.T))


def spectral_radius(matrices: Array) -> Array:
    """Of each matrix along the last two axes; NaN for one that is not finite."""
    finite = np.isfinite(matrices).all(axis=(-2, -1))
    radii = np.abs(np.linalg.eigvals(np.nan_to_num(matrices, posinf=0, neginf=0))).max(axis=-1)
    return np.where(finite, radii, np.nan)


def solved(matrices: Array, sides: Array) -> Array:
    """x in matrices @ x = sides, for stacks of both; NaN where a matrix is singular or not finite."""
    with np.errstate(all="ignore"):
        sound = np.isfinite(np.linalg.slogdet(matrices).logabsdet)[..., None, None]
        return np.where(sound, np.linalg.solve(np.where(sound, matrices, np.eye(matrices.shape[-1])), sides), np.nan)
