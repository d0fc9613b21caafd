"""The cheapest way for an arrow along a lattice, round boxes and labels, with few bends and crossings."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from brote.plots.diagram.shapes import PITCH, Point, Rect, heading, step

# Costs are whole numbers, so that ties fall the same way on every machine.
_STEP, _BEND, _CROSSING, _CROWDING, _OFF_CENTRE, _JOINING = 10, 60, 160, 7, 9, 70
_WALL = 10**7
_MOST_BENDS = 8
_HEADINGS = ((1, 0), (0, 1), (-1, 0), (0, -1))  # the index modulo 2 is the axis

Costs = NDArray[np.int64]


class Gate(NamedTuple):
    """Where a route may begin or end, and its direction there. One that joins another arrow goes `onward` with it."""

    point: Point
    direction: Point
    cost: int = 0
    onward: tuple[Point, ...] = ()


def ports(box: Rect, *, inward: bool) -> Iterator[Gate]:
    for x, y in _HEADINGS:
        reach, side = (box.width, box.height) if x else (box.height, box.width)
        most = round(side / 2 / PITCH) - 1
        for offset in range(-most, most + 1):
            point = step(step(box.centre, (x, y), reach / 2), (y, x), offset * PITCH)
            # Between equals, arrows go over the top, since exits hang below.
            yield Gate(point, (-x, -y) if inward else (x, y), _OFF_CENTRE * abs(offset) + 3 * (y > 0))


def junctions(corners: Sequence[Point], after: float) -> Iterator[Gate]:
    """Where another arrow to the same box may merge into this one, beyond a distance along it."""
    for index, (a, b) in enumerate(pairwise(corners), 1):
        (x, y), length, onward = heading(a, b), math.dist(a, b), tuple(corners[index:])
        if index > 1 and after <= 0:
            yield Gate(a, (x, y), _JOINING, onward)
        for distance in range(2 * PITCH, round(length) - 2 * PITCH, PITCH):
            if distance >= after:
                yield from (
                    Gate(step(a, (x, y), distance), way, _JOINING + _BEND, onward) for way in ((y, x), (-y, -x))
                )
        after -= length


def landings(corners: Sequence[Point]) -> Iterator[Gate]:
    """Where a line may point at an arrow, squarely and clear of its ends."""
    for a, b in pairwise(corners):
        (x, y), length = heading(a, b), math.dist(a, b)
        for distance in range(2 * PITCH, round(length) - PITCH, PITCH) if not (x and y) else ():
            cost = round(abs(distance - length / 2) * 1.5)
            yield from (Gate(step(a, (x, y), distance), way, cost) for way in ((y, x), (-y, -x)))


class Lattice:
    """What it costs to reach each point along each axis, and to bend there. Arrays are indexed [x, y]."""

    def __init__(self, area: Rect) -> None:
        self._origin = area.left, area.top
        shape = round(area.width / PITCH) + 1, round(area.height / PITCH) + 1
        self._moving: Costs = np.full((2, *shape), _STEP, dtype=np.int64)
        self._bending: Costs = np.full(shape, _BEND, dtype=np.int64)

    def add_box(self, box: Rect) -> None:
        left, top, right, bottom = box
        self._moving[0][self._within(Rect(left, top - PITCH, right, bottom + PITCH))] = _WALL
        self._moving[1][self._within(Rect(left - PITCH, top, right + PITCH, bottom))] = _WALL
        self._bending[self._within(box.grown(PITCH))] = _WALL
        self._moving[:, *self._within(box.grown(2 * PITCH))] += _CROWDING

    def add_label(self, label: Rect, clearance: float) -> None:
        self._moving[:, *self._within(label.grown(clearance))] = _WALL
        self._moving[:, *self._within(label.grown(clearance + PITCH))] += _CROWDING

    def add_line(self, corners: Sequence[Point]) -> None:
        for a, b in pairwise(corners):
            if a[0] != b[0] and a[1] != b[1]:
                self._add_slant(a, b)
                continue
            axis = int(a[0] == b[0])
            span = Rect(min(a[0], b[0]), min(a[1], b[1]), max(a[0], b[0]), max(a[1], b[1]))
            under = self._within(span.grown(PITCH / 2))
            self._moving[axis][under] = self._bending[under] = _WALL
            self._moving[1 - axis][under] += _CROSSING
            for reach in (1, 2):
                self._moving[axis][self._within(span.grown(reach * PITCH))] += _CROWDING
        head = step(corners[-1], heading(corners[-1], corners[-2]), 5)
        self._moving[:, *self._within(Rect.around(head, 12, 12))] = _WALL

    def add_wall(self, area: Rect) -> None:
        self._moving[:, *self._within(area)] = _WALL

    def route(self, starts: Sequence[Gate], ends: Sequence[Gate]) -> tuple[list[Point], int] | None:
        """The corners of the cheapest route, and its cost. Each round extends all routes by one straight run."""
        seeds = np.full((4, *self._bending.shape), _WALL, dtype=np.int64)
        for gate in starts:
            seeds[self._index(gate.direction, gate.point)] = gate.cost
        ends = [gate for gate in ends if self._holds(step(gate.point, gate.direction, -PITCH))]
        if not ends:
            return None
        last = np.array([self._index(gate.direction, step(gate.point, gate.direction, -PITCH)) for gate in ends])
        tolls = np.array([gate.cost for gate in ends])
        sums = [np.cumsum(_facing(self._moving[way % 2], way), axis=0) for way in range(4)]
        rounds: list[Costs] = []
        best = _WALL, 0, 0
        while len(rounds) <= _MOST_BENDS and seeds.min() < best[0]:
            rounds.append(seeds)
            reached = np.full_like(seeds, _WALL)
            for way, total in enumerate(sums):
                cheapest = np.minimum.accumulate(_facing(seeds[way], way) - total, axis=0)
                _facing(reached[way], way)[1:] = cheapest[:-1] + total[1:]
            costs = reached[*last.T] + tolls
            best = min(best, (int(costs.min()), len(rounds), int(costs.argmin())))
            turned = [np.minimum(reached[axis], reached[axis + 2]) + self._bending for axis in (1, 0)]
            seeds = np.stack(turned * 2)
        cost, runs, end = best
        if cost >= _WALL:
            return None
        corners = self._trace(rounds[:runs], sums, *last[end])
        gate = ends[end]
        straight_on = gate.onward and heading(gate.point, gate.onward[0]) == gate.direction
        return [*corners, *([] if straight_on else [gate.point]), *gate.onward], cost

    def _trace(self, rounds: Sequence[Costs], sums: Sequence[Costs], way: int, x: int, y: int) -> list[Point]:
        """Back from the end: in each round, the start of the run that came here most cheaply."""
        corners: list[Point] = []
        ways = [way]
        for seeds in reversed(rounds):
            runs = []
            for way in ways:
                size = seeds.shape[1 + way % 2]
                along, line = (y, x) if way % 2 else (x, y)
                along = along if way < 2 else size - 1 - along
                total = sums[way][:, line]
                costs = _facing(seeds[way], way)[:along, line] - total[:along] + total[along]
                if along:
                    start = int(costs.argmin())
                    runs.append((costs[start], way, start if way < 2 else size - 1 - start))
            _cost, way, start = min(runs)
            x, y = (x, start) if way % 2 else (start, y)
            corners.append((self._origin[0] + int(x) * PITCH, self._origin[1] + int(y) * PITCH))
            ways = [(way + 1) % 4, (way + 3) % 4]
        return corners[::-1]

    def _add_slant(self, a: Point, b: Point) -> None:
        near = np.zeros(self._bending.shape, dtype=bool)
        for distance in range(0, round(math.dist(a, b)), 4):
            near[self._within(Rect.around(step(a, heading(a, b), distance), 11, 11))] = True
        self._moving[:, near] += _CROSSING // 2
        self._bending[near] = _WALL

    def _index(self, direction: Point, point: Point) -> tuple[int, int, int]:
        x, y = (round((point[axis] - self._origin[axis]) / PITCH) for axis in (0, 1))
        return _HEADINGS.index((round(direction[0]), round(direction[1]))), x, y

    def _holds(self, point: Point) -> bool:
        return all(0 <= point[axis] - self._origin[axis] < self._bending.shape[axis] * PITCH for axis in (0, 1))

    def _within(self, area: Rect) -> tuple[slice, slice]:
        x, y = (
            slice(max(0, math.ceil((low - origin) / PITCH)), max(0, math.floor((high - origin) / PITCH) + 1))
            for low, high, origin in zip(area[:2], area[2:], self._origin, strict=True)
        )
        return x, y


def _facing(values: Costs, way: int) -> Costs:
    """A view in which travel in that direction goes up the first index."""
    return (values.T if way % 2 else values)[:: 1 if way < 2 else -1]
