"""One scenario tried again and again at new parameter sets, where a run that fails is a result and no error."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from brote.engine.batch import Recording
from brote.engine.draft import scenario_constants
from brote.engine.lowering import Lowered, lower
from brote.engine.solver import solve
from brote.engine.switches import snapped
from brote.engine.system import Status
from brote.model.constants import in_any_group, scenario_quantities, unchecked_values
from brote.model.evaluation import Array
from brote.model.expression import Expr
from brote.model.matrix_signs import has_negative_matrix
from brote.model.spec import ModelSpec, Scenario
from brote.simulation.batches import axes_first, batches, part_of
from brote.simulation.cautions import instant_windows

_RUNS_WORTH_THREADS = 400


def can_be_followed(spec: ModelSpec, constants: Mapping[str, Array]) -> NDArray[np.bool_]:
    """The runs with no window so short that a plain run would refuse it."""
    sound = np.asarray(True)
    for instant in instant_windows(spec, constants):
        sound = sound & ~in_any_group(instant)
    return np.asarray(sound)


def threads_for(runs: int) -> int | None:
    """One, where starting a thread would cost more than it saves; else None, for all."""
    return 1 if runs < _RUNS_WORTH_THREADS else None


class Trials:
    """The runs end at the last of `times`."""

    def __init__(self, spec: ModelSpec, scenario: Scenario, varied: Sequence[str], times: Array) -> None:
        self._spec = replace(spec, run=replace(spec.run, until=float(times[-1])))
        self._scenario, self._varied, self._times = scenario, varied, times
        self._quantities = scenario_quantities(spec, scenario, varied)
        self._lowered = lower(self._spec, self._quantities)
        self.variables = self._lowered.system.variables

    def resolve(self, expression: Expr) -> Expr:
        """In terms of what `run` returns, and of time."""
        return snapped(self._lowered.resolve(expression))

    def run(self, sets: Array, variables: Sequence[str], rtol: float) -> tuple[Mapping[str, Array], Array]:
        """From [run, varied]: the constants, and the variables as [run, variable, time]. NaN where a run failed.

        With groups, the axes come before those three.
        """
        constants, sound = unchecked_values(self._quantities, dict(zip(self._varied, sets.T, strict=True)))
        constants |= scenario_constants(self._spec, self._scenario, constants)
        sound = sound & can_be_followed(self._spec, constants)
        sound = sound & ~has_negative_matrix(self._spec, self._scenario, self._quantities, constants)
        chosen = np.flatnonzero(np.broadcast_to(sound, len(sets)))
        output = np.empty((chosen.size, len(variables), self._times.size, *self._spec.sizes))
        lowered = replace(self._lowered, spec=replace(self._spec, run=replace(self._spec.run, rtol=rtol)))
        recording = Recording(self._times, variables, output, np.empty((chosen.size, 0, 2)))
        for part, batch in batches(lowered, part_of(constants, chosen), recording):
            solve(batch, threads_for(batch.runs), keep_going=True)
            output[part][batch["status"][0] != Status.DONE.value] = np.nan
        whole = np.full((len(sets), *output.shape[1:]), np.nan)
        whole[chosen] = output
        return constants, axes_first(whole)


def final_totals(lowered: Lowered, constants: Mapping[str, Array], sound: NDArray[np.bool_]) -> dict[str, Array]:
    """Each total at the end, [*axes, run], with nothing kept over time. NaN where a run is not `sound`, or fails."""
    system, chosen = lowered.system, np.flatnonzero(sound)
    rows = slice(len(system.states), len(system.states) + len(system.totals))
    totals = np.full((len(system.totals), *system.sizes, sound.size), np.nan)
    nothing = Recording(np.empty(0), (), np.empty((chosen.size, 0, 0)), np.empty((chosen.size, 0, 2)))
    for part, batch in batches(lowered, part_of(constants, chosen), nothing):
        solve(batch, threads_for(batch.runs), keep_going=True)
        totals[..., chosen[part]] = np.where(batch["status"][0] == Status.DONE.value, batch["y"][rows], np.nan)
    return dict(zip(system.totals, totals, strict=True))
