"""Tables with a value for each pair of groups: a square matrix, or a row for each pair."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from brote.data.body import Table
from brote.data.cells import Cell, Column, Indices, is_total, some
from brote.data.entries import Entries
from brote.data.filters import chosen
from brote.data.grid import Grid
from brote.data.heading import Header
from brote.data.labelled import header_of_labels, value_column, wide_entries
from brote.data.labels import Labels, label_key
from brote.data.names import words
from brote.data.numbers import read_column
from brote.data.opening import open_table
from brote.data.settings import AmbiguityError, SettingError, Settings
from brote.data.spellings import is_number
from brote.errors import BroteError, Location
from brote.language import _

_AUTOMATIC = re.compile(r"(?:[VX]|column ?|\.\.\.)\d+", re.IGNORECASE)  # what programs call a column with no name
_SIDES = (
    {"person", "persona", "participant", "participante", "part", "ego", "respondent", "contactor", "individual"}
    | {"from", "origin", "origen", "orig", "desde", "home", "residence", "residencia", "source"},
    {"contact", "contacto", "cnt", "cont", "contactee", "alter"}
    | {"to", "destination", "destino", "dest", "hacia", "work", "workplace", "trabajo", "target"},
)


@dataclass(frozen=True)
class Pairs:
    """The first label of an entry is its row, or is in the first of `columns`."""

    entries: Entries
    columns: tuple[str, str] | None = None  # of a long table
    labelled: bool = True  # if not, the labels are positions from 1

    @property
    def named_backwards(self) -> bool:
        """Whether the names of a long table's columns say that the contact, or the destination, comes first."""
        first, second = ([bool(side & set(words(name))) for side in _SIDES] for name in self.columns or ("", ""))
        return first[1] - first[0] > second[1] - second[0]

    @property
    def names(self) -> tuple[str, ...]:
        """All the labels, in the order in which they appear."""
        distinct: dict[str, str] = {}
        for cell in (cell for column in self.entries.labels for cell in column.cells):
            if cell != "" and not is_total(cell):
                distinct.setdefault(label_key(cell), str(cell))
        return tuple(distinct.values())

    @property
    def unknown_marks(self) -> list[Cell]:
        """Such as NA or X: unlike an empty cell or a dash, they do not say that there is nothing."""
        table, names = self.entries.table, set(self.names)
        rows = np.unique(self.entries.rows[np.isnan(self.entries.values)])
        cells = table.grid.take(rows, table.named).cells if len(rows) else []
        return [cell for cell in cells if table.is_missing(cell) and str(cell).strip("-–—.") and cell not in names]

    @property
    def is_numbered(self) -> bool:
        """Whether it has no labels, or numbers that may be only positions, in one order on both sides."""
        down, across = ([label_key(cell) for cell in column.cells] for column in self.entries.labels)
        return not self.labelled or (not self.columns and down == across and all(map(str.isdecimal, down)))

    def relabelled(self, order: Sequence[str]) -> Pairs:
        """The rows and columns of a matrix given these labels, by position."""
        size = len(self.entries.labels[0].cells)
        if len(order) != size:
            message = _(
                "this matrix has {size} rows and columns with no labels, and there are {count} groups. "
                "Add labels to it, or list them in order.",
                size=size,
                count=len(order),
            )
            raise BroteError(message, Location(self.entries.table.file))
        labels = tuple(Column(column.codes, list(order)) for column in self.entries.labels)
        return Pairs(replace(self.entries, labels=labels))


def read_pairs(
    source: Path | pd.DataFrame,
    settings: Settings,
    labels: Labels | None = None,
    columns: tuple[str, str] | None = None,
    column: str | None = None,
) -> Pairs:
    """`columns` hold the two labels of a long table, and `column` its values. Without `labels`, the file's own do."""
    long = bool(columns or column)
    finder = (lambda _grid, _rows: None) if long else partial(_header, labels)
    table = open_table(source, settings, finder, labels.spellings if labels else ())
    rows = table.rows[chosen(table, table.rows)]
    if not long and (matrix := _matrix(table, rows, labels)):
        return matrix
    valued = [table.find(column, "column")] if column else []
    sides = [table.find(name) for name in columns] if columns else _label_columns(table, rows, labels, valued)
    place = valued[0] if valued else value_column(table, sides)
    table.account.notes.append(_('The values are in "{name}".', name=table.names[place]))
    values = read_column(table, [place], rows, table.names[place])
    entries = Entries(table, tuple(table.column(each, rows) for each in sides), values, rows)
    return Pairs(entries, (table.names[sides[0]], table.names[sides[1]]))


def _header(labels: Labels | None, grid: Grid, filled: Sequence[int]) -> Header | None:
    rows = [[cell for cell in grid.row(index) if cell != ""] for index in filled]
    numbers = [len(row) > 1 and all(map(is_number, row[:60])) for row in rows]
    first = numbers.index(True) if True in numbers else None
    # Numbers alone, under no row as long as theirs, and with no empty corner that would make the first a header.
    if first is not None and len(rows[first]) == len(rows[min(first + 1, len(rows) - 1)]):
        width = len(grid.row(filled[first]))
        if all(len(row) < max(2, len(rows[first]) - 1) for row in rows[:first]):
            names = [f"V{k + 1}" if cell != "" else "" for k, cell in enumerate(grid.row(filled[first]))]
            return Header(names[:width], first, first - 1)
    down = {label_key(row[0]) for row in rows}
    return header_of_labels(
        lambda cell: label_key(cell) in down or bool(labels and labels.resembles(cell)), grid, filled
    )


