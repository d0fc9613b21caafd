"""Inside a worker process: take a job, do its task, and answer in lines of JSON."""

from __future__ import annotations

import json
import multiprocessing
import os
import re
import signal
import threading
import time
import traceback
import warnings
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path

from pydantic import ValidationError

import brote
from brote.app.attachments import Attachments
from brote.app.jobs import Job
from brote.app.tasks import TASKS
from brote.app.tasks.work import Work, described
from brote.language import _

_BETWEEN_REPORTS = 0.1  # seconds


def serve(connection: Connection, folder: Path, first: str | None) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C is for the server
    threading.Thread(target=_end_with_server, daemon=True).start()
    warnings.simplefilter("ignore", brote.BroteWarning)  # results carry their own
    os.chdir(Path(__file__).parent)  # where no file can pass for an example of the same name
    if first:
        model = brote.load(first)
        model.with_parameters(model.parameters).to_toml()
        model.run().to_plotly()
    with suppress(EOFError, OSError):
        while True:
            task, job = connection.recv()
            connection.send_bytes(answer(task, job, folder, _reporter(connection)))


def answer(task: str, job: Job, folder: Path, progress: Callable[[float], None]) -> bytes:
    brote.set_language(job.language)
    attachments = Attachments(folder / "attachments")
    try:
        line = json.dumps({"result": TASKS[task](Work(task, job, folder, attachments, progress))}, allow_nan=False)
    except Exception as error:
        line = json.dumps({"error": described(_understood(error))})
    # The user knows a file by its name, and not by where the server keeps it.
    kept_in = re.escape(json.dumps(str(attachments.folder))[1:-1]) + r"[/\\]+[0-9a-f]{32}[/\\]+"
    return (re.sub(kept_in, "", line) if job.model.files else line).encode()


def _understood(error: Exception) -> brote.BroteError:
    if isinstance(error, brote.BroteError):
        return error
    if isinstance(error, MemoryError):
        return brote.BroteError(_("there is not enough memory for this. Ask for fewer runs or output times."))
    if isinstance(error, ValidationError):
        key = ".".join(map(str, error.errors()[0]["loc"]))
        return brote.BroteError(_('the value of "{key}" cannot be used here. Check it, and try again.', key=key))
    traceback.print_exc()
    return brote.BroteError(_("Brote has failed through a fault of its own. The details are in its terminal window."))


def _reporter(connection: Connection) -> Callable[[float], None]:
    last = time.monotonic()

    def report(share: float) -> None:
        nonlocal last
        if time.monotonic() - last > _BETWEEN_REPORTS:
            last = time.monotonic()
            connection.send_bytes(json.dumps({"progress": share}).encode())

    return report


def _end_with_server() -> None:
    if server := multiprocessing.parent_process():
        server.join()
        os._exit(0)
