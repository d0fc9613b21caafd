"""How large the boxes are and how far apart: as close as leaves room for every arrow and its label."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import accumulate

from brote.plots.diagram.layout import Cells, is_direct
from brote.plots.diagram.shapes import PITCH, Label, Link, Rect
from brote.plots.diagram.sheet import NoRoomError, Sheet

_ROOMS = (0, 2, 4, 7, 11, 16)  # added to every gap, in steps of the lattice
_ROOMY_ENOUGH = 4  # beyond this, a shorter label is better than a larger figure
_SHORTENING = 400
_WIDENING = 60


def fitted(cells: Cells, names: Mapping[str, Label], links: Sequence[Link]) -> Sheet | None:
    """The tidiest of a few tries, or None if the arrows fit in none."""
    has_exits = any(link.target is None for link in links)
    tries: list[tuple[float, Sheet]] = []
    for room in _ROOMS:
        boxes = _boxes(cells, names, links, room)
        for slanted in (False, True)[: 1 + has_exits]:
            with suppress(NoRoomError):
                sheet = Sheet(cells, boxes, links, slanted=slanted)
                tries.append((sheet.cost + _SHORTENING * sheet.shortened + _WIDENING * room, sheet))
        if tries and (room >= _ROOMY_ENOUGH or any(not sheet.shortened for _cost, sheet in tries)):
            return min(tries, key=lambda each: each[0])[1]
    return None


def _boxes(cells: Cells, names: Mapping[str, Label], links: Sequence[Link], room: int) -> dict[str, Rect]:
    columns, rows = (max(cell[axis] for cell in cells.values()) + 1 for axis in (0, 1))
    widths, height = [6.0 * PITCH] * columns, (4 + 2 * (room > _ROOMY_ENOUGH)) * PITCH
    for name, label in names.items():
        # A box with many arrows needs a longer rim; those that come in can merge.
        arrows = sum(link.source == name for link in links) + min(4, sum(link.target == name for link in links))
        needed = max(label.rect.width + 12, (arrows - 4 + min(room, arrows - 6)) * PITCH)
        widths[cells[name][0]] = max(widths[cells[name][0]], _snapped(needed, 2 * PITCH))
    if max(widths) <= 8 * PITCH:
        widths = [max(widths)] * columns
    across, down = [6.0 * PITCH] * columns, [6.0 * PITCH] * rows
    for link in links:
        ends = [cells[end] for end in (link.source, link.target) if end]
        left, right = min(x for x, _y in ends), max(x for x, _y in ends)
        top = min(y for _x, y in ends)
        width = link.wordings[0].rect.width if link.wordings else 0
        twins = sum({other.source, other.target} == {link.source, link.target} for other in links) > 1
        if twins and any(other.acts_on is link for other in links):
            width += 4 * PITCH  # its label shares a side with the dotted line
        if len(ends) == 1 or link.kind == "influence":
            down[top] = 8 * PITCH
        elif left == right:
            across[left] = max(across[left], width - widths[left] / 2 + 2 * PITCH)
        elif right - left == 1 and is_direct(ends[0], ends[1], cells.values()):
            across[left] = max(across[left], width + 2.5 * PITCH)
    lefts = [0, *accumulate(width + _snapped(gap) + room * PITCH for width, gap in zip(widths, across, strict=True))]
    tops = [0, *accumulate(height + gap + room * PITCH for gap in down)]
    return {name: Rect(0, 0, widths[x], height).moved(lefts[x], tops[y]) for name, (x, y) in cells.items()}


def _snapped(length: float, unit: int = PITCH) -> int:
    return math.ceil(length / unit) * unit