def _matrix(table: Table, rows: Indices, labels: Labels | None) -> Pairs | None:
    filters = {table.find(name, "where") for name in table.settings.where}
    totals = {name for name in table.names if is_total(name) and not (labels and labels.resembles(name))}
    named = [each for each in table.named if each not in filters and table.names[each] not in totals]
    if not named:
        return None
    side = _side(table, rows, named)
    top = {each: table.names[each] for each in named if each != side}
    cells = table.column(side, rows).cells
    keys = set(map(label_key, cells))
    if top and list(top.values()) == list(map(_as_r_names_it, cells)):
        top = dict(zip(top, map(str, cells), strict=True))

    def known(name: str) -> bool:
        return label_key(name) in keys or bool(labels and labels.resembles(name))

    numeric = [each for each in named if table.mostly(each, is_number)]
    automatic = [each for each in named if _AUTOMATIC.fullmatch(table.names[each]) and each not in table.unnamed]
    if len(automatic) >= max(2, len(named) - 1) and not any(map(known, top.values())):
        counted = side in automatic or list(map(str, cells)) == [str(k + 1) for k in range(len(rows))]
        return _by_position(table, rows, automatic, None if counted else list(map(str, cells)))
    # Labels across the top, and none down the side
    unlabelled_rows = numeric == named and side not in table.unnamed
    square = len(named) == len(rows) and not any(_SIDES[0] & set(words(table.names[each])) for each in named)
    if unlabelled_rows and (known(table.names[side]) or (square and not labels and not any(map(known, top.values())))):
        return _by_position(table, rows, named, [table.names[each] for each in named])
    if top and 2 * sum(map(known, top.values())) >= len(top):
        if remarks := [each for each in top if not known(top[each]) and not _holds_values(table, rows, each, known)]:
            names = some([top.pop(each) for each in remarks])
            table.account.notes.append(_("Not read, as they are empty or not numbers: {names}.", names=names))
        return Pairs(wide_entries(table, rows, [side, None], top))
    if len(top) > 1 and set(top) <= set(numeric) and len(cells) == len(rows) and len(top) == len(rows) > 2:
        message = _(
            "the rows and the columns of a matrix need the same labels. The rows have: {rows}. The columns: {columns}.",
            rows=some(cells),
            columns=some(top.values()),
        )
        raise BroteError(message, table.place())
    return None


def _side(table: Table, rows: Indices, named: Sequence[int]) -> int:
    """The column that repeats the labels of the top; usually the first."""
    top = {label_key(table.names[each]) for each in named}
    beside = [each for each in (*named[:30], *named[30:][-5:]) if not is_number(table.names[each])]
    shared = {each: top & set(map(label_key, table.column(each, rows[:2000]).cells)) for each in beside}
    repeating = [each for each in beside if 2 * len(shared[each]) > len(top) - 2 and len(shared[each]) > 1]
    return max(repeating, key=lambda each: len(shared[each]), default=named[0])


def _holds_values(table: Table, rows: Indices, column: int, is_label: Callable[[str], bool]) -> bool:
    """Rather than remarks, or a second name for each row."""
    return table.mostly(column, is_number) and not all(is_label(str(cell)) for cell in table.column(column, rows).cells)


def _by_position(table: Table, rows: Indices, columns: Sequence[int], names: Sequence[str] | None) -> Pairs:
    """A matrix with labels on one side, or on neither."""
    size = len(columns)
    if len(rows) != size or (names and len(names) != size):
        message = _(
            "a matrix must be square, and this has {rows} rows of {columns} numbers.", rows=len(rows), columns=size
        )
        raise BroteError(message, Location(table.file))
    if names:
        table.account.notes.append(_("Only one side has labels. The other was taken to be in the same order."))
    cells: list[Cell] = list(names or map(str, range(1, size + 1)))
    sides = Column(np.repeat(np.arange(size), size), cells), Column(np.tile(np.arange(size), size), cells)
    values = read_column(table, columns, rows, _("the matrix"))
    return Pairs(Entries(table, sides, values, np.repeat(rows, size)), labelled=bool(names))


def _label_columns(table: Table, rows: Indices, labels: Labels | None, taken: Sequence[int]) -> list[int]:
    """The two columns of a long table that name the same groups."""
    skipped = {*taken, *table.unnamed, *(table.find(name, "where") for name in table.settings.where)}
    sample = rows[:: len(rows) // 3000 + 1]
    cells = {each: table.column(each, sample).cells for each in table.named[:60] if each not in skipped}
    if labels:
        found = [each for each in cells if 2 * sum(map(labels.resembles, cells[each])) >= len(cells[each])]
    else:
        keys = {each: set(map(label_key, cells[each])) for each in cells}
        found = [a for a in keys if any(a != b and 2 * len(keys[a] & keys[b]) > len(keys[a]) > 1 for b in keys)]
    hinted = [each for each in (found or cells) if (_SIDES[0] | _SIDES[1]) & set(words(table.names[each]))]
    if len(found) == 2 or len(hinted) == 2:
        return found if len(found) == 2 else hinted
    if len(found) > 2:
        names = some(table.names[each] for each in found)
        message = _("several columns hold groups: {names}. Name the two that make the pair.", names=names)
        raise AmbiguityError("pair", message, table.place())
    message = _(
        "this is neither a square matrix with the same labels down and across, nor a table with two columns of "
        "labels and one of values. Its columns are: {names}.",
        names=some((table.names[each] for each in table.named), 20),
    )
    if labels:
        message += " " + _('The groups of "{axis}" are: {names}.', axis=labels.axis, names=some(labels.names))
    raise SettingError("file", message, table.place())


def _as_r_names_it(label: Cell) -> str:
    """R turns the name 0-4 into X0.4 when it reads a table."""
    text = str(label)
    return re.sub(r"[^\w.]", ".", text if text[:1].isalpha() else f"X{text}")
