"""The checked form of a model. Simulation, symbols and export all read this and nothing else."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from enum import Enum

from brote.model.expression import Expr, name, total
from brote.model.source import Source
from brote.model.toml_text import KeyPath

FORMAT = 1

ADAPTIVE_METHODS = ("auto", "rk23", "rk45", "rk78", "rk89", "stiff")
FIXED_STEP_METHODS = ("euler", "rk2", "rk4", "taylor", "discrete")
METHODS = ADAPTIVE_METHODS + FIXED_STEP_METHODS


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


def initial_name(compartment: str) -> str:
    return f"{compartment}(0)"


@dataclass(frozen=True)
class Flow:
    name: str
    source: str | None
    target: str | None
    rate: Expr


@dataclass(frozen=True)
class Intervention:
    """Its numbers are quantities named like "campaign.start"; `numbers` lists those that it has."""

    name: str
    numbers: frozenset[str]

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


@dataclass(frozen=True)
class Change(Intervention):
    assignments: Mapping[str, Expr]
    when: Expr | None
    until: Expr | None


@dataclass(frozen=True, eq=False)
class Scenario:
    name: str
    interventions: tuple[str, ...]
    assignments: Mapping[str, Quantity]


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

    @property
    def campaigns(self) -> tuple[Vaccination, ...]:
        return tuple(each for each in self.interventions if isinstance(each, Vaccination))

    @property
    def changes(self) -> tuple[Change, ...]:
        return tuple(each for each in self.interventions if isinstance(each, Change))

    @property
    def living(self) -> Expr:
        return total(name(each) for each in self.compartments if each not in self.dead)

    def quantity_name(self, settable: str) -> str:
        """The quantity behind a name that users set: a compartment stands for its initial value."""
        return initial_name(settable) if settable in self.compartments else settable
