"""Derivatives of expressions, of any order, as expressions."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from brote.model.evaluation import Array, Values, evaluate_all
from brote.model.expression import LOGICAL, ONE, ZERO, Expr, apply, name, number, rebuild, total, walk, where
from brote.model.groups import ACROSS_STRATA

# The derivative of each function, from its argument and from its own value.
_SLOPES: dict[str, Callable[[Expr, Expr], Expr]] = {
    "exp": lambda x, y: y,
    "log": lambda x, y: ONE / x,
    "log2": lambda x, y: number(1 / math.log(2)) / x,
    "log10": lambda x, y: number(1 / math.log(10)) / x,
    "sqrt": lambda x, y: number(0.5) / y,
    "sin": lambda x, y: apply("cos", x),
    "cos": lambda x, y: -apply("sin", x),
    "tan": lambda x, y: ONE + y * y,
    "asin": lambda x, y: ONE / apply("sqrt", ONE - x * x),
    "acos": lambda x, y: -(ONE / apply("sqrt", ONE - x * x)),
    "atan": lambda x, y: ONE / (ONE + x * x),
    "sinh": lambda x, y: apply("cosh", x),
    "cosh": lambda x, y: apply("sinh", x),
    "tanh": lambda x, y: ONE - y * y,
}


class Expansion:
    """Taylor coefficients of expressions along a curve, by the recurrences of automatic differentiation.

    `curve(name, k)` is the k-th coefficient of a name, for k ≥ 1. A condition keeps the value that it has at
    the start, so the result is that of the branch in force there. At a corner of `abs`, `min` or `max` it is that
    of the side that the curve moves into. Size grows as the square of the order, or its cube for a power.
    """

    def __init__(self, curve: Callable[[str, int], Expr]) -> None:
        self._curve = curve
        self._known: dict[int, dict[Expr, Expr]] = {}

    def coefficient(self, expression: Expr, k: int) -> Expr:
        if k == 0:
            return expression
        known = self._known.setdefault(k, {})
        for node in walk(expression, known=known):
            known[node] = self._rule(node, k)
        return known[expression]

    def _rule(self, node: Expr, k: int) -> Expr:
        op, args, part = node.op, node.args, self.coefficient
        if op == "name":
            return self._curve(node.value, k)
        if not args or op in LOGICAL or op == "floor":
            return ZERO
        if op in ("+", "-", "neg"):
            return _linear(op, *(part(arg, k) for arg in args))
        if op == "*":
            return total(_product(part(args[0], j), part(args[1], k - j)) for j in range(k + 1))
        if op == "/":
            rest = part(args[0], k) - total(_product(part(args[1], j), part(node, k - j)) for j in range(1, k + 1))
            return ZERO if rest is ZERO else rebuild(node, [rest, args[1]])
        if op in ACROSS_STRATA:  # linear in the last argument
            return ZERO if part(args[-1], k) is ZERO else rebuild(node, [*args[:-1], part(args[-1], k)])
        if op == "if":
            return _either(args[0], part(args[1], k), part(args[2], k))
        if op in ("min", "max", "abs"):
            first, second = (args[0], -args[0]) if op == "abs" else args
            leads, beats = ONE, "<" if op == "min" else ">"
            for j in range(k, -1, -1):  # the first coefficients that differ decide
                pair = part(first, j), part(second, j)
                leads = leads if pair[0] is pair[1] else where(apply("==", *pair), leads, apply(beats, *pair))
            return _either(leads, part(first, k), part(second, k))
        if op == "^":
            base, exponent = args
            steady = all(part(exponent, j) is ZERO for j in range(1, k + 1))
            growth = where(apply("==", base, 0), 0, node * apply("log", base))
            whole = exponent.op == "number" and exponent.value.is_integer()
            along_base = self._chain(base, _power_slope(node, steady=steady), k, steep=not whole)
            return along_base + self._chain(exponent, growth, k, steep=True)
        return self._chain(args[0], _SLOPES[op](args[0], node), k, steep=op in ("sqrt", "asin", "acos"))

    def _chain(self, inner: Expr, slope: Expr, k: int, *, steep: bool) -> Expr:
        """The k-th coefficient of y, where y′ = slope · inner′. A `steep` slope may be infinite where y is not."""
        terms = []
        for j in range(1, k + 1):
            if (move := self.coefficient(inner, j)) is not ZERO:
                term = _product(move * (j / k), self.coefficient(slope, k - j))
                terms.append(_either(apply("==", move, 0), ZERO, term) if steep else term)
        return total(terms)


def _linear(op: str, *parts: Expr) -> Expr:
    return parts[0] + parts[1] if op == "+" else parts[0] - parts[1] if op == "-" else ZERO - parts[0]


def _product(left: Expr, right: Expr) -> Expr:
    return ZERO if left is ZERO or right is ZERO else left * right


def _either(condition: Expr, then: Expr, otherwise: Expr) -> Expr:
    return then if then is otherwise else where(condition, then, otherwise)


def _power_slope(power: Expr, *, steady: bool) -> Expr:
    """The derivative with respect to the base. `steady` says that the exponent holds still."""
    base, exponent = power.args
    literal = exponent.op == "number"
    lower = number(exponent.value - 1) if literal else exponent - 1
    if literal and exponent.value.is_integer() and exponent.value >= 0:
        return exponent if exponent.value < 2 else exponent * (base if lower is ONE else apply("^", base, lower))
    # Lowering the power is exact near a zero of the base, and a whole one ends in a constant.
    # Any other would overflow for a tiny base, so it is divided instead.
    lowered = where(apply("==", exponent, 0), 0, exponent * apply("^", base, lower))
    lowers = apply("==", base, 0)
    if steady and not literal:
        lowers |= apply("==", exponent, apply("floor", apply("abs", exponent)))
    return where(lowers, lowered, exponent * (power / base))


class Gradients:
    """Some expressions and their gradients with respect to some names, evaluated together for many points."""

    def __init__(self, expressions: Sequence[Expr], names: Sequence[str]) -> None:
        self._expressions, self._seeds = list(expressions), {key: f"#seed:{key}" for key in names}
        expansion = Expansion(lambda key, k: name(self._seeds[key]) if key in self._seeds else ZERO)
        self._slopes = [expansion.coefficient(each, 1) for each in expressions]

    def __call__(self, values: Values, shape: tuple[int, ...] = ()) -> tuple[Array, Array]:
        """The values, [*shape, expression], and the gradients, [*shape, expression, name]."""
        count, size = len(self._expressions), len(self._seeds)
        unit = np.eye(size).reshape(size, size, *(1 for _ in shape))
        seeded: Mapping[str, Array | float] = {**values, **dict(zip(self._seeds.values(), unit, strict=True))}
        found = evaluate_all([*self._expressions, *self._slopes], seeded)
        levels, slopes = np.empty((count, *shape)), np.empty((count, size, *shape))
        for index in range(count):
            levels[index], slopes[index] = found[index], found[count + index]
        return np.moveaxis(levels, 0, -1), np.moveaxis(slopes, (0, 1), (-2, -1))
