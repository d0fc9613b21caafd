"""The checked form of a model. Simulation, symbols and export all read this and nothing else."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from enum import Enum
from typing import TYPE_CHECKING

from brote.model.expression import ONE, Expr, name, total
from brote.model.groups import Axis, Shape
from brote.model.source import Source
from brote.model.toml_text import KeyPath

if TYPE_CHECKING:
    from brote.model.group_files import Atlas
    from brote.model.networks.plan import NetworkPlan

FORMAT = 1

ADAPTIVE_METHODS = ("auto", "rk23", "rk45", "rk78", "rk89", "stiff")
FIXED_STEP_METHODS = ("euler", "rk2", "rk4", "taylor", "discrete")
METHODS = ADAPTIVE_METHODS + FIXED_STEP_METHODS  # those that solve the equations
STOCHASTIC_METHODS = ("gillespie", "binomial", "network")


class Scope(Enum):
    """What an expression may use."""

    CONSTANT = "parameters"
    INITIAL = "parameters and the initial values of compartments"
    DYNAMIC = "everything"


class Bounds(Enum):
    ANY = "any finite number"
    NONNEGATIVE = "zero or more"
    POSITIVE = "more than zero"
    FRACTION = "zero to one"


@dataclass(frozen=True)
class Quantity:
    """A named value that can be set: a parameter, a definition, an initial value or a number of an intervention."""

    formula: Expr
    path: KeyPath
    scope: Scope
    bounds: Bounds = Bounds.ANY
    shape: Shape = field(default_factory=Shape)  # as written; a scenario or a change may add axes


def initial_name(compartment: str) -> str:
    return f"{compartment}(0)"


@dataclass(frozen=True)
class Flow:
    """With groups, `rate` is counted in the stratum that people leave."""

    name: str
    source: str | None
    target: str | None
    rate: Expr
    arrivals: Expr | None = None  # in each stratum, if people change theirs; then `source` may be `target`
    key: str | None = None  # in [flows], if that is not its name
    destination: tuple[tuple[Axis, int], ...] = ()  # the labels that those who move take; or else
    transfers: Expr | None = None  # a matrix of how many move from each label to each other
    part_of: str | None = None  # the flow, such as "2 P -> P2", that it is a part of
    count: int = 1  # the people that it moves at each firing; `rate` includes this

    @property
    def path(self) -> KeyPath:
        return "flows", self.key or self.name


@dataclass(frozen=True)
class Intervention:
    """Its numbers are quantities named like "campaign.start"; `numbers` lists those that it has."""

    name: str
    numbers: frozenset[str]
    where: Expr = field(default=ONE, kw_only=True)  # 1 in the strata in which it acts

    def has(self, key: str) -> bool:
        return key in self.numbers

    def key(self, key: str) -> str:
        return f"{self.name}.{key}"


@dataclass(frozen=True)
class Vaccination(Intervention):
    pace: str
    source: str
    target: str
    reaches_everyone: bool
    birth_flow: str | None
    shared_along: tuple[Axis, ...] = ()  # the axes whose strata share its doses
    priority: tuple[Expr, ...] = ()  # 1 in the strata of each tier, which do not overlap

    @property
    def has_ceiling(self) -> bool:
        """Whether a stratum is done once its doses reach the coverage."""
        return self.has("doses") and self.has("coverage")

    @property
    def is_supply(self) -> bool:
        return bool(self.shared_along) or self.has_ceiling


@dataclass(frozen=True)
class Change(Intervention):
    assignments: Mapping[str, Expr]
    when: Expr | None
    until: Expr | None


@dataclass(frozen=True)
class Event(Intervention):
    """It sets compartments, parameters or definitions at once: at `start` and each `every`, or as `when` turns true."""

    assignments: Mapping[str, Expr]
    when: Expr | None
    at_start: bool  # whether it happens if `when` holds at t = 0


@dataclass(frozen=True, eq=False)
class Scenario:
    name: str
    interventions: tuple[str, ...]
    assignments: Mapping[str, Quantity]


@dataclass(frozen=True)
class Threshold:
    """A level that a compartment or a definition, summed over groups, may pass at some moment of a run."""

    text: str
    name: str
    level: Expr
    inclusive: bool


@dataclass(frozen=True)
class RunSettings:
    """None leaves `every` and `atol` to be chosen. `until` is None in a model that is not meant to be run."""

    until: float | None
    every: float | None
    method: str
    step: float | None
    rtol: float
    atol: float | None
    parameters_used: frozenset[str]
    order: int  # of Taylor's method
    runs: int | None = None  # the rest are for stochastic methods
    seed: int | None = None
    thresholds: tuple[Threshold, ...] = ()
    outbreak: float | None = None  # the infections from which an outbreak is a major one

    @property
    def is_stochastic(self) -> bool:
        return self.method in STOCHASTIC_METHODS


@dataclass(frozen=True, eq=False)
class ModelSpec:
    """Compared by identity, so that what is derived from one can be cached."""

    source: Source
    name: str
    description: str
    time_unit: str
    start_date: date | None
    compartments: tuple[str, ...]
    parameters: tuple[str, ...]
    definitions: tuple[str, ...]
    quantities: Mapping[str, Quantity]
    flows: tuple[Flow, ...]
    derivatives: Mapping[str, Expr]
    dead: tuple[str, ...]
    infected: tuple[str, ...] | None
    interventions: tuple[Intervention, ...]
    scenarios: tuple[Scenario, ...]
    run: RunSettings
    warnings: tuple[str, ...] = ()
    axes: tuple[Axis, ...] = ()
    notes: tuple[str, ...] = ()  # how its files were read
    atlas: Atlas | None = None
    network: NetworkPlan | None = None

    @property
    def sizes(self) -> tuple[int, ...]:
        return self.axes[0].sizes if self.axes else ()

    @property
    def matrices(self) -> tuple[str, ...]:
        """The quantities that are matrices. They are among neither `parameters` nor `definitions`."""
        return tuple(key for key, quantity in self.quantities.items() if quantity.shape.matrix)

    @property
    def campaigns(self) -> tuple[Vaccination, ...]:
        return tuple(each for each in self.interventions if isinstance(each, Vaccination))

    @property
    def changes(self) -> tuple[Change, ...]:
        return tuple(each for each in self.interventions if isinstance(each, Change))

    @property
    def events(self) -> tuple[Event, ...]:
        return tuple(each for each in self.interventions if isinstance(each, Event))

    @property
    def setters(self) -> tuple[Change | Event, ...]:
        return *self.changes, *self.events

    @property
    def living(self) -> Expr:
        return total(name(each) for each in self.compartments if each not in self.dead)

    def quantity_name(self, settable: str) -> str:
        """The quantity behind a name that users set: a compartment stands for its initial value."""
        if settable in self.compartments:
            return initial_name(settable)
        whole, bracket, labels = settable.partition("[")
        return initial_name(whole) + bracket + labels if whole in self.compartments else settable
