"""What the kernels of both stochastic methods do for one replicate: start, settle, note peaks, record and finish."""

from __future__ import annotations

import ctypes
import math
from collections.abc import Collection
from itertools import accumulate

from brote.engine import across
from brote.engine.ir import FLAG, INTEGER, POINTER, REAL, Function, Value, Variable
from brote.engine.layout import WIDE
from brote.engine.stochastic.channels import ALARM, LAST, LISTENING, NEVER, UNSETTLED
from brote.engine.stochastic.frame import Frame, StrataFrame, named
from brote.engine.stochastic.process import Jumps
from brote.engine.stochastic.routes import factor_names
from brote.engine.stochastic.streams import STATE_WORDS
from brote.engine.stochastic.variates import Stream
from brote.engine.system import AHEAD, SAME_MOMENT, Assignments, Status, System
from brote.model.expression import TIME, ZERO, Expr, name, number, total, where

# A rate may be below zero by this much, as when shares that sum to 1 are taken from 1.
ROUNDING = 1e-9
_MOST_SETTLINGS = 100
_NO_PEAK = -1e308


class Order(ctypes.Structure):
    """What a kernel is asked to do. Every field is eight bytes."""

    _fields_ = (
        ("first", ctypes.c_int64),  # the rows to fill; the kernel ends after a run that fails
        ("last", ctypes.c_int64),
        ("streams", ctypes.c_void_p),  # [run, purpose, word]
        ("start", ctypes.c_void_p),  # [state, stratum]
        ("constants", ctypes.c_void_p),
        ("tables", ctypes.c_void_p),  # where each channel's route starts; then routes and matrices
        ("stops", ctypes.c_void_p),  # rising, with `until` last but for an infinity
        ("times", ctypes.c_void_p),  # of the output, and then an infinity
        ("time_count", ctypes.c_int64),
        ("output", ctypes.c_void_p),  # [run, recorded variable, time, stratum]
        ("records", ctypes.c_void_p),  # [run, word of `record_places`]
        ("until", ctypes.c_double),
        ("step", ctypes.c_double),
        ("most_steps", ctypes.c_int64),
    )


def record_places(system: System) -> dict[str, slice]:
    """The words of what a run leaves, named and ordered as the rows of a `Batch` are."""
    strata, margins = math.prod(system.sizes), sum(system.sizes) + 1
    peaked = len(system.states) + len(system.watched)
    sizes = {"status": 1, "t": 1, "steps": 1, "y": len(system.variables) * strata}
    sizes |= dict.fromkeys(("peak", "peak_time"), len(system.states) * strata if system.sizes else peaked)
    sizes |= dict.fromkeys(("margin_peak", "margin_peak_time"), peaked * margins if system.sizes else 0)
    return {key: slice(end - sizes[key], end) for key, end in zip(sizes, accumulate(sizes.values()), strict=True)}


