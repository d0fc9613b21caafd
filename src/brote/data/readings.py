"""Values with one row for each time, and what to do when a file has more."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from brote.data.body import Table
from brote.data.cells import Array, Indices, first_places, is_total, plain, shown, some
from brote.data.clock import Moments
from brote.data.names import time_role
from brote.data.settings import AmbiguityError
from brote.data.spellings import is_number
from brote.errors import BroteError
from brote.language import _

COUNT = "count"  # the name of the series that a line list or a wide table gives
_WHOLES = ("all", "all ages", "both", "both sexes", "national", "world", "todos", "todas", "ambos", "nacional")


@dataclass(frozen=True)
class Readings:
    moments: Moments  # rising and distinct
    values: dict[str, Array]
    lines: Indices
    layout: str  # long, wide or line_list


def ranked(at: Array) -> tuple[Indices, Array]:
    """The place of each time among the distinct ones, and those, rising."""
    if (at[1:] > at[:-1]).all():
        return np.arange(len(at)), at
    codes, distinct = pd.factorize(at + 0.0)
    order = np.argsort(distinct)
    return np.argsort(order)[codes], distinct[order]


def one_for_each_time(
    table: Table, moments: Moments, values: dict[str, Array], rows: Indices, used: Collection[int], layout: str
) -> Readings:
    """`rows` has the row of the grid behind each time, and `used` the columns that hold times and values."""
    codes, times = ranked(moments.at)
    lines = table.grid.lines[rows]
    if times is moments.at:  # they rise already
        return Readings(moments, values, lines, layout)
    first, rule, account = first_places(codes, len(times)), table.settings.duplicates, table.account
    if len(times) == len(codes):
        _check_order(table, moments, rows)
    elif rule is None:
        raise _repeated(table, moments, rows, first[codes], used, layout)
    elif rule == "sum":
        _refuse_totals(table, np.unique(rows) if layout == "wide" else rows, used)
        counts = np.bincount(codes)
        account.notes.append(_("Rows of the same time were added up, as many as {count}.", count=counts.max()))
        if counts.min() < counts.max():
            message = _(
                "The sums do not all have as many rows: {time} has {fewest}, and others have {most}.",
                time=moments.text(times[counts.argmin()]),
                fewest=counts.min(),
                most=counts.max(),
            )
            account.warnings.append(message)
        sums = {name: np.bincount(codes, each).astype(float) for name, each in values.items()}
        for name, each in values.items():
            if lost := int((np.isnan(sums[name]) & (np.bincount(codes, ~np.isnan(each)) > 0)).sum()):
                message = _('Sums of "{name}" that lack a part, and so are missing: {count}.', name=name, count=lost)
                account.warnings.append(message)
        return Readings(Moments(times, moments.unit, moments.name), sums, lines[first], layout)
    else:
        if rule == "last":
            first = len(codes) - 1 - first_places(codes[::-1], len(times))
        account.leave_out(np.setdiff1d(lines, lines[first]), _("another row has the same time"))
        account.notes.append(_("Values dropped for repeating a time: {count}.", count=len(codes) - len(times)))
    kept = {name: each[first] for name, each in values.items()}
    return Readings(Moments(times, moments.unit, moments.name), kept, lines[first], layout)


def _check_order(table: Table, moments: Moments, rows: Indices) -> None:
    steps = np.diff(moments.at)
    back = steps < 0 if 2 * (steps > 0).sum() >= len(steps) else steps > 0
    if not back.any():
        return
    k = int(back.argmax()) + 1
    time, before = moments.text(moments.at[k]), moments.text(moments.at[k - 1])
    cycle = {"week": 53, "month": 12, "day": 31}.get(str(time_role(moments.name)[0]), 0)
    if moments.unit == "number" and moments.at.max() <= cycle < 2 * abs(steps[k - 1]) and back.sum() == 1:
        message = _(
            '"{name}" goes from {before} to {time}, as if it began again. Add a column for the year, or use dates.',
            name=moments.name,
            before=before,
            time=time,
        )
        raise BroteError(message, table.place(rows[k]))
    message = _(
        "The rows were sorted by time: on line {line}, {time} follows {before}. Check that it is not mistyped.",
        line=table.grid.lines[rows[k]],
        time=time,
        before=before,
    )
    table.account.warnings.append(message)


def _repeated(
    table: Table, moments: Moments, rows: Indices, earliest: Indices, used: Collection[int], layout: str
) -> BroteError:
    k = int(np.argmax(earliest != np.arange(len(rows))))
    row, other, time = rows[k], rows[earliest[k]], moments.text(moments.at[k])
    if row == other:
        sentences = [_("two columns are for {time}.", time=time)]
    else:
        sentences = [_("this row and line {line} are both for {time}.", line=table.grid.lines[other], time=time)]
    pair = np.array([other, row])
    differing = [each for each in table.named[:200] if each not in used and len(table.column(each, pair).cells) > 1]
    labels = [each for each in differing if not table.mostly(each, is_number)] or differing
    for column in labels[:1]:
        cells = (shown(cell) or '""' for cell in table.column(column, rows[:100_000]).cells)
        message = _(
            'To keep one series, set where to a value of "{name}": {values}.',
            name=table.names[column],
            values=some(dict.fromkeys(cells)),
        )
        sentences.append(message)
    sentences.append(_('To add such rows up, set duplicates to "sum"; to keep one, to "first" or "last".'))
    if layout == "long":
        sentences.append(_('If each row is one case, ask for the column "{name}".', name=COUNT))
    place = table.place(None if row == other else row)
    return AmbiguityError("where" if labels else "duplicates", " ".join(sentences), place)


def _refuse_totals(table: Table, rows: Indices, used: Collection[int]) -> None:
    for column in table.named[:200]:
        if column not in used and not table.mostly(column, is_number):
            cells = table.column(column, rows)
            totals = cells.test(lambda cell: is_total(cell) or plain(cell) in _WHOLES)
            if totals.any() and not totals.all():
                message = _(
                    '"{text}" in "{name}" looks like a total, so that adding the rows would count cases twice. '
                    "Set where to keep either it or its parts.",
                    text=shown(cells[int(totals.argmax())]),
                    name=table.names[column],
                )
                raise AmbiguityError("where", message, table.place(rows[totals.argmax()]))
