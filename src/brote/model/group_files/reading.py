"""One table of the model that names a file: its keys, the account of its reading, and the memory of it."""

from __future__ import annotations

import math
import os
import threading
import zlib
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar, cast

from brote.data.cells import some
from brote.data.settings import AmbiguityError, SettingError, Settings, checked
from brote.errors import Location
from brote.language import _, current_language
from brote.model.group_files import file_keys
from brote.model.group_files.found import Axes, Found
from brote.model.source import FILE_KEYS, Source
from brote.model.table import Table
from brote.model.toml_text import KeyPath

if TYPE_CHECKING:
    from brote.data import body


_REMEMBERED = 64
_SUMMED_BYTES = 1_000_000

_memory: dict[Hashable, Found] = {}
_lock = threading.Lock()

Result = TypeVar("Result", bound=Found)


@dataclass
class Reading:
    table: Table
    axes: Axes
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @classmethod
    def at(cls, source: Source, path: KeyPath, axes: Axes) -> Reading:
        table = Table(source, path[:-1], {path[-1]: source.value_at(path)}).table(path[-1])
        # Single entries are set by `at` afterwards.
        return cls(replace(table, entries={key: each for key, each in table.entries.items() if key != "at"}), axes)

    @property
    def source(self) -> Source:
        return self.table.source

    @property
    def file(self) -> Path:
        self.table.require("file", '"table.csv"')
        self.table.text("file")
        return self.source.existing_file((*self.table.path, "file"))

    @property
    def settings(self) -> Settings:
        with self.pointing():
            return checked({key: self.table.entries.get(key) for key in (*FILE_KEYS[1:], "duplicates")})

    def name(self, key: str) -> str | None:
        """A name in a file. That of a column may be a year."""
        value = self.table.entries.get(key)
        return None if value is None else str(value) if type(value) is int else self.table.text(key)

    def flag(self, key: str) -> bool:
        value = self.table.entries.get(key, False)
        if not isinstance(value, bool):
            raise self.table.error(key, _('"{key}" must be true or false, with no quotes.', key=key))
        return value

    def number(self, key: str, default: float, low: float = -math.inf, high: float = math.inf) -> float:
        value = self.table.entries.get(key, default)
        if not is_plain_number(value):
            raise self.table.error(key, _('"{key}" must be a plain number here, not an expression.', key=key))
        if not low <= value <= high:
            raise self.table.error(key, _('"{key}" must be from {low:g} to {high:g}.', key=key, low=low, high=high))
        return float(value)

    def names(self, key: str) -> dict[str, str]:
        table = self.table.table(key)
        return {name: cast(str, Reading(table, self.axes).name(name)) for name in table}

    @contextmanager
    def pointing(self) -> Iterator[None]:
        """A fault in a setting is shown in the model, and any other in the data file."""
        try:
            yield
        except SettingError as error:
            if error.key == "file" or error.key not in self.table:
                raise
            raise self.table.error(error.key, error.message) from None
        except AmbiguityError as error:
            raise error.adding(_('This is in "{name}" of the model.', name=".".join(self.table.path))) from None

    def account_for(self, table: body.Table) -> None:
        place = Location(self.table.text("file"))
        notes = _distinct([*table.account.notes, *left_out_notes(table)])
        self.notes += [_("Read from {file}.", file=place.file) + "".join(f" {note}" for note in notes)]
        self.warnings += map(place.annotate, table.account.warnings)


def left_out_notes(table: body.Table) -> list[str]:
    lines = [(line, why) for line, why in sorted(table.account.left_out) if why != _("it is empty")]
    notes = [_("Line {line} was left out, as {reason}.", line=line, reason=why) for line, why in lines[:5]]
    return notes + [_("Also left out: lines {lines}.", lines=some(line for line, _why in lines[5:]))] * (len(lines) > 5)


def is_plain_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e300


def remembered(read: Callable[[Reading], Result], source: Source, path: KeyPath, axes: Axes) -> Result:
    """The app reads a model again at each move of a slider, so what has not changed is not read twice."""
    reading = Reading.at(source, path, axes)
    key = (read, current_language(), tuple((name, *labels) for name, labels in axes.items()), _inputs(reading))
    with _lock:
        found = _memory.pop(key, None)
    if found is None:
        found = read(reading)
        found = replace(found, notes=_distinct(reading.notes), warnings=_distinct(reading.warnings))
    with _lock:
        _memory[key] = found
        while len(_memory) > _REMEMBERED:
            del _memory[next(iter(_memory))]
    return cast(Result, replace(found, warnings=tuple(source.warning(path, each) for each in found.warnings)))


def _distinct(messages: list[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(messages))


def _inputs(reading: Reading) -> Hashable:
    """All that a reading can depend on: some tables of the model, and the files that they name."""
    source, paths = reading.source, list[KeyPath]()
    if reading.axes:
        paths.append(("groups",))
    if reading.table.entries.get("kind") == "gravity":
        paths.append(("map",))
    if isinstance(name := reading.table.entries.get("population"), str):
        paths += [("parameters", name), ("compartments", name)]
    tables = [(reading.table.path, reading.table.entries), *((path, source.value_at(path)) for path in paths)]
    keys = [key for path, table in tables if isinstance(table, Mapping) for key in file_keys(table, path)]
    return repr(tables), tuple(file_stamp(source.named_file(key)) for key in keys)


def file_stamp(path: Path | None) -> Hashable:
    if path is None or not os.path.isfile(path):
        return None
    try:
        status = path.stat()
        # Some file systems keep times to two seconds, within which a small file can be saved twice.
        content = zlib.crc32(path.read_bytes()) if status.st_size <= _SUMMED_BYTES else None
    except OSError:
        return None  # the reader will say why
    return str(path.absolute()), status.st_size, status.st_mtime_ns, status.st_ino, content
