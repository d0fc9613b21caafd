"""A data file, read as series in time."""

from __future__ import annotations

import os
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from brote.api.export import Exhibits
from brote.api.shown import Savable
from brote.api.warning import warn_caller

if TYPE_CHECKING:
    import pandas as pd

    from brote.data.series import Series
    from brote.plots.data import DataCharts
    from brote.text.tables import Page


def read_data(
    path: str | os.PathLike[str] | pd.DataFrame, *, columns: str | Sequence[str] | None = None, **settings: Any
) -> Data:
    """Read a CSV, TSV, xlsx or ods file, or a DataFrame, as series in time.

    `columns` chooses the series; by default, all that hold numbers. The settings are time, where, between,
    duplicates, cumulative, per, date_order, date_is, weeks, decimal, missing, sheet and encoding.
    """
    from brote.data.series import read_series

    names = [columns] if isinstance(columns, str) else None if columns is None else list(map(str, columns))
    series = read_series(Path(path) if isinstance(path, str | os.PathLike) else path, names or None, settings)
    warn_caller(series.warnings)
    return Data(series)


class Data(Savable):
    """What `read_data` understood of a table."""

    def __init__(self, series: Series) -> None:
        self._series = series
        self._path = Path(series.file).absolute() if series.file else None  # the working folder may change

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(self._series.values)

    @property
    def notes(self) -> tuple[str, ...]:
        """How the table was read."""
        return self._series.notes

    @property
    def left_out(self) -> tuple[tuple[int, str], ...]:
        """Each line that was left out, with the reason."""
        return self._series.left_out

    @property
    def warnings(self) -> tuple[str, ...]:
        return self._series.warnings

    def to_pandas(self) -> pd.DataFrame:
        """The cleaned table: `time`, or the `date` on which each period begins, and a column for each series."""
        from brote.text.data import series_frame

        return series_frame(self._series)

    def to_dict(self) -> dict[str, Any]:
        """The document that `brote data --json` prints."""
        from brote.text.data import data_document

        return data_document(self._series)

    def _exhibits(self) -> Exhibits:
        from brote.text.data import left_out_frame, series_frame

        return Exhibits(
            tables={
                "cleaned": partial(series_frame, self._series, whole=True),
                "left_out": partial(left_out_frame, self._series),
            },
            plots=self._plots(),
            inputs=self._path,
            workbook="cleaned",
        )

    def _plots(self) -> DataCharts:
        from brote.plots.data import DataCharts

        return DataCharts(self._series)

    def _page(self) -> Page:
        from brote.text.data import data_page

        return data_page(self._series)
