"""Reading [interventions] and [scenarios]."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from itertools import chain

from brote.errors import closest, suggestion
from brote.language import _
from brote.model.entries import split_entry
from brote.model.events import read_event, refuse_shared_targets
from brote.model.expression import LOGICAL, ONE, ZERO, Expr, name, substitute
from brote.model.groups import Shape
from brote.model.labels import read_members
from brote.model.namespace import Namespace
from brote.model.parser import ExpressionError
from brote.model.settings import RUN_KEYS
from brote.model.shapes import with_entry
from brote.model.spec import Bounds, Change, Flow, Intervention, Quantity, Scenario, Scope, Vaccination, initial_name
from brote.model.supply import check_supply, with_supply
from brote.model.table import Table

MAX_INTERVENTIONS = 50
MAX_SCENARIOS = 50

_NUMBERS = {
    "start": (Scope.CONSTANT, Bounds.ANY),
    "duration": (Scope.CONSTANT, Bounds.POSITIVE),
    "every": (Scope.CONSTANT, Bounds.POSITIVE),
    "coverage": (Scope.DYNAMIC, Bounds.FRACTION),
    "efficacy": (Scope.DYNAMIC, Bounds.FRACTION),
    "doses": (Scope.DYNAMIC, Bounds.NONNEGATIVE),
}
_CAMPAIGN_KEYS = ("kind", "pace", "from", "to", "start", "duration", "coverage", "efficacy", "where")
_PACE_KEYS = {
    "steady": ("doses", "reach", "priority"),
    "proportional": ("reach",),
    "pulse": ("every", "reach"),
    "newborns": ("flow",),
}
_CHANGE_KEYS = ("kind", "set", "start", "duration", "when", "until", "where")


def read_interventions(
    tables: Table, namespace: Namespace, flows: Sequence[Flow]
) -> tuple[tuple[Intervention, ...], dict[str, Quantity]]:
    """The interventions, and their numbers as quantities."""
    tables.limit(MAX_INTERVENTIONS)
    interventions: list[Intervention] = []
    quantities: dict[str, Quantity] = {}
    for label in _labels(tables):
        table = tables.table(label)
        remedies = {**_belongs_in_set(table, namespace), "end": _length_remedy()}
        table.allow(dict.fromkeys((*_CAMPAIGN_KEYS, *chain(*_PACE_KEYS.values()), *_CHANGE_KEYS, "at_start")), remedies)
        table.require("kind", '"change"' if "set" in table else '"vaccination"')
        kind = table.choice("kind", ("vaccination", "change", "event"))
        if kind == "vaccination":
            each: Intervention = _vaccination(label, table, namespace, flows)
        elif kind == "event":
            each = read_event(label, table, namespace, _condition(table, "when", namespace))
        else:
            each = _change(label, table, namespace)
        if "where" in table:
            each = replace(each, where=read_members(table, "where", table.entries["where"], namespace.axes))
        for key, (scope, bounds) in _NUMBERS.items():
            if each.has(key):
                formula = _number(table, key, scope, namespace)
                bounds = Bounds.NONNEGATIVE if (kind, key) == ("event", "start") else bounds
                quantities[each.key(key)] = Quantity(
                    formula, (*table.path, key), scope, bounds, namespace.shape(formula)
                )
        if isinstance(each, Vaccination) and each.has("doses"):
            each = with_supply(each, table, namespace.axes, quantities[each.key("doses")].shape)
        interventions.append(each)
    _refuse_circular_supply(tables, interventions)
    refuse_shared_targets(tables, interventions)
    return tuple(interventions), quantities


def _labels(tables: Table) -> Iterator[str]:
    for label in tables:
        if not label.strip() or not label.isprintable() or len(label) > 100:
            raise tables.error(label, _("this name must have from 1 to 100 printable characters."), on_key=True)
        if not isinstance(tables.entries[label], Mapping):
            message = _(
                "each of these needs a name and a table of its own, such as [{table}.first].", table=tables.path[0]
            )
            raise tables.error(label, message, on_key=True)
        yield label


def _belongs_in_set(table: Table, namespace: Namespace) -> dict[str, str]:
    names = (key for key in table if key in namespace.kinds)
    return {key: _("To give it a value, write: {line}", line=f"set = {{ {key} = … }}") for key in names}


def _length_remedy() -> str:
    return _('Give the length of an intervention as "duration"; the end of the run belongs under [run].')


def _number(table: Table, key: str, scope: Scope, namespace: Namespace) -> Expr:
    if key not in table:
        return ONE if key == "efficacy" else ZERO
    return namespace.read_time(table, key) if key == "start" else namespace.read(table, key, scope)


def _vaccination(label: str, table: Table, namespace: Namespace, flows: Sequence[Flow]) -> Vaccination:
    pace = table.choice("pace", _PACE_KEYS, "steady")
    for key in table:
        if key not in _CAMPAIGN_KEYS + _PACE_KEYS[pace]:
            message = _('"{key}" has no meaning in a vaccination with pace = "{pace}".', key=key, pace=pace)
            remedy = _('It belongs in an intervention with kind = "change".')
            if key not in _CHANGE_KEYS:
                remedy = _("Remove it, or change the pace.")
            raise table.error(key, f"{message} {_length_remedy() if key == 'until' else remedy}", on_key=True)
    compartments = [each for each, kind in namespace.kinds.items() if kind == "compartments"]
    birth_flow = None
    if pace == "newborns":
        table.require("flow", '"births"')
        births = {flow.name: flow.target for flow in flows if flow.source is None and flow.target and not flow.part_of}
        birth_flow = table.choice("flow", births)
        source = table.choice("from", [births[birth_flow]], births[birth_flow])
    else:
        table.require("from", '"S"')
        source = table.choice("from", compartments)
    table.require("to", '"R"')
    target = table.choice("to", compartments)
    if source == target:
        raise table.error("to", _("people must move between two different compartments."))
    if "priority" in table:
        table.require("doses", "1000")
    if "doses" in table and "coverage" in table and not namespace.axes:
        raise table.error("doses", _('give either "coverage" or "doses" per time unit, not both.'), on_key=True)
    if "doses" not in table:
        table.require("coverage", "0.5")
        if pace in ("steady", "proportional"):
            table.require("duration", "30")
    everyone = table.choice("reach", ("from", "everyone"), "from") == "everyone"
    numbers = frozenset({"start", "efficacy", *_NUMBERS.keys() & set(table)})
    return Vaccination(label, numbers, pace, source, target, everyone, birth_flow)


def _change(label: str, table: Table, namespace: Namespace) -> Change:
    table.allow(_CHANGE_KEYS)
    table.require("set", '{ beta = "0.5 * beta" }')
    changeable = [each for each, kind in namespace.kinds.items() if kind != "compartments"]
    values = table.table("set")
    if not values.entries:
        raise table.error(
            "set", _("this sets nothing. Write, for example: {line}", line='set = { beta = "0.5 * beta" }')
        )
    assignments: dict[str, Expr] = {}
    for key in values:
        if (whole := split_entry(key)[0]) not in changeable:
            message = _('a change sets parameters and definitions, and "{name}" is neither.', name=whole)
            raise values.error(key, f"{message} {suggestion(whole, changeable)}", on_key=True)
        assignments[whole] = _set_value(values, key, whole, Scope.DYNAMIC, namespace, assignments.get(whole))
    if "until" in table and "when" not in table:
        message = _('"until" ends a change that "when" begins. For a window, give "start" and "duration".')
        raise table.error("until", message, on_key=True)
    if "when" in table and "duration" in table and ("until" in table or "start" in table):
        message = _(
            'with "when", "duration" is how long the change lasts each time, and cannot go with "start" or "until". '
            'Put limits on time in the conditions, such as when = "I > 800 and t > 30".'
        )
        raise table.error("duration", message, on_key=True)
    return Change(
        label,
        frozenset({"start", *{"duration"} & set(table)}),
        assignments,
        _condition(table, "when", namespace),
        _condition(table, "until", namespace),
    )


def _set_value(table: Table, key: str, target: str, scope: Scope, namespace: Namespace, earlier: Expr | None) -> Expr:
    """What a key of `set` makes of a quantity. One that names an entry builds on what `earlier` keys made of it."""
    shape, labels = namespace.shapes.get(target, Shape()), split_entry(key)[1]
    if target.endswith(".start"):
        value = namespace.read_time(table, key)
    else:
        value = namespace.read(table, key, scope, matrix=(labels is None and shape.matrix) or False)
    if labels is None:
        if earlier is not None:
            message = _('this replaces what is set before it. Set the whole of "{name}" first.', name=key)
            raise table.error(key, message, on_key=True)
        return value
    try:
        whole = earlier or name(target)
        return with_entry(whole, shape, labels, substitute(value, {target: whole}), namespace.axes)
    except ExpressionError as error:
        raise table.error(key, error.message, on_key=True) from None


def _condition(table: Table, key: str, namespace: Namespace) -> Expr | None:
    if key not in table:
        return None
    condition = namespace.read(table, key, Scope.DYNAMIC)
    if condition.op not in LOGICAL and namespace.kinds.get(condition.value) != "definitions":
        raise table.error(key, _('"{key}" must be a condition, such as "I > 800" or "t > 30".', key=key))
    return condition


def supply_order(interventions: Sequence[Intervention]) -> list[str]:
    """The compartments that steady campaigns can empty, each after those whose campaigns fill it."""
    steady = [each for each in interventions if isinstance(each, Vaccination) and each.pace == "steady"]
    feeders = {each.source: [other.source for other in steady if other.target == each.source] for each in steady}
    return list(TopologicalSorter(feeders).static_order())


def _refuse_circular_supply(tables: Table, interventions: Sequence[Intervention]) -> None:
    try:
        supply_order(interventions)
    except CycleError as error:
        message = _(
            'steady campaigns move people in a circle ({circle}). Give one of them pace = "proportional".',
            circle=" -> ".join(error.args[1]),
        )
        raise tables.error(None, message) from None


def read_scenarios(
    tables: Table, namespace: Namespace, interventions: Sequence[Intervention], quantities: Mapping[str, Quantity]
) -> tuple[Scenario, ...]:
    tables.limit(MAX_SCENARIOS)
    labels = tuple(each.name for each in interventions)
    if not tables.entries:
        return (Scenario("baseline", (), {}), Scenario("intervention", labels, {}))[: 1 + bool(labels)]
    scenarios = []
    for label in _labels(tables):
        table = tables.table(label)
        table.allow(("interventions", "set"), _belongs_in_set(table, namespace))
        assignments: dict[str, Quantity] = {}
        _assign(assignments, table.table("set"), "", namespace, quantities)
        for each in interventions:
            if isinstance(each, Vaccination) and (doses := assignments.get(each.key("doses"))):
                check_supply(each, tables.source, doses.path, namespace.shape(doses.formula))
        scenarios.append(Scenario(label, table.choices("interventions", labels), assignments))
    return tuple(scenarios)


def _assign(
    found: dict[str, Quantity], table: Table, prefix: str, namespace: Namespace, quantities: Mapping[str, Quantity]
) -> None:
    for key, value in table.entries.items():
        written = split_entry(prefix + key)[0]
        if isinstance(value, Mapping) and written not in namespace.kinds and written not in quantities:
            _assign(found, table.table(key), f"{written}.", namespace, quantities)
            continue
        target = initial_name(written) if namespace.kinds.get(written) == "compartments" else written
        if target not in quantities:
            raise table.error(key, unknown_setting(written, quantities), on_key=True)
        earlier = found[target].formula if target in found and namespace.axes else None
        formula = _set_value(table, key, target, quantities[target].scope, namespace, earlier)
        found[target] = replace(quantities[target], formula=formula, path=(*table.path, key))


def unknown_setting(written: str, quantities: Mapping[str, Quantity]) -> str:
    choices = [key.removesuffix("(0)") for key in quantities]
    label, _dot, key = written.rpartition(".")
    if written in RUN_KEYS:
        remedy = _("It is a setting of the run: give it in [run], as --{key}, or to with_settings.", key=written)
    elif f"{label}.start" in quantities:
        # "campaign.doses" is close to "campaign.start" as a whole, so only the last parts are compared.
        own = {each.rpartition(".")[2]: each for each in choices if each.rpartition(".")[0] == label}
        match = closest(key, own)
        remedy = suggestion(own[match] if match else "", own.values())
    else:
        remedy = suggestion(written, choices)
    return _('the model has nothing called "{name}" to set.', name=written) + " " + remedy
