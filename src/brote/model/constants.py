"""The numbers of a scenario: its quantities evaluated for one parameter set or many, and checked."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from brote.errors import BroteError
from brote.language import _, listing
from brote.model.evaluation import Array, Values, evaluate
from brote.model.expression import Expr, fixed, names_in
from brote.model.formulas import assigned, in_order
from brote.model.source import Source
from brote.model.spec import Bounds, ModelSpec, Quantity, Scenario

Quantities = Mapping[str, Quantity]


def scenario_quantities(spec: ModelSpec, scenario: Scenario, varied: Iterable[str] = ()) -> dict[str, Quantity]:
    """The quantities with the `varied` ones cut loose from their formulas, then the scenario's `set` applied."""
    quantities = dict(spec.quantities)
    for key in varied:
        quantities[key] = replace(quantities[key], formula=fixed(_given(key)))
    for key, assignment in scenario.assignments.items():
        formulas = assigned({each: quantity.formula for each, quantity in quantities.items()}, key, assignment.formula)
        quantities[key] = replace(assignment, formula=formulas[key])
    return quantities


def constant_values(source: Source, quantities: Quantities, varied: Values | None = None) -> dict[str, Array]:
    """The value of every quantity that depends on neither time nor state."""
    varied = varied or {}
    values = {_given(key): np.asarray(value, dtype=np.float64) for key, value in varied.items()}
    for key, wrong in _evaluated(quantities, values):
        if wrong.any():
            run = int(np.argmax(wrong))
            error = range_error(source, key, quantities[key], float(values[key].flat[run]))
            raise error.adding(parameter_set(varied, run)) if wrong.ndim else error
    return values


def unchecked_values(quantities: Quantities, varied: Values) -> tuple[dict[str, Array], NDArray[np.bool_]]:
    """The same values, and the runs in which all of them are within their bounds."""
    values = {_given(key): np.asarray(value, dtype=np.float64) for key, value in varied.items()}
    sound = np.asarray(True)
    for _key, wrong in _evaluated(quantities, values):
        sound = sound & ~wrong
    return values, sound


def _evaluated(quantities: Quantities, values: dict[str, Array]) -> Iterator[tuple[str, NDArray[np.bool_]]]:
    """Add each constant to `values`, and say in which runs it is out of bounds."""
    for key, uses in _order(tuple((key, quantity.formula) for key, quantity in quantities.items())):
        if all(used in values for used in uses):
            values[key] = evaluate(quantities[key].formula, values)
            yield key, outside(values[key], quantities[key].bounds)


@lru_cache(maxsize=64)
def _order(formulas: tuple[tuple[str, Expr], ...]) -> list[tuple[str, list[str]]]:
    by_name = dict(formulas)
    return [(key, names_in(by_name[key])) for key in in_order(by_name)]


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
