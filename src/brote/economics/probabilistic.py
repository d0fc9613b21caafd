"""What draws of costs and effects say: the chance that each option is best, and what certainty would be worth."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from brote.economics.frontier import decision, levelled
from brote.model.evaluation import Array

FEWEST_FOR_EVPPI = 100
_POINTS = 101
_KNOTS = (2, 3, 5, 8, 12)


@dataclass(frozen=True)
class Draws:
    """`cost` and `qaly_loss` are [scenario, draw], NaN where a run failed. The first scenario is the comparator."""

    names: list[str]
    cost: Array
    qaly_loss: Array
    parameters: Mapping[str, Array]
    noise: float  # the share by which equal results may differ

    @cached_property
    def usable(self) -> NDArray[np.bool_]:
        """A draw that fails in one scenario is left out of all, so that they stay comparable."""
        return np.asarray(np.isfinite(self.cost).all(axis=0) & np.isfinite(self.qaly_loss).all(axis=0))

    @cached_property
    def extra_cost(self) -> Array:
        cost = levelled(self.cost[:, self.usable], self.noise)
        return np.ascontiguousarray(cost - cost[0])

    @cached_property
    def gain(self) -> Array:
        loss = levelled(self.qaly_loss[:, self.usable], self.noise)
        return np.ascontiguousarray(loss[0] - loss)

    def net_benefit(self, willingness: float) -> Array:
        return willingness * self.gain - self.extra_cost


def summary(draws: Draws, willingness: float | None) -> dict[str, Any]:
    """Ratios are of means, never means of ratios."""
    cost, loss, count = draws.cost[:, draws.usable], draws.qaly_loss[:, draws.usable], int(draws.usable.sum())
    found = decision(draws.names, cost.mean(axis=1), loss.mean(axis=1), willingness, draws.noise)
    spread = {"cost": cost, "qaly_loss": loss, "incremental_cost": draws.extra_cost, "qalys_gained": draws.gain}
    shares = {"probability_cost_saving": ((draws.extra_cost < 0) & (draws.gain >= 0)).mean(axis=1)}
    found |= {"evpi": None, "evppi": {}}
    if willingness is not None:
        spread["net_benefit"] = benefit = draws.net_benefit(willingness)
        shares |= {"probability_best": _chances(benefit), "probability_cost_effective": (benefit > 0).mean(axis=1)}
        found["evpi"] = _evpi(benefit)
    ends = {key: np.quantile(values, [0.025, 0.975], axis=1) for key, values in spread.items()}
    del cost, loss, spread  # copies, of which the regressions need the room
    if willingness is not None and count >= FEWEST_FOR_EVPPI:
        worth = {key: _evppi(each[draws.usable], benefit) for key, each in draws.parameters.items()}
        found["evppi"] = dict(sorted(worth.items(), key=lambda each: -each[1]))
    for i, row in enumerate(found["scenarios"].values()):
        row["intervals"] = {key: {"low": float(low[i]), "high": float(high[i])} for key, (low, high) in ends.items()}
        row |= {key: float(values[i]) for key, values in shares.items()}
    ratios = [each["icer"] for each in found["frontier"] if each["icer"]]
    curves = _curves(draws, _thresholds(willingness, ratios))
    return {"draws": draws.usable.size, "failed": draws.usable.size - count, **found, "acceptability": curves}


def _thresholds(willingness: float | None, ratios: list[float]) -> Array:
    """An even grid, with the points at which the best option changes, where the EVPI has its corners."""
    top = 2 * (willingness or max(ratios, default=25_000))
    return np.unique([*np.linspace(0, top, _POINTS), *(each for each in ratios if each < top)])


def _curves(draws: Draws, thresholds: Array) -> dict[str, Any]:
    chances, best, values = [], [], []
    for benefit in map(draws.net_benefit, thresholds):
        chances.append(_chances(benefit))
        best.append(draws.names[int(benefit.mean(axis=1).argmax())])
        values.append(_evpi(benefit))
    return {
        "willingness_to_pay": thresholds.tolist(),
        "probability_best": dict(zip(draws.names, np.transpose(chances).tolist(), strict=True)),
        "best": best,
        "evpi": values,
    }


def _chances(benefit: Array) -> Array:
    """Options that tie share the draw."""
    wins = benefit == benefit.max(axis=0)
    return np.asarray((wins / wins.sum(axis=0)).mean(axis=1))


def _evpi(benefit: Array) -> float:
    return float((benefit.max(axis=0) - benefit[benefit.mean(axis=1).argmax()]).mean())


def _evppi(parameter: Array, benefit: Array) -> float:
    """The EVPI of net benefit regressed on the parameter, which estimates its mean once that is known."""
    if parameter.min() == parameter.max():
        return 0.0
    x, count = (parameter - parameter.min()) / np.ptp(parameter), parameter.size
    # Against the best option, as those gaps decide. Against another, the noise of two fits would pass for a gap.
    benefit = benefit - benefit[benefit.mean(axis=1).argmax()]
    fitted = np.broadcast_to(benefit.mean(axis=1, keepdims=True), benefit.shape).copy()
    scores = ((benefit - fitted) ** 2).sum(axis=1) / (count - 1) ** 2
    for wanted in _KNOTS:
        knots = np.unique(np.quantile(x, np.linspace(0.01, 0.99, wanted)))
        functions = max(2, knots.size)
        trial = _projected(benefit, _natural_splines(x, knots), functions)
        # Generalised cross-validation, a little severe, since fitted noise would pass for information.
        score = ((benefit - trial) ** 2).sum(axis=1) / (count - 1 - 1.4 * (functions - 1)) ** 2
        better = score < scores
        fitted[better], scores[better] = trial[better], score[better]
    return min(_evpi(fitted), _evpi(benefit))


def _natural_splines(x: Array, knots: Array) -> Iterator[Array]:
    """Cubic between the knots, and straight beyond them. One at a time, since each is as long as the draws."""
    yield from (np.ones(x.size), x)

    def cube(knot: float) -> Array:
        ramp = np.maximum(x - knot, 0)
        return np.asarray(ramp * ramp * ramp)

    if knots.size > 2:
        end = cube(knots[-1])
        last = (cube(knots[-2]) - end) / (knots[-1] - knots[-2])
        yield from ((cube(knot) - end) / (knots[-1] - knot) - last for knot in knots[:-2])


def _projected(values: Array, basis: Iterable[Array], functions: int) -> Array:
    """Least squares by Gram and Schmidt. At this size LAPACK's threads cost far more than its sums."""
    units = np.zeros((functions, values.shape[1]))
    for i, function in enumerate(basis):
        rest = function
        for _pass in range(2):  # the second removes what rounding left
            rest = rest - np.einsum("k,kn->n", np.einsum("kn,n->k", units[:i], rest), units[:i])
        if (size := np.square(rest).sum()) > 1e-24 * np.square(function).sum():
            units[i] = rest / np.sqrt(size)
    return np.asarray(np.einsum("sk,kn->sn", np.einsum("sn,kn->sk", values, units), units))
