"""Events: finding the moment at which a guard rises, and settling the modes there and at each stop."""

from __future__ import annotations

from brote.engine.ir import INTEGER, Value, Variable
from brote.engine.layout import EVEN_SAMPLES, SAMPLES
from brote.engine.peaks import note_present_peaks
from brote.engine.probing import probe, sample, summit, time_at
from brote.engine.routine import Routine
from brote.engine.system import Status
from brote.model.expression import ZERO, name

_BISECTIONS = 52
_STEPS_PER_STOP = 50  # allowed beyond the job's limit


def cut_at_first_event(r: Routine, accepted: Value) -> tuple[Value, Value]:
    """End the step just past its first event. Returns the lanes that have one, and the θ at which each ends."""
    count = r.layout.guards
    risen = Variable(r.vector(2))  # the earliest θ known to be past an event
    with r.code.when((accepted & r["clear"].equals(0)).any()):
        _look_for_rises(r, accepted, risen)
    first = -r.highest(-risen.get())
    event = accepted & (first <= 1)
    early, late = Variable(r.vector(0)), Variable(event.where(first, 1))
    with r.code.when(event.any()):
        for _ in r.code.range(0, _BISECTIONS):
            middle = (early.get() + late.get()) * 0.5
            probe(r, "guards", middle)
            past = Variable(r.no_lane())
            for index in r.each(0, count):
                past.set(past.get() | (r.rows("probe")[index] > 0))
            past.set(r.in_run(past.get()))
            late.set((event & past.get()).where(middle, late.get()))
            early.set(past.get().where(early.get(), middle))
        for i in r.code.range(0, r.layout.integrated):
            r.rows("y_end").update(i, event, r.interpolate(i, late.get()))
        r.update("t_end", event, time_at(r, late.get()))
    return event, late.get()


def _look_for_rises(r: Routine, accepted: Value, risen: Variable) -> None:
    count, whole = r.layout.guards, r.vector(1)
    sample(r, "guards", count, whole)
    for guard in r.code.range(0, count):
        # One is above 0 from the start if a trigger changed what an earlier one had read.
        for point in range(EVEN_SAMPLES):
            above = r.rows("samples")[guard * SAMPLES + point] > 0
            risen.set(above.where(risen.get().at_most(point / (EVEN_SAMPLES - 1)), risen.get()))
        # A guard may rise and fall back between two samples.
        theta, top = summit(r, "guards", guard, whole, accepted, 0)
        risen.set((top > 0).where(risen.get().at_most(theta), risen.get()))


def emit_settle(r: Routine, *, adaptive: bool) -> None:
    """The routine "settle", for the lanes marked `settling`: the system's assignments, then a fresh first stage."""
    settling = r["settling"] > 0
    if adaptive:
        _take_next_stop(r)
    for group in r.system.settle:
        for position, row, value in r.each_value([value for _, value in group], "y", r["t"]):
            r.rows_of(name(group[position][0]), "y").update(row, settling, value)
    for mode in r.code.range(r.layout.integrated, r.layout.variables):
        r.coefficients(mode)[0] = r.rows("y")[mode]
    note_present_peaks(r, settling)
    check_fault(r, settling)
    if r.system.logged is not ZERO:
        _log_change(r, settling)
    if adaptive:
        for i in r.code.range(0, r.states):
            r.rows("x")[i] = r.rows("y")[i]
        r["clock"] = r["t"]
        r.call("rates")
        r["evaluations"] += settling.where(1, 0)
        for i in r.code.range(0, r.layout.integrated):
            r.rows("k").update(i, settling, r.rows("rate")[i])


def check_fault(r: Routine, mask: Value) -> None:
    if r.system.fault is not ZERO:
        r.finish(mask & (r.evaluate([r.system.fault], "y", r["t"])[0] > 0), Status.FAULT)


def _take_next_stop(r: Routine) -> None:
    for lane in r.each_lane("settling"):
        t = r.rows("t").lane(0, lane)
        with r.code.when(t >= r.rows("stop").lane(0, lane)):
            index = r.rows("stop_index").lane(0, lane, INTEGER)
            stop = r.job("stops").load(r.rows("run").lane(0, lane, INTEGER) * r.job("stops_stride") + index)
            r.rows("stop_index").set_lane(0, lane, index + 1)
            r.rows("stop").set_lane(0, lane, stop)
            r.rows("ahead").set_lane(0, lane, (t + stop) * 0.5)
            r.rows("budget").set_lane(0, lane, r.rows("budget").lane(0, lane) + _STEPS_PER_STOP)


def _log_change(r: Routine, settling: Value) -> None:
    value = r.evaluate([r.system.logged], "y", r["t"])[0]
    changed = settling & ~value.equals(r["last_logged"])
    r.update("last_logged", changed, value)
    r["log_count"] += changed.where(1, 0)
    r["settling"] = changed.where(1, 0)
    for lane in r.each_lane("settling"):
        index = r.rows("log_index").lane(0, lane, INTEGER)
        with r.code.when(index < r.job("log_capacity")):
            entry = r.job("log").plus_words((r.rows("run").lane(0, lane, INTEGER) * r.job("log_capacity") + index) * 2)
            entry.store(0, r.rows("t").lane(0, lane))
            entry.store(1, r.rows("last_logged").lane(0, lane))
            r.rows("log_index").set_lane(0, lane, index + 1)
