"""The data of a fit, placed on the model's time."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date, datetime, time
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from brote.data.series import Series, read_series
from brote.data.settings import SettingError
from brote.errors import BroteError, Location
from brote.inference.plan import Observed, Plan
from brote.language import _
from brote.model.editing import merged
from brote.model.evaluation import Array
from brote.model.expression import names_in
from brote.model.spec import ModelSpec
from brote.model.units import HOURS, moment_at, time_at

if TYPE_CHECKING:
    import pandas as pd

MAX_ROWS = 20_000


@dataclass(frozen=True)
class Periods:
    """For each row, in the model's time: when the state is read, and the interval over which flows are counted."""

    at: Array
    start: Array
    end: Array

    def __getitem__(self, rows: slice | np.ndarray) -> Periods:
        return Periods(self.at[rows], self.start[rows], self.end[rows])

    def placed(self, at: Array) -> Periods:
        """Periods like the last, at other times."""
        return Periods(at, at + (self.start[-1] - self.at[-1]), at + (self.end[-1] - self.at[-1]))

    def followed_by(self, other: Periods) -> Periods:
        return Periods(np.append(self.at, other.at), np.append(self.start, other.start), np.append(self.end, other.end))


@dataclass(frozen=True)
class Observations:
    """`spec` is the model, with the date of t = 0 if the data had to supply it. `values` is [series, row]."""

    spec: ModelSpec
    series: Series
    path: Path | None
    periods: Periods
    values: Array
    notes: tuple[str, ...]
    left_out: tuple[tuple[int, str], ...]
    observed: tuple[Observed, ...]  # the plan's series, less the groups that have no rows

    def until_row(self, end: int) -> Observations:
        return replace(self, periods=self.periods[:end], values=self.values[:, :end])

    def following(self, count: int) -> Periods:
        """The periods after the last row, at the usual spacing."""
        periods, spec, starts = self.periods, self.spec, self.series.starts
        if (
            starts is not None
            and spec.start_date
            and np.unique(days := starts - starts.astype("datetime64[M]")).size == 1
        ):
            # Rows on the same day of the month go on by the calendar, since months differ in length.
            first, after = (
                np.datetime64(moment_at(each[-1], spec.start_date, spec.time_unit), "M")
                for each in (periods.start, periods.end)
            )
            if after > first and days[0] < np.timedelta64(28, "D"):
                moments = after + (after - first) * np.arange(count + 1) + days[0]
                edges = _model_times(moments, spec.start_date, spec.time_unit)
                return Periods(edges[:-1], edges[:-1], edges[1:])
        spacing = max(periods.end[-1] - periods.start[-1], 0)
        return periods.placed(periods.at[-1] + spacing * np.arange(1, count + 1))


def earliest(observed: Observed, periods: Periods) -> Array:
    """For each row, the first time at which the model is needed."""
    names = names_in(observed.value)
    if any(key.startswith("new(") for key in names):
        return periods.start
    only_totals = names and all(key.startswith("cumulative(") for key in names)
    return periods.end if only_totals else periods.at


def read_observations(spec: ModelSpec, plan: Plan, data: Path | pd.DataFrame | None) -> Observations:
    if data is None:
        plan.table.require("data", '"cases.csv"')
        plan.table.text("data")
        data = spec.source.existing_file(("fit", "data"))
    try:
        series, parts = _series(spec, plan, data)
    except SettingError as error:
        if error.key not in plan.table:
            raise
        raise plan.table.error(error.key, error.message) from None
    if series.lines.size > MAX_ROWS:
        message = _('a fit takes up to {limit} rows. Filter them, or sum them with per = "week".', limit=MAX_ROWS)
        raise BroteError(message, Location(series.file))
    notes = list(series.notes)
    if series.starts is not None and spec.start_date is None and series.starts.size:
        first: datetime = series.starts[0].astype("datetime64[s]").item()
        spec = merged(spec, {"start_date": first.date() if first.time() == time() else first})
        notes.append(
            _('The model has no "start_date", so t = 0 is the first date of the data, {date}.', date=spec.start_date)
        )
    periods = _periods(spec, series, plan.time_unit)
    present = tuple(each for each in plan.observed if each.label in parts)
    values = np.array([parts[each.label].values[each.header] for each in present])
    left_out = list(series.left_out)
    for observed, row in zip(present, values, strict=True):
        early = (earliest(observed, periods) < -1e-9) & ~np.isnan(row)
        reason = _('"{column}" there concerns a time before t = 0', column=observed.column)
        left_out += [(int(line), reason) for line in parts[observed.label].lines[early]]
        row[early] = np.nan
        _check(observed, row, parts[observed.label], plan)
    kept = ~np.isnan(values).all(axis=0)
    path = data if isinstance(data, Path) else None
    return Observations(
        spec, series, path, periods[kept], values[:, kept], tuple(notes), tuple(sorted(left_out)), present
    )


def _series(spec: ModelSpec, plan: Plan, data: Path | pd.DataFrame) -> tuple[Series, Mapping[str | None, Series]]:
    """The whole, and its part for each label."""
    headers, grouping = list(dict.fromkeys(each.header for each in plan.observed)), plan.grouping
    if grouping is None:
        series = read_series(data, headers, plan.reading)
        return series, {None: series}
    from brote.data.grouped_series import read_grouped_series
    from brote.data.labels import Labels
    from brote.model import group_files

    axis = grouping.axis
    filed = isinstance(spec.source.value_at(("groups", axis.name)), Mapping)
    codes = group_files.read_axis(spec.source, ("groups", axis.name)).codes if filed else ()
    labels = Labels(axis.name, axis.labels, codes, grouping.rename)
    whole, parts = read_grouped_series(data, headers, plan.reading, labels, grouping.column)
    return whole, dict[str | None, Series](parts.items())


def _periods(spec: ModelSpec, series: Series, time_unit: str) -> Periods:
    if series.times is not None:
        start, end = series.times - (series.spacing or 1), series.times
        if time_unit != spec.time_unit:  # multiplied first, so that 14 days are exactly 2 weeks
            start, end = (each * HOURS[time_unit] / HOURS[spec.time_unit] for each in (start, end))
        return Periods(end, start, end)
    assert series.starts is not None and series.ends is not None and spec.start_date is not None  # noqa: PT018
    start, end = (_model_times(each, spec.start_date, spec.time_unit) for each in (series.starts, series.ends))
    return Periods(start, start, end)


def _model_times(moments: np.ndarray, start_date: date, time_unit: str) -> Array:
    return np.array([time_at(each, start_date, time_unit) for each in moments.astype("datetime64[s]").tolist()])


def _check(observed: Observed, values: Array, series: Series, plan: Plan) -> None:
    if np.isnan(values).all():
        message = _(
            '"{column}" has no values from t = 0 on. Check "start_date" and the filters.', column=observed.column
        )
        raise plan.table.table("observe").error(observed.header, message, on_key=True)
    wrong = np.flatnonzero((values < 0) | (np.abs(values - np.round(values)) > 1e-9 * np.abs(values)))
    if observed.noise.counts and wrong.size:
        message = _(
            '"{column}" is {value} here, and noise = "{noise}" needs whole counts of 0 or more. '
            'Correct it, leave the cell empty, or use noise = "normal".',
            column=observed.column,
            value=f"{values[wrong[0]]:.10g}",
            noise=observed.noise.name,
        )
        raise BroteError(message, Location(series.file, int(series.lines[wrong[0]])))
