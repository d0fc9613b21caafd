"""The functions that an expression may call, each written in terms of the primitive operations."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial, reduce

from brote.model.expression import Expr, apply


@dataclass(frozen=True)
class Function:
    arguments: int
    build: Callable[..., Expr]
    or_more: bool = False


def _extreme(op: str, *args: Expr) -> Expr:
    return reduce(partial(apply, op), args)


_PRIMITIVE = "abs floor sqrt exp log log2 log10 sin cos tan asin acos atan sinh cosh tanh"

# Floor and the comparisons are the only primitives that jump, so the engine has just those to stop at.
FUNCTIONS = {
    **{op: Function(1, partial(apply, op)) for op in _PRIMITIVE.split()},
    "ln": Function(1, partial(apply, "log")),
    "pow": Function(2, partial(apply, "^")),
    "if": Function(3, partial(apply, "if")),
    "min": Function(2, partial(_extreme, "min"), or_more=True),
    "max": Function(2, partial(_extreme, "max"), or_more=True),
    "ceil": Function(1, lambda x: -apply("floor", -x)),
    "round": Function(1, lambda x: apply("floor", x + 0.5)),
    "sign": Function(1, lambda x: (x > 0) - (x < 0)),
    "mod": Function(2, lambda x, y: x - y * apply("floor", x / y)),
}

# `model.shapes` gives these their axes.
GROUP_FUNCTIONS = {
    "sum": Function(1, lambda x, *axes: Expr("sum", (x,), tuple(map(repr, axes))), or_more=True),
    "mix": Function(2, partial(apply, "mix")),
    "transpose": Function(1, partial(apply, "transpose")),
    "commute": Function(3, partial(apply, "commute")),
}
