"""A cheap proof that no guard rises within a step, which spares most steps the search for an event."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from operator import add

from brote.engine.ir import Value
from brote.engine.routine import Routine
from brote.model.expression import TIME, Expr, fold, walk

_ROUNDING = 1e-12

# The lowest and the highest value within the step. NaN, like an infinity, proves nothing.
_Range = tuple[Value, Value]


def guards_stay_down(r: Routine) -> Value:
    """The lanes in which every guard is surely below 0. Only what is linear in the states is bounded."""
    guards, states = r.system.guards, {key: i for i, key in enumerate(r.system.states)}
    moving: set[Expr] = set()
    for node in walk(*guards):
        if node is TIME or (node.op == "name" and node.value in states) or moving.intersection(node.args):
            moving.add(node)
    anything = r.vector(float("-inf")), r.vector(float("inf"))

    def still(node: Expr) -> Value:
        return r.evaluate([node], "y", r["t"])[0]

    def known(node: Expr, found: _Range | None) -> _Range:
        return found or (still(node),) * 2

    def visit(node: Expr, parts: Sequence[_Range | None]) -> _Range | None:
        if node not in moving:
            return None
        if not node.args:
            return anything if node is TIME else _state_range(r, states[node.value])
        if node.op == "if" and parts[0] is None:
            chosen, (yes, no) = ~still(node.args[0]).equals(0), map(known, node.args[1:], parts[1:])
            return chosen.where(yes[0], no[0]), chosen.where(yes[1], no[1])
        if node.op not in ("+", "-", "neg", "*"):
            return anything
        first, *others = map(known, node.args, parts)
        if node.op == "neg":
            return -first[1], -first[0]
        second = others[0]
        if node.op == "+":
            return first[0] + second[0], first[1] + second[1]
        if node.op == "-":
            return first[0] - second[1], first[1] - second[0]
        if parts[0] and parts[1]:
            return anything
        factor, (low, high) = (second[0], first) if parts[0] else (first[0], second)
        return (factor < 0).where(high, low) * factor, (factor < 0).where(low, high) * factor

    down = ~r.no_lane()
    for guard in guards:
        down &= known(guard, fold(guard, visit))[1] < 0
    return down


def _state_range(r: Routine, state: int) -> _Range:
    start, *terms = (r.coefficients(state)[power] for power in range(r.layout.degree + 1))
    reach = reduce(add, map(abs, terms))
    reach += (abs(start) + reach) * _ROUNDING
    return start - reach, start + reach
