"""Interventions of the kind "event" as equations: when each is due, and what it sets."""

from __future__ import annotations

from collections.abc import Iterable

from brote.engine.changes import watch
from brote.engine.draft import Draft, Limit, in_window, rounds_due
from brote.model.expression import COMPARISONS, ONE, TIME, Expr, apply, name, names_in, substitute, walk, where
from brote.model.groups import summed
from brote.model.meanings import Resolve, jumped, stored
from brote.model.spec import Event, ModelSpec


def parity_mode(event: str) -> str:
    """It turns each time that the event happens, which the log then shows."""
    return f"#parity:{event}"


def add_events(draft: Draft, spec: ModelSpec, resolve: Resolve) -> None:
    """All the conditions are read first. Then the events that are due happen in file order."""
    if not spec.events:
        return
    for key in jumped(spec):
        draft.modes += [each.value for each in stored(key)]
    begun = draft.mode("events_begun")
    dues = [
        _timed(draft, event) if event.when is None else _triggered(draft, event, event.when, begun, resolve)
        for event in spec.events
    ]
    draft.assign({begun: ONE})
    for event, due in zip(spec.events, dues, strict=True):
        _happen(draft, spec, event, due)
    _watch_set_times(draft, spec, map(resolve, draft.rates.values()))


def _timed(draft: Draft, event: Event) -> Expr:
    done, due = draft.mode(f"rounds:{event.name}"), draft.mode(f"due:{event.name}")
    rounds = rounds_due(event)
    draft.assign({due: rounds > done, done: rounds})
    return due


def _triggered(draft: Draft, event: Event, when: Expr, begun: Expr, resolve: Resolve) -> Expr:
    held, due = draft.mode(f"holds:{event.name}"), draft.mode(f"due:{event.name}")
    holds = in_window(event) & when
    turns = holds & ~held
    # If an event makes a condition turn, its guard is above 0 from the start, and the modes settle again at once.
    sides = watch(draft, resolve(when), in_window(event))
    draft.assign({**sides, held: holds, due: turns if event.at_start else turns & begun})
    return due


def _happen(draft: Draft, spec: ModelSpec, event: Event, due: Expr) -> None:
    # Rounding can leave an empty compartment a hair below zero, which must not pass for the event's fault.
    people = {key: apply("max", name(key), 0) for key in spec.compartments if key not in spec.derivatives}
    parity = draft.mode(parity_mode(event.name).removeprefix("#"))
    values = {parity: where(summed(due, spec.axes) > 0, ONE - parity, parity)}
    for key, written in event.assignments.items():
        value, used = substitute(written, people), draft.mode(f"used:{event.name}:{key}")
        values[used] = where(due, value if key in people else apply("abs", value), used)
        draft.limits.append(Limit(key, ("interventions", event.name, "set", key), used, 1e300))
        if key in spec.compartments:
            values[name(key)] = where(due, value, name(key))
        else:
            is_set, kept = stored(key)
            values |= {is_set: is_set | due, kept: where(due, value, kept)}
    draft.assign(values)
    if event.when is not None and not draft.adaptive:
        # A fixed step has no guard to tell it that the event made its own condition false.
        held = name(f"#holds:{event.name}")
        draft.assign({held: held & event.when})


def _watch_set_times(draft: Draft, spec: ModelSpec, rates: Iterable[Expr]) -> None:
    """A condition such as t < reopening cannot be scheduled if an event sets the time, so it gets a guard."""
    kept = {stored(key)[1].value for key in jumped(spec)}
    for node in walk(*rates) if kept else ():
        if node.op in COMPARISONS and TIME.value in (used := names_in(node)) and kept.intersection(used):
            draft.assign(watch(draft, node, ONE))
