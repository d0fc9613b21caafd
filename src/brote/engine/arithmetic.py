"""Expression trees as kernel values."""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence

from brote.engine.ir import FLAG, Value
from brote.model.expression import Expr, fold

_ON_NUMBERS: dict[str, Callable[..., Value]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "neg": operator.neg,
    "abs": abs,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": Value.equals,
    "!=": lambda left, right: ~left.equals(right),
}
_ON_FLAGS: dict[str, Callable[..., Value]] = {"and": operator.and_, "or": operator.or_, "not": operator.invert}
# "minimum" and "maximum" pass NaN on, so that it cannot hide behind a bound.
_INTRINSICS = {"^": "pow", "min": "minimum", "max": "maximum"}
_LARGEST_MULTIPLIED_POWER = 8


def emit_expressions(
    expressions: Sequence[Expr], leaf: Callable[[Expr], Value], emitted: dict[Expr, Value] | None = None
) -> list[Value]:
    """Emit each expression, and what they share only once. `emitted` carries that between calls."""

    def visit(node: Expr, args: Sequence[Value]) -> Value:
        if not args:
            return leaf(node)
        if node.op == "if":
            return _as_flag(args[0]).where(_as_number(args[1]), _as_number(args[2]))
        if node.op in _ON_FLAGS:
            return _ON_FLAGS[node.op](*map(_as_flag, args))
        numbers = [_as_number(arg) for arg in args]
        if node.op == "/" and node.value:
            return (numbers[0].equals(0) & numbers[1].equals(0)).where(0, numbers[0] / numbers[1])
        if node.op in _ON_NUMBERS:
            return _ON_NUMBERS[node.op](*numbers)
        if _is_small_power(node):
            product = numbers[0]
            for _ in range(int(node.args[1].value) - 1):
                product = product * numbers[0]
            return product
        return numbers[0].code.math(_INTRINSICS.get(node.op, node.op), *numbers)

    emitted = {} if emitted is None else emitted
    return [_as_number(fold(expression, visit, emitted)) for expression in expressions]


def calls_library(node: Expr) -> bool:
    """Whether the node becomes one call to the C library for each lane."""
    inline = node.op in {*_ON_NUMBERS, *_ON_FLAGS, "if", "min", "max", "sqrt", "floor"}
    return bool(node.args) and not inline and not _is_small_power(node)


def _is_small_power(node: Expr) -> bool:
    return (
        node.op == "^" and node.args[1].op == "number" and node.args[1].value in range(1, _LARGEST_MULTIPLIED_POWER + 1)
    )


def _as_flag(value: Value) -> Value:
    return value if value.kind == FLAG else ~value.equals(0)


def _as_number(value: Value) -> Value:
    return value.where(1, 0) if value.kind == FLAG else value
