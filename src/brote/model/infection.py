"""Which compartments are infected and which flows are infections, inferred from the flows alone."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping

import numpy as np

from brote.model.evaluation import Values, evaluate
from brote.model.expression import Expr, names_in, substitute
from brote.model.formulas import inlined
from brote.model.spec import Flow, ModelSpec

_SAMPLES = 8
_TRACE = 1e-6


def infected_compartments(spec: ModelSpec) -> tuple[str, ...]:
    """Those that the file lists; else those on a loop of transmission, from being infected to infecting others."""
    if spec.infected is not None:
        return spec.infected
    whole = inlined({key: spec.quantities[key].formula for key in spec.definitions})
    drivers = {flow: _drivers(spec, flow, substitute(flow.rate, whole)) for flow in spec.flows if flow.target}
    contacts = [flow for flow, found in drivers.items() if found and flow.source]
    contact_ends = {(flow.source, flow.target) for flow in contacts}
    leads_to: dict[str | None, set[str | None]] = defaultdict(set)
    for flow, found in drivers.items():
        for driver in found:
            leads_to[driver].add(flow.target)
        # A flow beside a contact flow is infection from outside, not progression of the disease.
        if flow.source and (flow.source, flow.target) not in contact_ends:
            leads_to[flow.source].add(flow.target)
    reach = {each: _reachable(leads_to, each) for each in spec.compartments}
    entries = {flow.target for flow in contacts if flow.target and drivers[flow] & reach[flow.target]}
    return tuple(each for each in spec.compartments if any(each in reach[e] and e in reach[each] for e in entries))


def infection_flows(spec: ModelSpec) -> tuple[str, ...]:
    """The flows that take people from an uninfected compartment to an infected one."""
    infected = infected_compartments(spec)
    return tuple(
        flow.name for flow in spec.flows if flow.source and flow.source not in infected and flow.target in infected
    )


def death_flows(spec: ModelSpec) -> tuple[str, ...]:
    return tuple(
        flow.name for flow in spec.flows if flow.source and flow.source not in spec.dead and flow.target in spec.dead
    )


def _drivers(spec: ModelSpec, flow: Flow, rate: Expr) -> set[str]:
    """The compartments besides its source whose presence raises a flow.

    Parameters take arbitrary values, so that the answer is one of structure and a rate of zero hides nothing.
    """
    used = names_in(rate)
    others = [each for each in used if each in spec.compartments and each != flow.source]
    if not others:
        return set()
    generator = np.random.default_rng(0)
    point = {key: generator.uniform(0.2, 0.8, _SAMPLES) for key in used}
    if flow.source and np.all(evaluate(rate, {**point, flow.source: 0.0}) != 0):
        return set()  # it does not draw on its source: a quota, not a contact
    sparse: Values = {**point, **dict.fromkeys(others, _TRACE)}
    before = np.abs(evaluate(rate, sparse))
    return {each for each in others if np.any(np.abs(evaluate(rate, {**sparse, each: point[each]})) > 1.01 * before)}


def _reachable(leads_to: Mapping[str | None, Iterable[str | None]], start: str) -> set[str | None]:
    found: set[str | None] = {start}
    frontier: list[str | None] = [start]
    while frontier:
        fresh = set(leads_to.get(frontier.pop(), ())) - found
        found |= fresh
        frontier += fresh
    return found
