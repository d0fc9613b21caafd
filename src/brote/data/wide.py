"""Tables with the time across the top, and a row for each series."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from brote.data.body import Table
from brote.data.cells import Indices, folded, shown, some
from brote.data.clock import Moments, read_cells
from brote.data.filters import chosen, label_of
from brote.data.names import time_role
from brote.data.numbers import read_column
from brote.data.readings import COUNT, Readings, one_for_each_time
from brote.data.spellings import YEARS, is_date, is_number
from brote.errors import BroteError, suggestion
from brote.language import _

_MOST_SERIES = 12  # that are shown without being asked for


def dated_columns(table: Table) -> list[int]:
    return [column for column in table.named if is_date(_bare(table.names[column]))]


def numbered_columns(table: Table) -> list[int]:
    """Named 1, 2, 3 or 2019, 2020, or "Week 1", "Week 2"."""
    return [column for column in table.named if _number_in(table.names[column]) is not None]


def _bare(name: str) -> str:
    return re.sub(r"^X(?=\d)", "", name)  # which R puts before a name that begins with a digit


def _number_in(name: str) -> int | None:
    found = re.fullmatch(r"(\D*)(\d{1,8})", _bare(name), re.ASCII)
    return (
        int(found[2]) if found and (not found[1] or (time_role(found[1])[0] and not time_role(found[1])[1])) else None
    )


def read_wide(table: Table, columns: list[int], wanted: Sequence[str] | None) -> Readings:
    moments = _moments(table, columns)
    rows = table.rows[chosen(table, table.rows, blanks_expected=True)]
    others = sorted(set(table.named) - set(columns))
    labels = [column for column in others[:50] if not table.mostly(column, is_number)]
    table.account.notes.append(_("The times are across the top, in {count} columns.", count=len(columns)))
    if after := [table.names[column] for column in others if column > columns[0]]:
        table.account.notes.append(_("Not read, as they are not times: {names}.", names=some(after)))
    parts = {}
    for name in wanted or _names(table, labels, rows):
        own = rows if folded(name) == COUNT else _labelled(table, labels, rows, name)
        values = {name: read_column(table, columns, own, name)}
        repeated = replace(moments, at=np.tile(moments.at, len(own)))
        parts[name] = one_for_each_time(table, repeated, values, own.repeat(len(columns)), set(columns), "wide")
    return replace(next(iter(parts.values())), values={name: part.values[name] for name, part in parts.items()})


def _moments(table: Table, columns: list[int]) -> Moments:
    names = [_bare(table.names[column]) for column in columns]
    numbers = [number for number in map(_number_in, names) if number is not None]
    if len(numbers) < len(names) or min(numbers) // 10_000 in YEARS or 25_000 < min(numbers) < 80_000:
        at, unit = read_cells(table, names, "date", lambda k: table.place())
    elif all(number in YEARS for number in numbers):
        at, unit = read_cells(table, [str(number) for number in numbers], "year", lambda k: table.place())
    else:
        at, unit = np.array(numbers, dtype=float), "number"
    unread = [name for name, each in zip(names, at, strict=True) if np.isnan(each)]
    among = sorted(set(table.named) & set(range(columns[0], columns[-1] + 2)) - set(columns))
    unread += [table.names[each] for each in among if table.names[each][0].isdigit()]
    if unread:
        message = _('the column "{text}" cannot be read as a time, as those beside it are.', text=shown(unread[0]))
        raise BroteError(message, table.place())
    return Moments(at, unit, "date" if unit != "number" else time_role(names[0])[0] or "time")


def _names(table: Table, labels: list[int], rows: Indices) -> list[str]:
    """A few rows are shown side by side, under their labels."""
    if 1 < len(rows) <= _MOST_SERIES and not table.settings.duplicates:
        for column in labels:
            cells = table.column(column, rows).cells
            if len({label_of(cell) for cell in cells} - {"", COUNT}) == len(rows):
                return list(map(str, cells))
    return [COUNT]


def _labelled(table: Table, labels: list[int], rows: Indices, name: str) -> Indices:
    columns, label = [table.column(column, rows) for column in labels], label_of(name)
    matches = [found for column in columns if (found := column.test(lambda cell: label_of(cell) == label)).any()]
    if matches:
        return rows[np.any(matches, axis=0)]
    known = [shown(cell) for column in columns for cell in column.cells[:5000] if cell != ""]
    usual = _('The rows that the setting where chooses go by the name "{count}".', count=COUNT)
    message = _('this table has its times across the top, and no row is labelled "{name}".', name=name)
    raise BroteError(f"{message} {suggestion(name, known, usual)}", table.place())
