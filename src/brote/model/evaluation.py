"""Expressions evaluated with NumPy, for one parameter set or many at once."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from brote.model.expression import LOGICAL, Expr, fold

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


def evaluate(expression: Expr, values: Values) -> Array:
    """The value, broadcast over arrays. A fault gives NaN or infinity, for the caller to report."""
    return evaluate_all([expression], values)[0]


def evaluate_all(expressions: Iterable[Expr], values: Values) -> list[Array]:
    """The same for several, computing what they share once."""

    def visit(node: Expr, args: Sequence[Any]) -> Any:
        if node.op == "number":
            return node.value
        if not args:
            return values[node.value]
        result = OPERATIONS[node.op](*args)
        return result.astype(np.float64) if node.op in LOGICAL else result

    shared: dict[Expr, Any] = {}
    with np.errstate(all="ignore"):
        return [np.asarray(fold(expression, visit, shared), dtype=np.float64) for expression in expressions]
