"""Interval arithmetic for kernels: expressions for bounds that another cannot leave over a stretch of time."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial, reduce

import numpy as np

from brote.engine.intervals import DOMAINS
from brote.model.expression import COMPARISONS, TIME, Expr, apply, fold, rebuild, where
from brote.model.groups import Matrix, matrix

Bounds = tuple[Expr, Expr]

_RISING = frozenset({"floor", "exp", "atan", "sinh", "tanh", "min", "max", "+", "sum", "pick"})


def enclosure(expression: Expr, start: Expr, end: Expr) -> Bounds:
    """The least and the most that it can be while only t changes. They are not finite where nothing can be said."""

    def visit(node: Expr, args: Sequence[Bounds]) -> Bounds:
        if node is TIME:
            return start, end
        lows, highs = ([each[side] for each in args] for side in (0, 1))
        if lows == highs or node.op in _RISING:
            return rebuild(node, lows), rebuild(node, highs)
        if node.op in COMPARISONS:
            return _compared(node.op, *args)
        if node.op in ("and", "or", "not", "if"):
            return _logical(node.op, args)
        if node.op == "mix":
            return _mixed(node, args[1])
        return _unary(node.op, *args) if len(args) == 1 else _binary(node, *args)

    return fold(expression, visit)


def _hull(*corners: Expr) -> Bounds:
    distinct = list(dict.fromkeys(corners))
    return reduce(partial(apply, "min"), distinct), reduce(partial(apply, "max"), distinct)


def _compared(op: str, left: Bounds, right: Bounds) -> Bounds:
    if op in ("<", "<="):
        return apply(op, left[1], right[0]), apply(op, left[0], right[1])
    if op in (">", ">="):
        return apply(op, left[0], right[1]), apply(op, left[1], right[0])
    surely, maybe = (left[1] <= right[0]) & (left[0] >= right[1]), (left[0] <= right[1]) & (left[1] >= right[0])
    return (surely, maybe) if op == "==" else (~maybe, ~surely)


def _logical(op: str, args: Sequence[Bounds]) -> Bounds:
    truths = [(low, low) if low is high else ((low > 0) | (high < 0), low | high) for low, high in args]
    surely, maybe = truths[0]
    if op == "not":
        return ~maybe, ~surely
    if op != "if":
        return apply(op, surely, truths[1][0]), apply(op, maybe, truths[1][1])
    low, high = (
        where(surely, then, otherwise if surely is maybe else where(maybe, apply(either, then, otherwise), otherwise))
        for either, then, otherwise in zip(("min", "max"), args[1], args[2], strict=True)
    )
    return low, high


def _mixed(node: Expr, values: Bounds) -> Bounds:
    weights: Matrix = node.args[0].value
    low, high = (rebuild(node, [node.args[0], each]) for each in values)
    if (weights.weights >= 0).all():
        return low, high
    negative = Matrix.of(weights.axis, weights.rows, weights.columns, np.minimum(weights.weights, 0))
    slack = rebuild(node, [matrix(negative), values[0] - values[1]])
    return low - slack, high + slack


def _binary(node: Expr, left: Bounds, right: Bounds) -> Bounds:
    if node.op == "-":
        return left[0] - right[1], left[1] - right[0]
    if node.op == "^":  # a negative base has no fractional power
        whole = apply("==", apply("floor", right[0]), right[1])
        left = where(whole, left[0], apply("max", left[0], 0)), left[1]
    low, high = _hull(*(rebuild(node, [a, b]) for a in left for b in right))
    if node.op == "/" and right[0] is not right[1]:
        return _unbounded(_spans_zero(right) & (right[0] < right[1]), low, high)
    if node.op == "^":
        return _unbounded(_spans_zero(left) & (right[0] < 0), where(_spans_zero(left), apply("min", low, 0), low), high)
    return low, high


def _unary(op: str, x: Bounds) -> Bounds:
    if op in DOMAINS:
        x = apply("max", x[0], DOMAINS[op][0]), apply("min", x[1], DOMAINS[op][1])
    low, high = _hull(*(apply(op, end) for end in x))
    if op in ("abs", "cosh"):
        return where(_spans_zero(x), float(op == "cosh"), low), high
    if op in ("sin", "cos"):
        crest = math.pi / 2 if op == "sin" else 0.0
        return where(_meets(x, crest + math.pi, math.tau), -1, low), where(_meets(x, crest, math.tau), 1, high)
    return _unbounded(_meets(x, math.pi / 2, math.pi), low, high) if op == "tan" else (low, high)


def _spans_zero(x: Bounds) -> Expr:
    return (x[0] <= 0) & (x[1] >= 0)


def _meets(x: Bounds, phase: float, period: float) -> Expr:
    return apply("floor", (x[1] - phase) / period) >= (x[0] - phase) / period


def _unbounded(condition: Expr, low: Expr, high: Expr) -> Bounds:
    return where(condition, -math.inf, low), where(condition, math.inf, high)
