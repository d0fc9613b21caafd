"""Many runs of one system: the numbers going in, and the results coming out."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from brote.engine.across import packed
from brote.engine.draft import NEGLIGIBLE, STEP, UNTIL
from brote.engine.layout import BY_GROUP, WIDE, Job, Layout
from brote.engine.lowering import Lowered
from brote.engine.recorder import TIMES_AT_ONCE
from brote.engine.schedule import MAX_STOPS, TooManyStopsError, constants_used, stop_times, stop_times_by_group
from brote.language import _
from brote.model.evaluation import Array, Values, evaluate_all
from brote.model.spec import initial_name

# With no `atol`, compartments keep their relative accuracy down to here: the depth of a trough sets the
# time of the next wave, however far below one person it is.
DEEPEST = 1e-200
# A rate that varies smoothly in time is looked at in at least this many steps, however still the state is.
_FEWEST_STEPS = 200


@dataclass(frozen=True)
class Recording:
    """Where dense output goes: `output` is [run, series, time], and `log` is [run, entry, (time, value)].

    With groups, `output` has the axes after the time.
    """

    times: Array
    variables: Sequence[str]
    output: Array
    log: Array


class Batch:
    """`batch["y"]` is [variable, run], and so on for the other rows of the layout's record.

    With groups it is [variable, *axes, run], and `batch["margin_peak"]` is [watched or state, label or total, run].

    Raises TooManyStopsError if the runs should be split among several batches.
    """

    def __init__(self, lowered: Lowered, constants: Values, runs: int, recording: Recording) -> None:
        self.lowered, self.runs, self.recording = lowered, runs, recording
        spec, system = lowered.spec, lowered.system
        assert spec.run.until is not None
        self.until = spec.run.until
        self.seconds: list[float] = []  # of each call to a solver, without compiling
        self.keeps_going = False
        self.layout = Layout(system, 0, 0)
        if system.sizes:
            self.table = np.zeros((runs, self.layout.record_rows * WIDE))
            self._words("floor")[:] = 1  # in the lanes that have no stratum
        else:
            # Rows a power of two apart would all compete for one set of the cache.
            self.table = np.zeros((self.layout.record_rows, runs | 8))
        self._initial = [constants[initial_name(state)] for state in system.states]
        self.restart(slice(None))
        self._set_tolerances()
        self.constants = {
            **constants,
            STEP.value: spec.run.step or 0.0,
            UNTIL.value: self.until,
            NEGLIGIBLE.value: self["negligible"][0],
        }
        matrices = [np.empty(0)]
        numbers = iter(evaluate_all((each for each in lowered.constants if each.op != "matrix"), self.constants))
        for row, expression in zip(self["constants"], lowered.constants, strict=True):
            if expression.op == "matrix":
                row[:] = sum(map(len, matrices))
                matrices.append(packed(expression.value))
            else:
                row[:] = next(numbers)
        self._matrices = np.concatenate(matrices)
        self.stops = self._stops()
        self._times = np.append(recording.times, [np.inf] * TIMES_AT_ONCE)
        self._series = np.array([system.variables.index(key) for key in recording.variables], dtype=np.int64)
        self._lowest = np.where(self._series < system.nonnegative, 0, -np.inf)

    def __getitem__(self, key: str) -> Array:
        sizes, layout = self.lowered.system.sizes, self.layout
        if not sizes:
            return self.table[layout.rows[key], : self.runs]
        words = self._words(key)
        if key not in BY_GROUP:
            return words[:, :1].T
        rows, shape = (layout.margin, (sum(sizes) + 1,)) if key.startswith("margin") else (layout.width, sizes)
        count = words.shape[1] // (rows * WIDE)
        blocks = words.T.reshape(count, rows * WIDE, self.runs)
        return blocks[:, : math.prod(shape)].reshape(count, *shape, self.runs)

    def _words(self, key: str) -> Array:
        rows = self.layout.rows[key]
        return self.table[:, rows.start * WIDE : rows.stop * WIDE]

    def restart(self, runs: slice | np.ndarray) -> None:
        for key in ("y", "t", "status", "steps", "rejected", "log_count", "peak_time", "margin_peak_time"):
            self[key][..., runs] = 0
        self["peak"][..., runs] = self["margin_peak"][..., runs] = -1e308
        for row, value in zip(self["y"], self._initial, strict=False):
            row[..., runs] = np.broadcast_to(value, row.shape)[..., runs]

    def job(self, first: int, last: int, max_steps: float) -> Job:
        settings, system, recording = self.lowered.spec.run, self.lowered.system, self.recording
        return Job(
            first=first,
            last=last,
            table=self.table.ctypes.data,
            table_stride=self.table.shape[1],
            stops=self.stops.ctypes.data,
            stops_stride=self.stops.shape[1] if len(self.stops) > 1 else 0,
            times=self._times.ctypes.data,
            time_count=recording.times.size,
            output=recording.output.ctypes.data,
            series=self._series.ctypes.data,
            lowest=self._lowest.ctypes.data,
            series_count=self._series.size,
            interpolates_totals=bool(set(system.totals) & set(recording.variables)),
            log=recording.log.ctypes.data,
            log_capacity=recording.log.shape[1],
            matrices=self._matrices.ctypes.data,
            until=self.until,
            rtol=settings.rtol,
            step=settings.step or self.until / (_FEWEST_STEPS if self.lowered.varies_smoothly else 1),
            max_steps=max_steps,
            keeps_going=self.keeps_going,
        )

    def _set_tolerances(self) -> None:
        system, atol = self.lowered.system, self.lowered.spec.run.atol
        start = np.abs(self["y"][: len(system.states)]).reshape(-1, self.runs)
        largest = start.max(axis=0)
        negligible = self["negligible"][0] = 1e-12 * np.where(largest > 0, largest, 1)
        self["slack"][0] = 10 * (negligible + (atol or 0))
        floor = self["floor"]
        if atol is not None:
            floor[:] = atol
            return
        # A stratum that the epidemic has yet to reach rises from zero as a high power of t, which no step follows in
        # proportion. Its relative accuracy starts once it has held more than rounding error.
        self["unreached"][:] = negligible * self.lowered.spec.run.rtol
        # A variable that may cross zero cannot keep a relative accuracy there.
        floor[system.nonnegative : len(system.states)] = 1e-16 * start.min(axis=0, where=start > 0, initial=1)
        floor[self.lowered.shrinking] = DEEPEST
        floor[len(system.states) :] = negligible

    def _stops(self) -> Array:
        find = stop_times_by_group if self.lowered.system.sizes and self.lowered.switches else stop_times
        try:
            return find(self.lowered.switches, self.constants, self.until)
        except TooManyStopsError as error:
            if any(np.shape(self.constants[key])[-1:] > (1,) for key in constants_used(self.lowered.switches)):
                raise  # each run has stops of its own, so a smaller batch may fit
            message = _("this switches over {limit} times. Make it slower, or the run shorter.", limit=MAX_STOPS)
            raise self.lowered.spec.source.error(self.lowered.origin(error.node), message, on_key=True) from None