class Replicate:
    """Made inside the kernel's loop over runs."""

    def __init__(self, code: Function, jumps: Jumps, recorded: tuple[str, ...], run: Value) -> None:
        self.code, self.jumps, self.system, self._recorded = code, jumps, jumps.system, recorded
        system, self._order = jumps.system, code.parameters[0]
        kind = StrataFrame if system.sizes else Frame
        self.frame = frame = kind(code, system, self.given("constants"), self.given("tables"), code.parameters[1])
        self.t, self.until = frame.scalars[TIME], self.given("until")
        self.moment = self.until * SAME_MOMENT
        streams = self.given("streams").plus_words(run * (2 * STATE_WORDS))
        self.stream, self._dose_stream = Stream(streams), Stream(streams.plus_words(STATE_WORDS))
        self.status, self.steps, self._stop, self._time = (Variable(run.like(0)) for _ in range(4))
        self.sound = Variable(code.value(1, FLAG, 0))  # whether the rates could be used when last evaluated
        self._places = record_places(system)
        self._record = self.given("records").plus_words(run * self._places["margin_peak_time"].stop)
        self._output = self.given("output").plus_words(run * self.given("time_count") * (len(recorded) * frame.strata))
        self.rates = [f"#rate:{position}" for position in range(len(jumps.channels))]
        self._peaked = [*named(system.states), *(() if system.sizes else system.watched)]
        self._start()

    def given(self, key: str) -> Value:
        kind = {ctypes.c_int64: INTEGER, ctypes.c_void_p: POINTER}.get(dict(Order._fields_)[key], REAL)
        return self._order.load(getattr(Order, key).offset // 8, kind)

    def _start(self) -> None:
        frame, system = self.frame, self.system
        frame.assign((key, ZERO) for key in system.variables)
        for position in range(len(self._peaked)):
            frame.assign({f"#peak:{position}": number(_NO_PEAK), f"#peak_time:{position}": ZERO}.items())
        for stratum in frame.each_stratum():
            for position, key in enumerate(system.states):
                frame.set(key, stratum, self.given("start").load(stratum + position * frame.strata))
        margins = self._places["margin_peak"]
        for word in self.code.range(margins.start, margins.stop):
            self._record.store(word, self.until.like(_NO_PEAK))

    def fail(self, condition: Value, status: Status) -> None:
        self.status.set((condition & self.running()).where(self.status.get().like(status), self.status.get()))

    def running(self) -> Value:
        return self.status.get().equals(Status.RUNNING)

    def next_stop(self) -> Value:
        """The first that is still ahead, or the end of the run."""
        with self.code.loop() as go_on_while:
            go_on_while(self.given("stops").load(self._stop.get()) <= self.t.get() + self.moment)
            self._stop.set(self._stop.get() + 1)
        return self.given("stops").load(self._stop.get()).at_most(self.until)

    def settle(self, stop: Value) -> tuple[Value, Value]:
        """Give doses and read conditions. Returns when that must next be done, and whether also after each event."""
        frame, rounds, t = self.frame, Variable(self.steps.get().like(0)), self.t.get()
        # At the end nothing new begins, so conditions on time are read just before it.
        frame.scalars[AHEAD].set((t < stop).where((t + stop) / 2, t - self.moment / 2))
        with self.code.loop() as go_on_while:
            for group in self.system.settle:
                self.apply(group)
            frame.scalars[LAST].set(t)
            rounds.set(rounds.get() + 1)
            fault, unsettled = frame.sums([self.system.fault, UNSETTLED])
            self.fail(~fault.equals(0), Status.FAULT)
            self.fail(rounds.get() > _MOST_SETTLINGS, Status.CHATTERING)
            go_on_while((unsettled > 0) & self.running())
        self.note_peaks()
        alarm = frame.number(NEVER)
        for stratum in frame.each_stratum():
            alarm.set(frame.get(ALARM.value, stratum).at_most(alarm.get()))
        soonest = alarm.get().at_least(t + self.moment)
        return (soonest < stop - self.moment).where(soonest, stop), frame.sums([LISTENING])[0] > 0

    def apply(self, group: Assignments) -> None:
        self.frame.assign(group, self._dose_stream)

    def evaluate_rates(self) -> tuple[list[Value], Value]:
        """Returns each channel's rate in all the strata, and whether they are all usable."""
        jumps, frame = self.jumps, self.frame
        raw, factors = self.system.rates[: len(self.rates)], self.system.rates[len(self.rates) : jumps.evaluated]
        keys = [key for position, each in enumerate(jumps.channels) for key in factor_names(position, each.route)]
        usable = [where(rate > 0, rate) for rate in raw]
        # What this takes off is NaN if any rate is not finite.
        values = [*usable, *factors, total(kept - rate for kept, rate in zip(usable, raw, strict=True))]
        frame.assign(zip((*self.rates, *keys, "#deficit"), values, strict=True))
        *sums, deficit = frame.sums(named((*self.rates, "#deficit")))
        self.sound.set(deficit <= ROUNDING * frame.strata * len(raw))
        return sums, self.sound.get()

    def note_peaks(self, but: Collection[Expr] = ()) -> None:
        values: dict[str, Expr] = {}
        for position, value in (each for each in enumerate(self._peaked) if each[1] not in but):
            peak, time = name(f"#peak:{position}"), name(f"#peak_time:{position}")
            values |= {peak.value: where(value > peak, value, peak), time.value: where(value > peak, TIME, time)}
        self.frame.assign(values.items())
        if isinstance(self.frame, StrataFrame):
            self._note_margins(self.frame)

    def _note_margins(self, frame: StrataFrame) -> None:
        system, code = self.system, self.code
        watched = [f"#watched:{position}" for position in range(len(system.watched))]
        frame.assign(zip(watched, system.watched, strict=True))
        width = sum(system.sizes) + 1
        count = width * (len(watched) + len(system.states))
        sums = frame.reserve(count + WIDE)
        for position, key in enumerate((*watched, *system.states)):
            across.margins(
                code, system.sizes, sums.plus_words(position * width), frame.block(key), frame.block("#spare")
            )
        peaks, times = (self._record.plus_words(self._places[key].start) for key in ("margin_peak", "margin_peak_time"))
        for first in code.range(0, count, WIDE):
            values, used = sums.load(first, REAL, WIDE), across.within(code, first, count)
            higher = values > peaks.load(first, REAL, WIDE)
            higher = higher if used is None else higher & used
            peaks.store(first, values, only=higher)
            times.store(first, values.like(self.t.get()), only=higher)

    def next_output(self) -> Value:
        return self.given("times").load(self._time.get())

    def record_before(self, time: Value) -> None:
        """The state holds until then."""
        frame = self.frame
        with self.code.loop() as go_on_while:
            index = self._time.get()
            go_on_while(self.next_output() < time)
            for position, key in enumerate(self._recorded):
                place = self._output.plus_words((self.given("time_count") * position + index) * frame.strata)
                for stratum in frame.each_stratum():
                    place.store(stratum, frame.get(key, stratum))
            self._time.set(index + 1)

    def finish(self) -> Value:
        """Returns whether the run reached its end."""
        frame, done = self.frame, self.running()
        self.record_before(self.until.like(NEVER))
        self.fail(self.code.value(1, FLAG, 0), Status.DONE)
        for key, value in (
            ("status", self.status.get().real()),
            ("t", self.t.get()),
            ("steps", self.steps.get().real()),
        ):
            self._record.store(self._places[key].start, value)
        rows = {
            kind: [f"#{kind}:{position}" for position in range(len(self._peaked))] for kind in ("peak", "peak_time")
        }
        for stratum in frame.each_stratum():
            for kind, keys in (("y", self.system.variables), *rows.items()):
                for position, key in enumerate(keys):
                    word = stratum + (self._places[kind].start + position * frame.strata)
                    self._record.store(word, frame.get(key, stratum))
        return done
