"""One scenario as the equations that analysis reads: the flows, with the interventions that never end."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from brote.model.calculus import Gradients
from brote.model.constants import constant_values, scenario_quantities
from brote.model.evaluation import Array, Values
from brote.model.expression import LIVING, ONE, TIME, ZERO, Expr, name, names_in, substitute, total
from brote.model.infection import transmission
from brote.model.meanings import meanings_of
from brote.model.spec import Change, Flow, Intervention, ModelSpec, Scenario, Vaccination, initial_name
from brote.model.terms import as_flows

Constants = dict[str, Array]


def never_ends(intervention: Intervention) -> bool:
    """A triggered change may never begin, and a single pulse is over at once."""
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
        self.spec, self.scenario, self.names = spec, scenario, spec.compartments
        self.included = tuple(each for each in spec.interventions if each.name in scenario.interventions)
        self.lasting = tuple(filter(never_ends, self.included))
        self.quantities = scenario_quantities(spec, scenario)
        always = {each.name: None for each in self.lasting}
        self.meanings = meanings_of(spec, self.quantities, always)
        self.transmission = transmission(as_flows(spec))
        self.infected = tuple(each for each in self.names if each in self.transmission.infected)
        self.written_flows = (*as_flows(spec).flows, *self._campaign_flows())
        self.flows = tuple(replace(flow, rate=self.resolve(flow.rate)) for flow in self.written_flows)
        self.rates = {key: _net_rate(key, self.flows) for key in self.names}
        self.rates |= {key: self.resolve(rate) for key, rate in spec.derivatives.items()}

    def resolve(self, expression: Expr) -> Expr:
        return substitute(expression, self.meanings)

    def explicit(self, expression: Expr) -> Expr:
        """With N written as its sum, as differentiating needs."""
        return substitute(expression, {LIVING.value: self.spec.living})

    def constants(self, varied: Values | None = None) -> Constants:
        quantities = scenario_quantities(self.spec, self.scenario, varied) if varied else self.quantities
        return constant_values(self.spec.source, quantities, varied)

    def initial_state(self, constants: Constants) -> Array:
        return np.array([constants[initial_name(key)] for key in self.names])

    def values(self, constants: Values, state: Array, t: Array | float = 0.0) -> dict[str, Array | float]:
        """What `evaluate` needs at these states."""
        columns = dict(zip(self.names, np.moveaxis(state, -1, 0), strict=True))
        living = sum((columns[key] for key in self.names if key not in self.spec.dead), np.zeros(state.shape[:-1]))
        return {**constants, **columns, LIVING.value: living, TIME.value: t}

    def mask(self, names: tuple[str, ...] | set[str]) -> np.ndarray:
        return np.array([key in names for key in self.names])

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
        perfect = key == "efficacy" and self.quantities[campaign.key(key)].formula is ONE
        changed = self.meanings[campaign.key(key)].op != "fixed"
        return ONE if perfect and not changed else name(campaign.key(key))


def _net_rate(key: str, flows: tuple[Flow, ...]) -> Expr:
    rate = total(flow.rate for flow in flows if flow.target == key)
    for flow in flows:
        rate -= flow.rate if flow.source == key else ZERO
    return rate
