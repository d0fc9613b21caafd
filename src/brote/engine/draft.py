"""A system while it is being put together from a model."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from brote.engine.system import Assignments
from brote.model.evaluation import Array, Values, evaluate
from brote.model.expression import TIME, Expr, apply, fixed, name, where
from brote.model.spec import Intervention, ModelSpec, Scenario, Vaccination, initial_name
from brote.model.toml_text import KeyPath

# Constants that the solver supplies, beside the model's own.
STEP = fixed("#step")
UNTIL = fixed("#until")
NEGLIGIBLE = fixed("#negligible")
INITIAL_LIVING = fixed("#N(0)")

# What the names of a comparator start with, when it runs beside a scenario.
TWIN = "#twin:"

# The length of the fixed step that starts now: the last is shortened.
NEXT_STEP = apply("min", STEP, UNTIL - TIME)


@dataclass(frozen=True)
class Limit:
    """A share or a rate that varies during the run and must stay from 0 to `highest`."""

    label: str
    path: KeyPath
    value: Expr
    highest: float

    @property
    def excesses(self) -> tuple[Expr, Expr]:
        """How far the value is below its range, and above it."""
        return -self.value - 1e-12, self.value - (self.highest + 1e-12)

    @property
    def broken(self) -> Expr:
        below, above = self.excesses
        return ~((below <= 0) & (above <= 0))


@dataclass
class Draft:
    """Expressions here still use the model's own names; `lower` resolves them all at the end."""

    adaptive: bool
    rates: dict[str, Expr]
    totals: dict[str, Expr] = field(default_factory=dict)
    modes: list[str] = field(default_factory=list)
    settle: list[Assignments] = field(default_factory=list)
    guards: list[Expr] = field(default_factory=list)
    limits: list[Limit] = field(default_factory=list)
    moved: dict[str, Expr] = field(default_factory=dict)  # people per time unit, by campaign
    varying: Mapping[str, Limit] = field(default_factory=dict)  # by quantity; each applies only while it is used
    factors: list[str] = field(default_factory=list)  # states that are no part of the model, such as discount factors
    tallies: dict[str, dict[str, Expr]] = field(default_factory=dict)  # by campaign: more totals, with their weights

    def mode(self, label: str) -> Expr:
        self.modes.append(f"#{label}")
        return name(self.modes[-1])

    def assign(self, values: Mapping[Expr, Expr]) -> None:
        """At each stop and event, after what is already listed, give these variables these values at once."""
        self.settle.append(tuple((variable.value, value) for variable, value in values.items()))

    def counted(self, campaign: Vaccination, due: Expr, doses: Expr, protected: Expr) -> tuple[Expr, Expr]:
        """The doses given at once and the people protected, which equations need not make whole."""
        return doses, protected

    def move(self, source: str | None, target: str | None, rate: Expr, arrivals: Expr | None = None) -> None:
        if source:
            self.rates[source] -= rate
        if target:
            self.rates[target] += arrivals or rate


def flow_total(flow: str) -> str:
    return f"#total:{flow}"


def dose_total(campaign: str) -> str:
    return f"#doses:{campaign}"


def given_so_far(campaign: Vaccination) -> Expr:
    """A state that follows the doses of a campaign with a ceiling."""
    return name(f"#given:{campaign.name}")


def enabled(intervention: Intervention) -> Expr:
    """Whether the scenario includes it, by stratum. This is a constant, so that all scenarios share one kernel."""
    return fixed(f"#on:{intervention.name}")


def scenario_constants(spec: ModelSpec, scenario: Scenario, constants: Values) -> dict[str, Array]:
    """The values of `enabled` and of INITIAL_LIVING."""
    flags = {
        enabled(each).value: np.asarray(evaluate(each.where, {}) * (each.name in scenario.interventions))
        for each in spec.interventions
    }
    flags |= {initial_name(given_so_far(each).value): np.zeros(()) for each in spec.campaigns if each.has_ceiling}
    initial = {key: constants[initial_name(key)] for key in spec.compartments}
    return {**flags, INITIAL_LIVING.value: evaluate(spec.living, initial)}


def has_begun(intervention: Intervention) -> Expr:
    return enabled(intervention) & (fixed(intervention.key("start")) <= TIME)


def rounds_due(intervention: Intervention) -> Expr:
    """How many of its rounds have come by now: one at its start, and one more at each `every` of its duration."""
    if not intervention.has("every"):
        return has_begun(intervention)
    every = fixed(intervention.key("every"))
    count = apply("floor", (TIME - fixed(intervention.key("start"))) / every) + 1
    if intervention.has("duration"):
        count = apply("min", count, -apply("floor", -(fixed(intervention.key("duration")) / every * (1 - 1e-12))))
    return where(has_begun(intervention), count)


def in_window(intervention: Intervention) -> Expr:
    if not intervention.has("duration"):
        return has_begun(intervention)
    return has_begun(intervention) & (fixed(intervention.key("start")) + fixed(intervention.key("duration")) > TIME)


def ratio_or_zero(numerator: Expr, denominator: Expr) -> Expr:
    return where(denominator > 0, numerator / denominator)
