"""One scenario as the equations that analysis reads: the flows, with the interventions that never end."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from brote.analysis.carriers import whole_transmission
from brote.model.calculus import Gradients
from brote.model.constants import constant_values, scenario_quantities
from brote.model.evaluation import Array, Values, evaluate_all
from brote.model.expression import LIVING, LOGICAL, ONE, TIME, ZERO, Expr, name, names_in, substitute, total, walk
from brote.model.infection import Transmission, transmission
from brote.model.meanings import jumped, meanings_of
from brote.model.spec import Change, Event, Flow, Intervention, ModelSpec, Scenario, Vaccination, initial_name
from brote.model.terms import as_flows
from brote.simulation.outcome import Outcome
from brote.simulation.runner import Request, simulate

Constants = dict[str, Array]
Mask = NDArray[np.bool_]

FIRST_CASE = 1e-200


def never_ends(intervention: Intervention) -> bool:
    """A triggered change may never begin, and a single pulse or an event is over at once."""
    if isinstance(intervention, Event):
        return False
    if isinstance(intervention, Change) and intervention.when is not None:
        return False
    if isinstance(intervention, Vaccination) and intervention.pace == "pulse" and not intervention.has("every"):
        return False
    return not intervention.has("duration")


class Dynamics:
    """Rates are written in compartments, `N`, `t` and fixed values, with definitions and changes written out.

    States are arrays whose last axis follows `spec.compartments`.
    """

    def __init__(self, spec: ModelSpec, scenario: Scenario) -> None:
        self.names, self.transmission = spec.compartments, self._transmission(as_flows(spec))
        self.as_given = transmission(as_flows(spec))  # by which a run counts infections
        own_flows = as_flows(spec).flows
        # The scenario's `set` is worked in, so that whatever analysis varies is the value that the scenario has.
        self.scenario = replace(scenario, assignments={})
        self.spec = spec = replace(spec, quantities=scenario_quantities(spec, scenario), scenarios=(self.scenario,))
        self.included = tuple(each for each in spec.interventions if each.name in scenario.interventions)
        self.lasting = tuple(filter(never_ends, self.included))
        self.meanings = meanings_of(spec, spec.quantities, dict.fromkeys(each.name for each in self.lasting))
        self.infected = tuple(each for each in self.names if each in self.transmission.infected)
        self.campaign_flows = tuple(self._campaign_flows())
        self.written_flows = own_flows + self.campaign_flows
        self.flows = tuple(
            replace(flow, rate=self.resolve(flow.rate), arrivals=flow.arrivals and self.resolve(flow.arrivals))
            for flow in self.written_flows
        )
        self.rates = {key: net_rate(key, self.flows) for key in self.names}
        self.rates |= {key: self.resolve(rate) for key, rate in spec.derivatives.items()}

    def _transmission(self, spec: ModelSpec) -> Transmission:
        return whole_transmission(spec)

    def resolve(self, expression: Expr) -> Expr:
        return substitute(expression, self.meanings)

    def explicit(self, expression: Expr) -> Expr:
        """With N written as its sum, as differentiating needs."""
        return substitute(expression, {LIVING.value: self.spec.living})

    def constants(self, varied: Values | None = None) -> Constants:
        return constant_values(self.spec.source, scenario_quantities(self.spec, self.scenario, varied or ()), varied)

    def initial_state(self, constants: Constants) -> Array:
        return np.array([constants[initial_name(key)] for key in self.names])

    def values(self, constants: Values, state: Array, t: Array | float = 0.0) -> dict[str, Array | float]:
        """What `evaluate` needs at these states."""
        columns = dict(zip(self.names, np.moveaxis(state, -1, 0), strict=True))
        living = sum((columns[key] for key in self.names if key not in self.spec.dead), np.zeros(state.shape[:-1]))
        return {**constants, **columns, LIVING.value: living, TIME.value: t}

    def simulate(
        self,
        times: Array,
        varied: Values | None = None,
        *,
        exactly: bool = False,
        atol: float | None = None,
        **changed: Any,
    ) -> tuple[Array, Outcome]:
        """The states, [time, variable], of one run to the last time. `changed` replaces parts of the model.

        `exactly` solves the equations to near rounding, whatever method the model asks for.
        """
        run = replace(self.spec.run, until=float(times[-1]), every=None, parameters_used=frozenset())
        if exactly:
            run = replace(run, method="auto", step=None, rtol=1e-11, atol=atol)
        spec = replace(self.spec, **{"run": run, "definitions": (), "warnings": (), **changed})
        # What events set is reported like a definition, since nothing else can tell its value afterwards.
        spec = replace(spec, definitions=(*spec.definitions, *jumped(spec)))
        recorded = (*self.names, *jumped(spec))
        columns = {key: np.reshape(value, 1) for key, value in (varied or {}).items()}
        (outcome,) = simulate(spec, Request(columns, times, recorded, check_step=False)).outcomes.values()
        series = (outcome.strata or outcome).series
        return np.stack([series[key][..., 0, :] for key in self.names], axis=-1), outcome

    def totals(self, state: Array) -> Array:
        """One state as a number for each compartment, whatever groups it has."""
        return np.asarray(state.reshape(-1, len(self.names)).sum(axis=0))

    def size_name(self, members: Sequence[str]) -> str:
        """What formulas call the size of a population that is not everyone."""
        return f"N_{members[0]}"

    def flows_over(self, constants: Constants, times: Array) -> Array:
        """[flow, time], at one state with someone in every compartment."""
        state = (1 + np.abs(self.initial_state(constants)).mean()) * np.linspace(0.2, 0.9, len(self.names))
        rates = evaluate_all([flow.rate for flow in self.flows], self.values(constants, state, times))
        return np.array([rate + np.zeros(times.size) for rate in rates])

    def starting_from(self, state: Array) -> dict[str, Array]:
        return dict(zip(map(initial_name, self.names), state, strict=True))

    @property
    def step(self) -> float | None:
        """The step of a difference equation; None for differential ones, however they are solved."""
        return self.spec.run.step if self.spec.run.method == "discrete" else None

    def mask(self, names: Collection[str]) -> Mask:
        return np.array([key in names for key in self.names])

    def on_arrival(self, state: Array) -> Array:
        """A disease-free state as the first case finds it: on the far side of a condition such as I > 0."""
        return np.where(self.mask(self.infected), FIRST_CASE, state) if self._has_conditions else state

    @cached_property
    def _has_conditions(self) -> bool:
        conditions = [node for node in walk(*self.rates.values()) if node.op in LOGICAL]
        return any(key in self.infected for key in names_in(*conditions))

    def flowing(self, constants: Constants) -> list[Flow]:
        """The flows that move anyone when nobody is infected. One whose parameter is 0 does not."""
        size = np.abs(self.initial_state(constants)).mean() or 1
        states = np.outer([1e-3, 0.3, 1], size * np.linspace(0.5, 1, len(self.names)) * ~self.mask(self.infected))
        rates = evaluate_all([flow.rate for flow in self.flows], self.values(constants, states))
        return [
            flow
            for flow, rate in zip(self.flows, rates, strict=True)
            if np.any(rate) or TIME.value in names_in(flow.rate)
        ]

    def rates_at(self, constants: Values, state: Array, t: Array | float = 0.0) -> Array:
        rates = evaluate_all([self.rates[key] for key in self.names], self.values(constants, state, t))
        return np.stack([rate + np.zeros(state.shape[:-1]) for rate in rates], axis=-1)

    def jacobian(self, constants: Values, state: Array, t: float = 0.0) -> tuple[Array, Array]:
        """The rates of change, [..., variable], and their derivatives, [..., variable, variable]."""
        return self._gradients(self.values(constants, state, t), state.shape[:-1])

    @cached_property
    def _gradients(self) -> Gradients:
        return Gradients([self.explicit(self.rates[key]) for key in self.names], self.names)

    @cached_property
    def active(self) -> tuple[str, ...]:
        """The variables that some rate uses. The others, such as the dead, only keep count."""
        used = set(names_in(*map(self.explicit, self.rates.values())))
        return tuple(key for key in self.names if key in used or key in self.infected)

    @cached_property
    def depends_on_time(self) -> bool:
        return TIME.value in names_in(*self.rates.values())

    @cached_property
    def pulses(self) -> tuple[Vaccination, ...]:
        return tuple(each for each in self.lasting if isinstance(each, Vaccination) and each.pace == "pulse")

    @cached_property
    def infections(self) -> tuple[Flow, ...]:
        """The flows of new infections, which make up F. Shedding into a reservoir is a transition, and part of V."""
        entering = [flow for flow in self.flows if flow.target in self.infected and flow.source not in self.infected]
        counted = {flow.name for flow in self.transmission.infections}
        return tuple(flow for flow in entering if flow.source or flow.name in counted) or tuple(entering)

    def _campaign_flows(self) -> Iterator[Flow]:
        births = {flow.name: flow.rate for flow in self.spec.flows}
        for each in self.lasting:
            if isinstance(each, Vaccination) and each.pace != "pulse":
                efficacy = self._number(each, "efficacy")
                if each.birth_flow:
                    rate = self._number(each, "coverage") * efficacy * births[each.birth_flow]
                else:
                    rate = efficacy * self._number(each, "doses")
                    rate = rate * name(each.source) / LIVING if each.reaches_everyone else rate
                yield Flow(f"[{each.name}]", each.source, each.target, rate)

    def _number(self, campaign: Vaccination, key: str) -> Expr:
        """Formulas read best without an efficacy of 1."""
        perfect = key == "efficacy" and self.spec.quantities[campaign.key(key)].formula is ONE
        changed = self.meanings[campaign.key(key)].op != "fixed"
        return ONE if perfect and not changed else name(campaign.key(key))


def net_rate(key: str, flows: Collection[Flow]) -> Expr:
    rate = total(flow.arrivals or flow.rate for flow in flows if flow.target == key)
    for flow in flows:
        rate -= flow.rate if flow.source == key else ZERO
    return rate
