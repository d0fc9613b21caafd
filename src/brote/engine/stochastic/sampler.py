"""A jump process compiled once, and its replicates run for one set of numbers."""

from __future__ import annotations

import ctypes
import math
import time
from collections.abc import Callable
from functools import lru_cache
from typing import TypeVar

import numpy as np

from brote.engine.across import packed
from brote.engine.draft import NEGLIGIBLE, STEP, UNTIL
from brote.engine.ir import INTEGER, POINTER, Function, Module, Value, Variable
from brote.engine.layout import WIDE
from brote.engine.machine import MachineCode, host_target
from brote.engine.schedule import MAX_STOPS, TooManyStopsError, stop_times, stop_times_by_group
from brote.engine.stochastic.binomial import emit_binomial
from brote.engine.stochastic.frame import constant_places
from brote.engine.stochastic.gillespie import emit_gillespie
from brote.engine.stochastic.process import Jumps, Process
from brote.engine.stochastic.replicate import Order, Replicate, record_places
from brote.engine.stochastic.routes import packed_route
from brote.engine.stochastic.streams import states
from brote.engine.system import SAME_MOMENT, Status
from brote.engine.threads import available_cores, share_out
from brote.language import _
from brote.model.evaluation import Array, Values, evaluate
from brote.model.spec import initial_name

# In a run with no groups. It takes some ten seconds, and an event costs more with more strata.
MOST_EVENTS = 1_000_000_000
# Long enough that Python's part is small, and short enough for progress to show and Ctrl-C to be heard.
_SECONDS_AT_ONCE = 0.05
# Loops over strata read past their last.
_OVERRUN = 4 * WIDE

R = TypeVar("R", bound=Replicate)


@lru_cache(maxsize=32)
def _compiled(jumps: Jumps, recorded: tuple[str, ...]) -> tuple[MachineCode, int]:
    emit = emit_binomial if jumps.stepwise else emit_gillespie
    return compile_replicates(lambda code, run: Replicate(code, jumps, recorded, run), emit)


def compile_replicates(make: Callable[[Function, Value], R], emit: Callable[[R], None]) -> tuple[MachineCode, int]:
    """The kernel, and the words of its workspace."""
    module = Module()
    code = module.function("sample", [(POINTER, 0)] * 2)
    run = Variable(code.parameters[0].load(Order.first.offset // 8, INTEGER))
    with code.loop() as go_on_while:
        go_on_while(run.get() < code.parameters[0].load(Order.last.offset // 8, INTEGER))
        emit(replicate := make(code, run.get()))
        go_on_while(replicate.finish())
        run.set(run.get() + 1)
    return MachineCode(module, host_target()), replicate.frame.words + _OVERRUN


class Sampler:
    """`recorded` are the variables to keep at the `times`."""

    def __init__(self, process: Process, constants: Values, times: Array, recorded: tuple[str, ...]) -> None:
        self._process, self._recorded, self._system = process, recorded, process.jumps.system
        settings, sizes = process.lowered.spec.run, self._system.sizes
        assert settings.until is not None
        self.until, self._step = settings.until, settings.step or 0.0
        self.constants = {**constants, STEP.value: self._step, UNTIL.value: self.until, NEGLIGIBLE.value: 1e-9}
        self.most_events = MOST_EVENTS // max(1, math.prod(sizes) // 2)
        self._start = np.array([self._by_stratum(constants[initial_name(key)]) for key in self._system.states])
        self._constants, self._tables = self._packed()
        self._stops = np.append(self._scheduled(), np.inf)
        # What happens at an output time shows in it, even if rounding has put it a hair later.
        self._times = np.append(times + self.until * SAME_MOMENT, np.inf)
        self._at_once = 1

    def _by_stratum(self, value: Array | float) -> Array:
        return np.broadcast_to(np.asarray(value, np.float64), (*self._system.sizes, 1)).ravel()

    def _packed(self) -> tuple[Array, Array]:
        places, routes = constant_places(self._system), [packed_route(each) for each in self._process.matrices]
        numbers = np.zeros(places[-1] + _OVERRUN)
        tables = [np.cumsum([len(routes), *map(len, routes)], dtype=np.float64)[:-1], *routes]
        for slot, expression in enumerate(self._process.lowered.constants):
            if expression.op == "matrix":
                numbers[places[slot]] = sum(map(len, tables))
                tables.append(packed(expression.value))
            else:
                values = self._by_stratum(evaluate(expression, self.constants))[: places[slot + 1] - places[slot]]
                numbers[places[slot] : places[slot] + values.size] = values
        return numbers, np.concatenate(tables)

    def _scheduled(self) -> Array:
        lowered = self._process.lowered
        try:
            find = stop_times_by_group if self._system.sizes else stop_times
            return np.asarray(find(lowered.switches, self.constants, self.until)[0])
        except TooManyStopsError as error:
            message = _("this switches over {limit} times. Make it slower, or the run shorter.", limit=MAX_STOPS)
            raise lowered.spec.source.error(lowered.origin(error.node), message, on_key=True) from None

    def _kernel(self) -> tuple[MachineCode, int]:
        return _compiled(self._process.jumps, self._recorded)

    def _workspace(self, words: int) -> tuple[Array, object]:
        """One thread's, and whatever it points to."""
        return np.zeros(words), None

    def run(
        self, seed: int, first: int, last: int, threads: int | None, progress: Callable[[int], None]
    ) -> tuple[dict[str, Array], Array]:
        """The rows that a `Batch` would have, and the output as [run, variable, time, *axes].

        No run is begun after one that failed, but all those before it are ended.
        """
        machine, words = self._kernel()
        kernel, runs, sizes = machine.function("sample"), last - first, self._system.sizes
        places, streams = record_places(self._system), states(seed, first, last)
        output = np.empty((runs, len(self._recorded), self._times.size - 1, *sizes))
        records = np.zeros((runs + 1, places["margin_peak_time"].stop))
        arrays = (streams, self._start, self._constants, self._tables, self._stops, self._times)
        shared = (*(each.ctypes.data for each in arrays), output.shape[2], output.ctypes.data, records.ctypes.data)
        failed = [runs]

        def work(start: int, stop: int) -> None:
            workspace, _kept_alive = self._workspace(words)
            while start < min(stop, *failed):
                end, began = min(start + self._at_once, stop), time.perf_counter()
                order = Order(start, end, *shared, self.until, self._step, self.most_events)
                kernel(ctypes.addressof(order), workspace.ctypes.data)
                failed.extend(start + np.flatnonzero(records[start:end, 0] != Status.DONE.value)[:1])
                quick = time.perf_counter() - began < _SECONDS_AT_ONCE
                self._at_once = min(self._at_once * 2, 512) if quick else max(self._at_once // 2, 1)
                progress(end - start)
                start = end

        share_out(work, runs, threads or available_cores(), max(1, min(self._at_once, runs // 16)))
        rows = {key: records[:runs, place].T for key, place in places.items()}
        for key in ("y", "peak", "peak_time"):
            rows[key] = rows[key].reshape(-1, *sizes, runs)
        for key in ("margin_peak", "margin_peak_time") if sizes else ():
            rows[key] = rows[key].reshape(-1, sum(sizes) + 1, runs)
        return rows, output
