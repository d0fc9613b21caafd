"""Interval arithmetic: bounds that an expression cannot leave while t stays within an interval."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from brote.model.evaluation import OPERATIONS, Array, Values
from brote.model.expression import TIME, Expr, fold

Interval = tuple[Array, Array]
Mask = NDArray[np.bool_]

DOMAINS = {
    **dict.fromkeys(("sqrt", "log", "log2", "log10"), (0.0, np.inf)),
    **dict.fromkeys(("asin", "acos"), (-1.0, 1.0)),
}


def bounds(expression: Expr, values: Values, t: Interval) -> Interval:
    """Bounds of an expression that has no jump in the interval; NaN where nothing can be said."""

    def visit(node: Expr, args: Sequence[Interval]) -> Interval:
        if node is TIME:
            return t
        if not args:
            value = np.asarray(node.value if node.op == "number" else values[node.value], dtype=np.float64)
            return value, value
        if node.op == "if":
            return np.where(args[0][0], args[1][0], args[2][0]), np.where(args[0][0], args[1][1], args[2][1])
        return _unary(node.op, *args) if len(args) == 1 else _binary(node.op, *args)

    with np.errstate(all="ignore"):
        return fold(expression, visit)


def _hull(*corners: Array) -> Interval:
    stacked = np.array(np.broadcast_arrays(*corners), dtype=np.float64)
    return stacked.min(axis=0), stacked.max(axis=0)


def _binary(op: str, left: Interval, right: Interval) -> Interval:
    if op == "^":  # a negative base has no fractional power
        lowest = np.where((right[0] == right[1]) & (right[0] % 1 == 0), -np.inf, 0)
        left = np.maximum(left[0], lowest), np.maximum(left[1], lowest)
    low, high = _hull(*(OPERATIONS[op](a, b) for a in left for b in right))
    if op == "/":
        return _unbounded(_spans(right, 0), low, high)
    if op == "^":
        through_zero = _spans(left, 0)
        return _unbounded(through_zero & (right[0] < 0), np.where(through_zero, np.minimum(low, 0), low), high)
    return low, high


def _unary(op: str, x: Interval) -> Interval:
    low, high = _hull(*(OPERATIONS[op](np.clip(end, *DOMAINS.get(op, (-np.inf, np.inf)))) for end in x))
    if op in ("abs", "cosh"):
        return np.where(_spans(x, 0), OPERATIONS[op](0.0), low), high
    if op in ("sin", "cos"):
        crest = np.pi / 2 if op == "sin" else 0.0
        return np.where(_meets(x, crest + np.pi, 2 * np.pi), -1, low), np.where(_meets(x, crest, 2 * np.pi), 1, high)
    if op == "tan":
        return _unbounded(_meets(x, np.pi / 2, np.pi), low, high)
    return low, high


def _spans(x: Interval, point: float) -> Mask:
    return np.asarray((x[0] <= point) & (point <= x[1]))


def _meets(x: Interval, phase: float, period: float) -> Mask:
    return np.asarray(np.floor((x[1] - phase) / period) >= np.ceil((x[0] - phase) / period))


def _unbounded(where: Mask, low: Array, high: Array) -> Interval:
    return np.where(where, -np.inf, low), np.where(where, np.inf, high)
