"""Differential equations read as flows, so that a model written with [derivatives] can be analysed like any other."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, reduce

import numpy as np

from brote.errors import BroteError
from brote.model.constants import constant_values
from brote.model.evaluation import evaluate
from brote.model.expression import ONE, Expr, fold, names_in, substitute, total
from brote.model.formulas import inlined
from brote.model.matrices import products
from brote.model.spec import Flow, ModelSpec

_MOST_TERMS = 64


@dataclass(frozen=True)
class Term:
    sign: int
    above: tuple[Expr, ...]
    below: tuple[Expr, ...] = ()

    @property
    def size(self) -> Expr:
        above, below = (reduce(Expr.__mul__, factors, ONE) for factors in (self.above, self.below))
        return above if below is ONE else above / below

    def shape(self, wanted: Collection[str] | None = None) -> frozenset[object]:
        """The factors in no order; only those that use a wanted name, if any are given."""
        factors = [(factor, side) for side, each in enumerate((self.above, self.below)) for factor in each]
        kept = (each for each in factors if wanted is None or any(key in wanted for key in names_in(each[0])))
        return frozenset(Counter(kept).items())


def terms(expression: Expr, compartments: Collection[str], own: str | None = None) -> list[Term]:
    """The signed products that add up to an expression. A difference of constants, such as 1 - p, stays one factor.

    So does what is left of a whole after `own`, such as 1 - x, which stands for the susceptible.
    """

    def varying(factors: Sequence[Expr]) -> set[str]:
        return {key for key in names_in(*factors) if key in compartments}

    def visit(node: Expr, args: Sequence[list[Term]]) -> list[Term]:
        if node.op == "*" and own:
            args = [
                [Term(1, (arg,))] if is_remainder(arg, each) else each
                for arg, each in zip(node.args, args, strict=True)
            ]
        if node.op == "neg":
            return _negated(args[0])
        if node.op == "number" and node.value < 0:
            return [Term(-1, (Expr("number", value=-node.value),))]
        varies = node.op == "-" and any(key in compartments for key in names_in(node))
        if node.op in ("+", "-") and (node is expression or varies or (node.op == "+" and compartments)):
            return args[0] + (args[1] if node.op == "+" else _negated(args[1]))
        if node.op == "*" and len(args[0]) * len(args[1]) <= _MOST_TERMS:
            return [Term(a.sign * b.sign, a.above + b.above, a.below + b.below) for a in args[0] for b in args[1]]
        if node.op == "/":
            return [replace(term, below=(*term.below, node.args[1])) for term in args[0]]
        return [Term(1, () if node is ONE else (node,))]

    def is_remainder(node: Expr, parts: list[Term]) -> bool:
        wholes, taken = ([f for part in parts if part.sign == sign for f in part.above] for sign in (1, -1))
        return node.op == "-" and not varying(wholes) and own in varying(taken)

    found = []
    for term in fold(expression, visit):
        # With nothing to drive it, as in mu * (1 - x), it is only a gain and a loss.
        undriven = own and sum(bool(varying([factor])) for factor in term.above) < 2
        parts = terms(term.size, compartments) if undriven and varying(term.above) and _has_difference(term) else None
        found += [replace(part, sign=part.sign * term.sign) for part in parts] if parts else [term]
    return found


def _has_difference(term: Term) -> bool:
    return any(factor.op == "-" for factor in term.above)


def _negated(found: list[Term]) -> list[Term]:
    return [replace(term, sign=-term.sign) for term in found]


@lru_cache(maxsize=16)
def as_flows(spec: ModelSpec) -> ModelSpec:
    """The same equations with no derivatives: what one variable loses and another gains becomes a flow between them."""
    if not spec.derivatives:
        return spec
    moves = _moves(spec)
    flows = tuple(Flow(f"{move[0] or ''}→{move[1] or ''}", *move, total(rates)) for move, rates in moves.items())
    return replace(spec, flows=spec.flows + flows, derivatives={})


def _moves(spec: ModelSpec) -> dict[tuple[str | None, str | None], list[Expr]]:
    # Definitions that changes set must keep their names; those that are sums, such as N, read better with them.
    changed = {key for each in spec.setters for key in each.assignments}
    changed |= {key for scenario in spec.scenarios for key in scenario.assignments}
    products = {key: spec.quantities[key].formula for key in spec.definitions if key not in changed}
    definitions = inlined({key: formula for key, formula in products.items() if formula.op in ("*", "/")})
    varying = {*spec.compartments, *spec.definitions}
    found = [
        (key, term)
        for key, rate in spec.derivatives.items()
        for term in terms(substitute(rate, definitions), varying, key)
    ]
    gains, losses = ([(key, term) for key, term in found if term.sign == sign] for sign in (1, -1))
    twins, shares = _sources(spec, gains, losses, varying)
    moves: dict[tuple[str | None, str | None], list[Expr]] = {}
    for index, (target, gain) in enumerate(gains):
        origin = (twins | shares).get(index)
        moves.setdefault((None if origin is None else losses[origin][0], target), []).append(gain.size)
    for index, (source, loss) in enumerate(losses):
        if index not in twins.values():
            taken = (gains[gain][1].size for gain, origin in shares.items() if origin == index)
            moves.setdefault((source, None), []).append(reduce(Expr.__sub__, taken, loss.size))
    return moves


def _sources(
    spec: ModelSpec, gains: list[tuple[str, Term]], losses: list[tuple[str, Term]], varying: set[str]
) -> tuple[dict[int, int], dict[int, int]]:
    """The loss that each gain comes from: its exact twin; else one of which it is a share, as with p·x and x."""
    used = set(names_in(*spec.derivatives.values(), *(spec.quantities[key].formula for key in spec.definitions)))
    # What is not among the living, such as germs in water, takes nobody from anywhere. A running count comes last.
    takers = sorted(
        (index for index, (key, _gain) in enumerate(gains) if key not in spec.dead),
        key=lambda i: gains[i][0] not in used,
    )
    twins: dict[int, int] = {}
    shares: dict[int, int] = {}
    for matched, wanted in ((twins, None), (shares, varying)):
        for index in (each for each in takers if each not in twins):
            target, shape = gains[index][0], gains[index][1].shape(wanted)
            for origin, (source, loss) in enumerate(losses):
                if source != target and origin not in twins.values() and loss.shape(wanted) == shape and shape:
                    matched[index] = origin
                    break
    for origin in set(shares.values()) if spec.infected is None else ():
        source, shape = losses[origin][0], losses[origin][1].shape(varying)
        lost = [
            loss
            for index, (key, loss) in enumerate(losses)
            if key == source and index not in twins.values() and loss.shape(varying) == shape
        ]
        gained = [index for index in shares if shares[index] == origin]
        # Infection turns one into one. Prey that feed a predator do not.
        contact = len(varying.intersection(names_in(*losses[origin][1].above))) > 1
        if contact and not _balance(spec, lost, [gains[index][1] for index in gained]):
            shares = {index: each for index, each in shares.items() if each != origin}
    return twins, shares


def _balance(spec: ModelSpec, lost: list[Term], gained: list[Term]) -> bool:
    sides = [total(term.size for term in side) for side in (lost, gained)]
    try:
        constants = constant_values(spec.source, spec.quantities, None)
    except BroteError:
        return True
    values = {key: 0.3 + 0.01 * index for index, key in enumerate(names_in(*sides))} | constants
    written_out = products({key: spec.quantities[key].formula for key in spec.matrices})
    left, right = (evaluate(written_out(side), values) for side in sides)
    return bool(np.allclose(left, right, rtol=1e-9, atol=0))
