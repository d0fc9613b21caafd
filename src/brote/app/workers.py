"""The processes that do the work. Machine code cannot be interrupted, but a process can be killed."""

from __future__ import annotations

import json
import multiprocessing
import time
from collections.abc import Awaitable, Callable
from pathlib import Path

import anyio

from brote.app.jobs import Job
from brote.language import _

_TICK = 0.05  # seconds between looks at the clock and the page
_GRACE = 0.3  # work that nobody waits for may still finish, which spares starting a process


class Worker:
    def __init__(self, folder: Path, first: str | None = None) -> None:
        context = multiprocessing.get_context("spawn")
        self.connection, theirs = context.Pipe()
        self.process = context.Process(target=_serve, args=(theirs, folder, first), daemon=True)
        self.process.start()
        theirs.close()
        self.busy = False
        self.tasks: set[str] = set()  # those whose last result it still holds

    def stop(self) -> None:
        self.process.kill()
        self.process.join()
        self.connection.close()


def _serve(*arguments: object) -> None:
    from brote.app.worker import serve

    serve(*arguments)  # type: ignore[arg-type]


class Lane:
    """Up to `size` processes for one kind of work, so that a fit never holds up a slider.

    With `first`, an example to warm up on, one process is always kept ready.
    """

    def __init__(self, folder: Path, seconds: float, *, size: int = 1, first: str | None = None) -> None:
        self._folder, self._seconds, self._first = folder, seconds, first
        self._turns = anyio.Semaphore(size)
        self._workers = [Worker(folder, first)] if first else []

    async def perform(
        self, task: str, job: Job, send: Callable[[bytes], Awaitable[None]], abandoned: anyio.Event
    ) -> None:
        """Send each line of progress, and then one that holds a result or an error."""
        async with self._turns:
            if abandoned.is_set():
                return
            worker, last = self._idle(task), None
            worker.busy = True
            try:
                await anyio.to_thread.run_sync(worker.connection.send, (task, job))
                last = await self._relay(worker, send, abandoned)
                line = last or _fault(
                    _(
                        "This was stopped after {seconds} s, the limit of the app. "
                        "Ask for less, or use the command line.",
                        seconds=self._seconds,
                    )
                )
            except (EOFError, OSError):
                line = _fault(_("The calculation stopped, perhaps for lack of memory. Ask for less, and try again."))
            finally:
                worker.busy = False
                if last is None:
                    self._replace(worker)
        await send(line)

    async def _relay(
        self, worker: Worker, send: Callable[[bytes], Awaitable[None]], abandoned: anyio.Event
    ) -> bytes | None:
        deadline = time.monotonic() + self._seconds
        while time.monotonic() < deadline:
            if await anyio.to_thread.run_sync(worker.connection.poll, _TICK):
                line = worker.connection.recv_bytes()
                if not line.startswith(b'{"progress"'):
                    return line
                await send(line)
            if abandoned.is_set():
                deadline = min(deadline, time.monotonic() + _GRACE)
        return None

    def _idle(self, task: str) -> Worker:
        for dead in [each for each in self._workers if not each.busy and not each.process.is_alive()]:
            self._replace(dead)
        worker = max((each for each in self._workers if not each.busy), key=lambda w: task in w.tasks, default=None)
        if worker is None:
            self._workers.append(worker := Worker(self._folder))
        for each in self._workers:
            each.tasks.discard(task)
        worker.tasks.add(task)
        return worker

    def _replace(self, worker: Worker) -> None:
        worker.stop()
        if worker in self._workers:
            self._workers.remove(worker)
            if self._first and not self._workers:
                self._workers.append(Worker(self._folder, self._first))

    def close(self) -> None:
        while self._workers:
            self._workers.pop().stop()


def _fault(message: str) -> bytes:
    return json.dumps({"error": {"message": message}}).encode()
