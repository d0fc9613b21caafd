"""The highest value of each state and watched expression, and when it was reached."""

from __future__ import annotations

from brote.engine.ir import Value, Variable
from brote.engine.probing import sample, summit, time_at
from brote.engine.routine import Index, Routine

_BISECTIONS = 26
# A peak that is matched again to within rounding keeps its first time.
_SAME_HEIGHT = 1e-12


def note_peak(r: Routine, index: Index, mask: Value, value: Value, t: Value) -> None:
    peak = r.rows("peak")[index]
    r.rows("peak_time").update(index, mask & (value > abs(peak).times_plus(_SAME_HEIGHT, peak)), t)
    r.rows("peak").update(index, mask & (value > peak), value)


def note_present_peaks(r: Routine, mask: Value) -> None:
    for i in r.code.range(0, r.states):
        note_peak(r, i, mask, r.rows("y")[i], r["t"])
    for index, value in enumerate(r.evaluate(r.system.watched, "y", r["t"]), start=r.states):
        note_peak(r, index, mask, value, r["t"])


def note_peaks_in_step(r: Routine, accepted: Value, end: Value, turning: Value) -> None:
    """Peaks for θ up to `end`. `turning` marks the lanes in which some state rises and then falls."""
    with r.code.when((accepted & turning).any()):
        for i in r.code.range(0, r.states):
            _climb_state(r, i, accepted, end)
    for index in r.each(0, r.states):
        note_peak(r, index, accepted, r.rows("y_end")[index], r["t_end"])
    if count := len(r.system.watched):
        sample(r, "watched", count, end)
        for i in r.code.range(0, count):
            theta, top = summit(r, "watched", i, end, accepted, r.rows("peak")[i + r.states])
            note_peak(r, i + r.states, accepted, top, time_at(r, theta))


def turns_down(r: Routine, i: Index, final_slope: Value) -> Value:
    """Whether state i has a maximum inside the step that could be its highest yet."""
    slope = r.coefficients(i)[1]
    return (slope > 0) & (final_slope < 0) & (r.rows("y")[i] + slope - final_slope > r.rows("peak")[i])


def _climb_state(r: Routine, i: Value, accepted: Value, end: Value) -> None:
    turning = accepted & turns_down(r, i, r.slope(i, end))
    with r.code.when(turning.any()):
        theta, stride = Variable(end * 0.5), Variable(end * 0.25)
        for _ in r.code.range(0, _BISECTIONS):
            theta.set((r.slope(i, theta.get()) > 0).where(theta.get() + stride.get(), theta.get() - stride.get()))
            stride.set(stride.get() * 0.5)
        note_peak(r, i, turning, r.interpolate(i, theta.get()), time_at(r, theta.get()))
