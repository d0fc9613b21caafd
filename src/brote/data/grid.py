"""Rows of cells, whatever they were stored in, and the limits on their size."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from brote.data.cells import Array, Cell, Column, Indices, cell_of
from brote.errors import BroteError, Location
from brote.language import _

MOST_BYTES = 200_000_000
MOST_ROWS = 5_000_000
MOST_COLUMNS = 20_000
MOST_CELLS = 50_000_000


def check_size(file: str | None, rows: int, columns: int, cells: int, most_cells: int = MOST_CELLS) -> None:
    if rows > MOST_ROWS:
        message = _("this table is over the limit of {limit} rows.", limit=MOST_ROWS)
    elif columns > MOST_COLUMNS:
        message = _("this table is over the limit of {limit} columns.", limit=MOST_COLUMNS)
    elif cells > most_cells:
        message = _("this table is over the limit of {limit} cells.", limit=most_cells)
    else:
        return
    raise BroteError(message + " " + _("Save the part that you need in a file of its own."), Location(file))


class Grid(ABC):
    lines: Indices  # on which each row begins
    widths: Indices  # the cells of each row
    separator: str | None = None

    @abstractmethod
    def take(self, rows: Indices, columns: Sequence[int]) -> Column:
        """Those cells, row by row. A row that is too short has empty ones."""

    def plain_numbers(self, rows: Indices, column: int, mark: str) -> Array | None:
        """A short cut for long columns: the cells of digits and that decimal `mark`, and NaN for all others."""
        return None

    def maybe_blank(self) -> Indices:
        return np.arange(len(self.lines))

    def row(self, index: int) -> list[Cell]:
        column = self.take(np.array([index]), range(self.widths[index]))
        return [column.cells[code] for code in column.codes]

    def filled_rows(self) -> Indices:
        blank = self.maybe_blank()
        for column in range(int(self.widths[blank].max(initial=0))):
            if len(blank):
                blank = blank[self.take(blank, [column]).test(lambda cell: cell == "")]
        rows = np.arange(len(self.lines))
        return np.delete(rows, blank) if len(blank) else rows


class ValueGrid(Grid):
    """The typed values of a sheet or a DataFrame, [row, column]."""

    def __init__(self, values: np.ndarray[Any, Any], first_line: int = 1) -> None:
        self._values = values
        self.lines = np.arange(len(values)) + first_line
        self.widths = np.full(len(values), values.shape[1])

    def take(self, rows: Indices, columns: Sequence[int]) -> Column:
        values = self._values[np.ix_(rows, np.array(columns, dtype=np.intp))].ravel()
        if "mixed" in pd.api.types.infer_dtype(values):  # or True would be merged with 1, which it equals
            values = np.array([cell_of(each) if each is not None else "" for each in values], dtype=object)
        codes, distinct = pd.factorize(values, use_na_sentinel=False)
        return Column(codes, ["" if pd.isna(each) else cell_of(each) for each in distinct])


def frame_grid(frame: pd.DataFrame) -> tuple[list[str], Grid]:
    """A DataFrame's names and cells. An index that says something becomes a column."""
    if any(frame.index.names) or isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex):
        names = [name or "date" for name in frame.index.names]
        frame = frame.reset_index(names=names, drop=all(name in frame for name in names), allow_duplicates=True)
    check_size(None, len(frame), frame.shape[1], frame.size)
    return [str(cell_of(name)) for name in frame.columns], ValueGrid(frame.astype(object).to_numpy())
