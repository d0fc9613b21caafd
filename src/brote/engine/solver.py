"""Running a batch: blocks of lanes shared among threads, and the choice that "auto" makes."""

from __future__ import annotations

import ctypes
from collections.abc import Callable
from time import perf_counter

import numpy as np
from numpy.typing import NDArray

from brote.engine import machine
from brote.engine.batch import Batch
from brote.engine.kernel import Kernel, compiled
from brote.engine.layout import FAILED, WIDE, Job
from brote.engine.system import Status
from brote.engine.taylor import TooLargeError
from brote.engine.threads import available_cores, share_out
from brote.language import _

# Steps times variables, so that a hopeless run ends within seconds whatever the size of the model.
_MOST_WORK = 100_000_000
_MOST_STEPS = 5_000_000
# "auto" takes a run for stiff after this many explicit steps, which cost about as much as one run of SciPy's solver.
_STEPS_BEFORE_STIFF = 200_000
# It is not stiff after all if the stiff solver takes this many steps to get as far.
_STEPS_TO_CATCH_UP = 20_000
_LARGEST_GROUP = 64
_MOST_STIFF_VARIABLES = 2_000

Progress = Callable[[int], None]


def solve(
    batch: Batch, threads: int | None = None, progress: Progress = lambda runs: None, *, keep_going: bool = False
) -> None:
    """Do the runs, up to the first that fails unless `keep_going`, leaving each one's status in the batch.

    `progress` hears how many more have ended.
    """
    batch.keeps_going = keep_going
    settings = batch.lowered.spec.run
    threads = threads or available_cores()
    if settings.method == "stiff":
        from brote.engine.stiff import solve_stiff

        if not _fits_stiff(batch):
            message = _(
                'the method "stiff" needs a matrix over all the strata, and this model has too many. '
                'Use method = "auto".'
            )
            raise batch.lowered.spec.source.error(("run", "method"), message)
        for run in range(batch.runs):
            if not solve_stiff(batch, run, settings.rtol) and not keep_going:
                return
            progress(1)
    elif settings.method == "auto":
        _solve_auto(batch, threads, progress)
    else:
        method = "euler" if settings.method == "discrete" else settings.method
        _solve_explicit(batch, method, batch.job(0, batch.runs, _step_limit(batch)), threads, progress)


def _fits_stiff(batch: Batch) -> bool:
    return not batch.lowered.system.sizes or batch.layout.integrated * WIDE <= _MOST_STIFF_VARIABLES


def _step_limit(batch: Batch) -> int:
    return min(max(_MOST_WORK // batch.layout.variables, 2 * _STEPS_BEFORE_STIFF), _MOST_STEPS)


def _solve_auto(batch: Batch, threads: int, progress: Progress) -> None:
    job = batch.job(0, batch.runs, _STEPS_BEFORE_STIFF)
    job.retries_slow = _fits_stiff(batch)
    _solve_explicit(batch, "tsit5", job, threads, progress)
    if not job.retries_slow:
        return
    status = batch["status"][0]
    slow = np.flatnonzero(status == Status.TOO_MANY_STEPS.value)
    size = 1  # small groups first, so that a hopeless ensemble fails as soon as one run would
    while slow.size and (batch.keeps_going or (status[: slow[0]] == Status.DONE.value).all()):
        group, slow, size = slow[:size], slow[size:], min(2 * size, _LARGEST_GROUP)
        _retry_slow(batch, group, threads)
        progress(group.size)


def _retry_slow(batch: Batch, runs: NDArray[np.intp], threads: int) -> None:
    from brote.engine.stiff import solve_stiff

    reached = batch["t"][0, runs]
    batch.restart(runs)
    # A multistep method needs a tighter tolerance for the same accuracy.
    rtol = batch.lowered.spec.run.rtol / 100
    solved = [solve_stiff(batch, int(run), rtol, (t, _STEPS_TO_CATCH_UP)) for run, t in zip(runs, reached, strict=True)]
    # What defeats it too was not stiff, but long or full of jumps.
    batch.restart(runs[np.logical_not(solved)])
    job = batch.job(int(runs[0]), int(runs[-1]) + 1, _step_limit(batch))
    _solve_explicit(batch, "tsit5", job, threads, lambda runs: None)


def _kernel(batch: Batch, method: str) -> Kernel:
    spec = batch.lowered.spec
    try:
        return compiled(batch.lowered.system, method, machine.host_target(), spec.run.order * (method == "taylor"))
    except TooLargeError as error:
        message = _(
            "this model's Taylor series is too large to compile beyond order {order}. "
            'Lower "order", or use method = "rk4".',
            order=error.highest_order,
        )
        raise spec.source.error(("run", "order"), message) from None


def _solve_explicit(batch: Batch, method: str, whole: Job, threads: int, progress: Progress) -> None:
    kernel = _kernel(batch, method)
    solve_runs, status = kernel.routine("solve"), batch["status"][0]
    ends = [whole.last]  # and each run at which a failure ended a chunk

    def solve_chunk(first: int, last: int) -> None:
        first, last = first + whole.first, last + whole.first
        if first >= min(ends):
            return
        workspace, job = kernel.layout.workspace(kernel.lanes), Job.from_buffer_copy(whole)
        job.first, job.last = first, last
        addresses = workspace.ctypes.data, ctypes.addressof(job)
        began = perf_counter()
        solve_runs(*addresses)
        batch.seconds.append(perf_counter() - began)
        if job.last == FAILED:
            ends.append(job.first)
        progress(int(np.count_nonzero(status[first:last] == Status.DONE.value)))

    share_out(solve_chunk, whole.last - whole.first, threads, 2 * kernel.runs if kernel.runs > 1 else 1)
