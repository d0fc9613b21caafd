"""The replicates of one scenario at one parameter set, by any stochastic method."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Protocol

import numpy as np

from brote.engine.draft import scenario_constants
from brote.engine.stochastic.accrual import time_in_force, times_begun
from brote.engine.stochastic.process import Process, as_process
from brote.engine.stochastic.sampler import Sampler
from brote.language import _
from brote.model.constants import Quantities, constant_values, scenario_quantities
from brote.model.evaluation import Array
from brote.model.matrix_signs import refuse_negative_matrices
from brote.model.spec import ModelSpec, Scenario
from brote.simulation.batches import axes_first
from brote.simulation.cautions import refuse_instant_windows, unreached
from brote.simulation.gathering import Gathering
from brote.simulation.outcome import Outcome
from brote.simulation.series import all_series
from brote.simulation.stochastic.failures import raise_first_failure
from brote.simulation.stochastic.whole_people import whole_start
from brote.simulation.windows import planned_windows


@dataclass(frozen=True)
class Sample(Outcome):
    """An outcome with more numbers for each run, such as how often a trigger began."""

    measures: Mapping[str, Array] = field(default_factory=dict)


class Method(Protocol):
    def sample(self, seed: int, first: int, last: int, threads: int | None, progress: Callable[[int], None]) -> Outcome:
        """A run for each replicate from `first` up to `last`."""


def sampler_for(spec: ModelSpec, scenario: Scenario, varied: Mapping[str, Array], times: Array) -> Method:
    """`varied` has one number for each quantity."""
    if spec.run.method == "network":
        from brote.simulation.stochastic.network_runs import NetworkMethod

        return NetworkMethod(spec, scenario, varied, times)
    return JumpMethod(spec, scenario, varied, times)


def refuse_derivatives(spec: ModelSpec) -> None:
    for key in spec.derivatives:
        message = _(
            'the method "{method}" moves whole people through flows, and "{name}" has a derivative. '
            "Write it as flows in and out.",
            method=spec.run.method,
            name=key,
        )
        raise spec.source.error(("derivatives", key), message, on_key=True)


@lru_cache(maxsize=64)
def _prepared(spec: ModelSpec, scenario: Scenario, varied: frozenset[str]) -> tuple[Quantities, Process]:
    quantities = scenario_quantities(spec, scenario, varied)
    return quantities, as_process(spec, quantities)


class JumpMethod:
    """`gillespie` or `binomial`."""

    def __init__(self, spec: ModelSpec, scenario: Scenario, varied: Mapping[str, Array], times: Array) -> None:
        refuse_derivatives(spec)
        self._spec, self._scenario = spec, scenario
        quantities, self._process = self._lowered(frozenset(varied))
        constants, self._warnings = whole_start(spec, constant_values(spec.source, quantities, varied))
        constants |= scenario_constants(spec, scenario, constants)
        refuse_instant_windows(spec, constants)
        refuse_negative_matrices(spec, scenario, quantities, constants, {})
        self._warnings += unreached(spec, scenario, constants)
        self._gathering = Gathering(self._process.lowered, constants, times, all_series(spec))
        self._sampler = self._sampler_of(constants, times)
        self._windows = planned_windows(spec, scenario, constants)

    def _lowered(self, varied: frozenset[str]) -> tuple[Quantities, Process]:
        return _prepared(self._spec, self._scenario, varied)

    def _sampler_of(self, constants: Mapping[str, Array], times: Array) -> Sampler:
        return Sampler(self._process, constants, times, tuple(self._gathering.variables))

    def sample(self, seed: int, first: int, last: int, threads: int | None, progress: Callable[[int], None]) -> Outcome:
        spec, gathering, runs = self._spec, self._gathering, last - first
        rows, output = self._sampler.run(seed, first, last, threads, progress)
        raise_first_failure(self._process, self._sampler, rows, seed, first)
        ends = gathering.at_end(rows["y"])
        strata = gathering.strata(ends, rows, axes_first(output)) if spec.axes else None
        measures = {
            f"{kind}({change.name})": ends[mode(change.name)].reshape(-1, runs)[0]
            for change in spec.changes
            for kind, mode in (("begun", times_begun), ("in_force", time_in_force))
            if change.when is not None
        }
        return Sample(
            scenario=self._scenario.name,
            steps=rows["steps"][0],
            rejected_steps=np.zeros(runs),
            evaluations=rows["steps"][0],
            seconds=0.0,
            windows=self._windows,
            warnings=tuple(self._warnings),
            failed=np.zeros(runs, dtype=bool),
            strata=strata,
            measures=measures,
            **(strata.margin(None) if strata else gathering.fields(ends, rows, output)),
        )
