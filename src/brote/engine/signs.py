"""Which equations have the shape of a compartment's, judged from their signs alone."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from enum import Enum, auto

from brote.model.expression import ZERO, Expr, fold, names_in


class _Term(Enum):
    NOTHING = auto()
    CONSTANT = auto()  # uses no state, and is taken to be positive
    GAIN = auto()
    LOSS = auto()
    MIXED = auto()


def only_gains_at_zero(state: str, rate: Expr, states: Collection[str]) -> bool:
    """Whether the rate uses the state, and all that it takes away is in proportion to it.

    Such a variable nears zero by shrinking, and never by a cancellation whose rounding would swamp it.
    """

    def visit(node: Expr, terms: Sequence[_Term]) -> _Term:
        if node is ZERO or (node.op == "name" and node.value == state):
            return _Term.NOTHING
        if not terms:
            negative = node.op == "number" and node.value < 0
            return (
                _Term.LOSS if negative else _Term.GAIN if node.op == "name" and node.value in states else _Term.CONSTANT
            )
        if node.op in ("+", "max", "min", "if"):
            return _sum(*terms[-2:])
        if node.op == "-":
            return _sum(terms[0], _negated(terms[1]))
        if node.op == "neg":
            return _negated(terms[0])
        if node.op == "*":
            return _product(*terms)
        if node.op == "/":
            return _product(terms[0], _Term.CONSTANT)
        if node.op in ("^", "sqrt", "abs") and terms[0] in (_Term.NOTHING, _Term.GAIN):
            return terms[0]
        return _Term.CONSTANT if set(terms) == {_Term.CONSTANT} else _Term.MIXED

    return state in names_in(rate) and fold(rate, visit) not in (_Term.LOSS, _Term.MIXED)


def _negated(term: _Term) -> _Term:
    return {_Term.CONSTANT: _Term.LOSS, _Term.GAIN: _Term.LOSS, _Term.LOSS: _Term.MIXED}.get(term, term)


def _sum(*terms: _Term) -> _Term:
    kinds = set(terms) - {_Term.NOTHING}
    if kinds == {_Term.CONSTANT, _Term.GAIN}:
        return _Term.GAIN
    return _Term.MIXED if len(kinds) > 1 else next(iter(kinds), _Term.NOTHING)


def _product(*terms: _Term) -> _Term:
    """A gain times a difference is a gain, as in I * (N - E - I)."""
    return next(each for each in (_Term.NOTHING, _Term.LOSS, _Term.GAIN, _Term.MIXED, _Term.CONSTANT) if each in terms)
