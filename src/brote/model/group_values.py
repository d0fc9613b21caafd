"""Reading a value that is given by group: as a list, by label, or from a file."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from brote.language import _, listing
from brote.model.allowance import spend
from brote.model.expression import Expr, names_in, total
from brote.model.groups import Axis, Matrix, Shape, grid, matrix
from brote.model.labels import axis_named, position_of
from brote.model.parser import ExpressionError, parse
from brote.model.shapes import chosen_in, with_entry
from brote.model.table import Table

# Each is one more term in the model's equations, where numbers cost nothing.
MAX_EXPRESSIONS = 500

_INLINE_KEYS = ("by", "values", "default", "at")

Index = tuple[int, ...]


class GroupedValue:
    """`entry` reads one number or expression, and `shape` gives the axes of what it has read.

    Faults are raised as ExpressionError, for the caller to place.
    """

    def __init__(
        self, table: Table, axes: Sequence[Axis], entry: Callable[[Any], Expr], shape: Callable[[Expr], Shape]
    ) -> None:
        self._table, self._axes, self._entry, self._shape = table, axes, entry, shape
        self.notes: tuple[str, ...] = ()
        self.warnings: tuple[str, ...] = ()

    def read(self) -> Expr:
        formula, overrides = self._whole(), self._table.table("at")
        overrides.limit(MAX_EXPRESSIONS)
        shape = self._shape(formula)
        for labels, written in overrides.entries.items():
            value = self._single(written)
            if shape.matrix and value.op == "number" and value.value < 0:
                raise negative_entry(labels, value.value)
            formula = with_entry(formula, shape, labels, value, self._axes)
        return formula

    def _single(self, written: Any) -> Expr:
        if isinstance(written, list | Mapping):
            raise ExpressionError(_('the values are nested deeper than "by" has axes.'))
        return self._entry(written)

    def _whole(self) -> Expr:
        table = self._table
        if table.entries.keys() & {"file", "kind"} or ("values" in table and table.entries.keys() - set(_INLINE_KEYS)):
            return self._filed()
        table.allow((*_INLINE_KEYS, "file"), dict.fromkeys(self._all_labels(), usual_form(self._axes)))
        if "default" in table and not table.entries.keys() & {"by", "values"}:
            return self._single(table.entries["default"])
        if not {"by", "values"} <= table.entries.keys():
            raise ExpressionError(_('"by" or "values" is missing.') + " " + usual_form(self._axes))
        if "default" in table:
            self._single(table.entries["default"])  # it is checked even if no label needs it
        return self._inline(self._by())

    def _all_labels(self) -> Iterator[str]:
        return (label for axis in self._axes for label in axis.labels)

    def _by(self) -> list[Axis]:
        written = self._table.entries["by"]
        by = [axis_named(name, self._axes) for name in (written if isinstance(written, list) else [written])]
        if not by or (len(set(by)) < len(by) and len(by) != 2):
            message = _('"by" must name each axis once; or, for a matrix, one axis twice and no other.')
            raise ExpressionError(message)
        return by

    def _filed(self) -> Expr:
        from brote.model import group_files

        labels = {axis.name: axis.labels for axis in self._axes}
        found = group_files.read_value(self._table.source, self._table.path, labels)
        self.notes, self.warnings = found.notes, found.warnings
        by, numbers = [axis_named(name, self._axes) for name in found.by], found.numbers
        if not isinstance(numbers, np.ndarray):
            return matrix(Matrix.of(by[0], numbers.rows, numbers.columns, numbers.values))
        return matrix(Matrix.from_dense(by[0], numbers)) if len(set(by)) < len(by) else grid(by, numbers)

    def _inline(self, by: Sequence[Axis]) -> Expr:
        sizes = [axis.size for axis in by]
        numbers = np.zeros(sizes)
        places: dict[Expr, list[tuple[Index, ...]]] = {}
        for index, written in self._entries(self._table.entries["values"], by, ()):
            if type(written) in (int, float) and abs(written) < 1e308:
                numbers[index] = written
            elif (value := self._single(written)).op == "number":
                numbers[index] = value.value
            else:
                places.setdefault(value, []).append(index)
            if len(places) > MAX_EXPRESSIONS:
                raise ExpressionError(_("over {limit} entries are different expressions.", limit=MAX_EXPRESSIONS))
        spend(numbers.size * (1 + len(places)) // 2)
        marks = {value: np.zeros(sizes, dtype=bool) for value in places}
        for value, indices in places.items():
            for index in indices:
                marks[value][index] = True
        if len(set(by)) == len(by):
            return chosen_in([(grid(by, mark), value) for value, mark in marks.items()], grid(by, numbers))
        for row, column in np.argwhere(numbers < 0)[:1]:
            raise negative_entry(f"{by[0].labels[row]}, {by[0].labels[column]}", numbers[row, column])
        parts = (value * matrix(Matrix.from_dense(by[0], mark * 1.0)) for value, mark in marks.items())
        return matrix(Matrix.from_dense(by[0], numbers)) + total(parts)

    def _entries(self, values: Any, by: Sequence[Axis], index: Index) -> Iterator[tuple[Any, Any]]:
        """Each entry, with where it goes. A label that is left out takes the default in all its strata."""
        if len(index) == len(by):
            yield index, values
            return
        axis = by[len(index)]
        if isinstance(values, Mapping):
            given = {position_of(label, axis): value for label, value in values.items()}
            if len(given) < len(values):
                raise ExpressionError(_('a label of "{axis}" is given twice.', axis=axis.name))
        elif isinstance(values, list) and len(values) == axis.size:
            given = dict(enumerate(values))
        else:
            message = _(
                '"{axis}" has {wanted} labels, but {given} value(s) are given along it. Give one for each: {labels}.',
                axis=axis.name,
                wanted=axis.size,
                given=len(values) if isinstance(values, list) else 1,
                labels=_some(axis.labels),
            )
            raise ExpressionError(message)
        if len(given) < axis.size:
            missing = np.delete(np.arange(axis.size), list(given))
            if "default" not in self._table:
                message = _(
                    'there is no value for {labels} of "{axis}". Give one, or add default = 0.',
                    labels=_some([f'"{axis.labels[at]}"' for at in missing]),
                    axis=axis.name,
                )
                raise ExpressionError(message)
            yield (*index, missing), self._table.entries["default"]
        for at, value in given.items():
            yield from self._entries(value, by, (*index, at))


def usual_form(axes: Sequence[Axis]) -> str:
    example = f'{{ by = "{axes[0].name}", values = {{ "{axes[0].labels[0]}" = 1, … }} }}'
    return _("Write a value by group as: {example}", example=example)


def _some(labels: Sequence[str]) -> str:
    return listing([*labels[:10], *["…"] * (len(labels) > 10)])


def negative_entry(entry: str, value: float) -> ExpressionError:
    return ExpressionError(
        _('the entry "{entry}" is {value:g}, but a matrix has none below 0.', entry=entry, value=value)
    )


def words_in(value: object) -> Iterator[str]:
    """The names that a value uses, before it is read."""
    parts = [value.get(key) for key in ("values", "default", "at")] if isinstance(value, Mapping) else [value]
    while parts:
        part = parts.pop()
        if isinstance(part, list | Mapping):
            parts.extend(part.values() if isinstance(part, Mapping) else part)
        elif isinstance(part, str):
            with suppress(ExpressionError):  # reading it will say where
                yield from names_in(parse(part))
