"""Sobol indices: the shares of the outcome's variance that each input explains, alone and with the others."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from scipy.stats import qmc

from brote.model.evaluation import Array
from brote.sensitivity.inputs import Input, drawn
from brote.sensitivity.prcc import Estimates
from brote.sensitivity.response import Response

_RESAMPLES = 400


def sobol_runs(
    response: Response,
    inputs: Sequence[Input],
    samples: int,
    random: np.random.Generator,
    progress: Callable[[int], None],
) -> Array:
    """Saltelli's design, [sample, run]: the sets A and B, then A with each input in turn taken from B."""
    shares = qmc.Sobol(2 * len(inputs), seed=random).random(samples)
    first, second = (drawn(inputs, half) for half in np.hsplit(shares, 2))
    columns = []
    for taken in (np.zeros(len(inputs)), np.ones(len(inputs)), *np.eye(len(inputs))):
        columns.append(response(np.where(taken, second, first)))
        progress(samples)
    return np.hstack(columns)


def sobol_indices(values: Array, random: np.random.Generator) -> tuple[Estimates, Estimates]:
    """First-order and total, by the estimators of Saltelli (2010) and Jansen, with bootstrap intervals.

    SciPy has the same estimators, but its bootstrap takes no seed, and it cannot leave out a sample that failed.
    """
    centred = values - values[:, :2].mean()
    a, b, mixed = centred[:, :1], centred[:, 1:2], centred[:, 2:]
    terms = np.hstack([(a + b) / 2, (a**2 + b**2) / 2, b * (mixed - a), (mixed - a) ** 2 / 2])
    samples = len(terms)
    counts = (np.bincount(random.integers(samples, size=samples), minlength=samples) for _each in range(_RESAMPLES))
    means = np.array([terms.sum(axis=0), *(count @ terms for count in counts)]) / samples
    variance = means[:, 1:2] - means[:, :1] ** 2
    # A resample may miss the few runs that differ from the rest.
    indices = np.divide(means[:, 2:], variance, out=np.zeros_like(means[:, 2:]), where=variance > 1e-12 * variance[0])
    first, total = (
        Estimates(half[0], *np.quantile(half[1:], [0.025, 0.975], axis=0)) for half in np.hsplit(indices, 2)
    )
    return first, total
