"""How far each value of a model reaches over its groups, and which definitions add up over them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache

from brote.model.constants import Quantities
from brote.model.expression import LIVING, LOGICAL, ZERO, Expr, fold, name
from brote.model.formulas import in_order
from brote.model.groups import Shape
from brote.model.shapes import axes_in
from brote.model.spec import ModelSpec


def reach(spec: ModelSpec, quantities: Quantities) -> dict[str, Shape]:
    """The axes along which each name can vary in any scenario: a change in one region gives a number that axis."""
    everywhere = Shape(frozenset(spec.axes))
    shapes = {key: Shape(quantity.shape.axes) for key, quantity in quantities.items()}
    shapes |= dict.fromkeys((*spec.compartments, LIVING.value), everywhere)
    order = {key: at for at, key in enumerate(in_order({key: each.formula for key, each in quantities.items()}))}
    causes = sorted(_causes(spec, quantities), key=lambda cause: order[cause[0]])
    grown = bool(spec.axes)
    while grown:
        grown = False
        for key, formula in causes:
            if not (axes := axes_in(formula, shapes)) <= shapes[key].axes:
                shapes[key], grown = Shape(shapes[key].axes | axes), True
    return shapes


def _formulas(spec: ModelSpec, quantities: Quantities) -> Iterator[tuple[str, Expr]]:
    for each in (spec.quantities, quantities, *(scenario.assignments for scenario in spec.scenarios)):
        yield from ((key, quantity.formula) for key, quantity in each.items())
    for change in spec.changes:
        yield from change.assignments.items()


def _causes(spec: ModelSpec, quantities: Quantities) -> Iterator[tuple[str, Expr]]:
    yield from dict.fromkeys(_formulas(spec, quantities))
    for change in spec.changes:
        timing = (change.where, change.when, change.until, *(name(change.key(key)) for key in change.numbers))
        yield from ((key, each) for key in change.assignments for each in timing if each)


@lru_cache(maxsize=16)
def counts(spec: ModelSpec) -> frozenset[str]:
    """The definitions that are in proportion to people, such as E + I, so that their sum over groups has a meaning.

    A ratio such as I / N is not among them, nor is anything in doubt.
    """
    degrees = _degrees(spec)
    return frozenset(key for key in spec.definitions if degrees[key] == 1)


def is_count(spec: ModelSpec, formula: Expr, tallies: Iterable[str]) -> bool:
    """The same for any formula. `tallies` are other names that count people, such as new(infection)."""
    degrees, shapes = {**_degrees(spec), **dict.fromkeys(tallies, 1.0)}, reach(spec, spec.quantities)
    return fold(formula, lambda node, parts: _degree(node, parts, degrees, shapes)) == 1


def _degrees(spec: ModelSpec) -> dict[str, float | None]:
    shapes = reach(spec, spec.quantities)
    degrees: dict[str, float | None] = dict.fromkeys((*spec.compartments, LIVING.value), 1.0)

    def degree(formula: Expr) -> float | None:
        return fold(formula, lambda node, parts: _degree(node, parts, degrees, shapes))

    formulas = list(_formulas(spec, spec.quantities))
    for key in in_order({key: spec.quantities[key].formula for key in spec.definitions}):
        degrees[key] = degree(spec.quantities[key].formula)
        if any(each is not ZERO and degree(each) != degrees[key] for other, each in formulas if other == key):
            degrees[key] = None
    return degrees


def _degree(
    node: Expr, parts: Sequence[float | None], degrees: Mapping[str, float | None], shapes: Mapping[str, Shape]
) -> float | None:
    if not parts:
        return degrees.get(node.value, 0.0)
    if node.op in ("+", "-", "neg", "min", "max", "abs", "if", "sum", "pick"):
        terms = {part for part, arg in zip(parts[-2:], node.args[-2:], strict=True) if arg is not ZERO}
        return terms.pop() if len(terms) == 1 else None
    if node.op in ("*", "/") and parts[0] is not None and parts[1] is not None:
        if node.op == "*":
            return parts[0] + parts[1]
        # A constant by group may be the population.
        return None if parts[1] == 0 and axes_in(node.args[1], shapes) else parts[0] - parts[1]
    return 0.0 if node.op in LOGICAL or set(parts) == {0} else None
