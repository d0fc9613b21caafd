"""Tables with the time down a column: a row for each time, or a line list with a row for each case."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from brote.data.body import Table
from brote.data.cells import Array, Cell, Indices, first_places, folded, is_total, shown, some
from brote.data.clock import Moments, read_times
from brote.data.dates import days_of, months_of
from brote.data.filters import chosen
from brote.data.grid import MOST_ROWS
from brote.data.heading import kinds_of
from brote.data.names import names_a_count, names_a_label, names_an_identifier, time_role
from brote.data.numbers import read_column
from brote.data.readings import COUNT, Readings, one_for_each_time, ranked
from brote.data.settings import AmbiguityError
from brote.data.spellings import date_spelling, is_date, is_number, week_spelling
from brote.errors import BroteError
from brote.language import _


def read_long(table: Table, time: list[int], wanted: Sequence[str] | None) -> Readings:
    moments = read_times(table, time)
    kept = chosen(table, table.rows)
    timeless = kept & np.isnan(moments.at)
    if timeless.any():
        _leave_out_timeless(table, time, moments, table.rows[timeless])
        kept &= ~timeless
    if not kept.any():
        raise BroteError(_('no row has a time in "{name}".', name=moments.name), table.place())
    rows = table.rows
    if not kept.all():
        rows, moments = rows[kept], replace(moments, at=moments.at[kept])
    table.account.notes.append(_('The time is in "{name}".', name=moments.name))
    absent = [name for name in wanted or () if not table.has(name)]
    counted = COUNT in map(folded, absent)
    if wanted is None or absent:
        skipped = {*time, *table.unnamed, *(table.find(name, "where") for name in table.settings.where)}
        numeric = [each for each in table.named if each not in skipped and table.mostly(each, is_number)]
        if counted or _is_line_list(table, moments, numeric):
            if wanted is None or counted:
                return _count_rows(table, moments, rows, wanted or [COUNT], numeric)
            cause = _('there is no column "{name}".', name=shown(absent[0]))
            remedy = _('If each row is one case, ask for the column "{name}".', name=COUNT)
            raise BroteError(f"{cause} {remedy}", table.place())
    columns = _all_series(table, numeric, skipped) if wanted is None else {name: table.find(name) for name in wanted}
    values = {name: read_column(table, [column], rows, table.names[column]) for name, column in columns.items()}
    labels = [column for column in columns.values() if wanted is None and names_a_label(table.names[column])]
    return one_for_each_time(table, moments, values, rows, {*time, *columns.values()} - {*labels}, "long")


def _all_series(table: Table, numeric: list[int], skipped: set[int]) -> dict[str, int]:
    if not numeric:
        message = _('no column holds numbers. If each row is one case, ask for the column "{name}".', name=COUNT)
        raise AmbiguityError("columns", message, table.place())
    if others := [table.names[each] for each in table.named if each not in skipped and each not in numeric]:
        table.account.notes.append(_("Not read, as they are empty or not numbers: {names}.", names=some(others, 20)))
    names = [table.names[column] for column in numeric]
    if len(set(names)) < len(names):
        table.find(next(name for name in names if names.count(name) > 1))
    return dict(zip(names, numeric, strict=True))


def _leave_out_timeless(table: Table, time: list[int], moments: Moments, rows: Indices) -> None:
    """A row with no time is reported; a time that cannot be read is a fault, unless the row is plainly not data."""
    lines, account = table.grid.lines, table.account
    blank = np.any([table.column(column, rows).test(table.is_missing) for column in time], axis=0)
    for row in rows[~blank]:
        cells = table.grid.row(row)
        text = " ".join(str(cells[column]) for column in time)
        if any(is_total(cell) for cell in cells[:10]):
            reason = _("it is a row of totals")
        elif all(folded(cells[column]) == folded(table.names[column]) for column in time):
            if [folded(cell) for cell in cells if cell != ""] != _given_names(table):
                raise BroteError(_("another table begins here. Keep one table in a sheet."), table.place(row))
            reason = _("it repeats the header")
        elif _is_remark(cells, text) and len(table.named) > 1:
            reason = _('it is a note: "{text}"', text=shown(text))
        else:
            raise _unreadable(table, moments, text, row)
        account.left_out.append((int(lines[row]), reason))
    if blank.any():
        account.leave_out(lines[rows[blank]], _('it has no time in "{name}"', name=moments.name))
        message = _(
            'Rows left out for having no time in "{name}": {count}. Lines: {lines}.',
            name=moments.name,
            count=int(blank.sum()),
            lines=some(lines[rows[blank]]),
        )
        account.warnings.append(message)


def _given_names(table: Table) -> list[str]:
    return [folded(table.names[column]) for column in table.named if column not in table.unnamed]


def _is_remark(cells: Sequence[Cell], text: str) -> bool:
    prose = text.startswith("#") or (len(text.split()) > 3 and not text[0].isdigit())
    return prose and kinds_of(cells).split() == ["t"] and sum(cell != "" for cell in cells) == 1


def _unreadable(table: Table, moments: Moments, text: str, row: int) -> BroteError:
    place, fields = table.place(row), {"text": shown(text), "name": moments.name}
    if moments.unit == "number":
        return BroteError(_('"{text}" in "{name}" is not a number, as the other times are.', **fields), place)
    if moments.unit == "week" and ((week := week_spelling(text, bare=True)) and week[1] == 53):
        message = _(
            '"{text}" is week 53 of a year that has 52 in this system of weeks. Check it, or set weeks.', **fields
        )
        return AmbiguityError("weeks", message, place)
    if (spelling := date_spelling(text)) and spelling.unit == moments.unit and not np.isnan(spelling.days).all():
        message = _('"{text}" does not fit the order of day and month in use. Correct it, or set date_order.', **fields)
        return AmbiguityError("date_order", message, place)
    message = _(
        '"{text}" in "{name}" cannot be read as a time. Write a date as 2024-01-31, or a week as 2024-W05.', **fields
    )
    return BroteError(message, place)


def _is_line_list(table: Table, moments: Moments, numeric: list[int]) -> bool:
    """Dates repeat, nothing is named as a count, and there are no numbers or the rows have identifiers."""
    if table.settings.duplicates or any(map(names_a_count, _undated_names(table))):
        return False
    identifiers = [table.sample(each) for each in table.named[:200] if names_an_identifier(table.names[each])]
    identified = any(len(set(cells)) == len(cells) > 1 for cells in identifiers)
    if not identified and (numeric or any(map(_looks_measured, _other_cells(table, moments)))):
        return False
    return len(ranked(moments.at)[1]) < len(moments.at)


def _other_cells(table: Table, moments: Moments) -> list[Cell]:
    others = [each for each in table.named[:200] if table.names[each] not in moments.name.split(" + ")]
    return [cell for each in others if each not in table.unnamed for cell in table.sample(each)]


def _looks_measured(cell: Cell) -> bool:
    """Such as "<5" or "12*": a count that cannot be read must not turn its table into a list of cases."""
    return bool(re.match(r"\W*\d", str(cell))) and not is_date(cell)


def _undated_names(table: Table) -> list[str]:
    return [name for name in table.names[:200] if time_role(name)[0] != "date"]  # date_of_death counts nothing


def _count_rows(table: Table, moments: Moments, rows: Indices, wanted: Sequence[str], numeric: list[int]) -> Readings:
    for name in wanted:
        if folded(name) != COUNT:
            message = _(
                '"{count}" takes each row as one case, and cannot be read with "{name}".', count=COUNT, name=name
            )
            raise BroteError(message, table.place())
    codes, times = ranked(moments.at)
    counts = np.bincount(codes)
    named = [table.names[column] for column in numeric if names_a_count(table.names[column])]
    if named or (numeric and counts.min() == counts.max()):
        message = _(
            "Rows were counted, but this may not be a list of cases. Did you mean one of these columns? {names}",
            names=some(named or [table.names[column] for column in numeric]),
        )
        table.account.warnings.append(message)
    every = _every_period(table, replace(moments, at=times))
    values, lines, places = np.zeros(len(every)), np.zeros(len(every), dtype=np.intp), np.searchsorted(every, times)
    values[places], lines[places] = counts, table.grid.lines[rows[first_places(codes, len(times))]]
    message = _(
        'Each row is one case, and "{name}" counts them: {count} in all. Times with no row count as zero.',
        name=COUNT,
        count=len(rows),
    )
    table.account.notes.append(message)
    return Readings(replace(moments, at=every), dict.fromkeys(wanted, values), lines, "line_list")


def _every_period(table: Table, moments: Moments) -> Array:
    times = moments.at
    if moments.unit in ("month", "year"):
        first, last = months_of(times[[0, -1]])
        return days_of(np.arange(first, last + 1, 1 if moments.unit == "month" else 12))
    if (times % 1).any() or np.abs(times).max() > 1e15 or times[-1] - times[0] > MOST_ROWS:
        message = _('to count cases, "{name}" must hold dates, or whole numbers of days or weeks.', name=moments.name)
        raise BroteError(message, table.place())
    # A list may date each case by the first day of its week.
    weekly = moments.unit == "day" and time_role(moments.name)[0] == "week" and not (np.diff(times) % 7).any()
    return np.arange(times[0], times[-1] + 1, 7 if moments.unit == "week" or weekly else 1)
