"""SciPy's LSODA on the compiled rates. Each of its steps goes to the kernel's "commit" as a polynomial."""

from __future__ import annotations

import ctypes
import threading
import warnings

import numpy as np
from scipy.integrate import LSODA

from brote.engine import machine
from brote.engine.batch import Batch
from brote.engine.kernel import STIFF_DEGREE, compiled
from brote.engine.system import Status
from brote.model.evaluation import Array

MAX_STIFF_STEPS = 100_000
# LSODA squares its weights, and starts at first order, so it cannot go as deep as the explicit methods.
_DEEPEST = 1e-100

# Chebyshev points in (0, 1], and the matrix from values there to coefficients of θ, θ², ….
_NODES = (1 - np.cos(np.pi * np.arange(1, STIFF_DEGREE + 1) / STIFF_DEGREE)) / 2
_FIT = np.linalg.inv(_NODES[:, None] ** np.arange(1, STIFF_DEGREE + 1)).T

# Some versions of LSODA keep their state in globals.
_one_at_a_time = threading.Lock()


def solve_stiff(batch: Batch, run: int, rtol: float) -> None:
    with _one_at_a_time, warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")  # its failures are reported through the run's status
        _StiffRun(batch, run, max(rtol, 1e-13)).solve()


class _StiffRun:
    def __init__(self, batch: Batch, run: int, rtol: float) -> None:
        system = batch.lowered.system
        self.kernel = compiled(system, "stiff", machine.host_target())
        layout = self.kernel.layout
        self.job = batch.job(run, run + 1, MAX_STIFF_STEPS)
        self.memory = layout.workspace(1)[:, 0]
        self.rows = {key: self.memory[rows] for key, rows in layout.rows.items()}
        self.y = self.rows["y"][: layout.integrated]
        self.polynomial = self.rows["polynomial"].reshape(-1, STIFF_DEGREE + 1)[: layout.integrated]
        self.rtol = rtol
        self._routines = {key: self.kernel.routine(key) for key in ("exchange", "settle", "rates", "commit")}
        self._addresses = self.memory.ctypes.data, ctypes.addressof(self.job)

    def call(self, routine: str) -> None:
        self._routines[routine](*self._addresses)

    def solve(self) -> None:
        rows = self.rows
        self.call("exchange")
        self.call("settle")
        end, loose = np.inf, False
        while rows["status"][0] == Status.RUNNING:
            moved = self._integrate(min(end, rows["stop"][0]), loose=loose)
            if moved is None and loose:
                rows["status"][0] = Status.STALLED
            # A jump at zero defeats relative accuracy; then the next stretch settles for a negligible error.
            loose = moved is None
            end = rows["t"][0] + rows["h"][0] if moved is False else np.inf
            if rows["settling"][0]:
                self.call("settle")
        self.call("exchange")

    def _integrate(self, end: float, *, loose: bool) -> bool | None:
        """Step until `end` or an event. False if "commit" refused a step, and None if LSODA failed."""
        rows, origin = self.rows, float(self.rows["t"][0])
        x, clock, rate = rows["x"], rows["clock"], rows["rate"]

        # Time counts from the start of the stretch, where the first steps can be far below the rounding of t.
        def rates(elapsed: float, y: Array) -> Array:
            x[:], clock[0] = y[: x.size], origin + elapsed
            self.call("rates")
            return rate.copy()

        atol = np.maximum(rows["floor"], rows["negligible"][0] if loose else _DEEPEST)
        solver = LSODA(rates, 0.0, self.y.copy(), end - origin, rtol=self.rtol, atol=atol, max_step=self.job.step)
        rows["settling"][0] = 0
        while solver.status == "running" and rows["status"][0] == Status.RUNNING and not rows["settling"][0]:
            before = solver.t
            solver.step()
            if solver.status == "failed" or solver.t <= before or not np.abs(solver.y).sum() < 1e300:
                return None
            span = rows["span"][0] = solver.t - before
            rows["t_end"][0] = end if solver.status == "finished" else min(origin + solver.t, end)
            rows["y_end"][:], rows["accepted"][0] = solver.y, 1
            self.polynomial[:, 0] = self.y
            self.polynomial[:, 1:] = (solver.dense_output()(before + span * _NODES) - self.y[:, None]) @ _FIT
            self.call("commit")
            if not rows["accepted"][0]:
                return False
        return True
