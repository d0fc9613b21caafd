"""The routes."""

from __future__ import annotations

import importlib.util
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager
from pathlib import Path
from typing import Any

import anyio
from fastapi import FastAPI, HTTPException, Request
from starlette.responses import FileResponse, JSONResponse, Response
from starlette.staticfiles import StaticFiles
from starlette.types import Receive, Scope, Send

import brote
from brote.app import limits
from brote.app.attachments import Attachments
from brote.app.guard import Guard
from brote.app.jobs import Job, Language
from brote.app.tasks import TASKS
from brote.app.workers import Lane
from brote.language import catalogue, speaking

STATIC = Path(__file__).with_name("static")

_LANE_OF = {
    **dict.fromkeys(("read", "edit", "examples", "example"), "editing"),
    "simulate": "simulating",
    **dict.fromkeys(("verdict", "thumbnail"), "beside"),
}
# Leaving the page must not stop these halfway.
_FINISHED_ANYWAY = {"save", "rename", "delete"}


class Answer(Response):
    """Lines of progress, and then the result. A page cancels the work by hanging up."""

    def __init__(self, lane: Lane, task: str, job: Job) -> None:
        super().__init__()
        self._lane, self._task, self._job = lane, task, job

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        abandoned = anyio.Event()

        async def watch() -> None:
            while (await receive())["type"] != "http.disconnect":
                pass
            abandoned.set()

        async def send_line(line: bytes) -> None:
            await send({"type": "http.response.body", "body": line + b"\n", "more_body": True})

        headers = [(b"content-type", b"application/x-ndjson"), (b"cache-control", b"no-store")]
        await send({"type": "http.response.start", "status": 200, "headers": headers})
        async with anyio.create_task_group() as group:
            if self._task not in _FINISHED_ANYWAY:
                group.start_soon(watch)
            with speaking(self._job.language):
                await self._lane.perform(self._task, self._job, send_line, abandoned)
            group.cancel_scope.cancel()
        await send({"type": "http.response.body", "body": b""})


def create_app(port: int, folder: Path, start: Mapping[str, Any]) -> Guard:
    """`folder` is the user's data folder, and `start` what the command line gave the page."""
    attachments = Attachments(folder / "attachments")
    lanes: dict[str, Lane] = {}

    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        attachments.forget_unused()
        lanes["editing"] = Lane(folder, limits.SHORT_SECONDS, size=2)
        lanes["simulating"] = Lane(folder, limits.SHORT_SECONDS, size=2, first="sir")
        lanes["beside"] = Lane(folder, limits.SHORT_SECONDS)
        lanes["long"] = Lane(folder, limits.LONG_SECONDS, size=4)
        try:
            yield
        finally:
            for lane in lanes.values():
                lane.close()

    # FastAPI's pages of documentation load scripts from elsewhere.
    app = FastAPI(lifespan=lifespan, openapi_url=None)

    @app.get("/")
    def page() -> Response:
        return FileResponse(STATIC / "index.html")

    @app.get("/plotly.js")
    def plotly() -> Response:
        return FileResponse(_plotly_script(), media_type="text/javascript")

    @app.get("/api/start")
    def starting_point() -> dict[str, Any]:
        stated = {key.lower(): value for key, value in vars(limits).items() if key.isupper()}
        return {**start, "version": brote.__version__, "limits": stated}

    @app.get("/api/words/{language}")
    def words(language: Language) -> Response:
        return JSONResponse(catalogue(language))

    @app.post("/api/files")
    async def attach(request: Request, name: str, language: Language = "en") -> dict[str, Any]:
        content = await request.body()
        try:
            with speaking(language):
                return {"result": await anyio.to_thread.run_sync(attachments.add, name, content)}
        except brote.BroteError as error:
            return {"error": {"message": error.message}}

    @app.post("/api/work/{task}")
    async def work(task: str, job: Job) -> Response:
        if task not in TASKS:
            raise HTTPException(404)
        return Answer(lanes[_LANE_OF.get(task, "long")], task, job)

    app.mount("/static", _Static(directory=STATIC))
    return Guard(app, port)


class _Static(StaticFiles):
    """Windows takes the types of files from its registry, where they are often wrong for a browser."""

    def file_response(self, full_path: Any, *arguments: Any, **keywords: Any) -> Response:
        response = super().file_response(full_path, *arguments, **keywords)
        types = {".js": "text/javascript; charset=utf-8", ".css": "text/css; charset=utf-8", ".svg": "image/svg+xml"}
        response.headers["Content-Type"] = types.get(Path(full_path).suffix, "text/plain; charset=utf-8")
        return response


def _plotly_script() -> Path:
    """Found without importing Plotly, whose Python is never used."""
    package = importlib.util.find_spec("plotly")
    assert package is not None
    return Path(str(package.origin)).with_name("package_data") / "plotly.min.js"
