"""The global search: a wide screening, descents from many starts, and a polish of the best."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.stats import qmc

from brote.inference.descent import descend
from brote.inference.likelihood import FINE, ROUGH, Likelihood
from brote.model.evaluation import Array

_SCREENED_FOR_EACH_START = 32
_SAME_LOSS = 0.05
_POLISHED = 4
_SCANS = 6
_DEPTHS = 0.1 ** np.arange(13)
_IDLE = 1e-6  # an unknown with less information than this has no effect nearby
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


def search(likelihood: Likelihood, starts: int, random: np.random.Generator) -> tuple[Likelihood, Optimum] | None:
    """The optimum, and the likelihood on a scale that suits it. None if the model runs nowhere in the ranges."""
    # A range that includes 0 does not say how small the value may be, so a second search goes far down.
    deep = likelihood.with_grain(likelihood.scale.grain * _DEPTHS[-1])
    everywhere = qmc.Sobol(len(deep.unknowns), seed=0).random_base2(8)
    likelihood.predictor.stiffness.calibrate(deep.scale.values(everywhere))
    scales = (likelihood, deep) if likelihood.scale.has_zero.any() else (likelihood,)
    ends = np.vstack([_descents(each, _screened(each, starts, random)) for each in scales])
    # An optimum that few starts find may not be the best, so the search then widens once.
    if np.count_nonzero(ends[:, -1] < ends[:, -1].min(initial=np.inf) + _SAME_LOSS) < min(3, starts):
        wider = _zoomed(likelihood, ends)
        ends = np.vstack([ends, _descents(wider, _screened(wider, 3 * starts, random))])
    if not np.isfinite(ends[:, -1]).any():
        return None
    likelihood = _zoomed(likelihood, ends)
    for _scan in range(_SCANS):
        before = ends[:, -1].min()
        ends = np.vstack([ends, _descents(likelihood, _across_plateaus(likelihood, ends))])
        if ends[:, -1].min() > before - _SAME_LOSS:
            break
    points, losses = likelihood.scale.points(ends[:, :-1]), ends[:, -1]
    order = np.argsort(losses)
    distinct = [order[0], *(k for k in order[1:] if np.abs(points[k] - points[order[0]]).max() > 0.02)]
    hopeful = [k for k in distinct[:_POLISHED] if losses[k] < losses[order[0]] + 10]
    return likelihood, polished(likelihood, points[hopeful], points, losses)


def _descents(likelihood: Likelihood, starts: Array) -> Array:
    """A row for each start: the values at which it ends, and then their loss."""
    if not starts.size:
        return np.empty((0, len(likelihood.unknowns) + 1))

    def objective(points: Array, _rows: object) -> tuple[Array, Array, Array]:
        """Only the polish of the best may enter a very stiff region."""
        tried = likelihood.predictor.stiffness.affordable(likelihood.scale.values(points))
        parts = np.full(len(points), np.inf), np.zeros(points.shape), np.zeros((*points.shape, points.shape[1]))
        if tried.any():
            parts[0][tried], parts[1][tried], parts[2][tried] = likelihood.local(points[tried], ROUGH)
        return parts

    found = descend(objective, starts, 1e-3, 80)
    return np.column_stack([likelihood.scale.values(found.points), found.losses])


def _zoomed(likelihood: Likelihood, ends: Array) -> Likelihood:
    """With a grain no coarser than the best value, or else than the least change in it that the data feel."""
    scale = likelihood.scale
    if not scale.has_zero.any() or not np.isfinite(ends[:, -1]).any():
        return likelihood
    best, grain = ends[np.argmin(ends[:, -1])], scale.grain.copy()
    for place in np.flatnonzero(scale.has_zero):
        changes, trials = grain[place] * _DEPTHS, np.tile(best[:-1], (_DEPTHS.size, 1))
        trials[:, place] += changes if scale.high[place] > max(best[place], 0) else -changes
        tried = likelihood.predictor.stiffness.affordable(trials)
        unfelt = changes[tried][likelihood.loss(scale.points(trials[tried]), ROUGH) < best[-1] + 2]
        grain[place] = min(grain[place], max(abs(best[place]), unfelt.max(initial=changes[-1])))
    return likelihood.with_grain(grain)


def without_slope(likelihood: Likelihood, point: Array) -> NDArray[np.bool_]:
    """For each unknown of the model. Several points are asked, since a descent may end on the very edge of a jump."""
    near = np.clip(point + 3 * FINE.nudge * np.arange(-2, 3)[:, None], 0, 1)
    information = likelihood.local(near, FINE)[2].diagonal(axis1=1, axis2=2)
    return np.asarray(np.median(information[:, : likelihood.in_model], axis=0) < _IDLE)


def _across_plateaus(likelihood: Likelihood, ends: Array) -> Array:
    """Starts along each unknown that has no slope to follow, such as the time of a change under a fixed step."""
    best = likelihood.scale.points(ends[np.argmin(ends[:, -1]), :-1])
    flat = without_slope(likelihood, best)
    shifts = np.geomspace(5e-4, 0.5, 20)
    moves = np.eye(best.size)[np.flatnonzero(flat), None] * np.append(shifts, -shifts)[:, None]
    return np.unique(np.clip(best + moves.reshape(-1, best.size), 0, 1), axis=0)


def polished(likelihood: Likelihood, starts: Array, rivals: Array, rival_losses: Array) -> Optimum:
    # What lies a hair from a bound starts on it, so that an estimate of 0 is not shown as 8e-16.
    snapped = np.where(np.abs(starts - starts.round()) < 1e-6, starts.round(), starts)
    starts = np.where(np.isfinite(likelihood.loss(snapped))[:, None], snapped, starts)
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
    points = points[likelihood.predictor.stiffness.affordable(scale.values(points))]
    means, spreads = likelihood.predict(points, ROUGH)
    values = scale.values(points)
    for place in set(likelihood.spread_places.values()):
        rows = [index for index, own in likelihood.spread_places.items() if own == place]
        with np.errstate(all="ignore"):
            errors = (means[:, rows] - likelihood.data.values[rows])[:, likelihood.present[rows]]
            misfit = np.nan_to_num(np.sqrt(np.mean(errors**2, axis=1)), nan=1)
        counts = likelihood.plan.observed[rows[0]].noise.counts
        values[:, place] = np.clip(_FORGIVING_DISPERSION if counts else misfit, scale.low[place], scale.high[place])
        spreads[:, rows] = values[:, place, None, None]
    losses = likelihood.loss_of(means, spreads)
    order = np.argsort(losses)[: np.count_nonzero(np.isfinite(losses))]
    best, others = order[: -(-count // 2)], order[-(-count // 2) : 8 * count]
    return scale.points(values[np.append(best, random.permutation(others)[: count // 2])])
