"""A table read as series in time."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from brote.data.settings import SETTINGS, SettingError

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["SETTINGS", "Series", "SettingError", "read_series"]

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Series:
    file: str | None
    time_column: str
    times: Array | None
    starts: NDArray[np.datetime64] | None
    ends: NDArray[np.datetime64] | None
    spacing: float | None
    values: Mapping[str, Array]
    lines: NDArray[np.intp]
    notes: tuple[str, ...]
    left_out: tuple[tuple[int, str], ...]
    warnings: tuple[str, ...]


def read_series(source: Path | pd.DataFrame, columns: Sequence[str] | None, settings: Mapping[str, Any]) -> Series:
    import pandas as pd

    frame = source if isinstance(source, pd.DataFrame) else pd.read_csv(source)
    file = None if isinstance(source, pd.DataFrame) else str(source)
    headers = {str(name).casefold(): name for name in frame}
    time = headers[settings["time"].casefold()] if "time" in settings else frame.columns[0]
    names = columns or [str(name) for name in frame.select_dtypes("number") if name != time]
    values = {name: frame[headers[name.casefold()]].to_numpy(float) for name in names}
    numeric = frame[time].dtype.kind in "if"
    when = frame[time].to_numpy(float) if numeric else pd.to_datetime(frame[time]).to_numpy("datetime64[D]")
    gaps, counts = np.unique(np.diff(when), return_counts=True)
    gap, lines = gaps[counts.argmax()], np.arange(len(frame)) + 2
    if numeric:
        return Series(file, time, when, None, None, float(gap), values, lines, (), (), ())
    ends = when + (gap if 2 * counts.max() > counts.sum() else 1)
    return Series(file, time, None, when, ends, None, values, lines, (), (), ())
