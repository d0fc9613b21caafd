"""The parts of a flow diagram. Lengths are in points, with x to the right and y downwards."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal, NamedTuple

Point = tuple[float, float]
Role = Literal["other", "infected", "dead"]
Kind = Literal["flow", "vaccination", "influence"]

# Tints of Okabe and Ito's blue and vermilion, with their outlines. They differ in lightness too, for printing in grey.
TINTS: dict[Role, tuple[str, str]] = {
    "other": ("#E3F0FA", "#0072B2"),
    "infected": ("#FACBA6", "#B84F00"),
    "dead": ("#C9C9C9", "#555555"),
}
INKS: dict[Kind, str] = {"flow": "#333333", "vaccination": "#007A59", "influence": "#B84F00"}
BOX_RADIUS = 5.0
PITCH = 9  # boxes and bent arrows lie on a lattice this fine
_BEND_RADIUS = 8.0


class Rect(NamedTuple):
    left: float
    top: float
    right: float
    bottom: float

    @classmethod
    def around(cls, centre: Point, width: float, height: float) -> Rect:
        return cls(centre[0] - width / 2, centre[1] - height / 2, centre[0] + width / 2, centre[1] + height / 2)

    @property
    def centre(self) -> Point:
        return (self.left + self.right) / 2, (self.top + self.bottom) / 2

    @property
    def width(self) -> float:
        return self.right - self.left

    @property
    def height(self) -> float:
        return self.bottom - self.top

    def grown(self, margin: float) -> Rect:
        return Rect(self.left - margin, self.top - margin, self.right + margin, self.bottom + margin)

    def moved(self, x: float, y: float) -> Rect:
        return Rect(self.left + x, self.top + y, self.right + x, self.bottom + y)

    def overlaps(self, other: Rect) -> bool:
        return (
            self.left < other.right and other.left < self.right and self.top < other.bottom and other.top < self.bottom
        )

    def is_cut_by(self, a: Point, b: Point) -> bool:
        left, top, right, bottom = self
        (ax, ay), (bx, by) = a, b
        if (ax <= left >= bx) or (ax >= right <= bx) or (ay <= top >= by) or (ay >= bottom <= by):
            return False
        sides = [_turn(a, b, (x, y)) for x in (left, right) for y in (top, bottom)]
        return min(sides) < 0 < max(sides)


@dataclass(frozen=True)
class Label:
    """Text that fits in `rect`. `latex` has no dollar signs, and is None for words, which are never markup."""

    text: str
    latex: str | None
    size: float
    rect: Rect
    align: Literal["center", "left"] = "center"

    def at(self, centre: Point) -> Label:
        return replace(self, rect=Rect.around(centre, self.rect.width, self.rect.height))

    def starting(self, left: float, middle: float) -> Label:
        return replace(self.at((left + self.rect.width / 2, middle)), align="left")

    def moved(self, x: float, y: float) -> Label:
        return replace(self, rect=self.rect.moved(x, y))


@dataclass(frozen=True)
class Box:
    name: str
    role: Role
    rect: Rect
    label: Label


@dataclass(frozen=True)
class Arrow:
    """A line through `path`, then a filled triangle, `head`, whose tip comes first.

    An influence runs from the infectious `source` to the flow `name`, which leads into `target`.
    """

    name: str
    kind: Kind
    source: str | None
    target: str | None
    path: tuple[Point, ...]
    head: tuple[Point, ...]
    label: Label | None


@dataclass(frozen=True)
class Note:
    """What would not fit on an arrow: the `mark` that stands there, and its `meaning`."""

    mark: Label
    meaning: Label


@dataclass(frozen=True)
class Diagram:
    """`key` holds a small labelled box or arrow for each colour and kind of line that needs explaining."""

    width: float
    height: float
    title: Label | None
    boxes: tuple[Box, ...]
    arrows: tuple[Arrow, ...]
    notes: tuple[Note, ...]
    key: tuple[Box | Arrow, ...]


@dataclass(frozen=True, eq=False)
class Link:
    """An arrow that has no place yet. `wordings` are its possible labels, best first, and `meaning` says it all.

    An influence `acts_on` a link. A stub that stands for a flow into a distant box is `bound_for` that box.
    """

    name: str
    kind: Kind
    source: str | None
    target: str | None
    wordings: tuple[Label, ...] = ()
    meaning: Label | None = None
    acts_on: Link | None = None
    bound_for: str | None = None


def between(a: Point, b: Point, share: float) -> Point:
    return a[0] + (b[0] - a[0]) * share, a[1] + (b[1] - a[1]) * share


def heading(a: Point, b: Point) -> Point:
    length = math.dist(a, b)
    return (b[0] - a[0]) / length, (b[1] - a[1]) / length


def step(start: Point, direction: Point, length: float) -> Point:
    return start[0] + direction[0] * length, start[1] + direction[1] * length


def cross(a: Point, b: Point, c: Point, d: Point) -> bool:
    """Whether two segments cross, which touching is not."""
    return _turn(a, b, c) * _turn(a, b, d) < 0 and _turn(c, d, a) * _turn(c, d, b) < 0


def bounds(points: Sequence[Point]) -> Rect:
    xs, ys = zip(*points, strict=True)
    return Rect(min(xs), min(ys), max(xs), max(ys))


def arrow_along(link: Link, corners: Sequence[Point], label: Label | None) -> Arrow:
    """The finished arrow, with its bends rounded and a head."""
    path = [corners[0]]
    for (before, corner), (_same, after) in pairwise(pairwise(corners)):
        radius = min(_BEND_RADIUS, math.dist(before, corner) / 2, math.dist(corner, after) / 2)
        start, end = (step(corner, heading(corner, other), radius) for other in (before, after))
        path += [between(between(start, corner, i / 6), between(corner, end, i / 6), i / 6) for i in range(7)]
    back = heading(corners[-1], corners[-2])
    length, half = (6.0, 2.4) if link.kind == "influence" else (8.0, 3.1)
    tip = step(corners[-1], back, 1.0)
    base = step(tip, back, length)
    head = (tip, step(base, (-back[1], back[0]), half), step(base, (back[1], -back[0]), half))
    path.append(step(tip, back, length - 1))
    return Arrow(link.name, link.kind, link.source, link.target or link.bound_for, tuple(path), head, label)


def _turn(a: Point, b: Point, c: Point) -> float:
    return (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])
