"""A table with a column of labels, read as series in time for each group that it names."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from brote.data.body import Account, Table
from brote.data.cells import Indices, is_total, some
from brote.data.filters import chosen
from brote.data.labelled import column_of_labels
from brote.data.labels import UNKNOWN, Labels
from brote.data.opening import open_table
from brote.data.series import Series, series_of
from brote.data.settings import checked
from brote.errors import BroteError
from brote.language import _


def read_grouped_series(
    source: Path | pd.DataFrame,
    columns: Sequence[str],
    settings: Mapping[str, Any],
    labels: Labels,
    label_column: str | None,
) -> tuple[Series, dict[str, Series]]:
    """The table as a whole, with no values, and each label that it has, with a value or NaN at each of its times."""
    table = open_table(source, checked(settings))
    rows = table.rows[chosen(table, table.rows)]
    if label_column is None:
        place = column_of_labels(table, rows, labels, {table.find(each) for each in columns if table.has(each)})
    else:
        place = table.find(label_column, "labels")
    note = _('The groups of "{axis}" are in the column "{name}".', axis=labels.axis, name=table.names[place])
    table.account.notes.append(note)
    groups = _groups(table, rows, place, labels)

    def part(chosen: Indices, **changes: Any) -> Series:
        own = replace(table.settings, where={}, **changes)
        return series_of(replace(table, rows=chosen, settings=own, account=Account()), columns)

    parts = {label: part(rows[groups == at]) for at, label in enumerate(labels.names) if (groups == at).any()}
    if not parts:
        raise BroteError(_("nothing in this table belongs to: {names}.", names=some(labels.names)), table.place())
    whole = part(rows[groups != UNKNOWN], duplicates="sum", cumulative=False)
    notes = [*table.account.notes, *(each for each in next(iter(parts.values())).notes if each in whole.notes)]
    if absent := [label for label in labels.names if label not in parts]:
        notes.append(_("These groups have no rows, and are not fitted: {names}.", names=some(absent)))
    heard = [(label, each) for label, series in parts.items() for each in series.warnings]
    labels_of = {text: [label for label, each in heard if each == text] for _label, text in heard}
    warnings = (*table.account.warnings, *(f"{some(labels)}: {text}" for text, labels in labels_of.items()))
    left_out = sorted({*table.account.left_out, *(each for series in parts.values() for each in series.left_out)})
    whole = replace(whole, values={}, notes=tuple(notes), warnings=warnings, left_out=tuple(left_out))
    return whole, {label: _aligned(table, label, series, whole) for label, series in parts.items()}


def _groups(table: Table, rows: Indices, place: int, labels: Labels) -> Indices:
    """The group of each row. Only a row of totals may have none."""
    cells = table.column(place, rows)
    groups = labels.places(cells.cells)[cells.codes]
    for row in np.flatnonzero(groups == UNKNOWN).tolist():
        if not is_total(cells[row]):
            message = _(
                '"{label}" is not a group of "{axis}", which has: {names}. '
                "Correct it, set rename, or keep other rows with where.",
                label=cells[row],
                axis=labels.axis,
                names=some(labels.names),
            )
            raise BroteError(message, table.place(rows[row]))
    table.account.leave_out(table.grid.lines[rows[groups == UNKNOWN]], _("it is a row of totals"))
    return groups


def _aligned(table: Table, label: str, own: Series, whole: Series) -> Series:
    mine, every = (each.starts if each.times is None else each.times for each in (own, whole))
    assert mine is not None and every is not None  # noqa: PT018
    places = np.searchsorted(every, mine).clip(max=every.size - 1)
    fits = np.array_equal(every[places], mine)
    if own.ends is not None and whole.ends is not None:
        fits = fits and np.array_equal(whole.ends[places], own.ends)
    elif table.settings.cumulative:
        fits = fits and own.spacing == whole.spacing
    if not fits:
        message = _(
            'the rows of "{label}" do not cover the same periods as those of the other groups. '
            "Give it a row for every period, with an empty cell where the value is unknown.",
            label=label,
        )
        raise BroteError(message, table.place())
    # A list of cases has no row when a group has no case.
    values = {name: np.full(every.size, 0.0 if own.layout == "line_list" else np.nan) for name in own.values}
    lines = whole.lines.copy()
    lines[places] = own.lines
    for name, each in own.values.items():
        values[name][places] = each
    return replace(whole, values=values, lines=lines)
