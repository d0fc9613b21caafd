"""The course of a scenario, with every intervention: the effective reproduction number, and how it all ends."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from brote.analysis.dynamics import Constants, Dynamics
from brote.analysis.numerics import reachable
from brote.analysis.reproduction import NextGeneration, reproduction_number
from brote.engine.switches import snapped
from brote.model.evaluation import Array, evaluate
from brote.model.expression import name, substitute
from brote.model.meanings import jumped, meanings_of, stored
from brote.model.spec import ModelSpec
from brote.simulation.outcome import Outcome
from brote.simulation.times import output_times

_MOST_TIMES = 1000
_MOST_STEPS = 3_000_000
_ROUNDS = 9


@dataclass(frozen=True)
class Course:
    times: Array
    r_effective: Array
    force_of_infection: dict[str, Array]  # by flow: the rate for each person in its source
    windows: dict[str, tuple[tuple[float, float], ...]]
    first_case: int | None  # the index of the first time at which anyone is infected
    r_present: Array  # of the infection that is there: without any strain that nobody ever has
    last_state: Array

    def first_time(self, *, above: bool) -> float | None:
        """When the effective number first crosses 1 in this direction."""
        side = (self.r_effective - 1) * (1 if above else -1)
        crossings = np.flatnonzero((side[:-1] <= 0) & (side[1:] > 0))
        if not crossings.size:
            return None
        around = slice(crossings[0], crossings[0] + 2)
        return float(np.interp(0, side[around], self.times[around]))


@dataclass(frozen=True)
class Ending:
    state: Array
    infections: float | None
    outcome: Outcome


def course_times(spec: ModelSpec, until: float | None, most: int) -> Array:
    if until and spec.run.step:
        until = spec.run.step * min(math.ceil(until / spec.run.step), _MOST_TIMES * 100)
    times = output_times(replace(spec, run=replace(spec.run, until=until)) if until else spec)
    if spec.run.step:
        return np.append(times[: -1 : -(-times.size // (most + 1))], times[-1])
    return np.arange(most + 1.0) * float(times[-1]) / most


def course(dynamics: Dynamics, constants: Constants, until: float | None = None) -> Course:
    """`until` is for a model that does not say how long it runs."""
    spec = dynamics.spec
    times = course_times(spec, until, _MOST_TIMES)
    states, outcome = dynamics.simulate(times)
    in_force = {change.name: name(f"#in force:{change.name}") for change in spec.changes}
    values = dict(constants)
    for label, flag in in_force.items():
        spans = np.reshape(outcome.windows.get(label, ()), (-1, 2, 1))
        early = times + times[-1] * 1e-12
        values[flag.value] = ((spans[:, 0] <= early) & ((early < spans[:, 1]) | (spans[:, 1] >= times[-1]))).any(
            axis=0
        ) * 1.0
    values |= _as_set(dynamics, outcome, slice(None))
    meanings = meanings_of(spec, spec.quantities, in_force, events=True)
    new, leaving = NextGeneration(dynamics, meanings).effective(values, states, times)
    numbers = reproduction_number(new, leaving)
    cases = states[:, dynamics.mask(dynamics.infected)]
    seen = cases > 1e-12 * cases.max(initial=0)
    seen[0] = cases[0] > 0
    present = reachable(((new != 0) | (leaving != 0)).any(axis=0))[:, seen.any(axis=0)].any(axis=1)
    of_present = numbers if present.all() else reproduction_number(new * present, leaving)
    first_case = int(np.argmax(seen.any(axis=1))) if seen.any() else None
    # A trace in each compartment keeps the rate for each person defined when nobody is left.
    at = dynamics.values(values, np.maximum(states, 1e-30), times)
    infections = {flow.name for flow in dynamics.infections}
    forces = {
        flow.name: evaluate(snapped(substitute(flow.rate, meanings)) / name(flow.source), at)
        for flow in dynamics.written_flows
        if flow.name in infections and flow.source
    }
    return Course(times, numbers, forces, dict(outcome.windows), first_case, of_present, states[-1])


def _as_set(dynamics: Dynamics, outcome: Outcome, when: slice | int) -> Constants:
    """The values of what events set, at some of the times of a run."""
    values: Constants = {}
    for key in jumped(dynamics.spec):
        is_set, kept = stored(key)
        values |= {is_set.value: np.ones(()), kept.value: outcome.series[key][0, when]}
    return values


def _effective_as_set(dynamics: Dynamics, constants: Constants, outcome: Outcome, state: Array, t: float) -> float:
    """The effective reproduction number, with the parameters as the events of a run left them."""
    spec, lasting = dynamics.spec, dict.fromkeys(each.name for each in dynamics.lasting)
    generation = NextGeneration(dynamics, meanings_of(spec, spec.quantities, lasting, events=True))
    return float(reproduction_number(*generation.effective(constants | _as_set(dynamics, outcome, -1), state, t)))


def long_enough(dynamics: Dynamics, constants: Constants, pace: float) -> float:
    """A time by which an outbreak has usually shown itself, and every intervention too."""
    ends = [constants[e.key("start")] + constants.get(e.key("duration"), 0) for e in dynamics.included]
    return max(dynamics.spec.run.until or 0, 50 / pace, *(float(np.max(end)) for end in ends))


def ending(
    dynamics: Dynamics,
    constants: Constants,
    sizes: Array,
    pace: float,
    effective: Callable[[Array, float], float | None],
) -> Ending | None:
    """The state once the outbreak is over for good, or None if it never is. `pace` is a typical rate.

    `effective` gives the effective reproduction number at a state and a time.
    """
    spec = dynamics.spec
    if any(each in dynamics.included and each.has("every") and not each.has("duration") for each in spec.events):
        return None
    horizon = 4 * long_enough(dynamics, constants, pace)
    infected, step = dynamics.mask(dynamics.infected), dynamics.step
    for _ in range(_ROUNDS):
        if step and horizon / step > _MOST_STEPS:
            break
        horizon = step * np.ceil(horizon / step) if step else horizon
        states, outcome = dynamics.simulate(np.array([horizon / 2, horizon]), exactly=not step)
        before, state = (states[..., index, :].reshape(sizes.shape) for index in (0, 1))
        if (np.abs(state - before) <= 1e-10 * sizes).all():
            if (state[..., infected] > 1e-9 * sizes[..., infected]).any():
                return None
            after = partial(_effective_as_set, dynamics, constants, outcome) if jumped(spec) else effective
            # A trough is no end, if what is left can grow again.
            if not state[..., infected].any() or not (after(state, horizon) or 0) > 1:
                counts = [outcome.totals.get(flow.name, [np.nan])[0] for flow in dynamics.as_given.infections]
                infections = float(sum(counts)) if counts and np.isfinite(counts).all() else None
                return Ending(np.where(np.abs(state) < 1e-12 * sizes, 0, state), infections, outcome)
        if dynamics.spec.axes and outcome.steps[0] * math.prod(dynamics.spec.sizes) > _MOST_STEPS:
            break
        horizon *= 4
    return None
