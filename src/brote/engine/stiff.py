"""SciPy's LSODA on the compiled rates. Each of its steps goes to the kernel's "commit" as a polynomial."""

from __future__ import annotations

import ctypes
import threading
import warnings
from enum import Enum, auto
from time import perf_counter

import numpy as np
from scipy.integrate import LSODA

from brote.engine import machine
from brote.engine.batch import Batch
from brote.engine.kernel import STIFF_DEGREE, compiled
from brote.engine.system import Status
from brote.model.evaluation import Array

MAX_STIFF_STEPS = 100_000
_STEPS_PER_START = 5  # starting LSODA takes as long as these
# LSODA squares its weights, and starts at first order, so it cannot go as deep as the explicit methods.
_DEEPEST = 1e-100
_LARGEST = 1e300

# Relative accuracy cannot be had across a jump at zero, nor where a rate starts from zero as a difference. When this
# many steps gain less than a share of t, a short stretch settles for a negligible error, as explicit methods do.
_PATIENCE, _LEAST_GAIN, _LOOSE_STRETCH = 200, 1e-7, 1e-5
# In shares of t: steps that fall from the first length to the second are closing in on a singularity.
_SOUND_STEP, _VANISHED_STEP = 1e-11, 4e-15

# Chebyshev points in (0, 1], and the matrix from values there to coefficients of θ, θ², ….
_NODES = (1 - np.cos(np.pi * np.arange(1, STIFF_DEGREE + 1) / STIFF_DEGREE)) / 2
_FIT = np.linalg.inv(_NODES[:, None] ** np.arange(1, STIFF_DEGREE + 1)).T

# Some versions of LSODA keep their state in globals.
_one_at_a_time = threading.Lock()


def solve_stiff(batch: Batch, run: int, rtol: float, race: tuple[float, int] = (0.0, 0)) -> bool:
    """Whether the run got to its end. `race` is a time, and the number of steps in which it must be reached."""
    with _one_at_a_time, warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")  # its failures are reported through the run's status
        attempt = _StiffRun(batch, run, max(rtol, 1e-13), race)
        began = perf_counter()
        attempt.solve()
        batch.seconds.append(perf_counter() - began)
    return bool(batch["status"][0, run] == Status.DONE)


class _Ending(Enum):
    """Why LSODA must start afresh."""

    ARRIVED = auto()  # at the end of the stretch, or at an event
    OVERSHOT = auto()  # the step gave no finite value, or "commit" refused it; the row `h` has a shorter one
    CRAWLING = auto()
    FAILED = auto()


class _StiffRun:
    def __init__(self, batch: Batch, run: int, rtol: float, race: tuple[float, int]) -> None:
        system = batch.lowered.system
        self.kernel = compiled(system, "stiff", machine.host_target())
        layout = self.kernel.layout
        self.job = batch.job(run, run + 1, MAX_STIFF_STEPS)
        # With groups a row has several lanes: one number for the run is read from the first, and written to all.
        self.memory = layout.workspace(self.kernel.lanes)
        self.rows = {key: self.memory[rows].reshape(-1) for key, rows in layout.rows.items()}
        self.y = self.rows["y"][: layout.integrated * self.kernel.lanes]
        fitted = self.rows["polynomial"].reshape((-1, STIFF_DEGREE + 1), order="F" if system.sizes else "C")
        self.polynomial = fitted[: self.y.size]
        self.rtol, self.race = rtol, race
        self.longest = 0.0  # step since the modes last settled
        self._routines = {key: self.kernel.routine(key) for key in ("exchange", "settle", "rates", "commit")}
        self._addresses = self.memory.ctypes.data, ctypes.addressof(self.job)

    def call(self, routine: str) -> None:
        self._routines[routine](*self._addresses)

    def solve(self) -> None:
        rows = self.rows
        self.call("exchange")
        self.call("settle")
        end, loose_until = np.inf, 0.0
        while rows["status"][0] == Status.RUNNING:
            loose = rows["t"][0] < loose_until
            ending = self._integrate(min(end, rows["stop"][0], loose_until if loose else np.inf), loose=loose)
            t, end = rows["t"][0], np.inf
            scale = t + self.job.until * 1e-15
            if ending is _Ending.OVERSHOT:
                end = t + rows["h"][0]
            elif ending is not _Ending.ARRIVED:
                loose_until = t + scale * _LOOSE_STRETCH
            vanished = end - t < scale * _VANISHED_STEP or (ending is _Ending.FAILED and loose)
            if vanished and rows["status"][0] == Status.RUNNING:
                rows["status"][:] = Status.STALLED
            if rows["settling"][0]:
                self.call("settle")
                self.longest = 0.0
        self.call("exchange")

    def _integrate(self, end: float, *, loose: bool) -> _Ending:
        """Step until `end` or an event, if nothing goes wrong."""
        rows, origin = self.rows, float(self.rows["t"][0])
        x, clock, rate, evaluations = rows["x"], rows["clock"], rows["rate"], rows["evaluations"]

        # Time counts from the start of the stretch, where the first steps can be far below the rounding of t.
        def rates(elapsed: float, y: Array) -> Array:
            x[:], clock[:] = y[: x.size], origin + elapsed
            self.call("rates")
            evaluations[:] += 1
            return rate.copy()

        rows["settling"][:] = 0
        if not np.abs(rates(0.0, self.y)).sum() + np.abs(self.y).sum() < _LARGEST:
            return _Ending.FAILED
        solver = LSODA(
            rates,
            0.0,
            self.y.copy(),
            end - origin,
            first_step=min(origin * _SOUND_STEP, end - origin) if loose and origin else None,
            rtol=self.rtol,
            atol=np.maximum(rows["floor"], rows["negligible"][0] if loose else _DEEPEST),
            max_step=self.job.step,
        )
        rows["budget"][:] -= _STEPS_PER_START
        steps, mark = 0, 0.0
        while solver.status == "running" and rows["status"][0] == Status.RUNNING and not rows["settling"][0]:
            before, t = solver.t, origin + solver.t
            solver.step()
            span = rows["span"][:] = solver.t - before
            if solver.status == "failed" or not span > 0:
                return _Ending.FAILED
            if not np.abs(solver.y).sum() < _LARGEST:
                rows["h"][:] = span / 2
                return _Ending.OVERSHOT
            self.longest = max(self.longest, span)
            if solver.status == "running" and span < t * _VANISHED_STEP and self.longest > t * _SOUND_STEP:
                return _Ending.FAILED
            t_end = end if solver.status == "finished" else min(origin + solver.t, end)
            if not self._commit(t_end, solver.y, solver.dense_output()(before + span * _NODES)):
                return _Ending.OVERSHOT
            if (steps := steps + 1) % _PATIENCE == 0:
                if not loose and solver.t - mark < t * _LEAST_GAIN:
                    return _Ending.CRAWLING
                mark = solver.t
        return _Ending.ARRIVED

    def _commit(self, t_end: float, y_end: Array, at_nodes: Array) -> bool:
        rows = self.rows
        rows["t_end"][:], rows["y_end"][:], rows["accepted"][:] = t_end, y_end, 1
        self.polynomial[:, 0] = self.y
        self.polynomial[:, 1:] = (at_nodes - self.y[:, None]) @ _FIT
        self.call("commit")
        if rows["t"][0] < self.race[0] and rows["steps"][0] > self.race[1]:
            rows["status"][:] = Status.TOO_MANY_STEPS
        return bool(rows["accepted"][0])
