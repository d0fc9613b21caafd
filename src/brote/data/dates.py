"""Many cells read as dates or weeks: the order of day and month, and the system of weeks."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from datetime import date

import numpy as np

from brote.data.body import Table
from brote.data.cells import Array, Cell, plain, shown
from brote.data.names import week_system_in
from brote.data.settings import CHOICES, AmbiguityError
from brote.data.spellings import EPOCH, date_spelling
from brote.errors import BroteError, Location
from brote.language import _

Place = Callable[[int], Location]  # of the k-th cell

_DMY, _MDY, _YMD = range(3)


def iso(day: float) -> str:
    return date.fromordinal(int(day) + EPOCH).isoformat()


def months_of(days: Array) -> Array:
    return days.astype(np.int64).astype("datetime64[D]").astype("datetime64[M]").astype(float)


def days_of(months: Array) -> Array:
    return months.astype(np.int64).astype("datetime64[M]").astype("datetime64[D]").astype(float)


def read_dates(table: Table, cells: Sequence[Cell], place: Place) -> tuple[Array, str]:
    """Days from 1970 (NaN where unreadable), and whether they stand for days or for months."""
    spellings = [date_spelling(cell) for cell in cells]
    units = [each.unit for each in spellings if each]
    unit = "month" if 2 * units.count("month") > len(units) else "day"
    kept = [each if each and each.unit == unit else None for each in spellings]
    readings = np.array([each.days if each else (math.nan,) * 3 for each in kept]).reshape(-1, 3)
    days = readings[:, _order(table, cells, readings, place)]
    short = [k for k, each in enumerate(kept) if each and each.short_year and not math.isnan(days[k])]
    if short:
        first = shown(cells[short[0]])
        if unit == "month" and (len(short) < 3 or np.median(np.diff(np.sort(days[short]))) > 92):
            message = _('"{text}" may be a month and a year, or a day with no year. Write years in full.', text=first)
            raise BroteError(message, place(short[0]))
        message = _('Years have two digits: "{text}" was read as {date}.', text=first, date=iso(days[short[0]]))
        table.account.notes.append(message)
    year_first = {str(cell)[:4].isdigit() for cell, each in zip(cells, kept, strict=True) if each}
    if len(year_first) > 1 and not np.array_equal(readings[:, _DMY], readings[:, _MDY], equal_nan=True):
        message = _(
            "The dates are not all written alike. A spreadsheet set to another language does that, "
            "and swaps the day and month of some. Check them."
        )
        table.account.warnings.append(message)
    if any(each and each.timed for each in kept):
        table.account.notes.append(_("Times of day were dropped: each row belongs to its date as written."))
    return days, unit


def _order(table: Table, cells: Sequence[Cell], readings: Array, place: Place) -> int:
    if table.settings.date_order:
        return CHOICES["date_order"].index(table.settings.date_order)
    valid = (~np.isnan(readings)).sum(axis=0)
    orders: list[int] = []
    for order in np.flatnonzero(valid == valid.max()).tolist():
        if not any(np.array_equal(readings[:, order], readings[:, other], equal_nan=True) for other in orders):
            orders.append(order)
    if len(orders) > 1 and _YMD in orders:  # taking days for years spreads the dates over decades
        spans = {order: np.nanmax(readings[:, order]) - np.nanmin(readings[:, order]) for order in orders}
        if spans[_YMD] > 5 * min(spans.values()):
            orders.remove(_YMD)
        elif 5 * spans[_YMD] < min(spans[order] for order in orders[:-1]):
            orders = [_YMD]
    reason = _("no other order fits them")
    for test in (_in_order, _even):
        if len(orders) > 1 and len(passing := [order for order in orders if test(readings[:, order])]) == 1:
            orders, reason = passing, _("only so do they run in order, or evenly")
    if len(orders) > 1:
        one, other = readings[:, orders[0]], readings[:, orders[1]]
        differing = np.abs(one - other) > 0
        if not differing.any():
            k, j = int(np.argmax(np.isnan(one) > np.isnan(other))), int(np.argmax(np.isnan(other) > np.isnan(one)))
            message = _(
                '"{first}" and "{second}" have day and month in different orders. Write them alike.',
                first=shown(cells[j]),
                second=shown(cells[k]),
            )
            raise BroteError(message, place(k))
        k = int(differing.argmax())
        message = _(
            '"{text}" may be {first} or {second}, and the other dates fit either way. '
            'Set date_order to "{one}" for the first, or to "{other}" for the second (d is the day, m the month).',
            text=shown(cells[k]),
            first=iso(one[k]),
            second=iso(other[k]),
            one=CHOICES["date_order"][orders[0]],
            other=CHOICES["date_order"][orders[1]],
        )
        raise AmbiguityError("date_order", message, place(k))
    if not np.array_equal(readings, readings[:, [0, 0, 0]], equal_nan=True):
        names = (_("day, month, year"), _("month, day, year"), _("year, month, day"))
        table.account.notes.append(_("Dates were read as {order}: {reason}.", order=names[orders[0]], reason=reason))
    return orders[0]


def _in_order(days: Array) -> bool:
    gaps = np.diff(days[~np.isnan(days)])
    return len(gaps) >= 4 and bool((gaps >= 0).all() or (gaps <= 0).all())  # fewer could be in order by chance


def _even(days: Array) -> bool:
    gaps = np.diff(np.unique(days[~np.isnan(days)]))
    return len(gaps) >= 4 and (np.ptp(gaps) == 0 or 28 <= gaps.min() <= gaps.max() <= 31)


def read_weeks(table: Table, weeks: Sequence[tuple[int, int, bool] | None], name: str, place: Place) -> Array:
    """The first day of each (year, week, in ISO's notation)."""
    starts = {system: np.array([_week_start(each, system) for each in weeks]) for system in CHOICES["weeks"]}
    valid = {system: int((~np.isnan(days)).sum()) for system, days in starts.items()}
    system, reason = table.settings.weeks, _("as set")
    if not system and (system := week_system_in(name)):
        reason = _("as the name of the column says")
    elif not system and valid["iso"] != valid["mmwr"]:
        system, reason = max(valid, key=valid.__getitem__), _("the only system that has their week 53")
    elif not system and (not valid["iso"] or (all(each[2] for each in weeks if each) and "epi" not in plain(name))):
        system, reason = "iso", _("as their notation says")
    elif not system:
        k = int(np.argmax(~np.isnan(starts["iso"] + starts["mmwr"])))
        year, week, _notation = weeks[k] or (0, 0, False)
        message = _(
            'week {week} of {year} depends on how weeks are counted. Set weeks to "iso" if they begin on Monday, '
            'or to "mmwr" if they begin on Sunday, as the epidemiological weeks of the Americas do.',
            week=week,
            year=year,
        )
        raise AmbiguityError("weeks", message, place(k))
    kind = _("ISO weeks, from Monday") if system == "iso" else _("MMWR weeks, from Sunday")
    table.account.notes.append(_("These are {weeks}: {reason}.", weeks=kind, reason=reason))
    return starts[system]


def _week_start(spelling: tuple[int, int, bool] | None, system: str) -> float:
    from epiweeks import Week

    if spelling is None:
        return math.nan
    try:
        return Week(spelling[0], spelling[1], "iso" if system == "iso" else "cdc").startdate().toordinal() - EPOCH
    except (ValueError, OverflowError):
        return math.nan
