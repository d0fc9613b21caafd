"""The numbers of a table with their labels, whatever its layout, and their places on the axes of a model."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from brote.data.body import Table
from brote.data.cells import Array, Column, Indices, Mask, is_total, shown, some
from brote.data.labels import UNKNOWN, Labels
from brote.errors import BroteError, Location
from brote.language import _, listing

MOST_VALUES = 10_000_000


@dataclass(frozen=True)
class Rules:
    default: float | None = None  # for what the table lacks
    ignore_others: bool = False


@dataclass(frozen=True)
class Entries:
    """Each value has a label on every axis, and a row of the table's grid. A missing value is NaN."""

    table: Table
    labels: tuple[Column, ...]
    values: Array
    rows: Indices

    def refuse_negative(self) -> None:
        for entry in np.flatnonzero(self.values < 0)[:1]:
            message = _(
                "the value for {group} is {value:g}, and cannot be negative.",
                group=self._group(entry),
                value=self.values[entry],
            )
            raise BroteError(message, self.table.place(self.rows[entry]))

    def dense(self, axes: Sequence[Labels], rules: Rules) -> Array:
        shape = tuple(len(each.names) for each in axes)
        if math.prod(shape) > MOST_VALUES:
            message = _("this value is over the limit of {limit} numbers.", limit=MOST_VALUES)
            raise BroteError(message, Location(self.table.file))
        places, values = self.placed(axes, rules)
        numbers = np.full(math.prod(shape), np.nan)
        numbers[places] = values
        absent = np.flatnonzero(np.isnan(numbers))
        groups = some(_named(axes, np.unravel_index(each, shape)) for each in absent[:9])
        if len(absent) and rules.default is None:
            raise BroteError(self._lacking(axes, np.isnan(numbers).reshape(shape), groups), Location(self.table.file))
        if len(absent):
            numbers[absent] = rules.default
            self.table.account.notes.append(_("The default was used for: {groups}.", groups=groups))
        return numbers.reshape(shape)

    def placed(self, axes: Sequence[Labels], rules: Rules) -> tuple[Indices, Array]:
        """The values, each once, with their rising positions in the flattened array."""
        places = [self._places(axis, labels, rules) for axis, labels in enumerate(axes)]
        kept = np.all(np.array(places) != UNKNOWN, axis=0)
        if not kept.any():
            message = _("no row of this table is of a group of the model.")
            raise BroteError(message, Location(self.table.file))
        for entry in np.flatnonzero(kept & np.isnan(self.values))[: int(rules.default is None)]:
            message = _("there is no value for {group}. Fill it in.", group=self._group(entry))
            raise BroteError(message, self.table.place(self.rows[entry]))
        entries = np.flatnonzero(kept & ~np.isnan(self.values))
        flat = np.ravel_multi_index([each[entries] for each in places], [len(each.names) for each in axes])
        return self._once(np.asarray(flat), entries)

    def turned(self) -> Entries:
        return replace(self, labels=self.labels[::-1])

    def _places(self, axis: int, labels: Labels, rules: Rules) -> Indices:
        column, account = self.labels[axis], self.table.account
        places = labels.places(column.cells)
        unknown = np.flatnonzero(places == UNKNOWN).tolist()
        others = [code for code in unknown if not is_total(column.cells[code])]
        # A row with no label and no value is a rule under the header, or the like.
        blank = [code for code in others if column.cells[code] == ""]
        if blank and np.isnan(self.values[np.isin(column.codes, blank)]).all():
            unknown, others = ([code for code in codes if code not in blank] for codes in (unknown, others))
        if others and not rules.ignore_others:
            cell = column.cells[others[0]]
            message = labels.unknown(cell) if cell != "" else _('this row has no label for "{axis}".', axis=labels.axis)
            if len(others) > 1:
                message += " " + _("Also unknown: {names}.", names=some(column.cells[code] for code in others[1:]))
            in_header = bool((self.rows[column.codes == others[0]] == self.rows[0]).any()) and self._is_across(axis)
            row = None if in_header else self.rows[np.argmax(column.codes == others[0])]
            raise BroteError(message, self.table.place(row))
        if unknown:
            names = some(column.cells[code] for code in unknown)
            note = _('Left out, as they are not groups of "{axis}": {names}.', axis=labels.axis, names=names)
            account.notes += [note] * (note not in account.notes)
        return places[column.codes]

    def _is_across(self, axis: int) -> bool:
        """Whether the labels of an axis are the names of columns."""
        return len(set(self.labels[axis].codes[self.rows == self.rows[0]].tolist())) > 1

    def _once(self, flat: Indices, entries: Indices) -> tuple[Indices, Array]:
        rule = self.table.settings.duplicates
        if rule == "last":
            flat, entries = flat[::-1], entries[::-1]
        places, first, inverse = np.unique(flat, return_index=True, return_inverse=True)
        if rule == "sum":
            return places, np.bincount(inverse, self.values[entries]).astype(float)
        if rule is None and len(places) < len(flat):
            again = int(np.argmax(first[inverse] != np.arange(len(flat))))
            row, earlier = self.rows[entries[again]], self.rows[entries[first[inverse[again]]]]
            message = _(
                '{group} has a value already, on line {line}. Choose rows with where, or set duplicates to "sum".',
                group=self._group(entries[again]),
                line=self.table.grid.lines[earlier],
            )
            raise BroteError(message, self.table.place(row))
        return places, self.values[entries[first]]

    def _lacking(self, axes: Sequence[Labels], absent: Mask, groups: str) -> str:
        for axis, labels in enumerate(axes):
            wholly = np.moveaxis(absent, axis, 0).reshape(len(labels.names), -1).all(axis=1)
            if wholly.any():
                names = some(labels.names[index] for index in np.flatnonzero(wholly))
                return _('this table lacks these groups of "{axis}": {names}. Add them.', axis=labels.axis, names=names)
        return _("there is no value for {group}. Fill it in.", group=groups)

    def _group(self, entry: int) -> str:
        return _quoted([shown(column[entry]) for column in self.labels])


def _named(axes: Sequence[Labels], places: Sequence[int | np.intp]) -> str:
    return _quoted([labels.names[place] for labels, place in zip(axes, places, strict=True)])


def _quoted(names: Sequence[str]) -> str:
    text = listing(f'"{name}"' for name in names)
    return f"({text})" if len(names) > 1 else text
