"""How expressions of groups answer a small change in some compartments, without the matrix of all their slopes."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from brote.model.calculus import Expansion
from brote.model.evaluation import Array, Values, evaluate_all
from brote.model.expression import ONE, ZERO, Expr, apply, fixed, fold, name, rebuild, where
from brote.model.groups import ACROSS_STRATA

# From a change, [compartment, *axes, run, column], to that of each expression, [*axes, run, column].
Response = Callable[[Array], list[Array]]


class Slopes:
    """`within` keeps only what a stratum does to itself, and `crosses` says whether that leaves anything out."""

    def __init__(self, expressions: Sequence[Expr], names: Sequence[str], *, within: bool = False) -> None:
        self._seeds = {key: name(f"#seed:{key}") for key in names}
        self._linear, self._within, self.crosses = set(self._seeds.values()), within, False
        self._factors: dict[Expr, Expr] = {}
        expansion, done = Expansion(lambda key, k: self._seeds.get(key, ZERO)), dict[Expr, Expr]()
        self._forms = [fold(expansion.coefficient(each, 1), self._hoisted, done) for each in expressions]

    def at(self, values: Values) -> Response:
        """Whatever does not depend on the change is worked out here, once."""
        found = evaluate_all(self._factors, values)
        factors = {slot.value: each[..., None] for slot, each in zip(self._factors.values(), found, strict=True)}
        seeds = [seed.value for seed in self._seeds.values()]

        def respond(change: Array) -> list[Array]:
            return evaluate_all(self._forms, factors | dict(zip(seeds, change, strict=True)), trailing=2)

        return respond

    def _hoisted(self, node: Expr, args: Sequence[Expr]) -> Expr:
        if not any(arg in self._linear for arg in args):
            return rebuild(node, args)
        if node.op in ACROSS_STRATA:
            self.crosses = True
            if self._within:
                return ZERO
        op = node.op
        if op == "/" and args[1] not in self._linear:
            # Nobody can fall ill in a group that has nobody, so what a case there would cause counts for nothing.
            inverse = where(apply("==", args[1], 0), 0, ONE / args[1]) if node.value else ONE / args[1]
            op, args = "*", [args[0], inverse]
        parts = tuple(arg if arg in self._linear or arg.op == "matrix" else self._factor(arg) for arg in args)
        self._linear.add(form := Expr(op, parts, node.value if op == node.op else None))
        return form

    def _factor(self, node: Expr) -> Expr:
        return self._factors.setdefault(node, fixed(f"#factor {len(self._factors)}"))


def unit_changes(count: int, dimensions: int) -> Array:
    """One more in each compartment in turn, in every stratum and run at once: a column for each."""
    return np.eye(count).reshape(count, *[1] * (dimensions + 1), count)
