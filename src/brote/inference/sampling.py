"""Draws of the unknowns in proportion to their plausibility."""

from __future__ import annotations

import numpy as np
from scipy import stats

from brote.inference.likelihood import Accuracy, Likelihood
from brote.inference.plan import Unknown
from brote.inference.profiles import covariance
from brote.inference.search import Optimum
from brote.model.evaluation import Array

# A range that spans this factor or more is taken as even by ratios, when there is no prior.
_WIDE = 100
_SAMPLING = Accuracy(1e-7, 0)
_FAT_TAILS = 4
_FEW_MOVES = 8
_MOVES = 80


class Plausibility:
    """The logarithm of likelihood times prior, on the unit cube."""

    def __init__(self, likelihood: Likelihood, *, priors: bool) -> None:
        self.likelihood = likelihood
        self._laws = {
            place: each.prior.law
            for place, each in enumerate(likelihood.unknowns)
            if each.prior and (priors or each.key is None)
        }
        self._by_ratios = np.array(list(map(_is_wide, likelihood.unknowns)))
        self._by_ratios[list(self._laws)] = False

    def __call__(self, points: Array) -> Array:
        inside, result = ((points > 0) & (points < 1)).all(axis=1), np.full(len(points), -np.inf)
        if inside.any():
            scale = self.likelihood.scale
            values = scale.values(points[inside])
            prior = scale.log_stretch(values)[:, ~self._by_ratios].sum(axis=1)
            prior += sum(law.logpdf(values[:, place]) for place, law in self._laws.items())
            result[inside] = prior - self.likelihood.loss(points[inside], _SAMPLING)
        return np.where(np.isnan(result), -np.inf, result)


def _is_wide(unknown: Unknown) -> bool:
    return unknown.low > 0 and unknown.high >= _WIDE * unknown.low


def describe_prior(unknown: Unknown) -> str:
    flat = f"{'loguniform' if _is_wide(unknown) else 'uniform'}({unknown.low:g}, {unknown.high:g})"
    return unknown.prior.description if unknown.prior else flat


def draw(
    plausibility: Plausibility, best: Optimum, count: int, random: np.random.Generator, *, costly: bool = False
) -> Array:
    """Points, [draw, unknown]: weighted picks from a wide cloud round the optima, then moved by Metropolis steps.

    The steps are along the differences between draws, so they follow a curved ridge that no ellipse could.
    Where runs are `costly`, few steps are taken if the weights are so even that the picks are good draws already.
    """
    centres = np.vstack([best.point, best.rivals[best.rival_losses < best.loss + 5]])
    centres = centres[np.sort(np.unique(np.round(centres, 1), axis=0, return_index=True)[1])][:8]
    cloud = stats.multivariate_t(
        shape=1.5 * covariance(best.information), df=_FAT_TAILS, seed=random, allow_singular=True
    )
    size = centres.shape[1]
    points = centres[random.integers(len(centres), size=8 * count)] + cloud.rvs(8 * count).reshape(-1, size)
    offered = np.logaddexp.reduce([cloud.logpdf(points - centre) for centre in centres])
    # An optimum in a corner leaves little of the cloud inside, so it is offered too, a hair within.
    points[0] = np.clip(best.point, 1e-9, 1 - 1e-9)
    offered[0], heights = (
        np.logaddexp.reduce([cloud.logpdf(points[0] - centre) for centre in centres]),
        plausibility(points),
    )
    merit = np.where(np.isfinite(heights) & np.isfinite(offered), heights - offered, -1e300)
    weights = np.exp(merit - merit.max())
    chosen = random.choice(len(points), count, p=weights / weights.sum())
    points, heights, reach = points[chosen], heights[chosen], 2.38 / np.sqrt(2 * size)
    jitter = 1e-3 * np.linalg.cholesky(covariance(best.information) + 1e-18 * np.eye(size)).T
    even = weights.sum() ** 2 >= count * (weights @ weights)
    for move in range(2 * (_FEW_MOVES if costly and even else _MOVES)):
        moving, still = (np.arange(start, count, 2) for start in (move % 2, 1 - move % 2))
        difference = points[random.choice(still, moving.size)] - points[random.choice(still, moving.size)]
        strides = reach * 10 ** random.uniform(-1, 0.2, (moving.size, 1))
        trials = points[moving] + strides * difference + random.normal(size=difference.shape) @ jitter
        found = plausibility(trials)
        with np.errstate(invalid="ignore"):
            accepted = np.log(random.uniform(size=moving.size)) < found - heights[moving]
        points[moving[accepted]], heights[moving[accepted]] = trials[accepted], found[accepted]
    return np.asarray(points)
