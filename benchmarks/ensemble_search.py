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

_FINALISTS = 3  # the quickest on the sample, which are timed again on all the runs


@dataclass(frozen=True)
class Contestant:
    """It is checked and timed on the first `runs` parameter sets. The search tries each setting on the first `sample`.

    The choices of `rtol`, if it has one, go from loose to tight.
    """

    make: Callable[..., Solver]
    choices: Mapping[str, Sequence[Any]]
    runs: int
    sample: int


@dataclass
class _Candidate:
    settings: Settings
    solve: Solver
    seconds: float = 0.0
    error: float = 0.0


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

    def passing(others: Settings) -> Iterator[_Candidate]:
        for rtol in rtols:
            solve = contestant.make(**others, **rtol)
            if _error(solve, sample, exact) < allowed:
                yield _Candidate(others | rtol, solve)

    # A tighter rtol is never quicker, so it is tried only once the looser one has failed.
    ladders = [passing(dict(zip(choices, values, strict=True))) for values in itertools.product(*choices.values())]
    leading = {ladder: found for ladder in ladders if (found := next(ladder, None))}
    _race(list(leading.values()), sample)
    finalists: list[_Candidate] = []
    while leading and len(finalists) < _FINALISTS:
        ladder = min(leading, key=lambda each: leading[each].seconds)
        candidate = leading.pop(ladder)
        candidate.error = _error(candidate.solve, sets, exact)
        if candidate.error < allowed:
            finalists.append(candidate)
        elif found := next(ladder, None):
            found.seconds, leading[ladder] = candidate.seconds, found
    _race(finalists, sets)
    best = min(finalists, key=lambda each: each.seconds, default=None)
    return (best.settings, best.error) if best else None


def _race(candidates: Sequence[_Candidate], sets: Any) -> None:
    """They take turns, and each keeps its best time."""
    taken = [[_seconds_per_run(each.solve, sets) for each in candidates] for _ in range(3 * (len(candidates) > 1))]
    for candidate, times in zip(candidates, zip(*taken, strict=True), strict=False):
        candidate.seconds = min(times)


def _error(solve: Solver, sets: Any, exact: Any) -> float:
    try:
        return float(np.abs(solve(sets)() - exact[: len(sets)]).max() / POPULATION)
    except (RuntimeError, Warning):  # how the peers refuse a tolerance
        return np.inf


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
