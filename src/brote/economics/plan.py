"""Reading [economics]: what has a price, the decision trees, and the ranges that their numbers must keep."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from brote.economics.dimensions import converted
from brote.errors import BroteError, suggestion
from brote.language import _
from brote.model.constants import constant_values, in_group, outside, range_error, scenario_quantities
from brote.model.entries import split_entry
from brote.model.evaluation import Values, evaluate
from brote.model.expression import ONE, ZERO, Expr, names_in, total
from brote.model.formulas import followers
from brote.model.groups import Axis
from brote.model.spec import Bounds, ModelSpec, Quantity, Scope
from brote.model.table import Table
from brote.model.toml_text import KeyPath
from brote.model.uncertainty import namespace_of

PERSPECTIVES = ("payer", "societal")
MAX_NODES, MAX_DEPTH = 300, 8
_PRICES = ("cost", "societal_cost", "qaly_loss")
_EVENT_KEYS = (*_PRICES, "life_years", "quality", "branches")
_RATES = {"costs": ("costs", "cost"), "effects": ("effects", "effect", "qalys", "qaly")}
_FRACTIONS = ("probability", "quality", "wastage", "discount")
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Node:
    """An event, or a branch of what follows it. `cost` is the payer's, and `societal_cost` what others bear."""

    name: str
    probability: Expr
    cost: Expr
    societal_cost: Expr
    qaly_loss: Expr
    life_years: Expr
    quality: Expr
    branches: tuple[Node, ...]

    def paths(self, label: str = "", chance: Expr = ONE) -> Iterator[tuple[str, Expr, Node]]:
        """This node and all below it, each with its full name and its chance of being reached."""
        label, chance = label + self.name, chance * self.probability
        yield label, chance, self
        for branch in self.branches:
            yield from branch.paths(f"{label}.", chance)


@dataclass(frozen=True)
class Item:
    kind: Literal["flow", "doses", "time"]
    tree: Node
    is_programme: bool  # a cost of intervening, and not of the disease
    wastage: Expr = ZERO
    fixed_cost: Expr = ZERO


@dataclass
class Plan:
    spec: ModelSpec
    currency: str = ""
    perspective: str = "payer"
    willingness_to_pay: Expr | None = None
    discount: dict[str, Expr] = field(default_factory=dict)  # yearly, of "costs" and of "effects"
    items: list[Item] = field(default_factory=list)
    numbers: list[Quantity] = field(default_factory=list)
    forks: dict[KeyPath, Expr] = field(default_factory=dict)  # the sum of each set of sibling probabilities
    axes: dict[Expr, frozenset[Axis]] = field(default_factory=dict)  # along which each number is written
    warnings: tuple[str, ...] = ()

    def faults(self, constants: Values) -> Iterator[tuple[NDArray[np.bool_], BroteError]]:
        """Each rule that is broken: in which runs, and the error for the first of them."""
        source = self.spec.source
        for each in self.numbers:
            values, key = evaluate(each.formula, constants), each.path[-1]
            if (wrong := outside(values, each.bounds)).any():
                yield wrong, self._in_group(range_error(source, key, each, float(values[wrong][0])), wrong)
            if key == "wastage" and (wrong := np.asarray(values == 1)).any():
                message = _('"wastage" is the share of the doses bought that are never given, so it must be below 1.')
                yield wrong, source.error(each.path, message)
        for path, formula in self.forks.items():
            values = evaluate(formula, constants)
            if (wrong := np.asarray(values > 1 + _ROUNDING)).any():
                message = _(
                    'the branches of "{name}" have probabilities that add up to {total:.10g}, which is over 1. '
                    "Lower them, or put a branch that can follow another inside it.",
                    name=path[-3],
                    total=values[wrong][0],
                )
                yield wrong, self._in_group(source.error(path, message, on_key=True), wrong)

    def _in_group(self, error: BroteError, wrong: NDArray[np.bool_]) -> BroteError:
        axes = [axis for axis in self.spec.axes if wrong.ndim > 1 and wrong.shape[axis.position] > 1]
        return error.adding(in_group(axes, np.argwhere(wrong)[0].tolist())) if axes else error

    def check(self, varied: Values | None = None) -> None:
        """Raise the first fault of any scenario."""
        spec = self.spec
        for scenario in spec.scenarios:
            constants = constant_values(spec.source, scenario_quantities(spec, scenario, varied or ()), varied)
            for _runs, error in self.faults(constants):
                context = _('This is in the scenario "{name}".', name=scenario.name)
                raise error.adding(context) if scenario.assignments else error

    def following(self, keys: set[str], formula: Expr) -> str | None:
        """A name in the formula that moves when those keys do."""
        wholes = {key if key in self.spec.quantities else split_entry(key)[0] for key in keys}
        moved = followers({key: each.formula for key, each in self.spec.quantities.items()}, wholes)
        return min(moved.intersection(names_in(formula)), default=None)


