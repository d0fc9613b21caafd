"""Refusing a small workbook that would fill the memory.

The library that reads it holds every cell of a sheet's rectangle, and a copy of a text for each cell that has it.
"""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Sequence
from itertools import pairwise
from typing import IO
from xml.parsers import expat

from brote.data.grid import check_size
from brote.errors import BroteError, Location
from brote.language import _

MOST_UNPACKED = 400_000_000
MOST_SHEET_CELLS = 10_000_000

# The address of an xlsx cell that holds something: one with only a format ends in "/>".
_ADDRESS = re.compile(rb"""<(?:\w+:)?c\s(?:[^<>]*?\s)?r\s*=\s*["']([A-Za-z]{1,9})(\d{1,12})["'][^<>]*+(?<!/)>""")
_SHARED = re.compile(rb"""\st\s*=\s*["']s["'][^<>]{0,200}>\s*<(?:\w+:)?v>\s*(\d{1,12})""")


def measure(content: bytes, file: str) -> bool:
    """Returns whether it met the error of a formula on the way."""
    failing = False
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        # Python's reader stops at the size that a member declares, and then fails on its checksum.
        _check_unpacked(sum(member.file_size for member in archive.infolist()), file)
        texts = _shared_lengths(archive)
        for member in archive.infolist():
            if member.filename.lower().endswith("workbook.bin"):
                raise zipfile.BadZipFile  # xlsb, whose size cannot be told beforehand
            with archive.open(member) as part:
                if member.filename == "content.xml":
                    _OdsSize(file).measure(part)
                else:
                    # A cell takes over 20 bytes, so short texts need no counting.
                    may_swell = max(texts, default=0) * member.file_size > 20 * MOST_UNPACKED
                    failing |= _measure_xlsx(part, file, texts if may_swell else ())
    return failing


def _check_unpacked(size: int, file: str) -> None:
    if size > MOST_UNPACKED:
        limit = MOST_UNPACKED // 1_000_000
        message = _("unpacked, this workbook is over the limit of {limit} MB. Save the sheet as CSV.", limit=limit)
        raise BroteError(message, Location(file))


def _shared_lengths(archive: zipfile.ZipFile) -> list[int]:
    """The bytes of each text that the cells of an xlsx file refer to by its number."""
    parts = [archive.read(name) for name in archive.namelist() if name.lower().endswith("sharedstrings.xml")]
    starts = [found.start() for part in parts[:1] for found in re.finditer(rb"<(?:\w+:)?si[\s/>]|\Z", part)]
    return [end - start for start, end in pairwise(starts)]


def _column_number(letters: bytes) -> int:
    return sum((code - 64) * 26**power for power, code in enumerate(letters.upper()[::-1]))


def _measure_xlsx(part: IO[bytes], file: str, texts: Sequence[int]) -> bool:
    rows, columns, copied, tail = 0, 0, 0, b""
    failing = is_sheet = lacks_addresses = False
    while chunk := part.read(1 << 22):
        text = tail + chunk
        failing |= b' t="e"' in text
        is_sheet = is_sheet or b"sheetData" in text
        if addresses := _ADDRESS.findall(text):
            letters, numbers = map(set, zip(*addresses, strict=True))
            rows, columns = max(rows, *map(int, numbers)), max(columns, *map(_column_number, letters))
            check_size(file, rows, columns, rows * columns, MOST_SHEET_CELLS)
        lacks_addresses |= text.count(b"c>") > len(addresses) + bool(tail)  # the tail may begin inside a cell
        if texts:
            copied += sum(texts[index] for index in map(int, _SHARED.findall(text)) if index < len(texts))
            _check_unpacked(copied, file)
        tail = chunk[-1000:]
    if is_sheet and lacks_addresses:
        part.seek(0)
        _XlsxSize(file).measure(part)
    return failing


class _Size:
    def __init__(self, file: str) -> None:
        self._file = file
        self._earlier = self._row = self._column = self._rows = self._columns = 0
        self._parser = expat.ParserCreate()

    def measure(self, part: IO[bytes]) -> None:
        self._parser.StartElementHandler = self._element
        self._parser.ParseFile(part)

    def _element(self, name: str, attributes: dict[str, str]) -> None:
        raise NotImplementedError

    def _fill(self) -> None:
        self._rows, self._columns = max(self._rows, self._row), max(self._columns, self._column)
        cells = self._earlier + self._rows * self._columns
        check_size(self._file, self._rows, self._columns, cells, MOST_SHEET_CELLS)


class _XlsxSize(_Size):
    """Slower, for a sheet in which a cell may have no address, and then follows the last."""

    def _element(self, name: str, attributes: dict[str, str]) -> None:
        name = name.rpartition(":")[2]
        if name == "row":
            self._row, self._column = int(attributes.get("r", self._row + 1)), 0
        elif name == "c":
            letters = attributes.get("r", "").rstrip("0123456789")[:9].encode()
            self._column = _column_number(letters) or self._column + 1
        elif name in ("v", "is"):
            self._fill()


class _OdsSize(_Size):
    """In ods a row or a cell says how often it is repeated, and the empty ones run to the edge of the sheet."""

    def __init__(self, file: str) -> None:
        super().__init__(file)
        self._row_copies = self._copies = self._characters = 0
        self._parser.buffer_text = True
        self._parser.CharacterDataHandler = lambda text: self._write(len(text))

    def _element(self, name: str, attributes: dict[str, str]) -> None:
        if name == "table:table":  # every sheet is loaded at once
            self._earlier += self._rows * self._columns
            self._row = self._rows = self._columns = 0
        elif name == "table:table-row":
            self._row_copies, self._copies = abs(int(attributes.get("table:number-rows-repeated", 1))), 0
            self._row, self._column = self._row + self._row_copies, 0
        elif name.endswith("table-cell"):
            across, self._copies = abs(int(attributes.get("table:number-columns-repeated", 1))), 0
            self._column += across
            if any("value" in key or "formula" in key for key in attributes):
                self._copies = self._row_copies * across
                self._fill()
                self._write(len(attributes.get("office:string-value", "")))
        elif name == "text:s":  # so many spaces
            self._write(abs(int(attributes.get("text:c", 1))))

    def _write(self, characters: int) -> None:
        self._characters += characters * self._copies
        _check_unpacked(self._characters, self._file)
