"""Changes of parameters as equations: when each is in force, by a window or by a trigger."""

from __future__ import annotations

from collections.abc import Sequence

from brote.engine.draft import Draft, has_begun, in_window
from brote.model.expression import ONE, TIME, Expr, apply, fixed, fold, name, names_in, where
from brote.model.spec import Change

_FAR = 1e300


def trigger_mode(change: str) -> str:
    return f"#active:{change}"


def in_force(change: Change) -> Expr:
    return in_window(change) if change.when is None else name(trigger_mode(change.name))


def add_trigger(draft: Draft, change: Change) -> None:
    """A change begins when `when` holds and `until` does not, so the two cannot undo each other at one moment."""
    assert change.when is not None
    active = draft.mode(f"active:{change.name}")
    begins = has_begun(change) & change.when
    if change.has("duration"):
        deadline = draft.mode(f"deadline:{change.name}")
        ends = deadline * (1 - 1e-15) <= TIME
        goes_on = active & ~ends
        draft.assign(
            {active: goes_on | begins, deadline: where(goes_on, deadline, TIME + fixed(change.key("duration")))}
        )
    else:
        ends = ~ONE if change.until is None else change.until
        begins &= ~ends
        draft.assign({active: where(active, ~ends, begins)})
    draft.guards.append(apply("margin", where(active, ends, begins)))


def with_margins(guard: Expr, continuous: set[str]) -> Expr:
    """Replace a guard's condition by a number that passes through zero as the condition comes true.

    `continuous` names what varies within a step. Conditions on anything else count as infinitely far from changing.
    """

    def margin(node: Expr, margins: Sequence[Expr]) -> Expr:
        if node.op in ("<", "<=", ">", ">=") and continuous.intersection(names_in(node)):
            left, right = node.args
            return left - right if ">" in node.op else right - left
        if node.op in ("and", "or"):
            return apply("min" if node.op == "and" else "max", *margins)
        if node.op == "not":
            return -margins[0]
        if node.op == "if":
            return where(node.args[0], margins[1], margins[2])
        return where(node, _FAR, -_FAR)

    return fold(guard.args[0], margin) if guard.op == "margin" else guard
