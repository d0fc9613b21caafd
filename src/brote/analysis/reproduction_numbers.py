"""R0 for many parameter sets at once: what fits and sensitivity analyses ask of this package."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from brote.analysis.cycles import oscillates
from brote.analysis.disease_free import DiseaseFreeFinder
from brote.analysis.dynamics import Dynamics
from brote.analysis.grouped.disease_free import one_run
from brote.analysis.grouped.dynamics import GroupedDynamics
from brote.analysis.grouped.invasion import GroupedInvasion
from brote.analysis.populations import Populations
from brote.analysis.reproduction import NextGeneration, reproduction_number
from brote.errors import BroteError
from brote.model.constants import scenario_quantities, unchecked_values
from brote.model.evaluation import Array
from brote.model.spec import ModelSpec, Scenario


class BasicNumbers:
    """R0 of a scenario without its interventions. NaN where it has no value, as under seasons."""

    def __init__(self, spec: ModelSpec, scenario: Scenario) -> None:
        self._spec, self._scenario = spec, replace(scenario, interventions=())
        self._dynamics = (GroupedDynamics if spec.axes else Dynamics)(spec, self._scenario)
        self._grouped: dict[tuple[str, ...], GroupedInvasion] = {}
        if self._dynamics.infections and not spec.axes:
            self._generation = NextGeneration(self._dynamics)
            self._finder = DiseaseFreeFinder(self._dynamics, Populations(self._dynamics), cyclic=False)
        self._seasonal: bool | None = None

    def __call__(self, varied: Mapping[str, Array]) -> Array:
        dynamics, runs = self._dynamics, len(next(iter(varied.values())))
        if not dynamics.infections:
            return np.full(runs, np.nan)
        if self._spec.axes:
            return self._with_groups(varied)
        constants, sound = unchecked_values(scenario_quantities(self._spec, self._scenario, varied), varied)
        states = np.full((runs, len(dynamics.names)), np.nan)
        for run in np.flatnonzero(np.broadcast_to(sound, runs)):
            own = {key: value[run] if value.ndim else value for key, value in constants.items()}
            if self._seasonal is None:
                self._seasonal = oscillates(dynamics, own)
            with suppress(BroteError):
                # The scenario's `set` has been applied, so the quantities that it sets are passed on as they came out.
                given = {key: own[key] for key in (*varied, *self._scenario.assignments) if key in own}
                states[run] = np.nan if self._seasonal else self._finder.find(given, own).state
        numbers = reproduction_number(*self._generation.matrices(constants, states))
        return np.where(np.isnan(states).any(axis=1), np.nan, numbers)

    def _with_groups(self, varied: Mapping[str, Array]) -> Array:
        keys, runs = tuple(varied), len(next(iter(varied.values())))
        if keys not in self._grouped:
            self._grouped[keys] = GroupedInvasion(GroupedDynamics(self._spec, self._scenario, keys), None)
        invasion = self._grouped[keys]
        if self._seasonal is None:
            constants, sound = invasion.dynamics.tried(varied)
            if np.isfinite(sound).any():
                self._seasonal = oscillates(invasion.dynamics, one_run(constants, int(np.nanargmax(sound))))
        return np.full(runs, np.nan) if self._seasonal else invasion.numbers(varied)