def read_plan(spec: ModelSpec) -> Plan:
    table = Table(spec.source, (), spec.source.document).table("economics")
    if not table.entries:
        message = _('the model has no [economics] table. For one to start from, see "brote new spain-economics".')
        raise table.error(None, message)
    plan = _Reader(spec).plan(table)
    _refuse_moving_numbers(plan)
    _refuse_converted_years(plan)
    plan.check()
    return plan


class _Reader:
    def __init__(self, spec: ModelSpec) -> None:
        self._spec, self._namespace, self._plan, self._nodes = spec, namespace_of(spec), Plan(spec), 0

    def plan(self, table: Table) -> Plan:
        plan = self._plan
        table.allow(("currency", "discount", "willingness_to_pay", "perspective", "per_event", "per_time"))
        plan.currency, plan.perspective = table.text("currency"), table.choice("perspective", PERSPECTIVES, "payer")
        if "willingness_to_pay" in table:
            plan.willingness_to_pay = self._number(table, "willingness_to_pay")
        if isinstance(table.entries.get("discount"), Mapping):
            rates = table.table("discount")
            rates.allow((*_RATES["costs"], *_RATES["effects"]))
            for key, spellings in _RATES.items():
                written, *again = [each for each in rates if each in spellings] or [key]
                if again:
                    message = _('"{key}" and "{other}" are the same rate. Remove one.', key=written, other=again[0])
                    raise rates.error(again[0], message, on_key=True)
                rates.require(written, "0.03")
                plan.discount[key] = self._number(rates, written)
        else:
            plan.discount = dict.fromkeys(("costs", "effects"), self._number(table, "discount"))
        plan.items = [*self._events(table.table("per_event")), *self._times(table.table("per_time"))]
        if not plan.items:
            raise table.error(None, _("nothing has a price. Add a table such as [economics.per_event.infection]."))
        plan.warnings = tuple(self._namespace.warnings)
        return plan

    def _number(self, table: Table, key: str, default: Expr = ZERO) -> Expr:
        if key not in table:
            return default
        formula = self._namespace.read(table, key, Scope.CONSTANT)
        if table.path[1:] in ((), ("discount",)):  # the terms on which everyone is judged
            self._namespace.single(table, key, formula)
        if set(self._spec.matrices).intersection(names_in(formula)):
            message = _('"{key}" uses a matrix. Work it out in [parameters], and use that name here.', key=key)
            raise table.error(key, message)
        self._plan.axes[formula] = self._namespace.shape(formula).axes
        bounds = Bounds.FRACTION if key in _FRACTIONS or table.path == ("economics", "discount") else Bounds.NONNEGATIVE
        self._plan.numbers.append(Quantity(formula, (*table.path, key), Scope.CONSTANT, bounds))
        return formula

    def _events(self, tables: Table) -> Iterator[Item]:
        spec = self._spec
        flows, campaigns = [each.name for each in spec.flows], [each.name for each in spec.campaigns]
        for key in tables:
            if key not in (*flows, *campaigns):
                remedy = suggestion(key, (*flows, *campaigns))
                if key in (*spec.compartments, *(each.name for each in spec.changes)):
                    remedy = _("To price the time that it lasts, use [economics.per_time.{name}].", name=key)
                message = _('"{name}" is neither a flow nor a vaccination, so it has no events to price.', name=key)
                raise tables.error(key, f"{message} {remedy}", on_key=True)
            if key in flows and key in campaigns:
                raise _ambiguous(tables, key)
            table = tables.table(key)
            if key in flows:
                yield Item("flow", self._node(table, _EVENT_KEYS), is_programme=False)
            else:
                tree = self._node(table, (*_EVENT_KEYS, "wastage", "fixed_cost"))
                yield Item("doses", tree, True, self._number(table, "wastage"), self._number(table, "fixed_cost"))

    def _times(self, tables: Table) -> Iterator[Item]:
        spec = self._spec
        states, interventions = (*spec.compartments, *spec.definitions), [each.name for each in spec.interventions]
        for key in tables:
            if key not in (*states, *interventions):
                remedy = suggestion(key, (*states, *interventions))
                if any(flow.name == key for flow in spec.flows):
                    remedy = _("To price each passage through a flow, use [economics.per_event.{name}].", name=key)
                message = _('"{name}" is not a compartment, a definition or an intervention.', name=key)
                raise tables.error(key, f"{message} {remedy}", on_key=True)
            if key not in states and any(event.name == key for event in spec.events):
                message = _('"{name}" is an event, and lasts for no time that could be priced.', name=key)
                raise tables.error(key, message, on_key=True)
            if key in states and key in interventions:
                raise _ambiguous(tables, key)
            yield Item("time", self._node(tables.table(key), _PRICES), key in interventions)

    def _node(self, table: Table, keys: tuple[str, ...], depth: int = 0) -> Node:
        table.allow(keys)
        self._nodes += 1
        if self._nodes > MAX_NODES or depth > MAX_DEPTH:
            message = _(
                "the trees can have up to {nodes} events and branches, {depth} deep.", nodes=MAX_NODES, depth=MAX_DEPTH
            )
            raise table.error(None, message)
        if depth:
            table.require("probability", "0.1")
        if "quality" in table:
            table.require("life_years", "12")
        below = table.table("branches")
        branches = tuple(
            self._node(below.table(key), ("probability", *_EVENT_KEYS), depth + 1) for key in below.names()
        )
        if branches[1:]:
            self._plan.forks[(*below.path, branches[-1].name)] = total(each.probability for each in branches)
        numbers = {key: self._number(table, key) for key in (*_PRICES, "life_years")}
        numbers |= {key: self._number(table, key, ONE) for key in ("probability", "quality")}
        return Node(table.path[-1], branches=branches, **numbers)


