"""Sharing a range of runs among threads."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import pairwise

# Long enough that Python's part is small, and short enough for progress to show and Ctrl-C to be heard.
_LONGEST_CHUNK = 512

_alone: ContextVar[bool] = ContextVar("alone", default=False)


@contextmanager
def on_one_core() -> Iterator[None]:
    """For a thread that is one of a pool already, and should start no more."""
    token = _alone.set(True)
    try:
        yield
    finally:
        _alone.reset(token)


def available_cores() -> int:
    if _alone.get():
        return 1
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def share_out(work: Callable[[int, int], None], runs: int, threads: int, shortest: int) -> None:
    """Call work(first, last) over all the runs, in chunks of at least `shortest` where there are that many.

    Each thread keeps to a stretch of its own, so that two never wait on the same fresh page of output.
    One that has finished takes half of the longest stretch left.
    """
    threads = max(1, min(threads, runs // shortest))
    stretches = [range(*ends) for ends in pairwise(runs * k // threads for k in range(threads + 1))]
    lock = threading.Lock()

    def next_chunk(thread: int) -> range:
        with lock:
            if not stretches[thread]:
                busiest = max(range(threads), key=lambda other: len(stretches[other]))
                kept = len(stretches[busiest]) // (2 * shortest) * shortest
                stretches[busiest], stretches[thread] = stretches[busiest][:kept], stretches[busiest][kept:]
            own = stretches[thread]
            size = min(_LONGEST_CHUNK, max(shortest, len(own) // min(threads, 2)))
            stretches[thread] = own[size:]
            return own[:size]

    def keep_working(thread: int) -> None:
        try:
            while chunk := next_chunk(thread):
                work(chunk.start, chunk.stop)
        except BaseException:
            with lock:
                stretches[:] = [range(0)] * threads
            raise

    if threads == 1:
        keep_working(0)
        return
    with ThreadPoolExecutor(threads - 1) as pool:
        helpers = [pool.submit(keep_working, thread) for thread in range(1, threads)]
        keep_working(0)
        for helper in helpers:
            helper.result()
