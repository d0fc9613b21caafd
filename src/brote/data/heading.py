"""Which row names the columns, among titles, details of the export and rows of units."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise, zip_longest

from brote.data.cells import Cell, folded, is_missing
from brote.data.grid import Grid
from brote.data.names import time_role
from brote.data.spellings import is_date, is_number

SEARCHED = 100  # rows
_WIDTH = 60  # the cells of a row that are enough to judge it by


@dataclass(frozen=True)
class Header:
    names: list[str]
    first: int  # its positions among the rows searched
    last: int  # before `first` if the names are not in the file


@dataclass(frozen=True)
class _Row:
    cells: list[Cell]
    kinds: str  # a letter a cell: t(ext), n(umber), d(ate), or a space
    before_gap: bool

    @property
    def values(self) -> int:
        return self.kinds.count("n") + self.kinds.count("d")

    @property
    def labels(self) -> int:
        return len({cell for cell in self.cells[:_WIDTH] if cell != ""})


def kinds_of(cells: Sequence[Cell]) -> str:
    return "".join(
        "n" if is_number(cell) else "d" if is_date(cell) else " " if is_missing(cell) else "t"
        for cell in cells[:_WIDTH]
    )


def find_header(grid: Grid, filled: Sequence[int], time: Sequence[str]) -> Header | None:
    """`filled` are the first rows that are not blank, and `time` the names that the user gave for the time."""
    rows = []
    for index, following in zip_longest(filled, filled[1:]):
        cells = grid.row(index)
        rows.append(_Row(cells, kinds_of(cells), following != index + 1))
    # A header names most of the columns that the rows below it fill.
    usual = sorted(len(row.kinds.replace(" ", "")) for row in rows)[len(rows) // 2]
    scores = {}
    for place, row in enumerate(rows):
        below = rows[place + 1 : place + 9]
        if _contrasts(row, below) and (2 * row.labels > usual or (row.labels > 1 and not row.values)):
            pure = not row.values or (row.kinds.count("d") > 1 and "n" not in row.kinds)
            timely = row.labels > 1 and (row.kinds.count("d") > 1 or _names_time(row, time))
            scores[place] = (pure, 2 * row.labels > usual, timely, row.labels, not row.before_gap, -place)
        elif row.values > 1 and below and below[0].values > 1 and not row.before_gap:
            break  # the data have begun
    if not scores:
        return None
    place = max(scores, key=scores.__getitem__)
    for upper in (place, place - 1):
        if 0 <= upper < len(rows) - 1 and _in_two_rows(rows[upper], rows[upper + 1]):
            return Header(_joined(rows[upper].cells, rows[upper + 1].cells), upper, upper + 1)
    return Header([_name(cell) for cell in rows[place].cells], place, place)


def _contrasts(row: _Row, below: list[_Row]) -> bool:
    """Whether a row could be a header: it is all words, or has words or dates where those below have other things."""
    if not row.values:
        return "t" in row.kinds or any(str(cell).isalpha() for cell in row.cells)
    for column, kind in enumerate(row.kinds):
        under = "".join(each.kinds[column : column + 1] for each in below).replace(" ", "")
        if under and kind in "td" and kind not in under and "t" not in under:
            return True
    # Years or weeks across the top
    numbers = [str(cell) for cell, kind in zip(row.cells, row.kinds, strict=False) if kind == "n"]
    if len(numbers) < 3 or not all(each.isdecimal() and len(each) < 9 for each in numbers) or row.kinds[0] == "n":
        return False
    return "d" not in row.kinds and all(int(b) - int(a) == 1 for a, b in pairwise(numbers))


def _names_time(row: _Row, time: Sequence[str]) -> bool:
    cells = row.cells[:_WIDTH]
    if time:
        return folded(time[0]) in map(folded, cells)
    return any(role and len(rest) < 3 for role, rest in map(time_role, cells))


def _in_two_rows(upper: _Row, lower: _Row) -> bool:
    """Names of groups above those of their columns, where neither row would do alone."""
    if upper.values or lower.values or upper.before_gap or min(upper.labels, lower.labels) < 2:
        return False
    names = [cell for cell in lower.cells if cell != ""]
    pairs = list(zip_longest(upper.cells, lower.cells, fillvalue=""))
    lower_falls_short = len(set(names)) < len(names) or any(above != "" and name == "" for above, name in pairs)
    groups = [cell for cell in upper.cells if cell != ""]
    upper_falls_short = len(set(groups)) < len(groups) or any(above == "" and name != "" for above, name in pairs)
    return lower_falls_short and upper_falls_short


def _joined(upper: list[Cell], lower: list[Cell]) -> list[str]:
    groups = [_name(cell) for cell in upper] + [""] * (len(lower) - len(upper))
    for column in range(1, len(groups)):
        groups[column] = groups[column] or groups[column - 1]
    names = [_name(cell) for cell in lower]
    return [
        _name(above) if not name else f"{group} {name}".strip() if names.count(name) > 1 else name
        for group, above, name in zip_longest(groups, upper, names, fillvalue="")
    ]


def _name(cell: Cell) -> str:
    return " ".join(str(cell).split())
