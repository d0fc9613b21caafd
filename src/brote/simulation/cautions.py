"""What a run that succeeded should still warn of."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import NDArray

from brote.engine.draft import flow_total
from brote.engine.lowering import overdraft_mode
from brote.language import _
from brote.model.evaluation import Array
from brote.model.infection import death_flows, infection_flows
from brote.model.spec import Change, Intervention, ModelSpec, Scenario, Vaccination
from brote.simulation.times import run_length

# In shares of the run: the ends of a shorter window are lost in the rounding of t.
_SHORTEST_WINDOW = 1e-9
_ROUNDING = 1e-9


def refuse_instant_windows(spec: ModelSpec, constants: Mapping[str, Array]) -> None:
    for each in spec.interventions:
        if each.has("duration") and np.any(constants[each.key("duration")] < run_length(spec) * _SHORTEST_WINDOW):
            message = _('this is too short to follow in so long a run. Lengthen it, or vaccinate with pace = "pulse".')
            raise spec.source.error(("interventions", each.name, "duration"), message)
        if each.has("every") and np.any(constants[each.key("every")] < run_length(spec) * _SHORTEST_WINDOW):
            message = _('these pulses are too close together to follow. Space them out, or use pace = "proportional".')
            raise spec.source.error(("interventions", each.name, "every"), message)
    for event in spec.events if spec.run.step and not spec.run.is_stochastic else ():
        if event.has("every") and np.any(constants[event.key("every")] < (spec.run.step or 0) * (1 - _ROUNDING)):
            message = _("an event can happen only once in a step. Use a step that is no longer than this.")
            raise spec.source.error(("interventions", event.name, "every"), message)


def instant_windows(spec: ModelSpec, constants: Mapping[str, Array]) -> Iterator[NDArray[np.bool_]]:
    """For each duration and spacing, the runs that `refuse_instant_windows` would refuse."""
    for each in spec.interventions:
        for key in filter(each.has, ("duration", "every")):
            yield constants[each.key(key)] < run_length(spec) * _SHORTEST_WINDOW
    for event in spec.events if spec.run.step else ():
        if event.has("every"):
            yield constants[event.key("every")] < (spec.run.step or 0) * (1 - _ROUNDING)


def unreached(spec: ModelSpec, scenario: Scenario, constants: Mapping[str, Array]) -> Iterator[str]:
    for each in spec.interventions:
        if each.name in scenario.interventions and np.all(constants[each.key("start")] >= run_length(spec)):
            message = _('"{name}" starts after the run ends, so it has no effect.', name=each.name)
            yield spec.source.warning(("interventions", each.name), message)


def cautions(
    spec: ModelSpec, scenario: Scenario, constants: Mapping[str, Array], last: Mapping[str, Array]
) -> Iterator[str]:
    warning = spec.source.warning
    yield from unreached(spec, scenario, constants)
    for each in spec.interventions:
        if each.name in scenario.interventions:
            path = ("interventions", each.name)
            if spec.run.step and not _on_steps(each, constants, spec.run.step, run_length(spec)):
                message = _(
                    '"{name}" starts or ends between two steps, so the steps give it too much or too little time. '
                    'Use a step that divides its times, or method = "auto".',
                    name=each.name,
                )
                yield warning(path, message)
    for key in spec.compartments:
        if np.any(last.get(overdraft_mode(key), 0)):
            message = _(
                'a step takes more from "{name}" than it holds, and only those who enter keep it above zero. '
                "Use a smaller step.",
                name=key,
            )
            yield warning(("run", "step"), message)
    # Finding which flows are infections costs more than a run, so it is done only for a negative total.
    for flow in (flow.name for flow in spec.flows if np.any(last[flow_total(flow.name)] < -_ROUNDING)):
        place = warning(("flows", flow), "")
        if flow in (*infection_flows(spec), *death_flows(spec)) and not (place and place in "".join(spec.warnings)):
            yield place + _('the total of "{name}" is negative. Check the signs in its rate.', name=flow)
    for key in spec.definitions:
        if not np.isfinite(last[key]).all():
            message = _('"{name}" has no finite value at the end of the run. Look for a division by zero.', name=key)
            yield warning(("definitions", key), message)


def _on_steps(intervention: Intervention, constants: Mapping[str, Array], step: float, until: float) -> bool:
    start = constants[intervention.key("start")]
    if np.all(start >= until):
        return True
    moments = [start]
    if intervention.has("every"):
        every = constants[intervention.key("every")]
        moments += [start % every, every]
    elif intervention.has("duration"):
        duration = constants[intervention.key("duration")]
        if isinstance(intervention, Change) and intervention.when is not None:
            moments.append(duration)
        elif not (isinstance(intervention, Vaccination) and intervention.pace == "pulse"):
            moments.append(start + duration)
    moments = [np.clip(t, 0, until) for t in moments]
    return all(np.all((t <= 0) | (t >= until) | (np.abs(t / step - np.round(t / step)) < 1e-6)) for t in moments)
