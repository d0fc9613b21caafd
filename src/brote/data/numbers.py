"""A column of numbers: which mark is the decimal one, and which cells are missing."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from brote.data.body import Table
from brote.data.cells import Array, Cell, Column, Indices, Mask, shown, some
from brote.data.names import names_a_count
from brote.data.settings import AmbiguityError
from brote.data.spellings import is_number, number_readings
from brote.errors import BroteError
from brote.language import _

_POINT, _COMMA = 0, 1
_MANY = 5000  # rows, from which a column is worth the short cut


def read_column(table: Table, columns: Sequence[int], rows: Indices, name: str, *, strict: bool = True) -> Array:
    """The numbers in those cells, row by row, and NaN for the missing. Unless `strict`, also for the unreadable."""
    if len(columns) == 1 and (quick := _read_quickly(table, columns[0], rows, name)) is not None:
        return quick
    column = table.grid.take(rows, columns)
    readings = _readings(column.cells)
    missing = np.zeros(len(readings), dtype=bool)
    for code in np.flatnonzero(np.isnan(readings).all(axis=1) | bool(table.settings.missing)):
        missing[code] = table.is_missing(column.cells[code])
    for mark in table.settings.missing:  # -999 is also -999.0
        missing |= readings[:, _POINT] == number_readings(mark)[_POINT]
    readings[missing] = np.nan
    reader = _Decision(table, columns, rows, column, readings, name)
    values = readings[:, reader.decimal_mark()]
    if strict and (unreadable := np.isnan(values) & ~missing).any():
        raise reader.unreadable(unreadable)
    if strict:
        _note_missing(table, name, [column.cells[code] for code in np.flatnonzero(missing)])
    percentages = [isinstance(cell, str) and cell.endswith("%") for cell in column.cells]
    if strict and any(percentages):
        table.account.warnings.append(_('In "{name}", the % signs were dropped: 5 % is read as 5.', name=name))
    return values[column.codes]


def _read_quickly(table: Table, column: int, rows: Indices, name: str) -> Array | None:
    """A long column, if nothing in it calls for judgement."""
    if len(rows) < _MANY or any(map(is_number, table.settings.missing)):
        return None
    point, comma = (bool(proof.any()) for proof in _proofs(_readings(table.sample(column))))
    if table.settings.decimal:
        point, comma = table.settings.decimal == "point", table.settings.decimal == "comma"
    values = table.grid.plain_numbers(rows, column, "." if point else "," if comma else "")
    if values is None:
        return None
    others = table.column(column, rows[np.isnan(values)]).cells
    if not all(map(table.is_missing, others)):
        return None
    _note_missing(table, name, others)
    if comma:
        table.account.notes.append(_('"{name}" has decimal commas.', name=name))
    return values


def _note_missing(table: Table, name: str, cells: list[Cell]) -> None:
    if marks := [cell for cell in cells if cell != ""]:
        table.account.notes.append(_('In "{name}", these mean a missing value: {marks}', name=name, marks=some(marks)))


def _readings(cells: Sequence[Cell]) -> Array:
    """[cell, decimal mark]"""
    pairs = [
        (float(cell),) * 2
        if isinstance(cell, str) and cell.isascii() and cell.isdigit() and len(cell) < 16
        else number_readings(cell)
        for cell in cells
    ]
    return np.array(pairs, dtype=float).reshape(-1, 2)


def _proofs(readings: Array) -> list[Mask]:
    """For each decimal mark, the cells that can be read only with it."""
    unread = np.isnan(readings)
    return [~unread[:, mark] & unread[:, 1 - mark] for mark in (_POINT, _COMMA)]


def _marks(readings: Array) -> set[int]:
    return {mark for mark, proof in enumerate(_proofs(readings)) if proof.any()}


def _are_counts(readings: Array, named_so: bool) -> bool:
    """Counts are whole: the small ones have no mark, and all from 1,000 up have one."""
    difference = np.abs(readings[:, _POINT] - readings[:, _COMMA])
    bare, marked = np.abs(readings[difference == 0, _POINT]), np.abs(readings[difference > 0]).max(axis=1)
    if not len(bare) or bare.max() >= 1000 or (bare % 1).any():
        return False
    # 980 then 1.020 is a count that grows; 1 then 1.020 could be anything.
    return bool(marked.min() <= bare.max() * (100 if named_so else 5))


class _Decision:
    """Whether 1.234 is a fraction or a thousand and more, judged as a person would: by the cells around it."""

    def __init__(
        self, table: Table, columns: Sequence[int], rows: Indices, column: Column, readings: Array, name: str
    ) -> None:
        self._table, self._columns, self._rows, self._column = table, columns, rows, column
        self._readings, self._name = readings, name
        self._doubtful = np.abs(readings[:, _POINT] - readings[:, _COMMA]) > 0

    def decimal_mark(self) -> int:
        table = self._table
        if table.settings.decimal:
            return int(table.settings.decimal == "comma")
        point, comma = _proofs(self._readings)
        if point.any() and comma.any():
            message = _(
                '"{name}" has "{first}" with a decimal point and "{second}" with a decimal comma. Write them alike.',
                name=self._name,
                first=self._cell(point),
                second=self._cell(comma),
            )
            raise BroteError(message, table.place(self._row(min(point, comma, key=np.count_nonzero))))
        mark = int(comma.any()) if point.any() or comma.any() or not self._doubtful.any() else self._from_context()
        if self._doubtful.any() and (mark == _COMMA or "," in self._cell(self._doubtful) or not point.any()):
            number = f"{self._readings[self._doubtful.argmax(), mark]:.15g}"
            message = _(
                'In "{name}", "{text}" was read as {meaning}. If that is wrong, set decimal.',
                name=self._name,
                text=self._cell(self._doubtful),
                meaning=number if "." not in number else _("a number with decimals"),
            )
            sure = comma.any() or point.any() or (mark == _POINT and "." in self._cell(self._doubtful))
            (table.account.notes if sure else table.account.warnings).append(message)
        elif comma.any():
            table.account.notes.append(_('"{name}" has decimal commas.', name=self._name))
        return mark

    def _from_context(self) -> int:
        table, text = self._table, self._cell(self._doubtful)
        as_fraction = int("," in text)
        if len({"," in str(self._column.cells[code]) for code in np.flatnonzero(self._doubtful)}) == 1:
            own = self._texts(self._columns, table.rows)  # with the rows that a filter dropped
            if len(marks := _marks(own)) == 1:
                return marks.pop()
            others = _marks(self._texts(table.named[:60], table.rows[:: len(table.rows) // 2000 + 1]))
            counts = names_a_count(self._name)
            whole = _are_counts(self._readings, counts) or _are_counts(own, counts)
            if others == {1 - as_fraction} or (whole and not others):
                return 1 - as_fraction
            if not whole and not counts and (others == {as_fraction} or (not others and self._usual(as_fraction))):
                return as_fraction
        message = _(
            '"{text}" in "{name}" may have decimals, or be {whole}. '
            'Set decimal to "point" or "comma", whichever comes before the decimals in this file.',
            text=text,
            name=self._name,
            whole=text.replace(",", "").replace(".", ""),
        )
        raise AmbiguityError("decimal", message, table.place(self._row(self._doubtful)))

    def _usual(self, mark: int) -> bool:
        """Among commas a point is decimal, unless small numbers go without one, as they do beside thousands."""
        bare = np.abs(self._readings[self._readings[:, _POINT] == self._readings[:, _COMMA], _POINT])
        return mark == _POINT and self._table.grid.separator == "," and not 0 < bare.max(initial=0) < 1000

    def _texts(self, columns: Sequence[int], rows: Indices) -> Array:
        return _readings([cell for cell in self._table.grid.take(rows, columns).cells if isinstance(cell, str)])

    def unreadable(self, cells: Mask) -> BroteError:
        text = self._cell(cells)
        message = _('"{text}" in "{name}" is not a number.', text=text, name=self._name)
        place = self._table.place(self._row(cells))
        if not np.isnan(self._readings[cells.argmax()]).all():
            remedy = _('It does not fit the setting decimal = "{value}".', value=self._table.settings.decimal)
            return AmbiguityError("decimal", f"{message} {remedy}", place)
        remedy = _('Correct it; or, if it stands for an unknown value, set missing to "{text}".', text=text)
        return AmbiguityError("missing", f"{message} {remedy}", place)

    def _cell(self, cells: Mask) -> str:
        return shown(self._column.cells[cells.argmax()])

    def _row(self, cells: Mask) -> int:
        return int(self._rows[np.argmax(self._column.codes == cells.argmax()) // len(self._columns)])
