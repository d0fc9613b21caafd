"""The likelihood of a fit, as a function on the unit cube, for many points at once."""

from __future__ import annotations

from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass

import numpy as np
from scipy import stats

from brote.inference.observations import Observations, Periods
from brote.inference.plan import Observed, Plan, Unknown
from brote.inference.prediction import Predictor
from brote.inference.scale import Scale
from brote.model.distributions import Distribution
from brote.model.evaluation import Array
from brote.model.spec import Scenario

_DISPERSIONS = (1e-2, 1e5)


@dataclass(frozen=True)
class Accuracy:
    """The solver's tolerance, and a difference step that stands well clear of its errors."""

    rtol: float
    nudge: float


ROUGH, FINE = Accuracy(1e-6, 2e-4), Accuracy(1e-9, 1e-5)


class Likelihood:
    """The unknowns are those of the model, then the spread of each column whose file does not give one.

    The groups of a column share it.
    """

    def __init__(self, plan: Plan, data: Observations) -> None:
        self.plan, self.data, self.spec = plan, data, data.spec
        self.in_model = len(plan.unknowns)
        self.keys = [each.key or "" for each in plan.unknowns]
        self.present = ~np.isnan(data.values)
        headers = [each.header for each in plan.observed]
        spreads = {
            each.header: _spread_unknown(each, data.values[np.array(headers) == each.header])
            for each in plan.observed
            if each.noise.spread and each.spread is None
        }
        places = {header: place for place, header in enumerate(spreads, self.in_model)}
        self.spread_places = {index: places[header] for index, header in enumerate(headers) if header in places}
        self.unknowns = (*plan.unknowns, *spreads.values())
        self.scale = Scale(self.unknowns)
        self.predictor = self.predictor_for(plan.scenario, data.periods)
        self._own_rtol = self.spec.run.rtol if self.spec.source.value_at(("run", "rtol")) else None

    def with_grain(self, grain: Array) -> Likelihood:
        other = copy(self)
        other.scale = Scale(self.unknowns, grain)
        return other

    def predictor_for(self, scenario: Scenario, periods: Periods) -> Predictor:
        return Predictor(self.spec, scenario, self.keys, self.plan.observed, periods)

    def predict(
        self, points: Array, accuracy: Accuracy = FINE, predictor: Predictor | None = None
    ) -> tuple[Array, Array]:
        """The means and spreads, each [point, series, row]."""
        values = self.scale.values(points)
        means, spreads = (predictor or self.predictor)(values[:, : self.in_model], self._own_rtol or accuracy.rtol)
        for index, place in self.spread_places.items():
            spreads[:, index] = values[:, place, None]
        for index, each in enumerate(self.plan.observed):
            means[:, index] = each.noise.usable(means[:, index])
        return means, spreads

    def series(self, *arrays: Array) -> Iterator[tuple[int, Observed, Array, list[Array]]]:
        """Each series with its values, and with the same rows of each array."""
        for index, (observed, present) in enumerate(zip(self.plan.observed, self.present, strict=True)):
            yield index, observed, self.data.values[index, present], [each[..., index, present] for each in arrays]

    def loss_of(self, means: Array, spreads: Array) -> Array:
        """Minus the log-likelihood; infinite where a run failed."""
        with np.errstate(all="ignore"):
            losses = sum(
                each.noise.loss(seen, *rows).sum(axis=-1) for _i, each, seen, rows in self.series(means, spreads)
            )
        return np.where(np.isfinite(losses), losses, np.inf)

    def loss(self, points: Array, accuracy: Accuracy = FINE) -> Array:
        return self.loss_of(*self.predict(points, accuracy))

    def neighbours(self, points: Array, nudge: float) -> Array:
        """[point, 1 + 2·in_model, unknown]: each point, then nudged up along each model unknown, then down."""
        steps = np.eye(self.in_model, len(self.unknowns)) * nudge
        return np.clip(points[:, None] + np.vstack([0 * steps[:1], steps, -steps]), 0, 1)

    def slopes(self, around: Array, values: Array) -> Array:
        """[point, unknown, ...] from values at the `neighbours`. Beside a failed run the difference is one-sided."""
        count, diagonal = self.in_model, np.arange(self.in_model)
        here, sides, offsets = values[:, :1], (values[:, 1 : 1 + count], values[:, 1 + count :]), []
        for side, first in zip(sides, (1, 1 + count), strict=True):
            offset = around[:, first + diagonal, diagonal] - around[:, 0, :count]
            offsets.append(np.where(np.isfinite(side), offset.reshape(*offset.shape, *[1] * (values.ndim - 2)), 0))
        slopes = np.zeros((len(values), len(self.unknowns), *values.shape[2:]))
        up, down = (np.where(np.isfinite(side), side, here) for side in sides)
        np.divide(up - down, offsets[0] - offsets[1], out=slopes[:, :count], where=offsets[0] > offsets[1])
        return slopes

    def local(self, points: Array, accuracy: Accuracy) -> tuple[Array, Array, Array]:
        """The loss, its gradient, and Fisher's information, which stands in for its curvature."""
        around = self.neighbours(points, accuracy.nudge)
        predicted = self.predict(around.reshape(-1, points.shape[1]), accuracy)
        means, spreads = (each.reshape(*around.shape[:2], *each.shape[1:]) for each in predicted)
        gradient, information = np.zeros(points.shape), np.zeros((*points.shape, points.shape[1]))
        with np.errstate(all="ignore"):
            mean_slopes, spread_slopes = self.slopes(around, means), self.slopes(around, np.log(spreads))
            for index, place in self.spread_places.items():
                spread_slopes[:, place, index] = self.scale.width[place]
            for _index, each, seen, rows in self.series(means[:, 0], spreads[:, 0], mean_slopes, spread_slopes):
                mean, spread, *jacobians = rows
                weight = 1 / each.noise.variance(mean, spread)
                terms = ((mean - seen) * weight, weight), each.noise.spread_terms(seen, mean, spread)
                for jacobian, (slope, curvature) in zip(jacobians, terms, strict=True):
                    gradient += (jacobian @ slope[..., None])[..., 0]
                    information += (jacobian * curvature[:, None]) @ jacobian.mT
        usable = np.isfinite(information).all(axis=(1, 2)) & np.isfinite(gradient).all(axis=1)
        return np.where(usable, self.loss_of(means[:, 0], spreads[:, 0]), np.inf), gradient, information


def _spread_unknown(observed: Observed, values: Array) -> Unknown:
    name = f"{observed.header}.{observed.noise.spread}"
    if observed.noise.counts:
        # A prior even in the logarithm would put most of its weight on Poisson noise, and narrow every band.
        return Unknown(
            name, None, *_DISPERSIONS, Distribution("1/sqrt(dispersion) ~ exponential(1)", stats.invweibull(0.5))
        )
    size = float(np.nanmax(np.abs(values))) or 1.0
    return Unknown(name, None, size * 1e-7, size * 1e3)
