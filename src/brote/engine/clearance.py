"""A cheap proof that no guard rises within a step, which spares most steps the search for an event."""

from __future__ import annotations

import math
from collections.abc import Sequence

from brote.engine.ir import Value, Variable
from brote.engine.routine import Routine
from brote.engine.system import System, step_term
from brote.model.expression import TIME, Expr, apply, fold, number, rebuild, total, where

_ROUNDING = 1e-12

# The lowest and the highest value within the step. NaN, like an infinity, proves nothing.
_Range = tuple[Expr, Expr]
_ANYTHING = number(-math.inf), number(math.inf)


def guards_stay_down(r: Routine) -> Value:
    """The lanes in which every guard is surely below 0."""
    down = Variable(~r.no_lane())
    for _position, _row, highest in r.each_value(_highest(r.system, r.layout.degree), "y", r["t"], padding=-1):
        down.set(down.get() & (highest < 0))
    return ~r.in_run(~down.get())


def _highest(system: System, degree: int) -> list[Expr]:
    """A bound on each guard, from the step's polynomials. Only what is linear in the states is bounded."""

    def visit(node: Expr, parts: Sequence[_Range | None]) -> _Range | None:
        """None for what holds still."""
        if node.op == "name" and node.value in system.states:
            return _state_range(node.value, degree)
        if not any(parts):
            return _ANYTHING if node is TIME else None
        first, *others = (part or (arg, arg) for part, arg in zip(parts, node.args, strict=True))
        if node.op == "if" and parts[0] is None:
            return where(node.args[0], others[0][0], others[1][0]), where(node.args[0], others[0][1], others[1][1])
        if node.op in ("sum", "pick"):
            return rebuild(node, first[:1]), rebuild(node, first[1:])
        if node.op == "neg":
            return -first[1], -first[0]
        if node.op == "+":
            return first[0] + others[0][0], first[1] + others[0][1]
        if node.op == "-":
            return first[0] - others[0][1], first[1] - others[0][0]
        if node.op != "*" or all(parts):
            return _ANYTHING
        factor, (low, high) = (others[0][0], first) if parts[0] else (first[0], others[0])
        return where(factor < 0, high, low) * factor, where(factor < 0, low, high) * factor

    known: dict[Expr, _Range | None] = {}
    return [(fold(guard, visit, known) or (guard, guard))[1] for guard in system.guards]


def _state_range(state: str, degree: int) -> _Range:
    start, *terms = (step_term(state, power) for power in range(degree + 1))
    reach = total(apply("abs", term) for term in terms)
    reach += (apply("abs", start) + reach) * _ROUNDING
    return start - reach, start + reach
