"""The numbers of a scenario: its quantities evaluated for one parameter set or many, and checked."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from brote.errors import BroteError, Location
from brote.language import _, listing
from brote.model.entries import split_entry
from brote.model.evaluation import Array, Values, evaluate
from brote.model.expression import Expr, fixed, names_in
from brote.model.formulas import assigned, in_order
from brote.model.groups import Axis, stratum_name
from brote.model.matrices import products
from brote.model.shapes import with_entry
from brote.model.source import Source
from brote.model.spec import Bounds, ModelSpec, Quantity, Scenario

Quantities = Mapping[str, Quantity]


def scenario_quantities(spec: ModelSpec, scenario: Scenario, varied: Iterable[str] = ()) -> dict[str, Quantity]:
    """The quantities with the `varied` ones cut loose from their formulas, then the scenario's `set` applied."""
    quantities = dict(spec.quantities)
    # The more labels an entry has, the later it is set, so that q[old] holds beside q.
    for key in sorted(varied, key=lambda key: ("[" in key, key.count(","))):
        whole, labels = (key, None) if key in quantities else split_entry(key)
        quantity, formula = quantities[whole], fixed(_given(key))
        if labels is not None:
            formula = with_entry(quantity.formula, quantity.shape, labels, formula, spec.axes)
        elif quantity.shape.matrix:
            raise BroteError(varied_matrix(key, quantity.shape.matrix), Location(spec.source.file))
        quantities[whole] = replace(quantity, formula=formula)
    formulas = {key: quantity.formula for key, quantity in quantities.items()} if scenario.assignments else {}
    for key, assignment in scenario.assignments.items():
        formulas = assigned(formulas, key, assignment.formula)
        quantities[key] = replace(assignment, formula=formulas[key])
    return quantities


def varied_matrix(key: str, axis: Axis) -> str:
    example = f"{key}[{axis.labels[0]}, {axis.labels[-1]}]"
    return _(
        '"{name}" is a matrix. Vary one entry, such as {example}, or a parameter that multiplies it.',
        name=key,
        example=example,
    )


def constant_values(source: Source, quantities: Quantities, varied: Values | None = None) -> dict[str, Array]:
    """The value of every quantity that depends on neither time nor state, and is no matrix."""
    varied = varied or {}
    values = {_given(key): np.asarray(value, dtype=np.float64) for key, value in varied.items()}
    for key, wrong in _evaluated(quantities, values):
        if wrong.any():
            place = np.unravel_index(np.argmax(wrong), wrong.shape)
            error = range_error(source, key, quantities[key], float(values[key][place]))
            if axes := [e for e in quantities[key].shape.axes if wrong.ndim > 1 and wrong.shape[e.position] > 1]:
                error = error.adding(in_group(axes, [int(at) for at in place]))
            by_run = wrong.ndim == 1 or (wrong.ndim > 1 and wrong.shape[-1] > 1)
            raise error.adding(parameter_set(varied, int(place[-1]))) if by_run else error
    return values


def unchecked_values(quantities: Quantities, varied: Values) -> tuple[dict[str, Array], NDArray[np.bool_]]:
    """The same values, and the runs in which all of them are within their bounds."""
    values = {_given(key): np.asarray(value, dtype=np.float64) for key, value in varied.items()}
    sound = np.asarray(True)
    for _key, wrong in _evaluated(quantities, values):
        sound = sound & ~in_any_group(wrong)
    return values, sound


def _evaluated(quantities: Quantities, values: dict[str, Array]) -> Iterator[tuple[str, NDArray[np.bool_]]]:
    """Add each constant to `values`, and say in which runs it is out of bounds."""
    matrices = frozenset(key for key, quantity in quantities.items() if quantity.shape.matrix)
    for key, formula, uses in _order(tuple((key, each.formula) for key, each in quantities.items()), matrices):
        if all(used in values for used in uses):
            values[key] = evaluate(formula, values)
            yield key, outside(values[key], quantities[key].bounds)


@lru_cache(maxsize=64)
def _order(formulas: tuple[tuple[str, Expr], ...], matrices: frozenset[str]) -> list[tuple[str, Expr, list[str]]]:
    by_name = dict(formulas)
    if matrices:
        plain = products({key: by_name.pop(key) for key in matrices})
        by_name = {key: plain(formula) for key, formula in by_name.items()}
    return [(key, by_name[key], names_in(by_name[key])) for key in in_order(by_name)]


def single_value(formula: Expr, constants: Values) -> Array:
    """The value of a formula that has no axis, in a model with one parameter set."""
    return evaluate(formula, constants).reshape(())


def in_any_group(flags: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """By run, or one flag for all the runs."""
    if flags.ndim < 2:
        return flags
    by_run = np.asarray(flags.reshape(-1, flags.shape[-1]).any(axis=0))
    return by_run if by_run.size > 1 else by_run.reshape(())


def in_group(axes: Iterable[Axis], index: Sequence[int]) -> str:
    return _("This is in the group {group}.", group=stratum_name(axes, index))


def outside(value: Array, bounds: Bounds) -> NDArray[np.bool_]:
    allowed = np.isfinite(value)
    if bounds is not Bounds.ANY:
        allowed &= value > 0 if bounds is Bounds.POSITIVE else value >= 0
    if bounds is Bounds.FRACTION:
        allowed &= value <= 1
    return np.asarray(~allowed)


def range_error(source: Source, key: str, quantity: Quantity, value: float) -> BroteError:
    fields = {"name": key, "value": f"{value:.10g}"}
    if np.isnan(value):
        message = _('"{name}" is not a number. Look for 0 / 0, or a root or logarithm of a negative value.', **fields)
    elif np.isinf(value):
        message = _('"{name}" is infinite. Look for a division by zero, or a power that overflows.', **fields)
    elif quantity.bounds is Bounds.FRACTION:
        message = _('"{name}" is {value}, but it is a fraction, from 0 to 1.', **fields)
        if 1 < value <= 100:
            message += " " + _("For {value} %, write {fraction}.", fraction=f"{value / 100:.10g}", **fields)
    elif quantity.bounds is Bounds.POSITIVE:
        message = _('"{name}" is {value}, but it must be more than 0.', **fields)
    elif key.endswith("(0)"):
        fields["name"] = key.removesuffix("(0)")
        message = _('the start value of "{name}" is {value}, but a compartment cannot hold less than 0.', **fields)
    else:
        message = _('"{name}" is {value}, but it must be 0 or more.', **fields)
    return source.error(quantity.path, message)


def parameter_set(varied: Values, run: int) -> str:
    """A sentence that says which run of an ensemble went wrong."""
    settings = listing(f"{key} = {np.asarray(value).flat[run]:.10g}" for key, value in varied.items())
    return _("This happens with {settings}.", settings=settings)


def _given(key: str) -> str:
    return f"#given:{key}"
