"""A table read as series in time. Importing this is cheap: the reader itself loads on use."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from brote.data.settings import SETTINGS, AmbiguityError, SettingError, checked
from brote.errors import BroteError
from brote.language import _

if TYPE_CHECKING:
    import pandas as pd

    from brote.data.body import Table
    from brote.data.readings import Readings

__all__ = ["SETTINGS", "AmbiguityError", "Array", "Series", "SettingError", "read_series"]

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Series:
    """Either `times` and `spacing`, or `starts` and `ends`. Both are rising and distinct."""

    file: str | None
    time_column: str
    times: Array | None
    starts: NDArray[np.datetime64] | None  # the first instant of each row's period
    ends: NDArray[np.datetime64] | None  # and the first instant after it
    spacing: float | None  # the commonest gap of `times`
    values: Mapping[str, Array]  # under the names asked for; NaN where missing
    lines: NDArray[np.intp]  # the first line behind each row; 0 for a day that a line list has no row for
    notes: tuple[str, ...]
    left_out: tuple[tuple[int, str], ...]
    warnings: tuple[str, ...]
    layout: str = "long"  # or wide, or line_list
    headers: tuple[str, ...] = ()  # the name of every column, whether read or not


def read_series(source: Path | pd.DataFrame, columns: Sequence[str] | None, settings: Mapping[str, Any]) -> Series:
    """Those columns, or all that hold numbers. A line list and a wide table give theirs as "count"."""
    from brote.data.opening import open_table

    return series_of(open_table(source, checked(settings)), columns)


def series_of(table: Table, columns: Sequence[str] | None) -> Series:
    from brote.data.counts import counted
    from brote.data.periods import periods_of, within

    headers = tuple(table.names[column] for column in table.named)
    try:
        with np.errstate(over="ignore", invalid="ignore"):  # sums of absurd numbers
            readings = _readings(table, columns)
            periods = within(table, counted(table, periods_of(table, readings), listed=readings.layout == "line_list"))
    except BroteError as error:
        vars(error)["headers"] = headers  # so that a form can offer them, to settle the fault
        raise
    account, dated = table.account, periods.spacing is None
    if empty := [name for name, values in periods.values.items() if np.isnan(values).all()]:
        account.warnings.append(_("Every value is missing in: {names}.", names=", ".join(empty)))
    return Series(
        file=table.file,
        time_column=readings.moments.name,
        times=None if dated else periods.ends,
        starts=periods.starts.astype(np.int64).astype("datetime64[D]") if dated else None,
        ends=periods.ends.astype(np.int64).astype("datetime64[D]") if dated else None,
        spacing=periods.spacing,
        values=periods.values,
        lines=periods.lines,
        notes=tuple(dict.fromkeys(account.notes)),
        left_out=tuple(sorted(account.left_out)),
        warnings=tuple(dict.fromkeys(account.warnings)),
        layout=readings.layout,
        headers=headers,
    )


def _readings(table: Table, wanted: Sequence[str] | None) -> Readings:
    from brote.data.cells import some
    from brote.data.clock import time_columns
    from brote.data.long import read_long
    from brote.data.names import time_role
    from brote.data.wide import dated_columns, numbered_columns, read_wide

    # A wide table has no column for the time, so whatever name it is given is only a name.
    named = bool(table.settings.time) and all(map(table.has, table.settings.time))
    if not named and len(across := dated_columns(table)) > 1:
        return read_wide(table, across, wanted)
    if not named and len(across := numbered_columns(table)) > 2:
        roles = [time_role(table.names[column])[0] for column in time_columns(table, (), across)]
        # Beside a column of times they are series. But years beside "Week 1", "Week 2"... only label the rows.
        if not roles or (roles == ["year"] and time_role(table.names[across[0]])[0]):
            return read_wide(table, across, wanted)
    if time := time_columns(table, table.settings.time, across if not named and len(across) > 2 else ()):
        return read_long(table, time, wanted)
    names = some((table.names[column] for column in table.named), 30)
    message = _("no column holds dates or is named as a time. Set time to one of: {names}.", names=names)
    raise AmbiguityError("time", message, table.place())
