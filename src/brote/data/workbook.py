"""The sheet of an xlsx or ods workbook that holds the table."""

from __future__ import annotations

import io
import re
import zipfile
from typing import IO, Any
from xml.parsers import expat

import numpy as np

from brote.data.body import Account
from brote.data.cells import cell_of, folded, some
from brote.data.grid import Grid, ValueGrid, check_size
from brote.data.settings import AmbiguityError, SettingError
from brote.data.spellings import is_number, is_value
from brote.errors import BroteError, Location, suggestion
from brote.language import _

MOST_UNPACKED = 400_000_000
MOST_SHEET_CELLS = 10_000_000

# The address of an xlsx cell that holds something: one with only a format ends in "/>".
_ADDRESS = re.compile(rb"""<(?:\w+:)?c\s(?:[^<>]*?\s)?r\s*=\s*["']([A-Za-z]{1,9})(\d{1,12})["'][^<>]*+(?<!/)>""")


def read_sheet(content: bytes, file: str, wanted: str | None, account: Account) -> Grid:
    """The cells of the sheet asked for, or of the only one with a table."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        if _measure(content, file):  # the library gives them as empty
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


def _measure(content: bytes, file: str) -> bool:
    """Refuse a small file that would fill the memory: the library holds every cell of a sheet's rectangle.

    Returns whether it met the error of a formula on the way.
    """
    failing = False
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        # Python's reader stops at the size that a member declares, and then fails on its checksum.
        if sum(member.file_size for member in archive.infolist()) > MOST_UNPACKED:
            limit = MOST_UNPACKED // 1_000_000
            message = _("unpacked, this workbook is over the limit of {limit} MB. Save the sheet as CSV.", limit=limit)
            raise BroteError(message, Location(file))
        for member in archive.infolist():
            if member.filename.lower().endswith("workbook.bin"):
                raise zipfile.BadZipFile  # xlsb, whose size cannot be told beforehand
            with archive.open(member) as part:
                if member.filename == "content.xml":
                    _OdsSize(file).measure(part)
                else:
                    failing |= _measure_xlsx(part, file)
    return failing


def _measure_xlsx(part: IO[bytes], file: str) -> bool:
    rows, columns, tail, failing = 0, 0, b"", False
    while chunk := part.read(1 << 22):
        failing |= b' t="e"' in tail + chunk
        if addresses := _ADDRESS.findall(tail + chunk):
            letters, numbers = map(set, zip(*addresses, strict=True))
            rows = max(rows, *map(int, numbers))
            places = (sum((code - 64) * 26**k for k, code in enumerate(each.upper()[::-1])) for each in letters)
            columns = max(columns, *places)
            check_size(file, rows, columns, rows * columns, MOST_SHEET_CELLS)
        tail = chunk[-1000:]
    return failing


class _OdsSize:
    """In ods a row or a cell says how often it is repeated, and the empty ones run to the edge of the sheet."""

    def __init__(self, file: str) -> None:
        self._file = file
        self._earlier = self._row = self._column = self._rows = self._columns = 0

    def measure(self, part: IO[bytes]) -> None:
        parser = expat.ParserCreate()
        parser.StartElementHandler = self._element
        parser.ParseFile(part)

    def _element(self, name: str, attributes: dict[str, str]) -> None:
        if name == "table:table":  # every sheet is loaded at once
            self._earlier += self._rows * self._columns
            self._row = self._rows = self._columns = 0
        elif name == "table:table-row":
            self._row, self._column = self._row + abs(int(attributes.get("table:number-rows-repeated", 1))), 0
        elif name.endswith("table-cell"):
            self._column += abs(int(attributes.get("table:number-columns-repeated", 1)))
            if any("value" in key or "formula" in key for key in attributes):
                self._rows, self._columns = self._row, max(self._columns, self._column)
                cells = self._earlier + self._rows * self._columns
                check_size(self._file, self._rows, self._columns, cells, MOST_SHEET_CELLS)
