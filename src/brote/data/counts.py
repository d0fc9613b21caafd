"""Running totals turned into new counts, and days summed into longer periods."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from brote.data.body import Table
from brote.data.cells import Array, folded, some
from brote.data.dates import days_of, months_of
from brote.data.periods import Periods, period_ends
from brote.data.settings import SettingError
from brote.errors import Location, suggestion
from brote.language import _


def counted(table: Table, periods: Periods, *, listed: bool) -> Periods:
    """Apply `cumulative` and `per`. `listed` says that the counts come from a line list."""
    totals = _cumulative_names(table, periods, listed)
    for name, values in periods.values.items():
        if name in totals:
            _report_corrections(table, periods, name)
        elif not listed:
            _report_doubts(table, periods, name, values[~np.isnan(values)])
    if table.settings.per:
        periods = _summed(table, periods, table.settings.per, totals, listed)
    new = {name: _new_counts(table, periods, name) for name in totals}
    return replace(periods, values=periods.values | new)


def _cumulative_names(table: Table, periods: Periods, listed: bool) -> list[str]:
    asked, place = table.settings.cumulative, Location(table.file)
    if asked and listed:
        raise SettingError("cumulative", _("a list of cases has no running totals. Leave cumulative out."), place)
    if isinstance(asked, bool):
        return list(periods.values) if asked else []
    for name in asked:
        if folded(name) not in map(folded, periods.values) and not table.has(name):
            message = _('there is no column "{name}".', name=name) + " " + suggestion(name, periods.values)
            raise SettingError("cumulative", message, place)
    return [name for name in periods.values if folded(name) in map(folded, asked)]


def _report_doubts(table: Table, periods: Periods, name: str, known: Array) -> None:
    steps = np.diff(known)
    if (steps > 0).sum() >= 8 and (steps < 0).sum() <= (steps > 0).sum() / 10:
        message = _('"{name}" hardly ever falls. If it is a running total, cumulative gives the new counts.', name=name)
        (table.account.warnings if table.settings.per else table.account.notes).append(message)
    if 0 < (known < 0).sum() < len(known) / 2 and not (known % 1).any():
        message = _(
            '"{name}" has negative values, such as {value}. If that means unknown, set missing. Lines: {lines}.',
            name=name,
            value=f"{known.min():.15g}",
            lines=some(dict.fromkeys(periods.lines[periods.values[name] < 0])),
        )
        table.account.warnings.append(message)


def _report_corrections(table: Table, periods: Periods, name: str) -> None:
    known = np.flatnonzero(~np.isnan(periods.values[name]))
    totals = periods.values[name][known]
    falls = np.flatnonzero(np.diff(totals) < 0)
    if not len(falls):
        return
    places = (
        _(
            "{time} (line {line}: {before} to {after})",
            time=periods.label(known[k + 1]),
            line=periods.lines[known[k + 1]],
            before=f"{totals[k]:.15g}",
            after=f"{totals[k + 1]:.15g}",
        )
        for k in falls
    )
    message = _(
        'Downward corrections in "{name}": {count}, on {places}. A period whose total falls has no count, '
        "and neither has the next if the total springs back.",
        name=name,
        count=len(falls),
        places=some(places),
    )
    if len(falls) > max(2, len(totals) / 4):
        message += " " + _("With so many, it may not be a running total at all.")
    table.account.warnings.append(message)


def _new_counts(table: Table, periods: Periods, name: str) -> Array:
    """A count is given only where the file says what it was: none is spread over a gap, or made up after a fall."""
    totals = periods.values[name]
    known = np.flatnonzero(~np.isnan(totals))
    new = np.full(len(totals), np.nan)
    if not len(known):
        return new
    rises = np.diff(totals[known])
    adjacent = (np.diff(known) == 1) & periods.follows[known[:-1]]
    rebound = np.zeros(len(rises), dtype=bool)
    # If a total was only too low for once, the next rise holds the fall too. That matters from a tenth of it.
    rebound[1:] = (-rises[:-1] <= rises[1:]) & (-rises[:-1] > np.abs(rises[1:]) / 10)
    new[known[1:]] = np.where((adjacent | (rises == 0)) & (rises >= 0) & ~rebound, rises, np.nan)
    table.account.notes.append(_('"{name}" is a running total, and was turned into new counts.', name=name))
    if totals[known[0]] == 0:
        new[known[0]] = 0
    else:
        message = _(
            'The first total of "{name}", {value}, built up over an unknown time, so {time} has no count.',
            name=name,
            value=f"{totals[known[0]]:.15g}",
            time=periods.label(known[0]),
        )
        table.account.notes.append(message)
    if (lost := ~adjacent & (rises > 0)).any():
        message = _(
            'Periods of "{name}" that follow a gap, and so have no count: {count}, with a rise of {value} in all. '
            "To use every row, leave cumulative out and fit the totals.",
            name=name,
            count=int(lost.sum()),
            value=f"{rises[lost].sum():.15g}",
        )
        table.account.warnings.append(message)
    return new


def _summed(table: Table, periods: Periods, unit: str, totals: list[str], listed: bool) -> Periods:
    if periods.spacing:
        raise SettingError("per", _("per needs dates, and these times are plain numbers."), Location(table.file))
    sunday = table.settings.weeks == "mmwr"
    if unit == "week" and (periods.ends - periods.starts == 7).all():
        return periods
    starts, first, codes = np.unique(_floor(periods.starts, unit, sunday), return_index=True, return_inverse=True)
    ends = period_ends(starts, unit)
    if (across := periods.ends > ends[codes]).any():
        message = _("the period of this row does not fit within one {unit}, as per asks.", unit=_unit_name(unit))
        raise SettingError("per", message, Location(table.file, int(periods.lines[across.argmax()]) or None))
    last = np.append(first[1:], len(codes)) - 1
    lines = np.minimum.reduceat(np.where(periods.lines > 0, periods.lines, np.inf), first)
    summed = Periods(starts, ends, None, {}, np.nan_to_num(lines, posinf=0).astype(np.intp))
    table.account.notes.append(_("The rows were summed by {unit}.", unit=_unit_name(unit)))
    if unit == "week":
        usual = _('Weeks begin on Monday. For Sunday, set weeks to "mmwr".')
        table.account.notes.append(_("Weeks begin on Sunday.") if sunday else usual)
    for name, values in periods.values.items():
        if name in totals:  # only the total at the end matters
            sums = np.where(periods.ends[last] == ends, values[last], np.nan)
            partial = np.isnan(sums)
        else:
            sums = np.add.reduceat(values, first)
            partial = np.isnan(sums) | (np.add.reduceat(periods.ends - periods.starts, first) < ends - starts)
        summed.values[name] = sums if listed else np.where(partial, np.nan, sums)
        times = some(map(summed.label, np.flatnonzero(partial)))
        if listed and partial.any():
            message = _("The list covers only part of the periods that begin on {times}.", times=times)
            table.account.warnings.append(message + " " + _("Their counts may be incomplete."))
        elif partial.any():
            message = _(
                'Incomplete periods of "{name}", which are left missing: {count}, beginning on {times}.',
                name=name,
                count=int(partial.sum()),
                times=times,
            )
            table.account.warnings.append(message)
    return summed


def _floor(days: Array, unit: str, sunday: bool) -> Array:
    if unit == "week":
        return days - (days + 3 + sunday) % 7  # day 0 was a Thursday
    if unit == "day":
        return days
    months = months_of(days)
    return days_of(months - months % 12 if unit == "year" else months)


def _unit_name(unit: str) -> str:
    return {"day": _("day"), "week": _("week"), "month": _("month"), "year": _("year")}[unit]
