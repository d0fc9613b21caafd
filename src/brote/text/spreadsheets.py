"""Tables as CSV and xlsx files, in which a user's text can never become a formula."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from brote.errors import BroteError, Location
from brote.files import replacing
from brote.language import _

_SHEET_ROWS = 1_048_575


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    frame = frame.rename(columns=_inert)
    words = list(frame.columns)
    for column in frame.select_dtypes(exclude=["number", "datetime"]):
        safe = {text: _inert(text) for text in frame[column].unique() if isinstance(text, str)}
        frame[column] = frame[column].replace(safe)
        words += safe
    # Excel reads UTF-8 only behind a byte-order mark; a plain ASCII file is better off without one.
    encoding = "utf-8" if "".join(words).isascii() else "utf-8-sig"
    with replacing(path) as scratch:
        frame.to_csv(scratch, index=False, encoding=encoding)


def write_xlsx(sheets: Mapping[str, pd.DataFrame], path: Path) -> None:
    import xlsxwriter

    if any(len(frame) > _SHEET_ROWS for frame in sheets.values()):
        message = _("a sheet holds {limit} rows at most. Save as CSV, or ask for fewer times.", limit=_SHEET_ROWS)
        raise BroteError(message, Location(str(path)))
    dates = [frame["date"] for frame in sheets.values() if "date" in frame]
    date_format = "yyyy-mm-dd" if all((each == each.dt.normalize()).all() for each in dates) else "yyyy-mm-dd hh:mm"
    options = {"default_date_format": date_format, "nan_inf_to_errors": True, "constant_memory": True}
    with replacing(path) as scratch, scratch.open("wb") as file, xlsxwriter.Workbook(file, options) as book:
        for name, frame in sheets.items():
            sheet = book.add_worksheet(name)
            sheet.add_write_handler(str, lambda sheet, *cell: sheet.write_string(*cell))
            sheet.freeze_panes(1, 0)
            for index, column in enumerate(frame):
                sheet.set_column(index, index, max(16 if column == "date" else 12, len(str(column)) + 2))
            sheet.write_row(0, 0, frame.columns, book.add_format({"bold": True}))
            for row, cells in enumerate(frame.itertuples(index=False, name=None), start=1):
                sheet.write_row(row, 0, map(_cell, cells))


def _cell(value: Any) -> Any:
    if isinstance(value, pd.Timestamp) and value.year < 1900:  # before the calendar of spreadsheets begins
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return None if pd.isna(value) else value


def _inert(text: str) -> str:
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
