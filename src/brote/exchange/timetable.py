"""When interventions act, as SBML events. A simulator stops at an event, but may step over a condition in a rate."""

from __future__ import annotations

from collections.abc import Mapping

from brote.exchange.network import Jump, Network, Symbol
from brote.model.expression import ONE, TIME, ZERO, Expr, apply, name, where
from brote.model.spec import Change, Event, Intervention, Vaccination


def declare(network: Network, key: str, symbol: Symbol) -> Expr:
    network.symbols[key] = symbol
    return name(key)


def own(intervention: Intervention, key: str) -> Expr:
    return name(intervention.key(key))


def in_window(network: Network, intervention: Intervention) -> Expr:
    """A symbol that is 1 within the window, and 0 outside it."""
    key = intervention.key("active")
    timing = [network.symbols[intervention.key(each)].start for each in ("start", "duration") if intervention.has(each)]
    if isinstance(intervention, Vaccination) and all(each and each.op == "name" for each in timing):
        # The parts of a campaign in many strata share one window, unless their times differ.
        key = network.windows.setdefault(tuple(timing), key)
    if key not in network.symbols:
        start = own(intervention, "start")
        network.jumps[intervention.key("begins")] = Jump(start <= TIME, {key: ONE}, at_start=False)
        active = start <= 0
        if intervention.has("duration"):
            end = start + own(intervention, "duration")
            network.jumps[intervention.key("ends")] = Jump(end <= TIME, {key: ZERO}, at_start=False)
            active &= end > 0
        declare(network, key, Symbol(where(active, 1)))
    return name(key)


def add_change(network: Network, change: Change) -> None:
    """The symbol `active`, and the events that turn it."""
    if change.when is None:
        in_window(network, change)
        return
    active = declare(network, change.key("active"), Symbol(ZERO))
    begins, turned_on = (own(change, "start") <= TIME) & change.when, {active.value: ONE}
    if change.has("duration"):
        deadline = declare(network, change.key("deadline"), Symbol(ZERO))
        turned_on[deadline.value] = TIME + own(change, "duration")
        again = {**turned_on, active.value: where(change.when, 1)}
        network.jumps[change.key("ends")] = Jump((active > 0) & (deadline <= TIME), again)
        begins &= active < 1
    elif change.until is not None:
        network.jumps[change.key("ends")] = Jump((active > 0) & change.until, {active.value: ZERO})
        begins &= (active < 1) & ~change.until
    network.jumps[change.key("begins")] = Jump(begins, turned_on)


def rounds(network: Network, intervention: Intervention) -> tuple[Expr, Expr, dict[str, Expr]]:
    """For what happens at `start` and at each `every`: its trigger, how many rounds are then due, and their tally."""
    start = own(intervention, "start")
    if not intervention.has("every"):
        return start <= TIME, ONE, {}
    every, given = own(intervention, "every"), declare(network, intervention.key("rounds"), Symbol(ZERO))
    trigger = start + given * every <= TIME
    # Those that fell before t = 0 are all due then.
    due = apply("max", given + 1, apply("floor", -start / every + 1e-12) + 1)
    if intervention.has("duration"):
        most = -apply("floor", -(own(intervention, "duration") / every * (1 - 1e-12)))
        trigger, due = trigger & (given < most), apply("min", due, most)
    return trigger, due - given, {given.value: due}


def add_event(network: Network, event: Event, assignments: Mapping[str, Expr]) -> None:
    if event.when is None:
        trigger, _due, tally = rounds(network, event)
    else:
        trigger, tally = event.when, {}
        if network.symbols[event.key("start")].start is not ZERO:
            trigger &= own(event, "start") <= TIME
        if event.has("duration"):
            trigger &= own(event, "start") + own(event, "duration") > TIME
    network.jumps[event.key("happens")] = Jump(trigger, {**assignments, **tally}, event.at_start, label=event.name)
