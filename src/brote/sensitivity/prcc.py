"""Partial rank correlation coefficients, and whether the response is monotone enough for them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from brote.model.evaluation import Array
from brote.sensitivity.inputs import Input, drawn
from brote.sensitivity.response import Response
from brote.sensitivity.slices import crosses

LINES, LINE_LEVELS = 32, 9
# A response is not monotone if this share of its movement goes against the rest...
_CONTRARY = 0.05
# ...and that movement is at least this share of the outcome's standard deviation.
_NOTICEABLE = 0.01


@dataclass(frozen=True)
class Estimates:
    """One for each input, with its 95 % interval."""

    value: Array
    low: Array
    high: Array


def partial_rank_correlations(sets: Array, values: Array) -> Estimates:
    runs, count = sets.shape
    ranks = stats.rankdata(np.column_stack([sets, values]), axis=0)
    ranks -= ranks.mean(axis=0)
    products, found = ranks.T @ ranks, np.zeros(count)
    for index in range(count):
        pair, others = [index, count], [each for each in range(count) if each != index]
        shared = products[np.ix_(others, pair)]
        left = products[np.ix_(pair, pair)] - shared.T @ np.linalg.solve(products[np.ix_(others, others)], shared)
        if left[1, 1] > 1e-12 * products[count, count]:  # else the other inputs leave nothing to explain
            found[index] = left[0, 1] / np.sqrt(left[0, 0] * left[1, 1])
    found = np.clip(found, -1, 1)
    # Fisher's transform, with Bonett and Wright's variance for ranks, less a run for each input held.
    reach = stats.norm.ppf(0.975) * np.sqrt((1 + found**2 / 2) / (runs - 3 - (count - 1)))
    with np.errstate(divide="ignore"):
        centre = np.arctanh(found)
    return Estimates(found, np.tanh(centre - reach), np.tanh(centre + reach))


def is_monotone(
    response: Response, inputs: Sequence[Input], deviation: float, random: np.random.Generator
) -> NDArray[np.bool_]:
    """For each input, whether moving it alone, from random points, takes the outcome one way only."""
    count = len(inputs)
    levels = drawn(inputs, np.tile(np.linspace(0.01, 0.99, LINE_LEVELS)[:, None], count)).T
    sets = np.array([crosses(centre, levels) for centre in drawn(inputs, random.random((LINES, count)))])
    steps = np.diff(response(sets.reshape(-1, count)).reshape(LINES, count, LINE_LEVELS))
    rise, fall = (np.fmax(sign * steps, 0).sum(axis=2).mean(axis=0) for sign in (1, -1))
    return np.asarray(np.minimum(rise, fall) <= np.maximum(_CONTRARY * (rise + fall), _NOTICEABLE * deviation))
