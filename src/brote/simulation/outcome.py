"""What the runs of one scenario gave. A single run is an ensemble of one."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from brote.model.evaluation import Array
from brote.model.spec import ModelSpec
from brote.simulation.strata import Strata

Window = tuple[float, float]


@dataclass(frozen=True)
class Outcome:
    """Each summary has one number for each run; each series is [run, time].

    With groups these are sums over them all, and a definition that has no such sum is only in `strata`.
    """

    scenario: str
    final: Mapping[str, Array]
    peak_value: Mapping[str, Array]
    peak_time: Mapping[str, Array]
    totals: Mapping[str, Array]
    doses: Mapping[str, Array]
    steps: Array
    rejected_steps: Array
    evaluations: Array  # of the rates
    seconds: float  # that the solver took for all the runs, without compiling
    series: Mapping[str, Array]  # by the labels of simulation.series
    windows: Mapping[str, tuple[Window, ...]]  # when each intervention acted; only for a single run
    warnings: tuple[str, ...]
    failed: NDArray[np.bool_]  # the runs whose results are NaN; none unless the request keeps going
    strata: Strata | None = None

    def along(self, axis: str) -> dict[str, Outcome]:
        """The same for each label of an axis, summed over the other axes."""
        assert self.strata is not None
        (chosen,) = self.strata.named([axis])
        return {
            label: replace(self, strata=None, **self.strata.margin(chosen, index))  # type: ignore[arg-type]
            for index, label in enumerate(chosen.labels)
        }


@dataclass(frozen=True)
class Simulation:
    spec: ModelSpec
    times: Array
    varied: Mapping[str, Array]  # by quantity; empty for a single run
    outcomes: Mapping[str, Outcome]  # the first is the comparator
    step_warnings: tuple[str, ...] = ()

    drawn: bool = False  # whether the runs are draws, whose spread matters and whose order does not
    draws_file: Path | None = None

    @property
    def runs(self) -> int:
        return next(iter(self.outcomes.values())).steps.size

    @property
    def failed(self) -> NDArray[np.bool_]:
        """The runs that failed in any scenario."""
        return np.asarray(np.any([outcome.failed for outcome in self.outcomes.values()], axis=0))

    def along(self, axis: str) -> dict[str, Simulation]:
        """The same for each label of an axis, summed over the other axes."""
        parts = {name: outcome.along(axis) for name, outcome in self.outcomes.items()}
        return {
            label: replace(self, outcomes={name: each[label] for name, each in parts.items()})
            for label in next(iter(parts.values()))
        }

    @property
    def warnings(self) -> tuple[str, ...]:
        found = (warning for outcome in self.outcomes.values() for warning in outcome.warnings)
        return tuple(dict.fromkeys((*self.spec.warnings, *found, *self.step_warnings)))
