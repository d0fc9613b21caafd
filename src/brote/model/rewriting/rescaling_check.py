"""A trial by numbers that a model in a new unit of time is the old one: the same rates, at the same moments."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction

import numpy as np

from brote.language import _
from brote.model.constants import constant_values
from brote.model.evaluation import Array, evaluate
from brote.model.expression import LIVING, TIME, Expr, name
from brote.model.formulas import in_order
from brote.model.groups import mixed
from brote.model.matrices import products
from brote.model.namespace import Namespace
from brote.model.rewriting.sites import power_of_setting
from brote.model.spec import ModelSpec
from brote.model.toml_text import KeyPath

_POINTS, _FEWEST_POINTS, _MOST_NUMBERS = 48, 4, 100_000
_TOLERANCE = 1e-9


@np.errstate(all="ignore")
def check_same_epidemic(old: ModelSpec, new: ModelSpec, powers: Mapping[str, Fraction], ratio: float) -> None:
    """Every formula is evaluated in both, at the same random states and moments."""
    rng = np.random.default_rng(0)
    constants = constant_values(old.source, old.quantities)
    people = sum(float(np.abs(constants[old.quantity_name(key)]).mean()) for key in old.compartments) or 1
    points = min(_POINTS, max(_FEWEST_POINTS, _MOST_NUMBERS // math.prod(old.sizes)))
    state = {key: people * 10 ** rng.uniform(-4, 0, (*old.sizes, points)) for key in old.compartments}
    times = rng.uniform(0, old.run.until or 100, points)
    before, after = _evaluator(old, state, times), _evaluator(new, state, times * ratio)
    for (path, formula, power), (_path, converted, _power) in zip(
        _formulas(old, powers), _formulas(new, powers), strict=True
    ):
        expected, found = before(formula), after(converted)
        expected, found = (expected != 0, found != 0) if power is None else (expected * ratio ** float(power), found)
        # A difference of large terms keeps their rounding, so errors are measured against a typical size too.
        typical = np.median(np.abs(np.nan_to_num(expected * 1.0, posinf=0, neginf=0)))
        if not np.allclose(found, expected, _TOLERANCE, _TOLERANCE * typical, equal_nan=True):
            message = _(
                "this would not have the same value in the new unit, so the time unit was not changed. "
                'Write its times and rates with their units, as in "7 days" and "0.3 / day".'
            )
            raise old.source.error(path, message)


def _evaluator(spec: ModelSpec, state: Mapping[str, Array], times: Array) -> Callable[[Expr], Array]:
    """A matrix is known by what it makes of the first compartment."""
    values = {**constant_values(spec.source, spec.quantities), **state, TIME.value: times}
    values[LIVING.value] = evaluate(spec.living, values)
    formulas = {key: each.formula for key, each in spec.quantities.items()}
    namespace = Namespace.of(spec)
    plain = products({key: formulas.pop(key) for key in spec.matrices})

    def value_of(formula: Expr) -> Array:
        is_matrix = namespace.shape(formula).matrix
        return evaluate(plain(mixed(formula, name(spec.compartments[0])) if is_matrix else formula), values)

    formulas = {key: plain(formula) for key, formula in formulas.items()}
    for key in in_order(formulas):
        if key not in values:
            values[key] = evaluate(formulas[key], values)
    return value_of


def _formulas(spec: ModelSpec, powers: Mapping[str, Fraction]) -> Iterator[tuple[KeyPath, Expr, Fraction | int | None]]:
    """Each with its power of time; a condition has none."""
    for quantities in (spec.quantities, *(each.assignments for each in spec.scenarios)):
        for key, each in quantities.items():
            yield each.path, each.formula, powers.get(key, power_of_setting(key))
    yield from ((flow.path, flow.rate, -1) for flow in spec.flows)
    yield from ((("derivatives", key), formula, -1) for key, formula in spec.derivatives.items())
    for event in spec.events:
        path = ("interventions", event.name)
        yield from (((*path, "set", key), formula, powers.get(key, 0)) for key, formula in event.assignments.items())
        if event.when is not None:
            yield (*path, "when"), event.when, None
    for change in spec.changes:
        path = ("interventions", change.name)
        yield from (((*path, "set", key), formula, powers[key]) for key, formula in change.assignments.items())
        for key, condition in (("when", change.when), ("until", change.until)):
            if condition is not None:
                yield (*path, key), condition, None