def _ambiguous(table: Table, key: str) -> BroteError:
    return table.error(key, _('two parts of the model are called "{name}". Rename one.', name=key), on_key=True)


def _refuse_converted_years(plan: Plan) -> None:
    spec = plan.spec
    for each, value in converted(spec, (each for each in plan.numbers if each.path[-1] == "life_years"), 1):
        message = _(
            '"life_years" is in years, but its unit turns this into {value:.6g}. '
            'Write a plain number, or divide by a year, as in "lifespan / year".',
            value=value,
        )
        raise spec.source.error(each.path, message)
    for each, value in converted(spec, (each for each in plan.numbers if each.path[1] == "discount"), -1):
        message = _(
            "the discount is yearly already, but its unit turns this into {value:.3g}. "
            'Write a plain number, or multiply by a year, as in "rate * year".',
            value=value,
        )
        raise spec.source.error(each.path, message)


def _refuse_moving_numbers(plan: Plan) -> None:
    spec = plan.spec
    changed = {key for each in spec.setters for key in each.assignments}
    assigned = {key for scenario in spec.scenarios for key in scenario.assignments}
    for each in plan.numbers:
        if key := plan.following(changed, each.formula):
            message = _(
                'an intervention changes "{name}" during the run, and the numbers of [economics] are constants. '
                "Use another parameter here, or set it in a scenario.",
                name=key,
            )
            raise spec.source.error(each.path, message)
        if each.path[1] in ("discount", "willingness_to_pay") and (key := plan.following(assigned, each.formula)):
            message = _('a scenario sets "{name}", but all must be judged alike. Vary it with --set.', name=key)
            raise spec.source.error(each.path, message)
