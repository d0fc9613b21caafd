"""An expression as it is written: which stretch of its text is which term, so that a part can be reworded."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal

from brote.model.parser import COUNTS, NAME, NUMBER, RESERVED

_TOKEN = re.compile(rf"(?P<number>{NUMBER})|(?P<name>{NAME})|\[[^\]]*\]|\*\*|[<>=!]=|\S")
_DEEPEST = 120
_SIGNS, _DIVISIONS = ("+", "-", "−", "–"), ("/", "÷")
_LEVELS: tuple[tuple[Kind, tuple[str, ...]], ...] = (
    ("logic", ("and", "or")),
    ("comparison", ("<", "<=", ">", ">=", "==", "!=")),
    ("sum", _SIGNS),
    ("product", ("*", "×", "·", "⋅", *_DIVISIONS)),
)
Kind = Literal[
    "number", "name", "label", "call", "brackets", "signed", "power", "amount", "product", "sum", "comparison", "logic"
]


@dataclass(frozen=True, eq=False)
class Phrase:
    """An "amount" is such as 7 days. A "label" names a flow or an axis. In a product, `divides` marks the divisors."""

    kind: Kind
    start: int
    end: int
    word: str = ""
    parts: tuple[Phrase, ...] = ()
    divides: tuple[bool, ...] = ()

    def walk(self) -> Iterator[Phrase]:
        yield self
        for part in self.parts:
            yield from part.walk()


def phrase_of(text: str, offset: int = 0) -> Phrase:
    """Of text that `parser.parse` accepts. Raises RecursionError if it is too deep to work on."""
    phrase = _Reader(text, offset).level(0)
    layer = [phrase]
    for _depth in range(_DEEPEST):
        layer = [part for each in layer for part in each.parts]
        if not layer:
            return phrase
    raise RecursionError


def spliced(text: str, edits: list[tuple[int, int, str]]) -> str:
    """With each stretch replaced. Insertions at one place keep their order."""
    pieces, done = [], 0
    for start, end, new in sorted(edits, key=lambda edit: edit[:2]):
        pieces += [text[done:start], new]
        done = end
    return "".join(pieces) + text[done:]


class _Reader:
    def __init__(self, text: str, offset: int) -> None:
        self._tokens, self._at = list(_TOKEN.finditer(text, offset)), 0

    def _next(self) -> str:
        return self._tokens[self._at][0] if self._at < len(self._tokens) else ""

    def _take(self) -> re.Match[str]:
        self._at += 1
        return self._tokens[self._at - 1]

    def level(self, depth: int) -> Phrase:
        if depth == 1 and self._next() == "not":
            return self._prefixed("logic", lambda: self.level(1))
        if depth == len(_LEVELS):
            return self._signed()
        kind, operators = _LEVELS[depth]
        parts, divides = [self.level(depth + 1)], [False]
        while self._next() in operators:
            divides.append(self._take()[0] in _DIVISIONS)
            parts.append(self.level(depth + 1))
        return Phrase(kind, parts[0].start, parts[-1].end, "", tuple(parts), tuple(divides)) if parts[1:] else parts[0]

    def _prefixed(self, kind: Kind, read: Callable[[], Phrase]) -> Phrase:
        sign, operand = self._take(), read()
        return Phrase(kind, sign.start(), operand.end, sign[0], (operand,))

    def _signed(self) -> Phrase:
        if self._next() in _SIGNS:
            return self._prefixed("signed", self._signed)
        base = self._atom()
        if base.kind == "number" and re.fullmatch(NAME, self._next()) and self._next() not in RESERVED:
            unit = self._signed()
            return Phrase("amount", base.start, unit.end, "", (base, unit), (False, False))
        if self._next() not in ("^", "**"):
            return base
        self._take()
        exponent = self._signed()
        return Phrase("power", base.start, exponent.end, "", (base, exponent))

    def _atom(self) -> Phrase:
        first = self._take()
        kind: Kind = "number" if first["number"] else "name" if first["name"] else "brackets"
        parts = []
        if kind == "name" and self._next() == "(":
            kind = "call"
            self._take()
        if kind in ("call", "brackets"):
            parts.append(self.level(0))
            while self._take()[0] == ",":
                parts.append(self.level(0))
        while self._next().startswith("["):
            self._take()
        labels = 0 if first[0] in COUNTS else 1 if first[0] == "sum" else len(parts)
        parts[labels:] = (Phrase("label", each.start, each.end, each.word) for each in parts[labels:])
        return Phrase(kind, first.start(), self._tokens[self._at - 1].end(), first[0], tuple(parts))
