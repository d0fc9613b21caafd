"""Dense output, written straight into the caller's array."""

from __future__ import annotations

from collections.abc import Callable

from brote.engine.across import within
from brote.engine.ir import INTEGER, REAL, Value, Variable
from brote.engine.routine import Routine, horner
from brote.engine.system import SAME_MOMENT

# Lanes reach different output times, so each is written alone, with the vector running along time instead.
TIMES_AT_ONCE = 8


def record_end(r: Routine, lane: Value) -> None:
    """Write the output at `until` from the state itself, so that it matches the final values to the last digit."""
    time_count = r.job("time_count")
    position = r.rows("cursor").lane(0, lane, INTEGER)
    with r.code.when(position < time_count):
        if r.system.sizes:
            _write_strata(r, position, position + 1, lambda position: r.rows("y").__getitem__)
            return
        first = r.rows("run").lane(0, lane, INTEGER) * r.job("series_count")
        for index in r.code.range(0, r.job("series_count")):
            value = r.rows("y").lane(r.job("series").load(index, INTEGER), lane)
            r.job("output").store((first + index) * time_count + position, value.at_least(r.job("lowest").load(index)))


def record_step(r: Routine, accepted: Value, stop: Value) -> None:
    """Write the output times that the step covers. One on a stop is left to the next step, which sees the switch."""
    with r.code.when(r.job("series_count") > 0):
        until = r.job("until")
        # Only a stop is blurred by a share of the whole run: the first steps of a long run may be shorter than that.
        horizon = (r["t_end"] * (1 - SAME_MOMENT)).at_most((stop < until).where(stop - until * SAME_MOMENT, until))
        horizon = (r["t_end"] < until).where(horizon, until)
        r["clock"] = accepted.where(horizon, -1)
        r["theta"] = 1 / r["span"]
        if r.system.sizes:
            _record_strata(r)
            return
        series, lowest, series_count = r.job("series"), r.job("lowest"), r.job("series_count")
        times, output, time_count = r.job("times"), r.job("output"), r.job("time_count")
        for lane in r.code.range(0, r.lanes):
            t, per_time, limit = (r.rows(key).lane(0, lane) for key in ("t", "theta", "clock"))
            cursor = Variable(r.rows("cursor").lane(0, lane, INTEGER))
            run_output = output.plus_words(r.rows("run").lane(0, lane, INTEGER) * (series_count * time_count))
            with r.code.loop() as go_on_while:
                position = cursor.get()
                moments = times.load(position, REAL, TIMES_AT_ONCE)
                # Writing nothing costs less than a branch that cannot be predicted.
                due = moments < limit
                theta = ((moments - t) * per_time).at_least(0)
                for index in r.code.range(0, series_count):
                    coefficients = r.coefficients(series.load(index, INTEGER))
                    value = horner([coefficients.lane(p, lane) for p in range(r.layout.degree + 1)], theta)
                    run_output.store(index * time_count + position, value.at_least(lowest.load(index)), only=due)
                count = due.count()
                cursor.set(position + count)
                go_on_while(count.equals(TIMES_AT_ONCE))
            r.rows("cursor").set_lane(0, lane, cursor.get())


def _record_strata(r: Routine) -> None:
    cursor, times = r.rows("cursor").address, r.job("times")
    first = cursor.load(0, INTEGER)
    with r.code.loop() as go_on_while:
        position = cursor.load(0, INTEGER)
        go_on_while((r["clock"] > times.load(position)).any())
        cursor.store(0, position + 1)

    def at(position: Value) -> Callable[[Value], Value]:
        theta = ((times.load(position) - r["t"]) * r["theta"]).at_least(0)
        return lambda row: r.interpolate(row, theta)

    _write_strata(r, first, cursor.load(0, INTEGER), at)


def _write_strata(r: Routine, begin: Value, end: Value, at: Callable[[Value], Callable[[Value], Value]]) -> None:
    """The output times from `begin` up to `end`. `at` gives, for one of them, the value in each row."""
    layout, first = r.layout, r.rows("run").address.load(0, INTEGER) * r.job("series_count")
    for index in r.code.range(0, r.job("series_count")):
        variable, lowest = r.job("series").load(index, INTEGER) * layout.width, r.vector(r.job("lowest").load(index))
        for position in r.code.range(begin, end):
            output = r.job("output").plus_words(((first + index) * r.job("time_count") + position) * layout.strata)
            value_in = at(position)
            for row in r.code.range(0, layout.width):
                used = within(r.code, row * r.lanes, layout.strata)
                output.store(row * r.lanes, value_in(variable + row).at_least(lowest), only=used)
