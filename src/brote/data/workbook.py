"""The sheet of an xlsx or ods workbook that holds the table."""

from __future__ import annotations

import io
from typing import Any

import numpy as np

from brote.data.body import Account
from brote.data.cells import cell_of, folded, some
from brote.data.grid import Grid, ValueGrid
from brote.data.settings import AmbiguityError, SettingError
from brote.data.spellings import is_number, is_value
from brote.data.workbook_size import measure
from brote.errors import BroteError, Location, suggestion
from brote.language import _


def read_sheet(content: bytes, file: str, wanted: str | None, account: Account) -> Grid:
    """The cells of the sheet asked for, or of the only one with a table."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        if measure(content, file):  # the library gives them as empty
            account.warnings.append(_("Some formulas of this workbook fail, as with #DIV/0!. Such cells are missing."))
        with CalamineWorkbook.from_filelike(io.BytesIO(content)) as book:
            sheets = [each for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
            names = [each.name for each in sheets if wanted or each.visible == SheetVisibleEnum.Visible]
            if wanted:
                names = [_named(wanted, names, file)]
            elif len(names) > 1:
                names = [name for name in names if _has_table(book.get_sheet_by_name(name))] or names[:1]
            if len(names) > 1:
                message = _("several sheets hold a table: {names}. Set sheet to one of them.", names=some(names, 20))
                raise AmbiguityError("sheet", message, Location(file))
            account.notes.append(_('The table is on the sheet "{name}".', name=names[0]))
            return _grid(book.get_sheet_by_name(names[0]))
    except (BroteError, KeyboardInterrupt, MemoryError):
        raise
    except BaseException:  # damage shows as any error of zip, zlib or XML, or as a panic, which is no Exception
        message = _("this is not a workbook that can be read. Open it, and save it again as xlsx, ods or CSV.")
        raise BroteError(message, Location(file)) from None


def _named(wanted: str, names: list[str], file: str) -> str:
    for name in [wanted] * (wanted in names) + names:
        if folded(name) == folded(wanted):
            return name
    message = _('there is no sheet "{name}".', name=wanted) + " " + suggestion(wanted, names)
    raise SettingError("sheet", message, Location(file))


def _has_table(sheet: Any) -> bool:
    return sum(any(is_value(cell_of(each)) for each in row[:50]) for row in sheet.to_python(nrows=200)) > 1


def _grid(sheet: Any) -> Grid:
    rows = sheet.to_python()
    values = np.array(rows, dtype=object) if rows else np.empty((0, 0), dtype=object)
    top, left = sheet.start or (0, 0)
    for (first, column), (last, _last_column) in sheet.merged_cell_ranges or ():
        if 0 <= first - top < len(values) and 0 <= column - left < values.shape[1]:
            # A label merged over several rows belongs to each of them; a count would be counted again.
            label = values[first - top, column - left]
            if not is_number(cell_of(label)):
                values[first - top : last - top + 1, column - left] = label
    return ValueGrid(values, top + 1)
