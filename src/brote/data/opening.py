"""From a file to its table: the cells, the header, and which rows are data."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Collection, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from brote.data.body import Account, Table
from brote.data.cells import Cell, Indices, folded, is_total, plain, shown, some
from brote.data.delimited import split
from brote.data.grid import MOST_BYTES, Grid, frame_grid
from brote.data.heading import SEARCHED, Header, find_header, kinds_of
from brote.data.settings import AmbiguityError, SettingError, Settings
from brote.data.spellings import is_value
from brote.errors import BroteError, Location
from brote.files import decode, read_bytes, tidy_text
from brote.language import _

_NOTE = re.compile(r"[*#†`]|(notas?|notes?|fuentes?|sources?)\b.{0,6}:")

HeaderFinder = Callable[[Grid, Sequence[int]], Header | None]


def open_table(
    source: Path | pd.DataFrame, settings: Settings, finder: HeaderFinder | None = None, groups: Collection[str] = ()
) -> Table:
    """`finder` knows a header of a special kind, and is asked first. A row of one of the `groups` is no total."""
    account = Account()
    if isinstance(source, pd.DataFrame):
        names, grid = frame_grid(source)
        table = Table(None, grid, names, None, grid.filled_rows(), settings, account)
    elif isinstance(source, str | os.PathLike) and "\0" not in str(source):
        table = _located(str(source), _grid(Path(source), settings, account), settings, account, finder, groups)
    else:
        raise BroteError(_("the data must be the path of a file, or a DataFrame."))
    if not len(table.rows) or not table.named:
        raise BroteError(_("there are no rows of data under the names of the columns."), table.place())
    return table


def _grid(path: Path, settings: Settings, account: Account) -> Grid:
    content, file = read_bytes(path, MOST_BYTES), str(path)
    if content.startswith(b"PK\3\4"):
        from brote.data.workbook import read_sheet

        return read_sheet(content, file, settings.sheet, account)
    if content.startswith((b"\xd0\xcf\x11\xe0", b"%PDF", b"\x1f\x8b")) or re.match(rb"\s*<[?!ht]", content[:99]):
        message = _("this kind of file cannot be read. Save the table as xlsx, ods or CSV, with no password.")
        raise BroteError(message, Location(file))
    if settings.sheet:
        raise SettingError("sheet", _("this file is text, which has no sheets."), Location(file))
    try:
        text, encoding = decode(content, file, settings.encoding)
    except BroteError as error:
        place = Location(file, error.line)
        if settings.encoding:
            message = _('this file is not in the encoding "{name}".', name=settings.encoding)
            raise SettingError("encoding", message, place) from None
        raise AmbiguityError("encoding", error.message + " " + _("Or set encoding, if you know it."), place) from None
    if encoding == "cp1252" and not settings.encoding:
        account.notes.append(_("The text was read as Windows-1252 (Latin-1). If accents look wrong, set encoding."))
    tidy = tidy_text(text)
    return split(tidy, file, content if tidy is text and encoding == "utf-8" else None)


def _located(
    file: str, grid: Grid, settings: Settings, account: Account, finder: HeaderFinder | None, groups: Collection[str]
) -> Table:
    filled = grid.filled_rows()
    if not len(filled):
        raise BroteError(_("this file is empty."), Location(file))
    searched = filled[:SEARCHED].tolist()
    header = (finder(grid, searched) if finder else None) or find_header(grid, searched, settings.time)
    if header is None:
        message = _("no row names the columns. Add one above the data, such as: date, cases")
        if finder:
            message = _("no row names the columns. Add one above the data, such as: age, population")
        raise BroteError(message, Location(file, int(grid.lines[filled[0]])))
    line = int(grid.lines[filled[max(header.last, 0)]])
    table = Table(file, grid, header.names, line, filled[header.last + 1 :], settings, account)
    _trim(table, groups)
    _leave_out_titles(table, filled[: header.first])
    if len(table.rows):
        blank = np.ones(len(grid.lines), dtype=bool)
        blank[filled] = blank[: table.rows[0]] = blank[table.rows[-1] :] = False
        account.leave_out(grid.lines[blank], _("it is empty"))
        _check_widths(table)
    return table


def _leave_out_titles(table: Table, titles: Indices) -> None:
    first = kinds_of(table.grid.row(table.rows[0])).rstrip() if len(table.rows) else ""
    alike = [row for row in titles if kinds_of(table.grid.row(row)).rstrip() == first]
    if alike and first.count("n") + first.count("d") > 1:
        message = _(
            "this looks like data, but the names of the columns come later, on line {line}. Keep one table in a sheet.",
            line=table.header_line,
        )
        raise BroteError(message, table.place(alike[0]))
    for row in titles:
        _leave_out(table, row, _('it is above the table: "{text}"', text=_text(table.grid.row(row))))


def _trim(table: Table, groups: Collection[str]) -> None:
    """Drop the units under the header, and the footnotes and totals under the data."""
    grid, rows = table.grid, table.rows
    middle = [kinds_of(grid.row(row)) for row in rows[:: len(rows) // 9 + 1]]
    valued = {column for kinds in middle for column, kind in enumerate(kinds) if kind in "nd"}
    for end in (0, -1):
        for _attempt in range(min(SEARCHED, len(rows))):
            cells = grid.row(rows[end])
            if _is_note(cells, valued, len(table.named), top=end == 0):
                _leave_out(table, rows[end], _('it is a note: "{text}"', text=_text(cells)))
            elif end and _is_totals(table, rows, cells, groups):
                _leave_out(table, rows[end], _("it is a row of totals"))
            else:
                break
            rows = rows[:-1] if end else rows[1:]
    table.rows = rows


def _is_note(cells: list[Cell], valued: set[int], width: int, *, top: bool) -> bool:
    filled = [cell for cell in cells if cell != ""]
    in_place = any(is_value(cells[column]) for column in valued if column < len(cells))
    if _NOTE.match(plain(filled[0])) and (":" in str(filled[0]) or not in_place):
        return not re.match(r"#\S*[!?/]", str(filled[0]))  # which is a formula's error
    if any(map(is_value, filled)) or width < 2 or not valued:
        return False
    # Words in all the places of numbers and dates are units; a mistyped number has digits, and is a fault.
    words = [str(cells[column]) for column, kind in enumerate(kinds_of(cells)) if kind == "t" and column in valued]
    if top and words and not any(word[0].isdigit() for word in words):
        return len(words) > 1 or len(valued) > 1 or len(filled) == 1
    return len(filled) == 1 and (not top or " " in str(filled[0])) and not str(filled[0])[0].isdigit()


def _is_totals(table: Table, rows: Indices, cells: list[Cell], groups: Collection[str]) -> bool:
    """A last row labelled "Total", unless other rows have that label too, or the user asks for it."""
    asked = {folded(value) for values in table.settings.where.values() for value in values}
    for column, cell in enumerate(cells[:10]):
        if is_total(cell) and folded(cell) not in {*asked, *map(folded, groups)} and len(rows) > 1:
            return cell not in table.column(column, rows[:-1]).cells
    return False


def _check_widths(table: Table) -> None:
    """A separator too many or too few moves every later cell into another column."""
    grid, rows, width = table.grid, table.rows, len(table.names)
    widths = grid.widths[rows]
    usual = max(width, int(np.bincount(widths).argmax()))
    long = widths > usual
    for column in range(width, usual):
        long |= table.column(column).test(lambda cell: cell != "")
    if long.any():
        row = rows[long.argmax()]
        message = _(
            "this row has {count} cells, and there are names for {width}. "
            "If a number or a text holds the separator, put it in quotation marks.",
            count=grid.widths[row],
            width=width,
        )
        raise BroteError(message, Location(table.file, int(grid.lines[row]), _text(grid.row(row), 110)))
    short = rows[widths <= max(table.named, default=0)]
    if len(short):
        message = _(
            "Some rows have fewer cells than the header, and their last columns were taken as missing. Lines: {lines}.",
            lines=some(grid.lines[short]),
        )
        table.account.warnings.append(message)
    nameless = [column for column, name in enumerate(table.names[:200]) if not name]
    # A first column with no name holds the labels of the rows, as R and pandas write them.
    for column in nameless:
        if any(cell != "" for cell in table.column(column).cells):
            table.names[column] = f"column {column + 1}"
            table.unnamed.add(column)
            if table.named and column > table.named[0]:
                message = _("Column {number} has values but no name, and was not read.", number=column + 1)
                table.account.warnings.append(message)
    del table.named


def _leave_out(table: Table, row: int, reason: str) -> None:
    table.account.left_out.append((int(table.grid.lines[row]), reason))


def _text(cells: list[Cell], width: int = 50) -> str:
    return shown(" | ".join(str(cell) for cell in cells[:50] if cell != ""), width)
