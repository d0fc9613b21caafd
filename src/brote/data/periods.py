"""The stretch of time that each row stands for."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from brote.data.body import Table
from brote.data.cells import Array, Indices, Mask, some
from brote.data.dates import days_of, iso, months_of
from brote.data.names import names_an_end
from brote.data.readings import Readings
from brote.data.settings import SettingError
from brote.data.spellings import date_spelling, number_readings
from brote.errors import Location
from brote.language import _


@dataclass(frozen=True)
class Periods:
    """Days from 1970; or, with a `spacing`, plain numbers, of which `ends` are the times as written."""

    starts: Array
    ends: Array
    spacing: float | None
    values: dict[str, Array]
    lines: Indices

    @property
    def follows(self) -> Mask:
        """Whether each period but the first begins where the one before it ends."""
        return np.abs(self.starts[1:] - self.ends[:-1]) <= 0.02 * (self.spacing or 1)  # 0.33, 0.67, 1 are even

    def label(self, k: int | np.intp) -> str:
        return f"{self.ends[k]:.10g}" if self.spacing else iso(self.starts[k])

    def only(self, kept: Mask) -> Periods:
        values = {name: each[kept] for name, each in self.values.items()}
        return replace(self, starts=self.starts[kept], ends=self.ends[kept], values=values, lines=self.lines[kept])


def periods_of(table: Table, readings: Readings) -> Periods:
    at, unit = readings.moments.at, readings.moments.unit
    if table.settings.date_is and unit != "day":
        raise SettingError("date_is", _("date_is is for dates, and these times are not."), Location(table.file))
    if unit == "number":
        spacing = _commonest(np.diff(at))[0]
        periods = Periods(at - spacing, at, spacing, readings.values, readings.lines)
    else:
        starts, ends = _dated(table, readings) if unit == "day" else (at, period_ends(at, unit))
        periods = Periods(starts, ends, None, readings.values, readings.lines)
    _report_gaps(table, periods, listed=readings.layout == "line_list")
    return periods


def period_ends(starts: Array, unit: str) -> Array:
    if unit in ("day", "week"):
        return starts + (7 if unit == "week" else 1)
    return days_of(months_of(starts) + (12 if unit == "year" else 1))


def _commonest(gaps: Array) -> tuple[float, float]:
    """The commonest gap, the smallest of equally common ones, and its share."""
    if not len(gaps):
        return 1.0, 0.0
    # 0.3 - 0.2 is not quite 0.1.
    if gaps.max() - (least := gaps.min()) <= 1e-7 * least:
        return float(f"{least:.9g}"), 1.0
    distinct, counts = np.unique(gaps, return_counts=True)
    firsts = np.flatnonzero(np.diff(distinct, prepend=-np.inf) > 1e-7 * distinct)
    counts = np.add.reduceat(counts, firsts)
    return float(f"{distinct[firsts[counts.argmax()]]:.9g}"), counts.max() / len(gaps)


def _dated(table: Table, readings: Readings) -> tuple[Array, Array]:
    days, account, stated = readings.moments.at, table.account, table.settings.date_is
    last = stated == "end" if stated else names_an_end(readings.moments.name)
    months, gaps = months_of(days), np.diff(days)
    offsets, month_ends = days - days_of(months), (days_of(months + 1) == days + 1).all()
    step, share = _commonest(gaps)
    if len(days) > 1 + (not month_ends and offsets[0] > 0) and (month_ends or np.ptp(offsets) == 0):
        step = _commonest(np.diff(months))[0]
        last = last or (bool(month_ends) and not stated)
        edge = days + last
        other = np.minimum(
            days_of(months_of(edge) + (-step if last else step)) + edge - days_of(months_of(edge)),
            days_of(months_of(edge) + (-step if last else step) + 1),
        )
        length = _("a month") if step == 1 else _("{count} months", count=int(step))
    else:
        if len(gaps) and not (gaps % 7).any() and not (gaps % gaps.min()).any() and share <= 0.5:
            step = gaps.min()  # weeks, many of them missing
        elif share <= 0.5 or (len(gaps) < 2 and step != 7):
            step = 1
        if step == 1:
            account.notes.append(_("Each date stands for one day."))
            return days, days + 1
        edge = days + last
        other, length = edge + (-step if last else step), _("{count} days", count=int(step))
    if last:
        account.notes.append(_("Each row is a period of {length} that ends on its date.", length=length))
        starts, ends = np.maximum(other, np.append(-np.inf, edge[:-1])), edge
    else:
        message = _(
            'Each row is a period of {length} that begins on its date. If it ends on it, set date_is to "end".',
            length=length,
        )
        # A running total is usually dated by its last day.
        (account.warnings if table.settings.cumulative and not stated else account.notes).append(message)
        starts, ends = edge, np.minimum(other, np.append(edge[1:], np.inf))
    if (cut := ends - starts < np.abs(other - edge)).any():
        message = _(
            "Some dates are less than {length} apart, and their periods were cut short. Lines: {lines}.",
            length=length,
            lines=some(readings.lines[cut]),
        )
        account.warnings.append(message)
    return starts, ends


def _report_gaps(table: Table, periods: Periods, *, listed: bool) -> None:
    if listed:
        periods = periods.only(periods.lines > 0)
    if (follows := periods.follows).all():
        return
    gaps = np.where(follows, 0, periods.starts[1:] - periods.ends[:-1])
    if not (gaps > 0).any():
        return
    if not listed:
        message = _(
            "Gaps between rows: {count}, the first after {time}. They are missing, not zero.",
            count=int((gaps > 0).sum()),
            time=periods.label(np.argmax(gaps > 0)),
        )
        table.account.notes.append(message)
    k = int(gaps.argmax())
    if not periods.spacing and gaps[k] > max(300, (periods.ends[-1] - periods.starts[0]) / 2):
        message = _(
            "There is nothing between {first} (line {line}) and {second} (line {other}). Check their years.",
            first=periods.label(k),
            line=periods.lines[k],
            second=periods.label(k + 1),
            other=periods.lines[k + 1],
        )
        table.account.warnings.append(message)


def within(table: Table, periods: Periods) -> Periods:
    """The periods that begin `between` two times."""
    if not table.settings.between:
        return periods
    first, last = (_limit(table, text, periods) for text in table.settings.between)
    at = periods.ends if periods.spacing else periods.starts
    kept = ~(at < first) & ~(at > last)
    span = "..".join(table.settings.between)
    if not kept.any():
        message = _(
            "no row lies in {span}. The data run from {first} to {last}.",
            span=span,
            first=periods.label(0),
            last=periods.label(-1),
        )
        raise SettingError("between", message, Location(table.file))
    table.account.notes.append(_("Times outside {span} were left out: {count}.", span=span, count=int((~kept).sum())))
    return periods.only(kept)


def _limit(table: Table, text: str, periods: Periods) -> float:
    if not text:
        return np.nan
    spelling = date_spelling(text)
    if periods.spacing:
        limit = number_readings(text)[0] if "," not in text else np.nan
    else:
        limit = spelling.days[0] if spelling and spelling.unit == "day" and text[:4].isdigit() else np.nan
    if np.isnan(limit):
        message = _('between cannot use "{text}". Write its times like {example}.', text=text, example=periods.label(0))
        raise SettingError("between", message, Location(table.file))
    return limit
