"""One scenario of a model with groups, as the equations that analysis reads."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from brote.analysis.dynamics import FIRST_CASE, Constants, Dynamics
from brote.model.constants import constant_values, scenario_quantities, unchecked_values
from brote.model.evaluation import Array, Values, evaluate, evaluate_all
from brote.model.expression import LIVING, ONE, TIME, Expr, name, names_in, where
from brote.model.groups import summed
from brote.model.meanings import resolver
from brote.model.shapes import quotient
from brote.model.spec import Flow, ModelSpec, Quantity, Scenario, Scope, Vaccination, initial_name


def factor_of(key: str) -> str:
    return f"#factor:{key}"


class GroupedDynamics(Dynamics):
    """States are [*axes, run, compartment], and constants as `evaluate` takes them. Times can stand for the runs."""

    def __init__(self, spec: ModelSpec, scenario: Scenario, loose: Collection[str] = ()) -> None:
        """The names or entries in `loose` are cut from their formulas, before the scenario's `set` is applied.

        The rates need that for a matrix to be varied. Every call for constants must then give them all.
        """
        self._loose = frozenset(loose)
        quantities = scenario_quantities(spec, replace(scenario, assignments={}), loose)
        super().__init__(replace(spec, quantities=quantities), scenario)

    def quantities(self, varied: Iterable[str]) -> dict[str, Quantity]:
        return scenario_quantities(self.spec, self.scenario, [key for key in varied if key not in self._loose])

    def constants(self, varied: Values | None = None) -> Constants:
        return constant_values(self.spec.source, self.quantities(varied or ()), varied)

    @property
    def strata(self) -> int:
        return math.prod(self.spec.sizes)

    @cached_property
    def _resolver(self) -> Callable[[Expr], Expr]:
        return resolver(self.spec, self.meanings)

    def resolve(self, expression: Expr) -> Expr:
        return self._resolver(expression)

    def scaled(self, keys: Iterable[str]) -> GroupedDynamics:
        """With each of these quantities multiplied by one that is called `factor_of` it, and is 1."""
        quantities = dict(self.spec.quantities)
        for key in keys:
            quantities[factor_of(key)] = Quantity(ONE, quantities[key].path, Scope.CONSTANT)
            quantities[key] = replace(quantities[key], formula=name(factor_of(key)) * quantities[key].formula)
        return GroupedDynamics(replace(self.spec, quantities=quantities), self.scenario)

    def tried(self, varied: Values) -> tuple[Constants, Array]:
        """The constants of several runs, and 1 for each in which they are within their bounds, or else NaN."""
        constants, sound = unchecked_values(self.quantities(varied), varied)
        runs = max((np.shape(value)[-1] for value in varied.values() if np.ndim(value)), default=1)
        return constants, np.where(sound, np.ones(runs), np.nan)

    def everywhere(self, values: Iterable[Array | float]) -> Array:
        """As [*axes, run, value]."""
        return np.stack(np.broadcast_arrays(np.zeros((*self.spec.sizes, 1)), *values)[1:], axis=-1)

    def summed(self, values: Array) -> Array:
        return np.asarray(values.sum(axis=tuple(range(len(self.spec.axes)))))

    def initial_state(self, constants: Constants) -> Array:
        return self.everywhere(constants[initial_name(key)] for key in self.names)

    def on_arrival(self, state: Array) -> Array:
        arrives = self.mask(self.infected) & state.any(axis=-1, keepdims=True)
        return np.where(arrives, FIRST_CASE, state) if self._has_conditions else state

    def flowing(self, constants: Constants) -> list[Flow]:
        start = self.initial_state(constants)
        mixture = np.linspace(0.5, 1, len(self.names)) * ~self.mask(self.infected) * (np.abs(start).mean() or 1)
        states = np.ones_like(start) * np.outer([1e-3, 0.3, 1], mixture)
        rates = evaluate_all([flow.rate for flow in self.flows], self.values(constants, states))
        pairs = zip(self.flows, rates, strict=True)
        return [flow for flow, rate in pairs if np.any(rate) or TIME.value in names_in(flow.rate)]

    def flows_over(self, constants: Constants, times: Array) -> Array:
        """A weighted sum stands for the strata, in which their changes cannot cancel."""
        timed = [flow.rate for flow in self.flows if TIME.value in names_in(flow.rate)]
        start = self.initial_state(constants)
        weights = np.random.default_rng(0).uniform(0.2, 0.9, start.shape)
        values = self.values(constants, (1 + np.abs(start).mean()) * weights)
        found = np.zeros((1 + len(timed), times.size))
        for part in np.array_split(np.arange(times.size), 1 + times.size * self.strata // 1_000_000):
            for row, rate in enumerate(timed):
                found[row, part] = self.summed(evaluate(rate, {**values, TIME.value: times[part]}) * weights[..., 0])
        return found

    def _campaign_flows(self) -> Iterator[Flow]:
        """A supply is spread by population here. The runs that find the disease-free state keep to its priorities."""
        campaigns = {f"[{each.name}]": each for each in self.lasting if isinstance(each, Vaccination)}
        for flow in super()._campaign_flows():
            campaign, rate = campaigns[flow.name], flow.rate
            if campaign.shared_along:
                rate *= quotient(LIVING, summed(campaign.where * LIVING, campaign.shared_along))
            yield replace(flow, rate=rate if campaign.where is ONE else where(campaign.where, rate))
