"""Running a batch: blocks of lanes shared among threads, and the choice that "auto" makes."""

from __future__ import annotations

import ctypes
from collections.abc import Callable

import numpy as np

from brote.engine import machine
from brote.engine.batch import Batch
from brote.engine.kernel import compiled
from brote.engine.layout import Job
from brote.engine.system import Status
from brote.engine.threads import available_cores, share_out

# Steps times variables, so that a hopeless run ends within seconds whatever the size of the model.
_MOST_WORK = 100_000_000
# "auto" takes a run for stiff after this many explicit steps, which cost about as much as one run of SciPy's solver.
_STEPS_BEFORE_STIFF = 200_000

Progress = Callable[[int], None]


def solve(batch: Batch, threads: int | None = None, progress: Progress = lambda runs: None) -> None:
    """Do every run, leaving its status in the batch. `progress` hears how many more have ended."""
    method = batch.lowered.spec.run.method
    threads = threads or available_cores()
    if method == "stiff":
        _solve_stiff(batch, batch.lowered.spec.run.rtol, progress)
    elif method == "auto":
        _solve_auto(batch, threads, progress)
    else:
        _solve_explicit(batch, "euler" if method == "discrete" else method, _step_limit(batch), threads, progress)


def _step_limit(batch: Batch) -> int:
    return max(_MOST_WORK // len(batch.lowered.system.variables), 2 * _STEPS_BEFORE_STIFF)


def _solve_auto(batch: Batch, threads: int, progress: Progress) -> None:
    _solve_explicit(batch, "tsit5", _STEPS_BEFORE_STIFF, threads, progress)
    slow = batch["status"][0] == Status.TOO_MANY_STEPS.value
    if slow.any():
        batch.restart(slow)
        # A multistep method needs a tighter tolerance for the same accuracy.
        _solve_stiff(batch, batch.lowered.spec.run.rtol / 100, progress)
        # What defeats it too was not stiff, but long or full of jumps.
        batch.restart(slow & (batch["status"][0] != Status.DONE))
        _solve_explicit(batch, "tsit5", _step_limit(batch), threads, lambda runs: None)


def _solve_stiff(batch: Batch, rtol: float, progress: Progress) -> None:
    from brote.engine.stiff import solve_stiff

    for run in np.flatnonzero(batch["status"][0] == Status.RUNNING):
        solve_stiff(batch, int(run), rtol)
        progress(1)


def _solve_explicit(batch: Batch, method: str, max_steps: int, threads: int, progress: Progress) -> None:
    kernel = compiled(batch.lowered.system, method, machine.host_target())
    solve_runs, template = kernel.routine("solve"), batch.job(0, 0, max_steps)
    status = batch["status"][0]

    def solve_chunk(first: int, last: int) -> None:
        workspace, job = kernel.layout.workspace(kernel.lanes), Job.from_buffer_copy(template)
        job.first, job.last = first, last
        solve_runs(workspace.ctypes.data, ctypes.addressof(job))
        progress(int(np.count_nonzero(status[first:last] == Status.DONE.value)))

    share_out(solve_chunk, batch.runs, threads, 2 * kernel.lanes)
