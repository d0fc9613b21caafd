"""One try at fitting the arrows and their labels between boxes that already have their places."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

from brote.plots.diagram.layout import Cells, is_direct
from brote.plots.diagram.routing import Lattice, junctions, landings, ports
from brote.plots.diagram.shapes import PITCH, Label, Link, Point, Rect, between, bounds, cross, heading, step
from brote.plots.diagram.text import words

_GAP = 3.0  # from a label to its own arrow
_CLEARANCE = 8.0  # from a label to any other, so that there is no doubt whose it is
_STUB = 3 * PITCH
_NO_LABEL = words(" ", 1)
_SHARES = (0.5, 0.42, 0.58, 0.33, 0.67, 0.24, 0.76, 0.15, 0.85)
_DOWN, _UP, _LEFT, _RIGHT = (0, 1), (0, -1), (-1, 0), (1, 0)


class NoRoomError(Exception):
    """An arrow or a label found no place."""


class Sheet:
    """Short arrows are laid first, so that the long ones go round them. `cost` is how untidy the result is."""

    def __init__(self, cells: Cells, boxes: Mapping[str, Rect], links: Sequence[Link], *, slanted: bool) -> None:
        self.boxes = boxes
        self.paths: dict[Link, list[Point]] = {}
        self.labels: dict[Link, Label] = {}
        self.cost = 0.0
        self.shortened = 0  # how many labels had to give way to a shorter wording
        self._cells = cells
        self._mergeable: dict[Link, float] = {}
        self._area = bounds([corner for box in boxes.values() for corner in (box[:2], box[2:])])
        self._lattice = Lattice(self._area.grown(PITCH * (10 + len(links) // 8)))
        for box in boxes.values():
            self._lattice.add_box(box)

        moves = [link for link in links if link.source and link.target and link.kind != "influence"]
        influences = [link for link in links if link.kind == "influence"]
        self._lay_straight(moves, influences)
        for link in influences:
            if link.acts_on is None or link.acts_on in self.paths:
                self._point(link)
        for link in [link for link in self.paths if link.wordings]:
            self._label(link)
        for link in links:
            if not (link.source and link.target):
                self._lay_stub(link, slanted)
        bent = sorted((link for link in moves if link not in self.paths), key=self._span)
        for link in bent:
            self._route(link, merging=sum(other.target == link.target for other in bent) > 2)
        for link in influences:
            if link not in self.paths:
                self._point(link)

    def _ends(self, link: Link) -> tuple[Rect, Rect]:
        return self.boxes[link.source or ""], self.boxes[link.target or ""]

    def _span(self, link: Link) -> float:
        return math.dist(*(box.centre for box in self._ends(link)))

    def _add(self, link: Link, corners: list[Point]) -> None:
        self.paths[link] = corners
        self._lattice.add_line(corners)

    def _lay_straight(self, moves: Sequence[Link], influences: Sequence[Link]) -> None:
        pairs: dict[tuple[str, ...], list[Link]] = {}
        for link in moves:
            ends = sorted((link.source or "", link.target or ""), key=self._cells.__getitem__)
            pairs.setdefault(tuple(ends), []).append(link)
        pulls = {each.acts_on: self._ends(each)[0].top - self._ends(each)[1].top for each in influences}
        for (first, second), group in pairs.items():
            a, b = self._cells[first], self._cells[second]
            if not is_direct(a, b, self._cells.values()):
                continue
            x, y = _sign(b[0] - a[0]), _sign(b[1] - a[1])
            start, end = _rim(self.boxes[first], (x, y)), _rim(self.boxes[second], (-x, -y))
            if any(cross(start, end, *path) for path in self.paths.values()):
                continue
            # Two fit side by side, labelled outwards: one each way if there are both, and the forward one on top,
            # unless a dotted line must reach it from below.
            main, *others = sorted(group, key=lambda link: (link.kind != "flow", link.source != first))
            others.sort(key=lambda link: link.source == main.source)
            shown = [main] if x and y else [main, *others[:1]]
            shown.sort(key=lambda link: pulls.get(link, 0))
            for link, offset in zip(shown, (-PITCH, PITCH) if len(shown) == 2 else (0,), strict=True):
                line = [step(point, (abs(y), abs(x)), offset) for point in (start, end)]
                self._add(link, line if link.source == first else line[::-1])

    def _point(self, link: Link) -> None:
        """A dotted line to the arrow that it drives, or to a reservoir: straight, if nothing is in the way."""
        source, target = self._ends(link)
        down = _sign(target.top - source.top)
        end = self._landing(link.acts_on, source) if link.acts_on else _rim(target, (0, -down))
        start = _rim(source, (_sign(end[0] - source.centre[0]), down))
        inner = between(start, end, 0.06), between(start, end, 0.94)
        solid = [line for other, path in self.paths.items() if other.kind != "influence" for line in pairwise(path)]
        obstacles = [box.grown(2) for box in self.boxes.values()]
        obstacles += [label.rect.grown(_CLEARANCE) for label in self.labels.values()]
        if (
            abs(end[1] - start[1]) <= 0.6 * abs(end[0] - start[0])
            or any(obstacle.is_cut_by(*inner) for obstacle in obstacles)
            or any(cross(*inner, *line) for line in solid)
        ):
            self._route(link, merging=False)
        else:
            self._add(link, [start, end])

    def _landing(self, link: Link, source: Rect) -> Point:
        """The middle of an arrow; but if its twin takes the far side, near an end, to leave room for its label."""
        run = max(pairwise(self.paths[link]), key=lambda line: math.dist(*line))
        near, far = sorted(run, key=lambda point: math.dist(point, source.centre))
        twins = sum({other.source, other.target} == {link.source, link.target} for other in self.paths) > 1
        earlier = sum(other.acts_on is link for other in self.paths)
        if twins:
            return between(near, far, min(0.9, (2.5 + earlier) * PITCH / math.dist(near, far)))
        return between(near, far, _SHARES[min(3 * earlier, len(_SHARES) - 1)])

    def _lay_stub(self, link: Link, slanted: bool) -> None:
        """A birth or an exit, with its label at the loose end."""
        box = self.boxes[link.source or link.target or ""]
        side = 1 if link.source else -1
        upright = [_DOWN, _UP, _RIGHT] if link.source else [_LEFT, _UP, _DOWN]
        corners = [(side, side), (side, -side), (-side, side), (-side, -side)]
        ways = corners + upright if slanted and link.source else upright + corners
        options = [(way, 0, _STUB) for way in ways]
        options += [
            (way, shift, length) for length in (_STUB, 2 * _STUB) for way in (_DOWN, _UP) for shift in (2, -2, 0)
        ]
        options += [(way, 0, 2 * _STUB) for way in corners]
        for rank, wording in enumerate(link.wordings or [_NO_LABEL]):
            for place, (way, shift, length) in enumerate(options):
                near, direction = step(_rim(box, way), _RIGHT, shift * PITCH), heading((0, 0), way)
                far = step(near, direction, length)
                reach = (wording.rect.width / 2 + _GAP) * way[0], (wording.rect.height / 2 + _GAP) * way[1]
                label = wording.at((far[0] + reach[0] * (0.5 if way[1] else 1), far[1] + reach[1]))
                if self._is_free(step(near, direction, 4), far, box) and self._has_room(label.rect, link, _CLEARANCE):
                    self._add(link, [near, far] if link.source else [far, near])
                    self._lattice.add_wall(bounds([near, far]).grown(2))
                    if link.wordings:
                        self._write(link, label, rank)
                    self.cost += 12 * min(place, 3) + 15 * slanted
                    return
        raise NoRoomError

    def _is_free(self, a: Point, b: Point, own: Rect) -> bool:
        spots = [Rect.around(between(a, b, share / 6), 11, 11) for share in range(7)]
        area = bounds([a, b]).grown(6)
        lines = [line for path in self.paths.values() for line in pairwise(path) if area.is_cut_by(*line)]
        return not (
            any(box.grown(_CLEARANCE).is_cut_by(a, b) for box in self.boxes.values() if box is not own)
            or any(label.rect.grown(_CLEARANCE).is_cut_by(a, b) for label in self.labels.values())
            or any(spot.is_cut_by(*line) for line in lines for spot in spots)
        )

    def _route(self, link: Link, *, merging: bool) -> None:
        source, target = self._ends(link)
        starts, ends = list(ports(source, inward=False)), list(ports(target, inward=True))
        if merging and link.kind == "flow":
            for other, after in self._mergeable.items():
                ends += junctions(self.paths[other], after) if other.target == link.target else ()
        found = self._lattice.route(starts, list(landings(self.paths[link.acts_on]))) if link.acts_on else None
        found = found or self._lattice.route(starts, ends)
        if found is None:
            raise NoRoomError
        self._add(link, found[0])
        self.cost += found[1]
        if link.wordings:
            after = self._label(link, early=merging)
            if merging and link.kind == "flow":
                self._mergeable[link] = after

    def _label(self, link: Link, *, early: bool = False) -> float:
        """Put the best wording that fits beside the arrow. Gives how far along the arrow it ends."""
        path = self.paths[link]
        # Only a corner of its label is close to a slanted arrow, so others must keep farther off.
        clearance = _CLEARANCE * (1.5 if all(heading(path[0], path[1])) else 1)
        for rank, wording in enumerate(link.wordings):
            best: tuple[float, Label, float] | None = None
            for cost, centre, along in sorted(_spots(path, wording.rect, early)):
                if best and cost >= best[0]:
                    break
                label = wording.at(centre)
                if self._has_room(label.rect, link, clearance):
                    cost += 0 if self._has_room(label.rect, link, 2 * clearance) else 0.5
                    best = (cost, label, along) if best is None or cost < best[0] else best
            if best:
                self._write(link, best[1], rank, clearance)
                return best[2]
        raise NoRoomError

    def _has_room(self, rect: Rect, link: Link, clearance: float) -> bool:
        close, wide, apart = rect.grown(_GAP - 1), rect.grown(clearance), rect.grown(_GAP + 2)
        return not (
            any(apart.overlaps(box) for box in self.boxes.values())
            or any(apart.overlaps(label.rect) for label in self.labels.values())
            or any(
                (close if link is other or link is other.acts_on else wide).is_cut_by(a, b)
                for other, path in self.paths.items()
                for a, b in pairwise(path)
            )
        )

    def _write(self, link: Link, label: Label, rank: int, clearance: float = _CLEARANCE) -> None:
        self.labels[link] = label
        self.shortened += rank
        self._lattice.add_label(label.rect, clearance)


def _spots(corners: Sequence[Point], size: Rect, early: bool) -> Iterator[tuple[float, Point, float]]:
    """Centres for a label on both sides of each run: how poor each is, where, and how far along the arrow it ends."""
    longest = max(math.dist(a, b) for a, b in pairwise(corners))
    done = 0.0
    for a, b in pairwise(corners):
        (x, y), length = heading(a, b), math.dist(a, b)
        extent = abs(x) * size.width + abs(y) * size.height
        away = (abs(y) * size.width + abs(x) * size.height) / 2 + _GAP + (1.5 if y else 0)
        shares = [*_SHARES, *((extent / 2 + PITCH * n) / length for n in range(1, 6))] if early else _SHARES
        for share in shares:
            if share != 0.5 and not (x and y) and min(share, 1 - share) * length < extent / 2:
                continue
            along = done + share * length
            cost = along / 60 if early else 2 * abs(share - 0.5) + (1 - length / longest) + 0.4 * (not x)
            for normal in ((y, -x), (-y, x)):
                below = normal[1] > 0 if x else normal[0] < 0
                centre = step(between(a, b, share), normal, away)
                yield cost + 0.1 * below + 2 * (extent > length), centre, along + extent / 2 + _CLEARANCE
        done += length


def _rim(box: Rect, way: Point) -> Point:
    """The middle of a side, or a corner, which is rounded."""
    inset = 1.5 if way[0] and way[1] else 0
    return box.centre[0] + way[0] * (box.width / 2 - inset), box.centre[1] + way[1] * (box.height / 2 - inset)


def _sign(value: float) -> int:
    return (value > 0) - (value < 0)
