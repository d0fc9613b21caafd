"""Keys and values as a person would write them, and changed with as little rewriting as can be."""

from __future__ import annotations

import json
import re
import textwrap
from collections.abc import Callable, Mapping
from datetime import date, time
from typing import Any, TypeAlias

from brote.model.toml_layout import items_of, key_parts, key_path
from brote.model.toml_text import KeyPath, value_at

WIDTH = 120
Renaming: TypeAlias = Callable[[KeyPath], KeyPath]  # from a key's old path to its new one, of the same length


def key_text(path: KeyPath) -> str:
    return ".".join(part if re.fullmatch(r"[A-Za-z0-9_-]+", part) else _quoted(part) for part in path)


def rekeyed(key: str, old: KeyPath, new: KeyPath) -> str:
    """A key that spells the end of the path `old`, made to spell the end of `new`."""
    parts = key_parts(key)
    old, new = old[-len(parts) :], new[-len(parts) :]
    if old == new:
        return key
    return ".".join(part if a == b else key_text((b,)) for part, a, b in zip(parts, old, new, strict=True))


def inline(value: Any) -> str:
    if isinstance(value, Mapping):
        return _braced([f"{key_text((key,))} = {inline(each)}" for key, each in value.items()])
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(inline, value))}]"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int):
        return f"{value:_}" if abs(value) >= 10_000 else str(value)
    if isinstance(value, float):
        return number_text(value)
    return value.isoformat() if isinstance(value, date | time) else _quoted(value)


def number_text(value: float) -> str:
    return re.sub(r"e\+?(-?)0*(?=\d)", r"e\1", repr(value))


def value_text(value: Any, room: int) -> str:
    """On one line if it fits. A matrix that does not has a line for each row."""
    if isinstance(value, str) and "\n" in value:
        return '"""\n' + "\n".join(_quoted(line)[1:-1] for line in value.split("\n")) + '"""'
    if len(text := inline(value)) <= room or not isinstance(value, list):
        return text
    rows = [f"{inline(each)}," for each in value]
    if all(isinstance(each, int | float) for each in value):
        rows = textwrap.wrap(" ".join(rows), WIDTH - 4, break_long_words=False, break_on_hyphens=False)
    return "[\n" + "".join(f"    {row}\n" for row in rows) + "]"


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def _braced(items: list[str]) -> str:
    return f"{{ {', '.join(items)} }}" if items else "{}"


def changed(text: str, old: Any, new: Any, path: KeyPath, rename: Renaming) -> str:
    """The text of the value `old` at the old `path`, made to say `new`. What is the same keeps its spelling."""
    if repr(old) == repr(new):
        return text
    if isinstance(old, Mapping) and isinstance(new, Mapping):
        return _changed_table(text, old, new, path, rename)
    if not (isinstance(old, list) and isinstance(new, list) and len(old) == len(new)):
        return value_text(new, WIDTH - 20)
    pieces, done = [], 0
    for (_key, (start, end)), before, after in zip(items_of(text), old, new, strict=True):
        pieces += [text[done:start], changed(text[start:end], before, after, path, rename)]
        done = end
    return "".join(pieces) + text[done:]


def _changed_table(text: str, old: Mapping[str, Any], new: Mapping[str, Any], path: KeyPath, rename: Renaming) -> str:
    kept: dict[KeyPath, str] = {}
    for key, value in items_of(text):
        before = key_path(spelt := text[slice(*key)])
        after = rename(path + before)[len(path) :]
        if (wanted := value_at(new, after)) is not None:
            said = changed(text[slice(*value)], value_at(old, before), wanted, path + before, rename)
            kept[after] = f"{rekeyed(spelt, before, after)} = {said}"
    dotted = {each[:end] for each in kept for end in range(1, len(each))}

    def items(table: Mapping[str, Any], prefix: KeyPath) -> list[str]:
        found = []
        for key, value in table.items():
            inner = (*prefix, key)
            found += (
                items(value, inner) if inner in dotted else [kept.get(inner) or f"{key_text(inner)} = {inline(value)}"]
            )
        return found

    return _braced(items(new, ()))
