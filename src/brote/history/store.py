"""Runs written to the database, and read back."""

from __future__ import annotations

import json
import sqlite3
import zlib
from collections.abc import Iterator
from dataclasses import asdict, replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from brote.errors import BroteError
from brote.history.database import transaction
from brote.history.records import Entry, Inputs, Outline, Recording
from brote.language import _

_COLUMNS = "name, saved_at, version, seed, settings, outline"
_NUMBERS = "<f8"  # the same bytes on every machine


class Store:
    """It holds no connection, so any thread or process can use it."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def add(self, entry: Entry, inputs: Inputs, recording: Recording | None) -> Entry:
        """The entry again, with the id that it was given."""
        parts = [(kind, name, zlib.compress(content, 1)) for kind, name, content in _parts(inputs, recording)]
        documents = json.dumps(entry.settings), json.dumps(asdict(entry.outline))
        row = (entry.name, entry.saved_at.isoformat(), entry.version, entry.seed, *documents)
        with transaction(self.folder, creating=True) as database:
            run = database.execute(f"INSERT INTO runs ({_COLUMNS}) VALUES (?, ?, ?, ?, ?, ?)", row).lastrowid
            database.executemany("INSERT INTO parts VALUES (?, ?, ?, ?)", ((run, *part) for part in parts))
        assert run is not None
        return replace(entry, id=run)

    def entries(self) -> list[Entry]:
        with transaction(self.folder) as database:
            return [_entry(*row) for row in database.execute(f"SELECT id, {_COLUMNS} FROM runs ORDER BY id DESC")]

    def entry(self, run: int) -> Entry:
        with transaction(self.folder) as database:
            return _found(database, run)

    def inputs(self, run: int) -> Inputs:
        with transaction(self.folder) as database:
            files = {name: _part(database, run, "file", name) for name in _found(database, run).outline.files}
            return Inputs(_part(database, run, "model").decode(), files)

    def recording(self, run: int) -> Recording | None:
        with transaction(self.folder) as database:
            outline = _found(database, run).outline
            if not outline.series:
                return None
            times = np.frombuffer(_part(database, run, "times"), _NUMBERS)
            series = {}
            for scenario in outline.scenarios:
                rows = np.frombuffer(_part(database, run, "series", scenario), _NUMBERS).reshape(-1, times.size)
                series[scenario] = dict(zip(outline.series, rows, strict=True))
            return Recording(json.loads(_part(database, run, "summary")), times, series)

    def rename(self, run: int, name: str) -> Entry:
        with transaction(self.folder, writing=True) as database:
            database.execute("UPDATE runs SET name = ? WHERE id = ?", (name, run))
            return _found(database, run)

    def delete(self, run: int) -> None:
        with transaction(self.folder, writing=True) as database:
            if not database.execute("DELETE FROM runs WHERE id = ?", (run,)).rowcount:
                raise unknown_run(run)


def unknown_run(run: object) -> BroteError:
    return BroteError(_('there is no saved run {id}. "brote history" lists them, each with its number.', id=run))


def _parts(inputs: Inputs, recording: Recording | None) -> Iterator[tuple[str, str, bytes]]:
    yield "model", "", inputs.text.encode()
    yield from (("file", name, content) for name, content in inputs.files.items())
    if recording:
        yield "summary", "", json.dumps(recording.summary).encode()
        yield "times", "", recording.times.astype(_NUMBERS).tobytes()
        for scenario, series in recording.series.items():
            yield "series", scenario, np.array(list(series.values()), _NUMBERS).tobytes()


def _part(database: sqlite3.Connection, run: int, kind: str, name: str = "") -> bytes:
    query = "SELECT packed FROM parts WHERE run = ? AND kind = ? AND name = ?"
    ((packed,),) = database.execute(query, (run, kind, name)).fetchall()
    return zlib.decompress(packed)


def _found(database: sqlite3.Connection, run: int) -> Entry:
    row = database.execute(f"SELECT id, {_COLUMNS} FROM runs WHERE id = ?", (run,)).fetchone()
    if row is None:
        raise unknown_run(run)
    return _entry(*row)


def _entry(run: int, name: str, saved_at: str, version: str, seed: int | None, settings: str, outline: str) -> Entry:
    fields: dict[str, Any] = json.loads(outline)
    return Entry(run, name, datetime.fromisoformat(saved_at), version, seed, json.loads(settings), Outline(**fields))
