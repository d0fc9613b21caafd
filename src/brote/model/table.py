"""A table of the model document, read key by key with errors that point at the file."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from brote.errors import BroteError, suggestion
from brote.language import _
from brote.model.parser import NAME, RESERVED
from brote.model.source import Source
from brote.model.toml_text import KeyPath, Span

MAX_NAME_LENGTH = 100
HEADER_KEYS = ("format", "name", "description", "time_unit", "start_date", "dead", "infected")


@dataclass(frozen=True)
class Table:
    source: Source
    path: KeyPath
    entries: Mapping[str, Any]

    def __contains__(self, key: str) -> bool:
        return key in self.entries

    def __iter__(self) -> Iterator[str]:
        return iter(self.entries)

    def error(self, key: str | None, message: str, *, span: Span | None = None, on_key: bool = False) -> BroteError:
        path = self.path if key is None else (*self.path, key)
        return self.source.error(path, message, span=span, on_key=on_key or key is None)

    def table(self, key: str) -> Table:
        """A nested table; empty if it is absent."""
        entries = self.entries.get(key, {})
        if not isinstance(entries, Mapping):
            header = ".".join((*self.path, key))
            raise self.error(
                key, _('"{key}" must be a table. Start it with the line [{header}].', key=key, header=header)
            )
        return Table(self.source, (*self.path, key), entries)

    def allow(self, keys: Collection[str], remedies: Mapping[str, str] | None = None) -> None:
        """Refuse any other key. `remedies` is for keys that are spelt right, and belong elsewhere."""
        for key in self:
            if key in keys:
                continue
            if key in HEADER_KEYS and key not in ("name", "description"):
                raise self.misplaced(key)
            message = _('"{key}" is not a key that can stand here.', key=key)
            raise self.error(key, f"{message} {(remedies or {}).get(key) or suggestion(key, keys)}", on_key=True)

    def misplaced(self, key: str) -> BroteError:
        return self.error(key, _('"{key}" belongs at the top, before the first [table].', key=key), on_key=True)

    def require(self, key: str, example: str) -> None:
        if key not in self:
            message = _('"{key}" is missing. Add a line such as: {example}', key=key, example=f"{key} = {example}")
            raise self.error(None, message)

    def limit(self, most: int) -> None:
        if len(self.entries) > most:
            raise self.error(None, _("this table has over {limit} entries, which is the limit.", limit=most))

    def text(self, key: str, default: str = "") -> str:
        value = self.entries.get(key, default)
        if not isinstance(value, str):
            raise self.error(key, _('"{key}" must be text, in quotes.', key=key))
        return value

    def choice(self, key: str, choices: Collection[str], default: str = "") -> str:
        value = self.text(key, default)
        self._check_choice(key, value, choices)
        return value

    def choices(self, key: str, choices: Collection[str]) -> tuple[str, ...]:
        values = self.entries.get(key, [])
        if not isinstance(values, list) or not all(isinstance(value, str) for value in values):
            raise self.error(key, _('"{key}" must be a list of names, such as ["a", "b"].', key=key))
        for value in values:
            self._check_choice(key, value, choices)
        return tuple(dict.fromkeys(values))

    def names(self) -> Iterator[str]:
        """The keys, each checked to be a name that an expression could use."""
        for key in self:
            if not re.fullmatch(NAME, key) or key in RESERVED or len(key) > MAX_NAME_LENGTH:
                message = _(
                    '"{name}" cannot be a name. A name has up to {limit} letters, digits and underscores, '
                    "starts with a letter, and is none of: and, or, not.",
                    name=key[:MAX_NAME_LENGTH],
                    limit=MAX_NAME_LENGTH,
                )
                raise self.error(key, message, on_key=True)
            yield key

    def _check_choice(self, key: str, value: str, choices: Collection[str]) -> None:
        if value not in choices:
            message = _('"{value}" is not possible for "{key}".', value=value, key=key)
            raise self.error(key, f"{message} {suggestion(value, choices)}")
