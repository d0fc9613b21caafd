"""Negative entries that a change, a scenario or a varied parameter gives to a matrix."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from brote.language import _
from brote.model.constants import Quantities, parameter_set
from brote.model.evaluation import Array, evaluate, evaluate_all
from brote.model.expression import LIVING, ONE, TIME, ZERO, Expr, fixed, fold, name, names_in, rebuild, walk
from brote.model.group_values import negative_entry
from brote.model.groups import Axis, mixed
from brote.model.meanings import meanings_of, resolver
from brote.model.spec import Change, ModelSpec, Quantity, Scenario, initial_name

_UNIT = name("#unit")
_NUMBERS_AT_ONCE = 2_000_000
_ROUNDING = 1e-12


def refuse_negative_matrices(
    spec: ModelSpec,
    scenario: Scenario,
    quantities: Quantities,
    constants: Mapping[str, Array],
    varied: Mapping[str, Array],
) -> None:
    for key, change, axis, lowest, rows, columns in _lowest_entries(spec, scenario, quantities, constants):
        if lowest.min() < 0:
            run = int(np.argmax(lowest < 0))
            fault = negative_entry(f"{axis.labels[rows[run]]}, {axis.labels[columns[run]]}", lowest[run]).message
            path = ("interventions", change.name, "set") if change else quantities[key].path
            error = spec.source.error(path, _('in "{key}", {fault}', key=key, fault=fault))
            raise error.adding(parameter_set(varied, run)) if varied else error


def has_negative_matrix(
    spec: ModelSpec, scenario: Scenario, quantities: Quantities, constants: Mapping[str, Array]
) -> NDArray[np.bool_]:
    """By run, or one flag for all."""
    found = np.asarray(False)
    for _key, _change, _axis, lowest, _rows, _columns in _lowest_entries(spec, scenario, quantities, constants):
        found = found | (lowest < 0)
    return found


def _lowest_entries(
    spec: ModelSpec, scenario: Scenario, quantities: Quantities, constants: Mapping[str, Array]
) -> Iterator[tuple[str, Change | None, Axis, Array, NDArray[np.intp], NDArray[np.intp]]]:
    """For each matrix at each moment that is tried: the lowest entry of each run, with its row and column."""
    if not (products := spec.matrices and _products(spec, scenario, tuple(quantities.items()))):
        return
    changes = [each for each in spec.changes if each.name in scenario.interventions]
    state = {key: constants[initial_name(key)] for key in spec.compartments}
    state[LIVING.value] = evaluate(spec.living, state)
    for key, product in products.items():
        axis = quantities[key].shape.matrix
        assert axis is not None
        # What follows the compartments is known only at the start.
        follows = not state.keys().isdisjoint(names_in(product))
        for change, moment in _moments(spec, changes, constants):
            if not (follows and change) and _may_be_negative(product, values := {**constants, **state, **moment}):
                yield key, change, axis, *_lowest(spec, axis, product, values)


@lru_cache(maxsize=64)
def _products(spec: ModelSpec, scenario: Scenario, quantities: tuple[tuple[str, Quantity], ...]) -> dict[str, Expr]:
    """Each matrix that is no plain table, times _UNIT. Whether a change is in force is a fixed value."""
    acting = {each.name: fixed(f"#{each.name}") for each in spec.changes if each.name in scenario.interventions}
    meanings = meanings_of(spec, dict(quantities), acting)
    resolve = resolver(spec, meanings)
    return {key: resolve(mixed(name(key), _UNIT)) for key in spec.matrices if meanings[key].op != "matrix"}


def _moments(
    spec: ModelSpec, changes: list[Change], constants: Mapping[str, Array]
) -> Iterator[tuple[Change | None, dict[str, Array]]]:
    """The start, with no change; and both ends of each change's window, with the others that are planned for then."""
    until, zero = spec.run.until or 0, np.zeros(())
    yield None, {TIME.value: zero, **{f"#{each.name}": zero for each in changes}}
    starts = {each.name: constants[each.key("start")] for each in changes}
    planned = [each for each in changes if each.when is None]
    ends = {each.name: starts[each.name] + constants.get(each.key("duration"), np.inf) for each in planned}
    for change in changes:
        first = np.maximum(starts[change.name], 0)
        last = np.minimum(ends[change.name], until) * (1 - _ROUNDING) if change.name in ends else first
        for t in (first, np.maximum(first, last)):
            acting = {each.name: np.asarray(each is change) for each in changes}
            acting |= {key: (starts[key] <= t) & (t < end) for key, end in ends.items()}
            flags = {f"#{each.name}": acting[each.name] * (t < until) * evaluate(each.where, {}) for each in changes}
            yield change, {TIME.value: np.minimum(t, until), **flags}


def _may_be_negative(product: Expr, values: Mapping[str, Array]) -> bool:
    """A quick test, which most models pass: is any factor or weight of the sum's terms below 0?"""
    terms = [node for node in walk(product) if node.op == "mix" and _UNIT.value in names_in(node)]
    factors = [node.args[1] for node in terms]
    factors += [fold(product, rebuild, {each: ONE if each is node else ZERO for each in terms}) for node in terms]
    found = evaluate_all(factors, {**values, _UNIT.value: 1.0})
    return any((each < 0).any() for each in (*found, *(node.args[0].value.weights for node in terms)))


def _lowest(
    spec: ModelSpec, axis: Axis, product: Expr, values: Mapping[str, Array]
) -> tuple[Array, NDArray[np.intp], NDArray[np.intp]]:
    runs = evaluate(product, {**values, _UNIT.value: 1.0}).shape[-1]
    by_column = {key: np.asarray(value)[..., None] for key, value in values.items()}
    width = max(1, _NUMBERS_AT_ONCE // (runs * int(np.prod(spec.sizes))))
    lowest, rows, columns = np.zeros(runs), np.zeros(runs, dtype=int), np.zeros(runs, dtype=int)
    for first in range(0, axis.size, width):
        units = np.eye(axis.size, min(width, axis.size - first), -first)
        units = units.reshape(*(each.size if each == axis else 1 for each in spec.axes), 1, -1)
        entries = np.nan_to_num(evaluate(product, {**by_column, _UNIT.value: units}, trailing=2))
        entries = np.moveaxis(entries, (-2, axis.position), (0, 1)).reshape(runs, axis.size, -1)
        flat = entries.reshape(runs, -1)
        least, (row, rest) = flat.min(axis=1), np.divmod(flat.argmin(axis=1), entries.shape[-1])
        lower = least < np.minimum(lowest, -_ROUNDING * np.maximum(np.abs(flat).max(axis=1), 1e-3))
        lowest[lower], rows[lower], columns[lower] = least[lower], row[lower], first + rest[lower] % units.shape[-1]
    return lowest, rows, columns
