"""Age bands, however they are written."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import TypeAlias

from brote.data.cells import Cell, plain

Band: TypeAlias = tuple[int, float]  # the first and the last year of age; the last may be infinite

_OLDEST = 99  # a table that reaches this age has everyone in it
_WORDS = re.compile(r"\b(?:de|from|ages?|aged|edad|old)\b|(?<![a-z])(?:years?|yrs?|anos?)\b")
_CLOSED = re.compile(r"(\d{1,3})(?:[-–—−_]|\.\.|to|a)(\d{1,3})|\[(\d{1,3}),(\d{1,3})\]")
_HALF_OPEN = re.compile(r"\[(\d{1,3}),(\d{1,3})\)|(?:<|under|menores|menos)()(\d{1,3})")
_OPEN = re.compile(
    r"(\d{1,3})(?:\+|\.\.|plus|[yo]mas|(?:and|or|&)(?:over|older|above|more))|(?:>=|≥)(\d{1,3})|\[(\d{1,3}),inf[)\]]"
)


def band_of(label: Cell) -> Band | None:
    """The labels "5-9", "5 a 9 años" and "[5,10)" are one band. A whole number is one year of age."""
    text = _WORDS.sub("", plain(str(label)[:60])).replace(" ", "")
    if re.fullmatch(r"[0-9]{1,3}", text):
        return int(text), int(text)
    for pattern, beyond in ((_CLOSED, 0), (_HALF_OPEN, 1)):
        if found := pattern.fullmatch(text):
            first, last = (int(each or 0) for each in found.groups() if each is not None)
            return (first, last - beyond) if first <= last - beyond else None
    found = _OPEN.fullmatch(text)
    return (int(found[found.lastindex or 1]), math.inf) if found else None


def band_text(band: Band) -> str:
    first, last = band
    return f"{first}+" if last == math.inf else str(first) if first == last else f"{first}-{last:.0f}"


def within(part: Band, whole: Band) -> bool:
    return whole[0] <= part[0] and part[1] <= whole[1]


def overlap(one: Band, other: Band) -> bool:
    return one[0] <= other[1] and other[0] <= one[1]


def first_gap(parts: Sequence[Band], whole: Band) -> Band | None:
    """The first ages of `whole` that none of its parts has."""
    following: float = whole[0]
    for first, last in sorted(parts):
        if first > following:
            return int(following), first - 1
        following = max(following, last + 1)
    return None if following > min(whole[1], _OLDEST) and parts else (int(following), whole[1])
