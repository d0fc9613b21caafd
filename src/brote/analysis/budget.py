"""A limit on the time that symbolic work may take."""

from __future__ import annotations

import ctypes
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

T = TypeVar("T")


class _OutOfTime(BaseException):
    """Not an Exception, so that SymPy's own handlers let it through."""


class Budget:
    def __init__(self, seconds: float) -> None:
        self.left = seconds
        self.ran_out = False

    def attempt(self, work: Callable[[], T], share: float = 1.0) -> T | None:
        """The result of `work`, or None if it fails or needs more than this share of the time left.

        SymPy cannot be asked to stop, and signals reach only the main thread. So the work has a thread of its own,
        in which an exception is raised when the time is up.
        """
        results: list[T] = []

        def guarded() -> None:
            # Whatever goes wrong in there, the numbers stand, and every formula is checked against them.
            with suppress(Exception, _OutOfTime):
                results.append(work())

        if self.left <= 0:
            self.ran_out = True
            return None
        began, worker = time.monotonic(), threading.Thread(target=guarded, daemon=True)
        worker.start()
        try:
            worker.join(self.left * share)
        finally:
            late = worker.is_alive() and not results
            for _ in range(20 * late):
                if worker.is_alive() and not results:
                    ctypes.pythonapi.PyThreadState_SetAsyncExc(
                        ctypes.c_ulong(worker.ident or 0), ctypes.py_object(_OutOfTime)
                    )
                    worker.join(0.1)
        self.left -= time.monotonic() - began
        self.ran_out |= late and not results
        return results[0] if results else None
