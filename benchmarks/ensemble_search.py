"""The search that gives every solver its quickest accurate settings, in a process and on a core of its own."""

from __future__ import annotations

import itertools
import multiprocessing
import os
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from typing import Any

import numpy as np
from ensemble_solvers import POPULATION, Solver
from measuring import seconds

Settings = dict[str, Any]


@dataclass(frozen=True)
class Contestant:
    """It is checked and timed on the first `runs` parameter sets. The search tries each setting on the first `sample`.

    The choices of `rtol`, if it has one, go from loose to tight.
    """

    make: Callable[..., Solver]
    choices: Mapping[str, Sequence[Any]]
    runs: int
    sample: int


def own_process() -> ProcessPoolExecutor:
    """Three of the solvers bring their own LLVM, and one a pool of threads."""
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _keep_to_one_core)


def _keep_to_one_core() -> None:
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})


def tuned(contestant: Contestant, sets: Any, exact: Any, allowed: float) -> tuple[Settings, float] | None:
    """The quickest settings whose error is within the allowance, and that error."""
    sample, choices = sets[: contestant.sample], dict(contestant.choices)
    rtols = [{"rtol": rtol} for rtol in choices.pop("rtol", ())] or [{}]

    def passing(others: Settings) -> Iterator[tuple[float, Settings, Solver]]:
        for rtol in rtols:
            solve = contestant.make(**others, **rtol)
            if _error(solve, sample, exact) < allowed:
                yield min(_seconds_per_run(solve, sample) for _ in range(3)), others | rtol, solve

    # A tighter rtol is never quicker, so it is tried only once the looser one has failed.
    ladders = [passing(dict(zip(choices, values, strict=True))) for values in itertools.product(*choices.values())]
    leading = {ladder: found for ladder in ladders if (found := next(ladder, None))}
    while leading:
        ladder = min(leading, key=lambda each: leading[each][0])
        _time, settings, solve = leading.pop(ladder)
        if (error := _error(solve, sets, exact)) < allowed:
            return settings, error
        if found := next(ladder, None):
            leading[ladder] = found
    return None


def _error(solve: Solver, sets: Any, exact: Any) -> float:
    return float(np.abs(solve(sets)() - exact[: len(sets)]).max() / POPULATION)


def _seconds_per_run(solve: Solver, sets: Any) -> float:
    """Of the processor, over at least a hundredth of a second."""
    start, calls = time.process_time(), 0
    while (elapsed := time.process_time() - start) < 0.01:
        solve(sets)
        calls += 1
    return elapsed / calls / len(sets)


def timed(contestant: Contestant, settings: Settings, sets: Any) -> float:
    """Seconds per run, in its stride, and not on caches that another has left cold."""
    solve = contestant.make(**settings)
    solve(sets[: contestant.sample])
    return _seconds_per_run(solve, sets)


def first_result(make: Callable[..., Solver], settings: Settings, sets: Any) -> float:
    """In a new process: the seconds to import, compile and solve."""
    return seconds(lambda: make(**settings)(sets))
