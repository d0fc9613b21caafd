"""Products with sums of matrices, written out so that every `mix` has plain numbers for its matrix.

A change that scales one setting's contacts is then a factor outside its product, and no matrix is rebuilt in a run.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from brote.model.allowance import spend
from brote.model.expression import ONE, ZERO, Expr, fold, rebuild, substitute, total, where
from brote.model.formulas import Formulas, inlined
from brote.model.groups import Matrix, grid, matrix

_TERM_NUMBERS = 2000  # a term takes as long to make as so many numbers


class _Term(NamedTuple):
    """A matrix whose rows are scaled by `outer`, and its columns by `inner`."""

    weights: Matrix
    outer: Expr = ONE
    inner: Expr = ONE


def products(matrices: Formulas) -> Callable[[Expr], Expr]:
    """A function that writes out each `mix` of an expression, given the formulas of the matrices that have names."""
    named = inlined(matrices)
    done: dict[Expr, Expr] = {}
    terms: dict[Expr, list[_Term]] = {}

    def visit(node: Expr, args: Sequence[Expr]) -> Expr:
        if node.op == "mix" and node.value is None:
            return total(
                term.outer * Expr("mix", (matrix(term.weights), term.inner * args[1]), term.weights.axis)
                for term in _merged(terms.get(node.args[0], []))
            )
        if node.op == "matrix":
            terms[node] = [_Term(node.value)]
        elif node.op != "mix" and any(arg in terms for arg in node.args):
            terms[node] = _merged(_terms(node, args, [terms.get(arg, []) for arg in node.args], node.args[0] in terms))
        return rebuild(node, args)

    return lambda expression: fold(substitute(expression, named) if named else expression, visit, done)


def _terms(node: Expr, args: Sequence[Expr], parts: Sequence[list[_Term]], matrix_first: bool) -> list[_Term]:
    if node.op == "+":
        return parts[0] + parts[1]
    if node.op in ("-", "neg"):
        negated = [term._replace(outer=-term.outer) for term in parts[-1]]
        return parts[0] + negated if node.op == "-" else negated
    if node.op == "*":
        return [term._replace(outer=term.outer * args[matrix_first]) for term in parts[not matrix_first]]
    if node.op == "/":
        return [term._replace(outer=rebuild(node, [_in_used_rows(term), args[1]])) for term in parts[0]]
    if node.op == "if":
        yes, no = ({(term.weights, term.inner): term.outer for term in part} for part in parts[1:])
        return [_Term(key[0], where(args[0], yes.get(key, ZERO), no.get(key, ZERO)), key[1]) for key in {**yes, **no}]
    if node.op == "transpose":
        return [_Term(_transposed(term.weights), term.inner, term.outer) for term in parts[0]]
    return [term._replace(weights=_without(term.weights, node.value)) for term in parts[0]]


def _in_used_rows(term: _Term) -> Expr:
    """The factor of the rows, and 0 for an empty one: journeys / people is 0 / 0 where nobody lives."""
    used = np.bincount(term.weights.rows, minlength=term.weights.axis.size) > 0
    return term.outer if used.all() else term.outer * grid([term.weights.axis], used)


def _transposed(weights: Matrix) -> Matrix:
    return Matrix.of(weights.axis, weights.columns, weights.rows, weights.weights)


def _without(weights: Matrix, entry: tuple[int, int] | None) -> Matrix:
    rows, columns = weights.rows, weights.columns
    kept = rows != columns if entry is None else (rows != entry[0]) | (columns != entry[1])
    return Matrix.of(weights.axis, rows[kept], columns[kept], weights.weights[kept])


def _merged(terms: Sequence[_Term]) -> list[_Term]:
    """One term for each matrix, and then one for all the matrices that are scaled alike."""
    spend(_TERM_NUMBERS * len(terms))
    outers: dict[tuple[Matrix, Expr], Expr] = {}
    for term in terms:
        outers[term.weights, term.inner] = outers.get((term.weights, term.inner), ZERO) + term.outer
    alike: dict[tuple[Expr, Expr], list[tuple[Matrix, float]]] = {}
    for (weights, inner), outer in outers.items():
        # A plain number goes into the matrix, so that setting it or an entry leaves the machine code as it is.
        plain = outer.op == "number"
        alike.setdefault((ONE if plain else outer, inner), []).append((weights, outer.value if plain else 1.0))
    return [_Term(_added(parts), *factors) for factors, parts in alike.items()]


def _added(parts: Sequence[tuple[Matrix, float]]) -> Matrix:
    if len(parts) == 1 and parts[0][1] == 1:
        return parts[0][0]
    with np.errstate(over="ignore"):  # an infinite entry is reported where the matrix is checked
        entries = [(each.rows, each.columns, each.weights * factor) for each, factor in parts]
    return Matrix.of(parts[0][0].axis, *map(np.concatenate, zip(*entries, strict=True)))
