"""A table once it is found: its names, its rows of data, and the account of how it was read."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import repeat

import numpy as np

from brote.data.cells import MISSING, Cell, Column, Indices, folded, is_missing, shown
from brote.data.grid import Grid
from brote.data.settings import SettingError, Settings
from brote.errors import BroteError, Location, suggestion
from brote.language import _

_SAMPLE = 200


@dataclass
class Account:
    """All that was decided or dropped on the user's behalf."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    left_out: list[tuple[int, str]] = field(default_factory=list)

    def leave_out(self, lines: Indices, reason: str) -> None:
        self.left_out += zip(lines.tolist(), repeat(reason))


@dataclass
class Table:
    """`rows` are rows of the grid. `names` has one entry for each of its columns, empty where there is no name."""

    file: str | None
    grid: Grid
    names: list[str]
    header_line: int | None
    rows: Indices
    settings: Settings
    account: Account
    unnamed: set[int] = field(default_factory=set)  # columns that go by their number, and are read only on request

    @cached_property
    def named(self) -> list[int]:
        return [column for column, name in enumerate(self.names) if name]

    @cached_property
    def missing_marks(self) -> frozenset[str]:
        return MISSING | {mark.casefold() for mark in self.settings.missing}

    def is_missing(self, cell: Cell) -> bool:
        return is_missing(cell, self.missing_marks)

    def place(self, row: int | np.intp | None = None) -> Location:
        """Of a row of the grid; by default, of the header."""
        return Location(self.file, self.header_line if row is None else int(self.grid.lines[row]))

    def column(self, column: int, rows: Indices | None = None) -> Column:
        return self.grid.take(self.rows if rows is None else rows, [column])

    def sample(self, column: int) -> list[Cell]:
        """Cells from all along a column, without the missing ones."""
        cells = self.column(column, self.rows[:: -(-len(self.rows) // _SAMPLE) or 1])
        present = [not self.is_missing(cell) for cell in cells.cells]
        if not any(present) and len(self.rows) > _SAMPLE:  # a sparse column is not an empty one
            return [cell for cell in self.column(column).cells if not self.is_missing(cell)][:_SAMPLE]
        return [cells.cells[code] for code in cells.codes if present[code]]

    def mostly(self, column: int, condition: Callable[[Cell], bool]) -> bool:
        cells = self.sample(column)
        return 2 * sum(map(condition, cells)) >= len(cells) > 0

    def has(self, name: str) -> bool:
        return any(folded(self.names[column]) == folded(name) for column in self.named)

    def find(self, name: str, key: str | None = None) -> int:
        """The column of that name, ignoring case, accents and spacing. `key` is the setting that asked for it."""
        found = [column for column in self.named if self.names[column] == name]
        found = found or [column for column in self.named if folded(self.names[column]) == folded(name)]
        if len(found) == 1:
            return found[0]
        if found:
            message = _('several columns are named "{name}". Give each a name of its own.', name=shown(name))
            raise BroteError(message, self.place())
        names = [shown(self.names[column]) for column in self.named]
        message = _('there is no column "{name}".', name=shown(name)) + " " + suggestion(name, names)
        raise SettingError(key, message, self.place()) if key else BroteError(message, self.place())
