"""Named formulas that refer to each other: their order, and what setting one means."""

from __future__ import annotations

from collections.abc import Mapping
from graphlib import TopologicalSorter

from brote.model.expression import Expr, names_in, substitute, where

Formulas = Mapping[str, Expr]


def in_order(formulas: Formulas) -> list[str]:
    """The names, each after those that it uses. Raises graphlib.CycleError."""
    uses = {key: [used for used in names_in(formula) if used in formulas] for key, formula in formulas.items()}
    return list(TopologicalSorter(uses).static_order())


def inlined(formulas: Formulas) -> dict[str, Expr]:
    """Each formula written without the names of the others."""
    whole: dict[str, Expr] = {}
    for key in in_order(formulas):
        whole[key] = substitute(formulas[key], whole)
    return whole


def followers(formulas: Formulas, leaders: set[str]) -> set[str]:
    """The leaders, and every name whose formula depends on one of them."""
    found = set(leaders)
    for key in in_order(formulas):
        if found.intersection(names_in(formulas[key])):
            found.add(key)
    return found


def assigned(formulas: Formulas, key: str, value: Expr, condition: Expr | None = None) -> dict[str, Expr]:
    """The formulas with `key` set to `value`, always or while `condition` holds.

    Within `value`, `key` and the names that follow it mean what they would be without this assignment,
    so beta = "0.2 * beta" is no circle. Other names stay live, and follow later assignments.
    """
    if any(each in formulas for each in names_in(value)):
        value = substitute(value, inlined({each: formulas[each] for each in followers(formulas, {key})}))
    return {**formulas, key: value if condition is None else where(condition, value, formulas[key])}
