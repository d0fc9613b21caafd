"""Parts handed to the workers of a cluster, and their answers taken back in order."""

from __future__ import annotations

import pickle
import platform
import threading
import time
import uuid
import warnings
from array import array
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Future, wait
from contextlib import contextmanager
from typing import Any

from brote.errors import BroteError
from brote.language import _, current_language
from brote.simulation.cluster.parcel import packed
from brote.simulation.cluster.worker import edition
from brote.simulation.spreading import Found, Part

PATIENCE = 30.0  # seconds, with a scheduler that is silent or has no workers
_GLANCE = 0.5  # seconds between looks at the cluster
_AHEAD = 3  # parts for each thread, sent and not yet taken back: this bounds the memory on both sides


class ClusterError(BroteError):
    """A fault of the cluster, to which the scenario that was running is no clue."""

    def adding(self, sentence: str) -> BroteError:
        return self


class Cluster:
    """Dask does again whatever a lost worker held, so nothing is scattered: all that is sent is a task."""

    def __init__(self, client: Any) -> None:
        self._client, self._name = client, uuid.uuid4().hex
        self._address = getattr(client.scheduler, "address", "?")
        self._parcels: dict[Callable[[Any], Any], Any] = {}
        self._sent: list[Any] = []
        self._threads: dict[str, int] = {}  # by worker
        self._looked = 0.0
        self.parts = 0
        self._look()

    @property
    def threads(self) -> int:
        return sum(self._threads.values())

    def map(self, work: Callable[[Part], Found], parts: Iterable[Part]) -> Iterator[Found]:
        waiting: deque[tuple[str, Any]] = deque()
        for part in parts:
            while len(waiting) >= _AHEAD * self.threads:
                yield self._answer(waiting.popleft()[1])
            busy = Counter(worker for worker, future in waiting if not future.done())
            # Left to itself, Dask would give most parts to the one worker that has the parcel.
            worker = min(self._threads, key=lambda each: busy[each] / self._threads[each])
            waiting.append((worker, self._send(work, part, worker)))
        while waiting:
            yield self._answer(waiting.popleft()[1])

    def release(self) -> None:
        """Withdraw the parts that have not begun, and let the workers forget the model."""
        for future in (*self._sent, *self._parcels.values()):
            future.release()

    def _send(self, work: Callable[[Part], Found], part: Part, worker: str) -> Any:
        if work not in self._parcels:
            key = f"brote-model-{self._name}{len(self._parcels)}"
            self._parcels[work] = self._submit(key, array, "B", pickle.dumps(packed(work)))
        self.parts += 1
        asked = edition(), self._parcels[work], pickle.dumps(part), current_language()
        key = f"brote-runs-{self._name}{self.parts}"
        self._sent.append(future := self._submit(key, _entrance(), *asked, workers=[worker], allow_other_workers=True))
        return future

    def _submit(self, key: str, *call: Any, **placing: Any) -> Any:
        with self._contact(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return self._client.submit(*call, key=key, **placing)

    def _answer(self, future: Any) -> Any:
        from distributed import KilledWorker

        fetching, reply = _fetched(future), None
        while reply is None:
            if time.monotonic() - self._looked > _GLANCE:
                self._look()
            if not wait([fetching], _GLANCE).done:
                continue
            try:
                reply = fetching.result()
            except KilledWorker:
                message = _(
                    "one worker after another died on the same runs, perhaps for lack of memory. "
                    "Look at their logs, and give them more memory or fewer threads."
                )
                raise ClusterError(message) from None
            except (CancelledError, OSError, RuntimeError, AttributeError, UnboundLocalError) as error:
                if future.status == "error":  # the work's own; the rest is how a closing client fails
                    raise
                raise self._lost() from error
        self._sent.remove(future)
        future.release()
        if isinstance(reply, tuple):
            raise _refusal(*reply)
        if isinstance(found := pickle.loads(reply), BroteError):
            raise found
        return found

    def _look(self) -> None:
        """Learn who the workers are, waiting a while if there are none."""
        deadline = time.monotonic() + PATIENCE
        while not (threads := self._workers()):
            if time.monotonic() > deadline:
                message = _(
                    "the scheduler at {address} has had no workers for {seconds:g} seconds. Start one: {command}",
                    address=self._address,
                    seconds=PATIENCE,
                    command=f"dask worker {self._address}",
                )
                raise ClusterError(message)
            time.sleep(_GLANCE)
        if new := [worker for worker in threads if worker not in self._threads]:
            self._check_python(new)
        self._threads, self._looked = threads, time.monotonic()

    def _workers(self) -> dict[str, int]:
        with self._contact():
            return dict(self._client.nthreads(callback_timeout=PATIENCE))

    def _check_python(self, workers: list[str]) -> None:
        """The entrance travels as bytecode, which another Python would crash on."""
        client = self._client
        with self._contact():
            asking = client.scheduler.broadcast
            replies = client.sync(
                asking, msg={"op": "versions"}, workers=workers, on_error="ignore", callback_timeout=PATIENCE
            )
        ours = platform.python_version()
        for worker, reply in replies.items():
            theirs = reply["host"]["python"].split(".")[:3]
            if theirs[:2] != ours.split(".")[:2]:
                raise _unlike(worker, "Python", ".".join(theirs), ours)

    @contextmanager
    def _contact(self) -> Iterator[None]:
        if self._client.status != "running":
            raise self._lost()
        try:
            yield
        except Exception as error:  # a client that is closing raises whatever it trips over
            if isinstance(error, OSError | CancelledError) or self._client.status != "running":
                raise self._lost() from error
            raise

    def _lost(self) -> BroteError:
        message = _(
            "the scheduler at {address} stopped answering, or dropped the work. "
            "Check that it is running, and try again.",
            address=self._address,
        )
        return ClusterError(message)


def _fetched(future: Any) -> Future[Any]:
    """In a thread, since a timeout of Dask's own that falls during a transfer breaks the next one too."""
    fetching: Future[Any] = Future()

    def fetch() -> None:
        try:
            fetching.set_result(future.result())
        except Exception as error:
            fetching.set_exception(error)

    threading.Thread(target=fetch, daemon=True).start()
    return fetching


def _entrance() -> Callable[..., Any]:
    """A local function is sent whole, so it runs where Brote is missing, and the scheduler needs none."""

    def enter(wanted: str, *asked: Any) -> Any:
        from distributed import get_worker

        try:
            import brote.simulation.cluster.worker as theirs
        except ImportError as error:
            return get_worker().address, None, str(error)
        return theirs.answer(*asked) if theirs.edition() == wanted else (get_worker().address, theirs.edition())

    return enter


def _refusal(worker: str, theirs: str | None, reason: str = "") -> BroteError:
    if theirs is not None:
        return _unlike(worker, "Brote", theirs, edition())
    message = _(
        "the worker {worker} cannot load Brote ({reason}). Install this version there, and start the worker again.",
        worker=worker,
        reason=reason,
    )
    return ClusterError(message)


def _unlike(worker: str, name: str, theirs: str, ours: str) -> BroteError:
    message = _(
        "the worker {worker} has {name} {theirs}, and this machine has {ours}. Install the same on both, "
        "and start the worker again.",
        worker=worker,
        name=name,
        theirs=theirs,
        ours=ours,
    )
    return ClusterError(message)
