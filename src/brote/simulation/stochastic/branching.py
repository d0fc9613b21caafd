"""The chance that an outbreak dies out early, from the branching process that its first cases follow.

A type is an infected compartment in a stratum. Each case causes events at the rates that it would if it were alone
among the people who are there at t = 0. The chances of extinction are the least fixed point of the generating function.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from brote.engine.draft import has_begun, in_window, scenario_constants
from brote.model.constants import constant_values, scenario_quantities
from brote.model.evaluation import Array, evaluate
from brote.model.expression import TIME, Expr, fixed
from brote.model.infection import infected_compartments
from brote.model.meanings import meanings_of, resolver
from brote.model.spec import ModelSpec, Scenario
from brote.model.stoichiometry import firings

MOST_TYPES = 1_000
_TRACE = 1e-12  # of a case: a rate over this is its slope, to rounding


@dataclass(frozen=True)
class _Event:
    rates: Array  # [stratum in which it adds cases, type that causes it]
    gains: tuple[tuple[int, int], ...]  # the position of an infected compartment, and the cases added to it
    ends_case: bool


def extinction_chance(spec: ModelSpec, scenario: Scenario, start: Mapping[str, Array]) -> float | None:
    """`start` has each compartment as [*axes, 1].

    None if infection also comes from outside, if an event sets a parameter, or if there are too many types.
    """
    infected, strata = infected_compartments(spec), math.prod(spec.sizes)
    types = len(infected) * strata
    set_by_events = {key for each in spec.events if each.name in scenario.interventions for key in each.assignments}
    if not 0 < types <= MOST_TYPES or set_by_events - set(spec.compartments):
        return None
    traces = (np.eye(types, types + 1) * _TRACE).reshape(len(infected), *spec.sizes, types + 1)
    events = list(_events(spec, scenario, start, dict(zip(infected, traces, strict=True))))
    if any(each.rates[:, -1].any() and not each.ends_case for each in events):
        return None
    if not all(np.isfinite(each.rates).all() for each in events):
        return None
    chances = np.zeros(types)
    for _round in range(60):
        # Newton's method rises to the least fixed point. A complex step gives the slopes.
        found = _generating(events, chances[:, None] + 1e-30j * np.eye(types), strata, spec.run.step)
        change = np.linalg.solve(np.eye(types) * (1 + 1e-14) - found.imag * 1e30, found.real[:, 0] - chances)
        chances = np.clip(chances + change, 0, 1)
        if np.abs(change).max() < 1e-7:
            break
    return float(np.prod(chances ** np.concatenate([start[key].ravel() for key in infected])))


def _events(
    spec: ModelSpec, scenario: Scenario, start: Mapping[str, Array], traces: Mapping[str, Array]
) -> Iterator[_Event]:
    quantities, infected = scenario_quantities(spec, scenario), list(traces)
    values: dict[str, Any] = constant_values(spec.source, quantities)
    values |= {**scenario_constants(spec, scenario, values), **start, TIME.value: 0.0}
    in_force: dict[str, Expr | None] = {each.name: in_window(each) for each in spec.changes if each.when is None}
    untriggered = resolver(spec, meanings_of(spec, quantities, in_force, spec.living))
    for change in spec.changes:
        if change.when is not None:
            begins = has_begun(change) & change.when
            values[key := f"#at_start:{change.name}"] = evaluate(
                untriggered(begins if change.until is None else begins & ~change.until), values
            )
            in_force[change.name] = fixed(key)
    resolve = resolver(spec, meanings_of(spec, quantities, in_force, spec.living))
    arrivals = {flow.name: flow for flow in spec.flows if flow.arrivals}
    for firing in firings(spec.flows):
        changes, rate = [*firing.changes.items()], firing.rate
        if (flow := arrivals.get(firing.name)) and flow.source and flow.target and flow.arrivals:
            changes, rate = [(flow.source, -1), (flow.target, 1)], flow.arrivals
        if cases := [(infected.index(key), count) for key, count in changes if key in traces and count]:
            shape = traces[infected[0]].shape
            rates = (
                np.broadcast_to(evaluate(resolve(rate), {**values, **traces}), shape).reshape(-1, shape[-1]) / _TRACE
            )
            gains = tuple(change for change in cases if change[1] > 0)
            yield _Event(rates, gains, ends_case=len(gains) < len(cases))


def _generating(events: list[_Event], chances: Any, strata: int, step: float | None) -> Any:
    """For [type, column] of the chances that each offspring's line ends, the chance that a case's own does."""
    leaving, passing, escaping = (np.zeros_like(chances) for _ in range(3))
    for event in events:
        ends = np.ones_like(chances[:strata])
        for position, count in event.gains:
            ends = ends * chances[position * strata : (position + 1) * strata] ** count
        rates = event.rates[:, :-1].T
        if event.ends_case:
            leaving, passing = leaving + rates.sum(axis=1, keepdims=True), passing + rates @ ends
        else:
            escaping = escaping + rates @ (1 - ends)
    mortal = leaving.real > 0
    leaving = np.where(mortal, leaving, 1)
    if step is None:
        return mortal * passing / (leaving + escaping)
    # In each step that it begins, a case infects a Poisson number, and then leaves or stays.
    return mortal * passing / leaving * -np.expm1(-step * leaving) / (np.exp(step * escaping) - np.exp(-step * leaving))
