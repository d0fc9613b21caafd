"""Reading [fit]: what to estimate, what is observed, and where the data are."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from brote.data.series import SETTINGS
from brote.errors import BroteError
from brote.inference.groups import GROUPING_KEYS, Grouping, entries_of, observable, read_grouping
from brote.inference.noise import NOISES, Noise
from brote.language import _, listing
from brote.model.constants import (
    constant_values,
    outside,
    range_error,
    scenario_quantities,
    single_value,
    varied_matrix,
)
from brote.model.distributions import Distribution, read_distribution
from brote.model.editing import settable, whole_name
from brote.model.entries import split_entry
from brote.model.expression import Expr, names_in
from brote.model.formulas import followers
from brote.model.groups import picked
from brote.model.interventions import unknown_setting
from brote.model.namespace import Namespace, as_date
from brote.model.spec import Change, Event, ModelSpec, Scenario, Scope
from brote.model.table import Table
from brote.model.units import HOURS, UNIT_WORDS

MAX_ESTIMATES = 30
MAX_OBSERVED = 30


@dataclass(frozen=True)
class Unknown:
    """`key` is the model's quantity; None for the spread of a series' noise, which only the fit has."""

    name: str
    key: str | None
    low: float
    high: float
    prior: Distribution | None = None


@dataclass(frozen=True)
class Observed:
    """One series. In a table by group, `column` is such as "cases[old]", for the `header` cases and the `label` old."""

    column: str
    value: Expr
    noise: Noise
    spread: Expr | None  # the sd or the dispersion, if the file gives it
    header: str
    label: str | None = None


@dataclass(frozen=True)
class Plan:
    table: Table
    scenario: Scenario
    unknowns: tuple[Unknown, ...]
    observed: tuple[Observed, ...]
    reading: Mapping[str, Any]  # the settings of the table reader
    time_unit: str  # of a time column that holds numbers
    grouping: Grouping | None


def read_plan(spec: ModelSpec) -> Plan:
    table = Table(spec.source, (), spec.source.document).table("fit")
    if not table.entries:
        message = _('the model has no [fit] table. For one to start from, see "brote new island-fit".')
        raise table.error(None, message)
    table.allow(("data", "estimate", "observe", "scenario", "time_unit", *GROUPING_KEYS, *SETTINGS))
    for key, example in (("estimate", "estimate.beta = { min = 0.01, max = 5 }"), ("observe", _OBSERVE_EXAMPLE)):
        if not table.table(key).entries:
            raise table.error(None, _('"{key}" is missing. Add a line such as: {example}', key=key, example=example))
    namespace, grouping = Namespace.of(spec, counts=True), read_grouping(spec, table)
    unknowns = tuple(_unknowns(spec, table.table("estimate"), "", namespace))
    keys = [each.key for each in unknowns]
    if twice := [each.name for each in unknowns if keys.count(each.key) > 1]:
        raise table.error("estimate", _('"{name}" is estimated twice. Remove one.', name=twice[0]), on_key=True)
    if len(unknowns) > MAX_ESTIMATES:
        raise table.error("estimate", _("at most {limit} values can be estimated.", limit=MAX_ESTIMATES), on_key=True)
    observe = table.table("observe")
    observe.limit(MAX_OBSERVED)
    observed = tuple(each for column in observe for each in _observed(spec, observe, column, namespace, grouping))
    reading = {key: value for key, value in table.entries.items() if key in SETTINGS}
    time_unit = UNIT_WORDS.get(table.text("time_unit").lower()) or table.choice("time_unit", HOURS, spec.time_unit)
    return Plan(table, _scenario(spec, table, unknowns, observed), unknowns, observed, reading, time_unit, grouping)


_OBSERVE_EXAMPLE = 'observe.cases = { value = "new(infection)", noise = "negative_binomial" }'


def _unknowns(spec: ModelSpec, tables: Table, prefix: str, namespace: Namespace) -> Iterator[Unknown]:
    constants = constant_values(spec.source, spec.quantities)

    def number(table: Table, key: str) -> float:
        dated = as_date(table.entries[key]) is not None
        formula = namespace.read_time(table, key) if dated else namespace.read(table, key, Scope.CONSTANT)
        return float(single_value(namespace.single(table, key, formula), constants))

    for written, entries in tables.entries.items():
        name = prefix + written
        if not isinstance(entries, Mapping):
            example = f"estimate.{name} = {{ min = 0.01, max = 5 }}"
            raise tables.error(written, _("give the range in which to search: {example}", example=example))
        table, (whole, labels) = tables.table(written), split_entry(name)
        key = spec.quantity_name(whole)
        if entries and not prefix and any(each.name == name for each in spec.interventions) and "min" not in entries:
            yield from _unknowns(spec, table, f"{name}.", namespace)
            continue
        if key not in spec.quantities:
            raise tables.error(written, unknown_setting(whole, spec.quantities), on_key=True)
        if key in spec.definitions:
            message = _('"{name}" is a definition. Estimate the parameters that it uses.', name=name)
            raise tables.error(written, message, on_key=True)
        if labels is None and (axis := spec.quantities[key].shape.matrix):
            raise tables.error(written, varied_matrix(name, axis), on_key=True)
        try:
            names = {
                each: settable(spec, each) for each in entries_of(spec, name, settable(spec, name))[: MAX_ESTIMATES + 1]
            }
        except BroteError as error:
            raise tables.error(written, error.message, on_key=True) from None
        table.allow(("min", "max", "prior"))
        table.require("min", "0.01")
        table.require("max", "5")
        low, high = number(table, "min"), number(table, "max")
        for end, value in (("min", low), ("max", high)):
            if value and not 1e-100 <= abs(value) <= 1e100:
                raise table.error(end, _('"{key}" must be 0, or from 1e-100 to 1e100 in size.', key=end))
            quantity = spec.quantities[key]
            if outside(np.asarray(value), quantity.bounds) and value != 0:
                raise range_error(spec.source, key, replace(quantity, path=(*table.path, end)), value)
        if not high - low > 1e-9 * abs(high):
            raise table.error("max", _('"max" must be above "min". To hold a value fixed, do not estimate it.'))
        prior = read_distribution(table.table("prior"), number) if "prior" in table else None
        if prior and not prior.law.cdf(high) - prior.law.cdf(low) > 1e-9:
            raise table.error("prior", _('this prior gives no weight to the range from "min" to "max".'), on_key=True)
        yield from (Unknown(each, own, low, high, prior) for each, own in names.items())


def _observed(
    spec: ModelSpec, tables: Table, column: str, namespace: Namespace, grouping: Grouping | None
) -> list[Observed]:
    if not isinstance(tables.entries[column], Mapping):
        raise tables.error(column, _("write it like this: {example}", example=_OBSERVE_EXAMPLE))
    table = tables.table(column)
    table.allow(("value", "noise", "sd", "dispersion"))
    table.require("value", '"new(infection)"')
    table.require("noise", '"negative_binomial"')
    noise = NOISES[table.choice("noise", NOISES)]
    for key in {"sd", "dispersion"} & set(table) - {noise.spread}:
        raise table.error(key, _('"{key}" has no meaning for this noise. Remove it.', key=key), on_key=True)
    spread = namespace.read(table, noise.spread, Scope.CONSTANT) if noise.spread and noise.spread in table else None
    by = grouping.axis if grouping else None
    if spread and noise.spread and namespace.shape(spread).axes - {by}:
        namespace.single(table, noise.spread, spread)
    value = observable(spec, namespace, table, namespace.read(table, "value", Scope.DYNAMIC), by)
    if by is None:
        return [Observed(column, value, noise, spread, column)]
    return [
        Observed(
            f"{column}[{label}]", picked(value, {by: at}), noise, spread and picked(spread, {by: at}), column, label
        )
        for at, label in enumerate(by.labels)
    ]


def _scenario(spec: ModelSpec, table: Table, unknowns: tuple[Unknown, ...], observed: tuple[Observed, ...]) -> Scenario:
    """The one named; else all the interventions; else the first of the file's scenarios in which every unknown acts."""
    scenarios = {each.name: each for each in spec.scenarios}
    if "scenario" in table:
        candidates = [scenarios[table.choice("scenario", scenarios)]]
    else:
        candidates = list(spec.scenarios if spec.source.document.get("scenarios") else spec.scenarios[-1:])
    idle = {each.name: _idle(spec, each, unknowns, observed) for each in candidates}
    best = min(candidates, key=lambda each: len(idle[each.name]))
    if idle[best.name]:
        message = _(
            'nothing in the scenario "{scenario}" uses {names}, so no data can tell its value. Do not estimate it.',
            scenario=best.name,
            names=listing(idle[best.name]),
        )
        estimates, first = table.table("estimate"), idle[best.name][0]
        raise estimates.error(first if first in estimates else split_entry(first)[0], message, on_key=True)
    return best


def _idle(
    spec: ModelSpec, scenario: Scenario, unknowns: tuple[Unknown, ...], observed: tuple[Observed, ...]
) -> list[str]:
    included = [each for each in spec.interventions if each.name in scenario.interventions]
    changes = [each for each in included if isinstance(each, Change)]
    events = [each for each in included if isinstance(each, Event)]
    expressions = [
        *(flow.rate for flow in spec.flows),
        *spec.derivatives.values(),
        *(each for change in changes for each in (*change.assignments.values(), change.when, change.until) if each),
        *(each for event in events for each in (*event.assignments.values(), event.when) if each),
        *(each for series in observed for each in (series.value, series.spread) if each),
    ]
    used = {*names_in(*expressions), *map(spec.quantity_name, spec.compartments)}
    used.update(each.key(key) for each in included for key in each.numbers)
    keys = [each.key for each in unknowns if each.key]
    formulas = {key: each.formula for key, each in scenario_quantities(spec, scenario, keys).items()}
    overwritten = {key for key, each in scenario.assignments.items() if key not in names_in(each.formula)}
    wholes = {each.name: whole_name(spec, each.name) for each in unknowns}
    return [name for name, key in wholes.items() if key in overwritten or not used & followers(formulas, {key})]
