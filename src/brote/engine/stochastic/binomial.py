"""The chain-binomial method: fixed steps, in which the exits from a compartment compete for its people."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from brote.engine.stochastic.channels import Channel
from brote.engine.stochastic.frame import named
from brote.engine.stochastic.replicate import Replicate
from brote.engine.stochastic.routes import arrive
from brote.engine.system import SPAN, Status
from brote.model.expression import ONE, Expr, apply, name, total, where

# Counts are exact up to 2^53, and the random numbers are accurate up to here.
MOST_PEOPLE = 1e13


def emit_binomial(r: Replicate) -> None:
    code, frame, t, step = r.code, r.frame, r.t, r.given("step")
    counts = [f"#count:{position}" for position in range(len(r.rates))]
    with code.loop() as go_on_while:
        stop, listening = r.settle(r.next_stop())
        start = t.get()
        go_on_while((start < r.until) & r.running())
        on_grid = (code.math("floor", (start + r.moment) / step) + 1) * step
        end = (on_grid < stop - r.moment).where(on_grid, stop)
        t.set((start + end) / 2)
        rates, sound = r.evaluate_rates()
        r.fail(~sound, Status.NEGATIVE)
        r.fail(frame.sums([total(named(r.system.states[: r.system.nonnegative]))])[0] > MOST_PEOPLE, Status.STALLED)
        go_on_while(r.running())
        if not r.jumps.varies_smoothly:  # where nothing can happen, no step is taken until the next stop
            end = (sum(rates, start.like(0)).equals(0) & ~listening).where(stop, end)
        r.record_before(end)
        frame.scalars[SPAN].set(end - start)
        for key, value in _draws(r.jumps.channels, named(r.rates), named(counts)):
            frame.assign([(key.value, value)], r.stream)
        frame.assign(_changed(r.jumps.channels, named(counts)).items())
        for position, channel in enumerate(r.jumps.channels):
            for stratum in frame.each_stratum() if channel.route else ():
                with code.when((people := frame.get(counts[position], stratum)) > 0):
                    assert channel.route is not None
                    arrive(frame, r.stream, position, channel.route, stratum, people)
        t.set(end)
        r.steps.set(r.steps.get() + 1)
        r.note_peaks()


def _draws(channels: Sequence[Channel], rates: Sequence[Expr], counts: Sequence[Expr]) -> Iterator[tuple[Expr, Expr]]:
    """Assignments that give each channel its count for the step, from the people who were there at its start."""
    exits: dict[str, list[int]] = {key: [] for channel in channels for key, _count in channel.takes}
    others = []
    for position, channel in enumerate(channels):
        if len(channel.takes) == 1 and channel.takes[0][1] == 1:
            exits[channel.takes[0][0]].append(position)
        else:
            others.append(position)
    for key, positions in sorted(exits.items()):
        people, leaving = name(key), name("#leaving")
        if positions:
            yield leaving, apply("binomial", people, _chance(total(rates[each] for each in positions) * SPAN / people))
        for index, position in enumerate(positions):
            share = rates[position] / total(rates[each] for each in positions[index:])
            yield counts[position], leaving if position == positions[-1] else apply("binomial", leaving, share)
            yield leaving, leaving - counts[position]
        yield name(f"#staying:{key}"), people - total(counts[each] for each in positions)
    for position in others:
        count, staying = counts[position], {name(f"#staying:{key}"): n for key, n in channels[position].takes}
        yield count, apply("poisson", rates[position] * SPAN)
        yield from ((count, apply("min", count, apply("floor", left / n))) for left, n in staying.items())
        yield from ((left, left - count * n) for left, n in staying.items())


def _chance(hazard: Expr) -> Expr:
    """1 - exp(-hazard), which would lose its digits for a small one."""
    return where(hazard < 1e-4, hazard * (ONE - hazard * (ONE - hazard * (1 / 3)) * 0.5), ONE - apply("exp", -hazard))


def _changed(channels: Sequence[Channel], counts: Sequence[Expr]) -> dict[str, Expr]:
    values: dict[str, Expr] = {}
    for channel, count in zip(channels, counts, strict=True):
        for key, change in channel.changes:
            values[key] = values.get(key, name(key)) + count * change
    return values
