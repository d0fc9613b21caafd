"""The global search: a wide screening, descents from many starts, and a polish of the best."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.stats import qmc

from brote.inference.descent import Minima, descend
from brote.inference.likelihood import FINE, ROUGH, Likelihood
from brote.model.evaluation import Array

_SCREENED_FOR_EACH_START = 32
_SAME_LOSS = 0.05
_POLISHED = 4
_FORGIVING_DISPERSION = 2.0


@dataclass(frozen=True)
class Optimum:
    point: Array
    loss: float
    information: Array
    converged: bool
    starts: int
    reached: int  # how many starts ended at this loss
    rivals: Array  # where the others ended, [start, unknown]
    rival_losses: Array


def search(likelihood: Likelihood, starts: int, random: np.random.Generator) -> Optimum | None:
    """None if the model cannot be run anywhere in the ranges."""
    ends: list[Minima] = []
    # An optimum that few starts find may not be the best, so the search then widens once.
    for count in (starts, 3 * starts):
        chosen = _screened(likelihood, count, random)
        if chosen.size:
            ends.append(descend(lambda points, _rows: likelihood.local(points, ROUGH), chosen, 1e-3, 80))
        losses = np.concatenate([np.empty(0), *(each.losses for each in ends)])
        if np.count_nonzero(losses < losses.min(initial=np.inf) + _SAME_LOSS) >= min(3, starts):
            break
    if not np.isfinite(losses).any():
        return None
    points, order = np.vstack([each.points for each in ends]), np.argsort(losses)
    distinct = [order[0], *(k for k in order[1:] if np.abs(points[k] - points[order[0]]).max() > 0.02)]
    hopeful = [k for k in distinct[:_POLISHED] if losses[k] < losses[order[0]] + 10]
    return polished(likelihood, points[hopeful], points, losses)


def polished(likelihood: Likelihood, starts: Array, rivals: Array, rival_losses: Array) -> Optimum:
    found = descend(lambda points, _rows: likelihood.local(points, FINE), starts, 1e-9, 300)
    best = int(np.argmin(found.losses))
    loss = float(found.losses[best])
    reached = int(np.count_nonzero(rival_losses < max(loss, rival_losses.min()) + _SAME_LOSS))
    converged = bool(found.converged[best])
    return Optimum(
        found.points[best], loss, found.curvatures[best], converged, len(rivals), reached, rivals, rival_losses
    )


def _screened(likelihood: Likelihood, count: int, random: np.random.Generator) -> Array:
    """Of many points spread over the ranges: the best, and as many again from the better part, for variety."""
    scale, size = likelihood.scale, len(likelihood.unknowns)
    points = qmc.Sobol(size, seed=random).random_base2(int(np.ceil(np.log2(count * _SCREENED_FOR_EACH_START))))
    # Half are even by ratios and half by differences, since a user's range may be meant either way.
    half = len(points) // 2
    points[half:] = scale.points(scale.low + points[half:] * (scale.high - scale.low))
    means, spreads = likelihood.predict(points, ROUGH)
    values = scale.values(points)
    for index, each, seen, (mean,) in likelihood.series(means):
        if (place := likelihood.spread_places.get(index)) is not None:
            with np.errstate(all="ignore"):
                misfit = np.nan_to_num(np.sqrt(np.mean((mean - seen) ** 2, axis=1)), nan=1)
            values[:, place] = np.clip(
                _FORGIVING_DISPERSION if each.noise.counts else misfit, scale.low[place], scale.high[place]
            )
            spreads[:, index] = values[:, place, None]
    losses = likelihood.loss_of(means, spreads)
    order = np.argsort(losses)[: np.count_nonzero(np.isfinite(losses))]
    best, others = order[: -(-count // 2)], order[-(-count // 2) : 8 * count]
    return scale.points(values[np.append(best, random.permutation(others)[: count // 2])])
