"""What follows a step, whichever method took it.

In order: cut it at its first event, check that no compartment is negative, write the output, note the peaks,
move on, and settle the modes.
"""

from __future__ import annotations

from brote.engine.events import check_fault, cut_at_first_event
from brote.engine.ir import Value, Variable
from brote.engine.peaks import note_peaks_in_step, note_present_peaks, turns_down
from brote.engine.recorder import record_step
from brote.engine.routine import Routine
from brote.engine.system import Status

# In shares of the run: a step this short that still goes negative is the model's doing, not the solver's.
_INSTANT = 1e-10
_MOST_EVENTS_IN_AN_INSTANT = 200
MOST_EVENTS = 100_000


def emit_adaptive_commit(r: Routine) -> None:
    """The routine "commit". Leaves `settling` set in the lanes that must settle before their next step."""
    accepted = r["accepted"] > 0
    event, end = cut_at_first_event(r, accepted) if r.system.guards else (r.no_lane(), r.vector(1))
    negative, turning = _inspect(r, end)
    negative &= accepted
    instant = r.job("until") * _INSTANT
    r.finish(negative & (r["span"] < instant), Status.NEGATIVE)
    r.update("h", negative, r["span"] * 0.5)
    accepted &= ~negative
    r["accepted"] = accepted.where(1, 0)
    record_step(r, accepted, r["stop"])
    note_peaks_in_step(r, accepted, end, turning)
    if r.system.guards:
        r.update("burst", accepted, (r["t_end"] - r["t"] < instant).where(r["burst"] + event.where(1, 0), 0))
        r["events"] += (accepted & event).where(1, 0)
        r.finish((r["burst"] > _MOST_EVENTS_IN_AN_INSTANT) | (r["events"] > MOST_EVENTS), Status.CHATTERING)
    r["rejected"] += (r.running() & ~accepted).where(1, 0)
    _move_on(r, accepted)
    r.finish(r["steps"] + r["rejected"] > r["budget"], Status.TOO_MANY_STEPS)
    r["settling"] = (accepted & r.running() & (event | (r["t"] >= r["stop"]))).where(1, 0)


def emit_fixed_commit(r: Routine) -> None:
    """The routine "commit" of a fixed step, which is never cut or taken again, and has its peaks at its ends."""
    index = Variable(r.code.lane_numbers(r.lanes).real() if r.system.sizes else r.vector(0))
    for i in r.each(0, r.layout.people):
        y_end = r.rows("y_end")[i]
        negative = r.running() & (y_end < -r["slack"])
        r.update("overdrawn", r.in_run(negative), r.highest(negative.where(index.get(), 0)))
        r.finish(negative, Status.NEGATIVE)
        r.rows("y_end")[i] = y_end.at_least(0)
        index.set(index.get() + r.lanes // r.runs)
    accepted = r.running()
    record_step(r, accepted, r["t_end"])
    _move_on(r, accepted)
    note_present_peaks(r, accepted)
    r["settling"] = (r.running() if r.system.settle else r.no_lane()).where(1, 0)


def _inspect(r: Routine, end: Value) -> tuple[Value, Value]:
    """The lanes in which a compartment may go negative within the step, and those in which a state may peak."""
    negative, turning = Variable(r.no_lane()), Variable(r.no_lane())
    lowest = -r["slack"]
    for i in r.each(0, r.layout.people):
        slope, final_slope = r.coefficients(i)[1], r.slope(i, end)
        # A trough lies above its first tangent, so a dip between two good ends cannot slip through.
        dips = (final_slope > 0) & (slope.times_plus(end, r.rows("y")[i]) < lowest)
        negative.set(negative.get() | dips | (r.rows("y_end")[i] < lowest))
        turning.set(turning.get() | turns_down(r, i, final_slope))
    for i in r.each(r.layout.people, r.states):
        turning.set(turning.get() | turns_down(r, i, r.slope(i, end)))
    return r.in_run(negative.get()), turning.get()


def _move_on(r: Routine, accepted: Value) -> None:
    for i in r.each(0, r.layout.integrated):
        r.rows("y").update(i, accepted, r.rows("y_end")[i])
    r.update("t", accepted, r["t_end"])
    r["steps"] += accepted.where(1, 0)
    check_fault(r, accepted)
    r.finish(r["t"] >= r.job("until"), Status.DONE)
