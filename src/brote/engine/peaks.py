"""The highest value of each state and watched expression, and when it was reached."""

from __future__ import annotations

from brote.engine.ir import Value, Variable
from brote.engine.probing import sample, summit, time_at
from brote.engine.routine import Index, Routine
from brote.engine.strata import StrataRoutine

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
    if not isinstance(r, StrataRoutine):
        for index, value in enumerate(r.evaluate(r.system.watched, "y", r["t"]), start=r.states):
            note_peak(r, index, mask, value, r["t"])
        return
    layout = r.layout
    if layout.watched:
        r.probe_watched("y", r["t"])
        for i in r.code.range(0, layout.watched):
            note_peak(r, i + r.states, mask, r.rows("probe")[i], r["t"])
    for state in r.code.range(0, len(r.system.states)):
        r.sum_margins(
            r.coefficients(state * layout.margin + layout.variables), r.rows("y").from_row(state * layout.width)
        )
    for i in r.code.range(0, layout.margins):
        note_peak(r, i + r.states + layout.watched, mask, r.coefficients(i + layout.variables)[0], r["t"])


def note_peaks_in_step(r: Routine, accepted: Value, end: Value, turning: Value) -> None:
    """Peaks for θ up to `end`. `turning` marks the lanes in which some state rises and then falls."""
    with r.code.when((accepted & turning).any()):
        for i in r.code.range(0, r.states):
            _climb(r, i, i, accepted, end)
    for index in r.each(0, r.states):
        note_peak(r, index, accepted, r.rows("y_end")[index], r["t_end"])
    if isinstance(r, StrataRoutine):
        _note_margins(r, accepted, end)
    if count := r.layout.watched:
        sample(r, "watched", count, end)
        for i in r.code.range(0, count):
            theta, top = summit(r, "watched", i, end, accepted, r.rows("peak")[i + r.states])
            note_peak(r, i + r.states, accepted, top, time_at(r, theta))


def _note_margins(r: StrataRoutine, accepted: Value, end: Value) -> None:
    """A sum of strata peaks at a time of its own. Its polynomial is the sum of theirs."""
    layout = r.layout
    with r.code.when(accepted.any()):
        for state in r.code.range(0, len(r.system.states)):
            own, summed = r.coefficients(state * layout.width), r.coefficients(state * layout.margin + layout.variables)
            for power in r.code.range(0, layout.degree + 1):
                r.sum_margins(summed.from_row(power), own.from_row(power))
        for i in r.code.range(0, layout.margins):
            fitted, peak = i + layout.variables, i + r.states + layout.watched
            _climb(r, fitted, peak, accepted, end)
            note_peak(r, peak, accepted, r.interpolate(fitted, end), r["t_end"])


def turns_down(r: Routine, i: Index, final_slope: Value, peak: Index | None = None) -> Value:
    """Whether polynomial i has a maximum inside the step that could be its highest yet."""
    start, slope = r.rows("y")[i] if peak is None else r.coefficients(i)[0], r.coefficients(i)[1]
    return (slope > 0) & (final_slope < 0) & (start + slope - final_slope > r.rows("peak")[i if peak is None else peak])


def _climb(r: Routine, i: Value, peak: Value, accepted: Value, end: Value) -> None:
    turning = accepted & turns_down(r, i, r.slope(i, end), peak)
    with r.code.when(turning.any()):
        theta, stride = Variable(end * 0.5), Variable(end * 0.25)
        for _ in r.code.range(0, _BISECTIONS):
            theta.set((r.slope(i, theta.get()) > 0).where(theta.get() + stride.get(), theta.get() - stride.get()))
            stride.set(stride.get() * 0.5)
        note_peak(r, peak, turning, r.interpolate(i, theta.get()), time_at(r, theta.get()))
