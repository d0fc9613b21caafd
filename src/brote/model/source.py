"""Where a model came from: its document, the text behind it, and the edits made since."""

from __future__ import annotations

import copy
import json
import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from brote.errors import BroteError, Location
from brote.files import read_text, tidy_text
from brote.language import _
from brote.model.toml_text import KeyPath, Place, Span, locate, parse_document, places_in, value_at

MAX_FILE_BYTES = 1_000_000
FILE_KEYS = ("file", "where", "sheet", "decimal", "missing", "encoding")  # of any table that a model names


@dataclass(frozen=True)
class Source:
    document: Mapping[str, Any]
    text: str = ""
    file: str | None = None  # as messages name it
    path: Path | None = None
    edits: frozenset[KeyPath] = frozenset()  # where the document no longer follows the text
    files: Mapping[str, Path] | None = None  # if given, the only files that the model can read, by its names for them
    without_chance: bool = False  # whether a stochastic method is read as the default one

    @classmethod
    def from_file(cls, path: Path, label: str | None = None) -> Source:
        return replace(cls.from_text(read_text(path, MAX_FILE_BYTES), label or str(path)), path=path.absolute())

    @classmethod
    def from_text(cls, text: str, file: str | None = None) -> Source:
        if len(text) > MAX_FILE_BYTES:
            raise BroteError(_("this file is over the limit of {limit} kB.", limit=MAX_FILE_BYTES // 1000))
        text = tidy_text(text)
        return cls(parse_document(text, file), text, file)

    def edited(self, edits: Mapping[KeyPath, Any]) -> Source:
        """A copy with values replaced or added; None removes a key."""
        document = copy.deepcopy(dict(self.document))
        for path, value in edits.items():
            table = document
            for key in path[:-1]:
                table = table.setdefault(key, {})
            if value is None:
                table.pop(path[-1], None)
            else:
                table[path[-1]] = value
        return replace(self, document=document, edits=self.edits.union(edits))

    def to_toml(self) -> str:
        """The model as a file. One that was read from a file keeps its comments and layout."""
        from brote.model.writing import toml_text

        return toml_text(self.document, self.text)

    def text_at(self, path: KeyPath) -> str:
        """A value as the file spells it; empty if it did not come from there."""
        return self.text[slice(*self._places[path].value)] if self._as_written(path) and path in self._places else ""

    @property
    def file_keys(self) -> tuple[KeyPath, ...]:
        """Each key that can name a file."""
        of_network = (("network", "file"), ("network", "people", "file")) * ("network" in self.document)
        if not self.document.keys() & {"groups", "map"}:
            return ("fit", "data"), *of_network
        from brote.model import group_files

        return ("fit", "data"), *of_network, *group_files.file_keys(self.document)

    def named_file(self, key: KeyPath) -> Path | None:
        """Where to look for the file that a key names. Every file that a model reads is found through this."""
        name = self.value_at(key)
        if not isinstance(name, str) or not name or "\0" in name:
            return None
        written = Path(name.replace("\\", "/"))
        if self.files is not None:
            return self.files.get(name) or self.files.get(written.name)
        return (self.path.parent if self.path else Path()) / written

    def existing_file(self, key: KeyPath) -> Path:
        path = self.named_file(key)
        if path is not None and os.path.isfile(path):
            return path
        name = self.value_at(key)
        if self.files is not None:
            raise self.error(key, _('the file "{name}" is not attached to this model. Attach it.', name=name))
        raise self.error(
            key, _("there is no file {path}. The path is taken from the folder of the model.", path=path or name)
        )

    @property
    def named_files(self) -> dict[str, Path]:
        """The files that the model names and that exist, by its names for them."""
        paths = ((self.value_at(key), self.named_file(key)) for key in self.file_keys)
        return {name: path for name, path in paths if path is not None and os.path.isfile(path)}

    @property
    def inputs(self) -> tuple[Path | None, ...]:
        return self.path, *map(self.named_file, self.file_keys)

    def value_at(self, path: KeyPath) -> Any:
        return value_at(self.document, path)

    def error(self, path: KeyPath, message: str, *, span: Span | None = None, on_key: bool = False) -> BroteError:
        """An error at a key, at its value, or at columns `span` of the string that is its value."""
        return BroteError(message, self._location(path, span, on_key))

    def warning(self, path: KeyPath, message: str) -> str:
        return replace(self._location(path, None, True), excerpt=None).annotate(message)

    @cached_property
    def _places(self) -> dict[KeyPath, Place]:
        return places_in(self.text)

    def _as_written(self, path: KeyPath) -> bool:
        return bool(self.text) and not any(path[:end] in self.edits for end in range(1, len(path) + 1))

    def _location(self, path: KeyPath, span: Span | None, on_key: bool) -> Location:
        value = self.value_at(path)
        if not self.text or (value is not None and not self._as_written(path)):
            return self._location_without_text(path, value, span)
        while path and path not in self._places:
            path, span, on_key = path[:-1], None, True
        if not path:
            return Location(self.file, 1)
        place = self._places[path]
        if on_key:
            return locate(self.text, self.file, place.key)
        # Escapes make the text differ from the value; then the whole value is underlined.
        if span and isinstance(value, str) and (start := self.text.find(value, *place.value)) >= 0:
            return locate(self.text, self.file, (start + span[0], start + span[1]))
        return locate(self.text, self.file, place.value)

    def _location_without_text(self, path: KeyPath, value: Any, span: Span | None) -> Location:
        key = ".".join(path)
        if value is None or isinstance(value, Mapping):
            return Location(self.file, excerpt=f"[{key}]" if value else None)
        excerpt = f"{key} = {json.dumps(value, ensure_ascii=False, default=str)}"
        return Location(self.file, None, excerpt, span and (len(key) + 4 + span[0], len(key) + 4 + span[1]))
