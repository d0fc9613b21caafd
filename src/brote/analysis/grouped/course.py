"""The effective reproduction number over time in a model with groups, with every intervention."""

from __future__ import annotations

import numpy as np

from brote.analysis.course import Course, course_times
from brote.analysis.dynamics import Constants
from brote.analysis.grouped.dynamics import GroupedDynamics
from brote.analysis.grouped.generation import GroupedGeneration
from brote.analysis.grouped.invasion import in_parts
from brote.engine.changes import in_force, trigger_mode
from brote.engine.draft import scenario_constants
from brote.engine.switches import snapped
from brote.model.evaluation import Array, evaluate
from brote.model.expression import Expr
from brote.model.meanings import meanings_of, resolver
from brote.simulation.batches import part_of
from brote.simulation.trials import Trials

_TOLERANCE = 1e-7


def grouped_course(dynamics: GroupedDynamics, constants: Constants, until: float | None = None) -> Course:
    """Each time needs an eigenvalue, so a larger model has fewer. A force is the mean over all who are at risk."""
    spec = dynamics.spec
    times = course_times(spec, until, 1000 if dynamics.strata <= 8 else 250 if dynamics.strata <= 100 else 60)
    states, outcome = dynamics.simulate(times)
    values = constants | scenario_constants(spec, dynamics.scenario, constants) | _triggers(dynamics, times)
    written_out = resolver(
        spec, meanings_of(spec, spec.quantities, {each.name: in_force(each) for each in spec.changes})
    )

    def resolve(expression: Expr) -> Expr:
        return snapped(written_out(expression))

    cases = np.moveaxis(states[..., dynamics.mask(dynamics.infected)], -1, 0)
    reached, peopled = (cases > 0).any(axis=-1, keepdims=True), np.asarray(states.any(axis=(-2, -1)))[..., None]
    generation, numbers = GroupedGeneration(dynamics, resolve), np.empty((2, times.size))
    for part in in_parts(dynamics, times.size):
        spread = generation.effective(part_of(values, part), states[..., part, :], times[part])
        numbers[:, part] = spread.number(_TOLERANCE)
        if reached.any() and (peopled & ~reached).any():
            numbers[1, part] = spread.number(_TOLERANCE, np.where(reached, 1.0, 0.0))
    infected = cases.reshape(-1, times.size).max(axis=0)
    seen = np.append(infected[0] > 0, infected[1:] > 1e-12 * infected.max())
    # A trace in each compartment keeps the rate for each person defined when nobody is left.
    at = dynamics.values(values, np.maximum(states, 1e-30 * states.max(axis=-1, keepdims=True)), times)
    infections = {flow.name for flow in dynamics.infections}
    forces = {
        flow.name: mean_force(dynamics, evaluate(resolve(flow.rate), at), np.asarray(at[flow.source]))
        for flow in dynamics.written_flows
        if flow.name in infections and flow.source
    }
    first_case = int(seen.argmax()) if seen.any() else None
    return Course(times, numbers[0], forces, dict(outcome.windows), first_case, numbers[1], states[..., -1:, :])


def mean_force(dynamics: GroupedDynamics, rate: Array, at_risk: Array) -> Array:
    with np.errstate(all="ignore"):
        return dynamics.summed(rate + 0 * at_risk) / dynamics.summed(at_risk)


def _triggers(dynamics: GroupedDynamics, times: Array) -> dict[str, Array]:
    """Where and when each triggered change is in force: it can be so in one region and not in another."""
    modes = [trigger_mode(each.name) for each in dynamics.spec.changes if each.when is not None]
    if not any(trigger_mode(each.name) in modes for each in dynamics.included):
        return dict.fromkeys(modes, np.zeros(()))
    trials = Trials(dynamics.spec, dynamics.scenario, (), times)
    modes = [key for key in trials.variables if key in modes]
    found = trials.run(np.empty((1, 0)), modes, dynamics.spec.run.rtol)[1]
    return {key: found[..., 0, index, :] for index, key in enumerate(modes)}
