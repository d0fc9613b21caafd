"""Changes of parameters as equations: when each is in force, by a window or by a trigger."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from brote.engine.draft import Draft, has_begun, in_window
from brote.engine.switches import on_time_alone
from brote.model.expression import COMPARISONS, ONE, TIME, Expr, apply, fixed, name, names_in, walk, where
from brote.model.spec import Change

_LEAST = 1e-300


def trigger_mode(change: str) -> str:
    return f"#active:{change}"


def in_force(change: Change) -> Expr:
    return in_window(change) if change.when is None else name(trigger_mode(change.name))


def add_trigger(draft: Draft, change: Change, resolve: Callable[[Expr], Expr]) -> None:
    """A change begins when `when` holds and `until` does not, so the two cannot undo each other at one moment."""
    assert change.when is not None
    active = draft.mode(f"active:{change.name}")
    begins = has_begun(change) & change.when
    values = watch(draft, resolve(change.when), has_begun(change) & ~active)
    if change.has("duration"):
        deadline = draft.mode(f"deadline:{change.name}")
        overdue = TIME - deadline * (1 - 1e-15)
        goes_on = active & (overdue < 0)
        values |= {active: goes_on | begins, deadline: where(goes_on, deadline, TIME + fixed(change.key("duration")))}
        draft.guards.append(where(active, overdue, -1))
    else:
        ends = ~ONE if change.until is None else change.until
        values |= watch(draft, resolve(ends), has_begun(change))
        values[active] = where(active, ~ends, begins & ~ends)
    draft.assign(values)


def watch(draft: Draft, condition: Expr, listening: Expr) -> dict[Expr, Expr]:
    """Make an event of each turn of each comparison in a condition. Returns the modes that remember their sides.

    One guard for the whole condition could miss a narrow band, or the brief overlap of two comparisons.
    """
    sides: dict[Expr, Expr] = {}
    for test, gap in _tests(condition) if draft.adaptive else ():
        side = draft.mode(f"side:{len(draft.modes)}")
        sides[side] = test
        # The comparison gives the sign, since the gap may rest at 0 or not be a number.
        margin = where(apply("==", test, side), -gap, where(gap > _LEAST, gap, _LEAST))
        draft.guards.append(where(listening, margin, -1))
    return sides


def _tests(condition: Expr) -> Iterator[tuple[Expr, Expr]]:
    """The comparisons that can turn between stops, each with its distance from turning; then the whole condition."""
    scheduled = set(on_time_alone(condition))
    for node in walk(condition):
        if node.op in COMPARISONS and node not in scheduled and names_in(node):
            left, right = node.args
            for test in (left <= right, left >= right) if node.op in ("==", "!=") else (node,):
                yield test, apply("abs", left - right)
    if condition.op not in COMPARISONS and names_in(condition):
        yield ~condition, ONE
