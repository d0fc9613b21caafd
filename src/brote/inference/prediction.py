"""What the model says each row of the data should be."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from brote.engine.draft import flow_total
from brote.inference.observations import Periods, earliest
from brote.inference.plan import Observed
from brote.inference.stiffness import Stiffness
from brote.model.evaluation import Array, evaluate, evaluate_all
from brote.model.expression import TIME, names_in
from brote.model.spec import ModelSpec, Scenario
from brote.simulation.trials import Trials

_VALUES_AT_ONCE = 4_000_000


class Predictor:
    def __init__(
        self, spec: ModelSpec, scenario: Scenario, varied: Sequence[str], observed: Sequence[Observed], periods: Periods
    ) -> None:
        self._periods, self._strata = periods, math.prod(spec.sizes)
        self._counted = {
            key: flow_total(key[key.index("(") + 1 : -1])
            for key in names_in(*(each.value for each in observed))
            if key.startswith(("new(", "cumulative("))
        }
        moments = np.maximum([periods.at, periods.start, periods.end] if self._counted else [periods.at] * 3, 0)
        # The end of one period is the start of the next, but for rounding.
        self._times, index = np.unique(np.round(np.append(moments, moments.max() or 1), 10), return_inverse=True)
        self._at, self._start, self._end = index[:-1].reshape(3, -1)
        self._trials = Trials(spec, scenario, varied, self._times)
        self._values = [self._trials.resolve(each.value) for each in observed]
        self._spreads = [each.spread and self._trials.resolve(each.spread) for each in observed]
        self._too_early = np.array([earliest(each, periods) < -1e-9 for each in observed])
        wanted = {*names_in(*self._values, *filter(None, self._spreads)), *self._counted.values()}
        self._variables = [key for key in self._trials.variables if key in wanted] or [self._trials.variables[0]]
        self.stiffness = Stiffness(spec, scenario, varied, self._trials.resolve, float(self._times[-1]))
        self.runs = self.failures = 0

    def __call__(self, sets: Array, rtol: float) -> tuple[Array, Array]:
        """The means and the spreads that the file gives, each [run, series, row]. NaN where a run failed."""
        means, spreads = np.ones((2, len(sets), len(self._values), self._at.size))
        stride = max(1, _VALUES_AT_ONCE // (self._times.size * len(self._variables) * self._strata))
        for first in range(0, len(sets), stride):
            part = slice(first, first + stride)
            constants, output = self._trials.run(sets[part], self._variables, rtol)
            series = dict(zip(self._variables, np.moveaxis(output, -2, 0), strict=True))
            values = {key: value[..., None] for key, value in constants.items()} | {TIME.value: self._periods.at}
            values |= {key: each[..., self._at] for key, each in series.items()}
            for key, total in self._counted.items():
                values[key] = series[total][..., self._end] - key.startswith("new(") * series[total][..., self._start]
            failed = np.isnan(output[(0,) * (output.ndim - 3)][:, :1, -1])
            for index, mean in enumerate(evaluate_all(self._values, values, trailing=2)):
                means[part, index] = np.where(failed | self._too_early[index], np.nan, _by_run(mean))
                if spread := self._spreads[index]:
                    spreads[part, index] = _by_run(evaluate(spread, values, trailing=2))
            self.runs, self.failures = self.runs + len(failed), self.failures + int(failed.sum())
        return means, spreads


def _by_run(values: Array) -> Array:
    """Without the axes of the groups, along which a series no longer varies."""
    return np.asarray(values[(0,) * (values.ndim - 2)])
