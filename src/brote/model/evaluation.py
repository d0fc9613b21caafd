"""Expressions evaluated with NumPy, for one parameter set or many at once."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from brote.model.expression import LOGICAL, Expr, fold
from brote.model.groups import ACROSS_STRATA, Axis, Matrix

Array: TypeAlias = NDArray[np.float64]
Values: TypeAlias = Mapping[str, "Array | float"]

OPERATIONS: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "neg": np.negative,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "==": np.equal,
    "!=": np.not_equal,
    "and": np.logical_and,
    "or": np.logical_or,
    "not": np.logical_not,
    "if": np.where,
    "min": np.minimum,
    "max": np.maximum,
    "abs": np.abs,
    "floor": np.floor,
    "sqrt": np.sqrt,
    "exp": np.exp,
    "log": np.log,
    "log2": np.log2,
    "log10": np.log10,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
    "sinh": np.sinh,
    "cosh": np.cosh,
    "tanh": np.tanh,
}


def evaluate(expression: Expr, values: Values, trailing: int = 1) -> Array:
    """The value, broadcast over arrays. A fault gives NaN or infinity, for the caller to report.

    A value by group has the model's axes first, and then `trailing` dimensions: the runs, or the runs and the times.
    """
    return evaluate_all([expression], values, trailing)[0]


def evaluate_all(expressions: Iterable[Expr], values: Values, trailing: int = 1) -> list[Array]:
    """The same for several, computing what they share once."""

    def visit(node: Expr, args: Sequence[Any]) -> Any:
        if node.op in ("number", "matrix"):
            return node.value
        if node.op == "grid":
            return node.value.numbers[..., *[None] * trailing]
        if not args:
            return values[node.value]
        if node.op in ACROSS_STRATA:
            return _across_strata(node, args, trailing)
        result = OPERATIONS[node.op](*args)
        if node.op == "/" and node.value:
            return np.where((args[0] == 0) & (args[1] == 0), 0.0, result)
        return result.astype(np.float64) if node.op in LOGICAL else result

    shared: dict[Expr, Any] = {}
    with np.errstate(all="ignore"):
        return [np.asarray(fold(expression, visit, shared), dtype=np.float64) for expression in expressions]


def _across_strata(node: Expr, args: Sequence[Any], trailing: int) -> Array:
    axes: Sequence[Axis] = node.value if node.op == "sum" else node.value[:1] if node.op == "pick" else [node.value]
    shape = [1] * (len(axes[0].sizes) + trailing)
    for axis in axes:
        shape[axis.position] = axis.size
    value = np.broadcast_to(args[-1], np.broadcast_shapes(np.shape(args[-1]), shape))
    if node.op == "sum":
        return np.asarray(value.sum(axis=tuple(axis.position for axis in axes), keepdims=True))
    if node.op == "pick":
        return value.take([node.value[1]], axis=axes[0].position)
    return np.moveaxis(_product(args[0], np.moveaxis(value, axes[0].position, 0)), 0, axes[0].position)


def _product(weights: Matrix, value: Array) -> Array:
    columns = value.reshape(len(value), -1)
    if not weights.is_sparse:
        return (weights.dense() @ columns).reshape(value.shape)
    from scipy.sparse import csr_array

    sparse = csr_array((weights.weights, (weights.rows, weights.columns)), shape=(len(value), len(value)))
    return np.asarray(sparse @ columns).reshape(value.shape)
