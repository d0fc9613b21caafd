"""A progress bar that appears only when work turns out to be long."""

from __future__ import annotations

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_PATIENCE = 0.7  # seconds

Progress = bool | Callable[[float], None]  # a bar, or a function that is told the share of the work done


@contextmanager
def progress_bar(label: str, total: int, *, wanted: Progress) -> Iterator[Callable[[int], None]]:
    """Yield a function that advances the bar. It is drawn on standard error, in a terminal or a notebook."""
    if callable(wanted):
        yield _reporting(wanted, total)
        return
    if not wanted or not (sys.stderr.isatty() or "ipykernel" in sys.modules):
        yield lambda amount: None
        return

    from rich.console import Console
    from rich.progress import BarColumn, SpinnerColumn, TaskProgressColumn, TimeRemainingColumn
    from rich.progress import Progress as Bar

    columns = (SpinnerColumn(), label, BarColumn(), TaskProgressColumn(), TimeRemainingColumn())
    bar = Bar(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)
    task = bar.add_task(label, total=total)
    timer = threading.Timer(_PATIENCE, bar.start)
    timer.start()
    try:
        yield lambda amount: bar.advance(task, amount)
    finally:
        timer.cancel()
        timer.join()
        if bar.live.is_started:
            bar.stop()


def _reporting(report: Callable[[float], None], total: int) -> Callable[[int], None]:
    done, turn = 0, threading.Lock()

    def advance(amount: int) -> None:
        nonlocal done
        with turn:
            done += amount
            report(min(done / max(total, 1), 1.0))

    return advance
