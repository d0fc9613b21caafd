"""What an analysis says of each group, and its equations written once for all the strata."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from brote.analysis.dynamics import Dynamics
from brote.analysis.findings import Findings
from brote.model.evaluation import Array
from brote.model.expression import apply, name
from brote.model.groups import Axis
from brote.model.labels import written_stratum
from brote.model.legible import shown_rate
from brote.model.spec import Flow, ModelSpec, Vaccination


def with_axes(spec: ModelSpec, compartment: str) -> str:
    return f"{compartment}[{', '.join(axis.name for axis in spec.axes)}]" if spec.axes else compartment


def is_written_by_name(spec: ModelSpec, flow: Flow) -> bool:
    """A flow that leaves some strata only, or ends in others, has a rate that would mislead in an equation for all."""
    written = spec.source.value_at(flow.path)
    return not isinstance(written, str) or "[" in written.partition(":")[0]


def legible_flows(dynamics: Dynamics) -> tuple[Flow, ...]:
    """from(flow) is those whom a flow brings from other strata, and doses(campaign) a stratum's own doses."""
    spec = dynamics.spec
    flows = [
        replace(flow, rate=name(flow.name), arrivals=flow.arrivals and apply("from", name(flow.name)))
        if is_written_by_name(spec, flow)
        else replace(flow, rate=shown_rate(spec, flow))
        for flow in spec.flows
    ]
    for each in dynamics.lasting:
        if isinstance(each, Vaccination) and each.pace != "pulse":
            rate = name(each.key("efficacy")) * apply("doses", name(each.name))
            rate = rate * name(each.source) / name("N") if each.reaches_everyone else rate
            flows.append(Flow(each.name, each.source, each.target, rate))
    return tuple(flows)


def matrix_rows(dynamics: Dynamics) -> list[str]:
    """What the rows of F and V stand for, and so their columns."""
    axes = dynamics.spec.axes
    strata = [written_stratum(dict(zip(axes, at, strict=True)), axes) for at in np.ndindex(dynamics.spec.sizes)]
    return [f"{key}[{labels}]" if labels else key for key in dynamics.infected for labels in strata]


def states_by_label(dynamics: Dynamics, state: Array, key: str) -> dict[str, dict[str, dict[str, Any]]]:
    return {
        axis.name: {
            label: {key: dict(zip(dynamics.names, dynamics.totals(state.take([at], axis.position)), strict=True))}
            for at, label in enumerate(axis.labels)
        }
        for axis in dynamics.spec.axes
    }


def by_label(found: Findings) -> dict[str, dict[str, dict[str, Any]]]:
    """By axis and label: the living at the start and, if the outbreak ends, how it does."""
    dynamics, ending = found.dynamics, found.ending
    living = dynamics.initial_state(dynamics.constants())[..., ~dynamics.mask(dynamics.spec.dead)]
    labels = states_by_label(dynamics, ending.state, "final_size") if ending else {}

    def described(axis: Axis, at: int) -> dict[str, Any]:
        people, infections = float(living.take(at, axis.position).sum()), None
        if ending and ending.infections is not None and (strata := ending.outcome.strata):
            counts = (strata.totals[flow.name] for flow in dynamics.as_given.infections)
            infections = float(sum(each.take(at, axis.position).sum() for each in counts))
        return {
            "population": people,
            "final_size": labels[axis.name][axis.labels[at]]["final_size"] if ending else None,
            "final_infections": infections,
            "attack_rate": infections / people if people and infections is not None else None,
        }

    return {
        axis.name: {label: described(axis, at) for at, label in enumerate(axis.labels)} for axis in dynamics.spec.axes
    }
