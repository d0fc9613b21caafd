"""Tables of values by group: long, with a column of labels for each axis, or wide, with one axis across the top."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from brote.data.body import Table
from brote.data.cells import Cell, Column, Indices, folded, is_total, some
from brote.data.entries import Entries
from brote.data.filters import chosen
from brote.data.grid import Grid
from brote.data.heading import Header
from brote.data.labels import Labels, best_match
from brote.data.numbers import read_column
from brote.data.opening import open_table
from brote.data.settings import AmbiguityError, SettingError, Settings
from brote.data.spellings import is_number
from brote.errors import BroteError
from brote.language import _

_SEARCHED_COLUMNS = 60


def read_labelled(
    source: Path | pd.DataFrame,
    settings: Settings,
    axes: Sequence[Labels],
    column: str | Mapping[str, str] | None = None,
    label_columns: Mapping[str, str] | None = None,
    key: str = "column",
) -> Entries:
    """`column` holds the values, or maps each label of one axis to its column. `label_columns` is by axis.

    `key` is the user's name for `column`.
    """
    finder = partial(header_of_labels, lambda cell: any(each.resembles(cell) for each in axes))
    table = open_table(source, settings, finder, [name for each in axes for name in each.spellings])
    rows = table.rows[chosen(table, table.rows)]
    given = {axis: table.find(name, "labels") for axis, name in (label_columns or {}).items()}
    across: Labels | None = None
    if isinstance(column, str):
        valued = {table.find(column, key): column}
    elif column:
        across = next(each for each in axes if set(column) <= set(each.names))
        valued = {table.find(name, key): label for label, name in column.items()}
    else:
        across, valued = _across(table, [each for each in axes if each.axis not in given])
    down: dict[str, int] = {}
    for labels in axes:
        if labels is not across:
            taken = {*valued, *given.values(), *down.values()}
            down[labels.axis] = (
                given[labels.axis] if labels.axis in given else column_of_labels(table, rows, labels, taken)
            )
            message = _(
                'The groups of "{axis}" are in the column "{name}".',
                axis=labels.axis,
                name=table.names[down[labels.axis]],
            )
            table.account.notes.append(message)
    if across is None:
        place = next(iter(valued)) if valued else value_column(table, down.values(), key)
        table.account.notes.append(_('The values are in "{name}".', name=table.names[place]))
        values = read_column(table, [place], rows, table.names[place])
        return Entries(table, tuple(table.column(down[each.axis], rows) for each in axes), values, rows)
    table.account.notes.append(_('The groups of "{axis}" are across the top.', axis=across.axis))
    if not column:
        _report_unread(table, rows, axes, {*valued, *down.values()})
    return wide_entries(table, rows, [down.get(each.axis) for each in axes], valued)


def wide_entries(table: Table, rows: Indices, down: Sequence[int | None], valued: Mapping[int, str]) -> Entries:
    """`down` has the column of each axis, and None for the one whose labels `valued` gives, by column."""
    repeated = np.repeat(rows, len(valued))
    top = Column(np.tile(np.arange(len(valued)), len(rows)), list(valued.values()))
    labels = tuple(top if each is None else _repeated(table.column(each, rows), len(valued)) for each in down)
    name = " … ".join(dict.fromkeys(table.names[each] for each in (min(valued), max(valued))))
    return Entries(table, labels, read_column(table, list(valued), rows, name), repeated)


def header_of_labels(is_label: Callable[[Cell], bool], grid: Grid, filled: Sequence[int]) -> Header | None:
    """A row of labels may be all numbers, or look like dates, which the usual search would take for data."""
    rows = [grid.row(index) for index in filled[:20]]
    if rows[0] == ["", "x"]:  # R's name for a lone vector, and elsewhere a missing value
        return Header(["", "x"], 0, 0)
    counts = [sum(cell != "" for cell in row) for row in rows]
    usual = sorted(counts)[len(counts) // 2]
    for place, row in enumerate(rows[:-1]):
        labels = {cell for cell in row[1:200] if cell != "" and is_label(cell)}
        if counts[place] >= usual - 1 and 2 * len(labels) >= min(counts[place], 200) and (len(labels) > 1):
            # R leaves out the corner above the labels of the rows.
            corner = [""] * (len(row) == len(rows[place + 1]) - 1 and rows[place + 1][-1] != "" and is_label(row[0]))
            return Header([*corner, *(" ".join(str(cell).split()) for cell in row)], place, place)
        if row[0] == "" and len(row) == usual == 2 and not is_number(row[1]) and is_label(rows[place + 1][0]):
            return Header(["", str(row[1])], place, place)  # one name, over the values, is no title
        if counts[place] >= max(2, usual - 1):
            break
    return None


def value_column(table: Table, taken: Collection[int], key: str = "column") -> int:
    """The only column of numbers that is left."""
    skipped = {*taken, *table.unnamed, *(table.find(name, "where") for name in table.settings.where)}
    left = [each for each in table.named[:200] if each not in skipped]
    numeric = [each for each in left if table.mostly(each, is_number)] or (left if len(left) == 1 else [])
    if not numeric:
        raise BroteError(_("no column holds numbers."), table.place())
    if len(numeric) > 1:
        names = some((table.names[each] for each in numeric), 20)
        message = _("several columns hold numbers: {names}. Set {key} to one of them.", names=names, key=key)
        raise AmbiguityError(key, message, table.place())
    return numeric[0]


def groups_named(table: Table, rows: Indices, labels: Labels, taken: Collection[int]) -> dict[int, Indices]:
    """For each column, the group that each of some rows names."""
    sample = rows[:: len(rows) // 3000 + 1]
    columns = {each: table.column(each, sample) for each in table.named[:_SEARCHED_COLUMNS] if each not in taken}
    return {each: labels.places(column.cells)[column.codes] for each, column in columns.items()}


def _across(table: Table, axes: Sequence[Labels]) -> tuple[Labels | None, dict[int, str]]:
    for labels in axes:
        named = [each for each in table.named if each not in table.unnamed]
        valued = {each: table.names[each] for each in named if labels.resembles(table.names[each])}
        if len(valued) >= min(2, len(labels.names)):
            return labels, valued
    return None, {}


def column_of_labels(table: Table, rows: Indices, labels: Labels, taken: Collection[int]) -> int:
    named = {table.names[each]: each for each in table.named if each not in taken}
    own = next((name for name in named if folded(name) == folded(labels.axis)), None)
    found = best_match(
        {table.names[each]: places for each, places in groups_named(table, rows, labels, taken).items()}, own
    )
    if len(found) > 1:
        message = _(
            'several columns may hold the groups of "{axis}": {names}. Set labels to one of them.',
            axis=labels.axis,
            names=some(found),
        )
        raise AmbiguityError("labels", message, table.place())
    # A column of the wrong labels is chosen too, so that the error can say what is wrong with them.
    found = found or [name for name in named if name == own or table.mostly(named[name], labels.resembles)]
    if not found:
        message = _(
            'no column holds the groups of "{axis}", which are: {names}. The columns are: {columns}.',
            axis=labels.axis,
            names=some(labels.names),
            columns=some((table.names[each] for each in table.named), 20),
        )
        raise SettingError("file", message, table.place())
    return named[found[0]]


def _report_unread(table: Table, rows: Indices, axes: Sequence[Labels], read: Collection[int]) -> None:
    """A column of numbers beside those of the groups may be a group that the model lacks."""
    skipped = {*read, *table.unnamed, *(table.find(name, "where") for name in table.settings.where)}
    unread = [
        table.names[each]
        for each in table.named
        if each not in skipped
        and not is_total(table.names[each])
        and table.mostly(each, is_number)
        and not any(all(map(labels.resembles, table.column(each, rows).cells)) for labels in axes)
    ]
    if unread:
        table.account.warnings.append(_("These columns name no group, and were not read: {names}.", names=some(unread)))


def _repeated(column: Column, times: int) -> Column:
    return Column(np.repeat(column.codes, times), column.cells)
