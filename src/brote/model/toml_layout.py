"""TOML text in pieces that join to give it back: sections, their lines, and the items of a value."""

from __future__ import annotations

import re
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass, field

from brote.model.toml_text import KeyPath, Span

_STRING = r""""{3}(?:\\.|[^\\])*?"{3,5}|'{3}.*?'{3,5}|"(?:\\.|[^"\\])*"|'[^']*'"""
_SIGN = re.compile(rf"{_STRING}|#[^\n]*|[\[\]{{}},\n]", re.DOTALL)
_PART = r""""(?:\\.|[^"\\])*"|'[^']*'|[\w-]+"""
_KEY = rf"(?:{_PART})(?:[ \t]*\.[ \t]*(?:{_PART}))*"
_GAP = re.compile(r"(?:[ \t]*(?:#[^\n]*)?\n)*")
_ASSIGNMENT = re.compile(rf"([ \t]*)({_KEY})([ \t]*=[ \t]*)")
_HEADER = re.compile(rf"([ \t]*\[\[?[ \t]*)({_KEY})([^\n]*\n)")
_SKIPPED = re.compile(r"(?:\s|#[^\n]*)*")


@dataclass(eq=False)
class Line:
    """`key = value`, with the blank lines and comments `above` it, and the comment `after` it."""

    path: KeyPath  # from the top of the document
    key: str
    value: str
    above: str = ""
    indent: str = ""
    equals: str = " = "
    after: str = "\n"

    def __str__(self) -> str:
        return f"{self.above}{self.indent}{self.key}{self.equals}{self.value}{self.after}"


@dataclass(eq=False)
class Section:
    """A [header] and its lines. The comments `above` touch the header; any others before it end the last section."""

    path: KeyPath
    key: str
    lines: list[Line] = field(default_factory=list)
    above: str = "\n"
    opening: str = "["
    after: str = "]\n"
    below: str = ""

    def __str__(self) -> str:
        return f"{self.above}{self.opening}{self.key}{self.after}{''.join(map(str, self.lines))}{self.below}"


def sections_of(text: str) -> list[Section]:
    """Of text that is known to parse. The first holds the keys that come before any header."""
    text += "\n" * (not text.endswith("\n") and bool(text))
    sections, at = [Section((), "", above="", opening="", after="")], 0
    while True:
        gap = _GAP.match(text, at)
        assert gap is not None
        last, at = sections[-1], gap.end()
        if header := _HEADER.match(text, at):
            last.below, above = _parted(gap[0])
            sections.append(Section(key_path(header[2]), header[2], [], above, header[1], header[3]))
            at = header.end()
        elif start := _ASSIGNMENT.match(text, at):
            end = _value_end(text, start.end())
            at = text.index("\n", end) + 1
            path = last.path + key_path(start[2])
            last.lines.append(Line(path, start[2], text[start.end() : end], gap[0], start[1], start[3], text[end:at]))
        else:
            last.below = gap[0]
            return sections


def _parted(gap: str) -> tuple[str, str]:
    lines = gap.splitlines(keepends=True)
    cut = len(lines)
    for comments in (True, False):
        while cut and bool(lines[cut - 1].strip()) is comments:
            cut -= 1
    return "".join(lines[:cut]), "".join(lines[cut:])


def key_parts(key: str) -> list[str]:
    """As they are spelt, with any quotes."""
    return re.findall(_PART, key)


def key_path(key: str) -> KeyPath:
    parts = key_parts(key)
    return tuple(part if part[0] not in "\"'" else tomllib.loads(f"key = {part}")["key"] for part in parts)


def _value_end(text: str, at: int) -> int:
    """Where the value that begins here ends."""
    depth = 0
    for sign in _SIGN.finditer(text, at):
        mark = sign[0][0]
        if not depth and mark in "#,]}\n":
            return at + len(text[at : sign.start()].rstrip())
        depth += (mark in "[{") - (mark in "]}")
        if not depth:
            return sign.end()
    return len(text)


def items_of(value: str) -> Iterator[tuple[Span, Span]]:
    """Where each key and its value stand in an inline table. In a list, the keys are empty."""
    at = 0
    while value[at] in "[{,":
        at = _past_blanks(value, at + 1)
        if value[at] in "]}":
            return
        start = _ASSIGNMENT.match(value, at) if value[0] == "{" else None
        key, at = (start.span(2), start.end()) if start else ((at, at), at)
        yield key, (at, end := _value_end(value, at))
        at = _past_blanks(value, end)


def _past_blanks(text: str, at: int) -> int:
    skipped = _SKIPPED.match(text, at)
    return skipped.end() if skipped else at


def comments_in(text: str) -> list[str]:
    return [sign[0] for sign in _SIGN.finditer(text) if sign[0][0] == "#"]
