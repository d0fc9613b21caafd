"""Cells, and columns that hold each distinct cell once, so that it is interpreted once."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from brote.language import listing

Array = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

# A float is a fraction that a workbook stored as a number: unlike the text "1.234", it has one meaning.
Cell = str | float

MISSING = frozenset(
    {
        *("", "-", "--", "---", "–", "—", ".", "..", "...", "…", "?", "*", "x", "na", "n/a", "n.a.", "nan", "<na>"),
        *("nat", "null", "none", "missing", "unknown", "nd", "n/d", "n.d.", "s/d", "sd", "s.d.", "s/i", "n.e."),
        *("sin dato", "sin datos", "no disponible", "desconocido", "#n/a", "#n/d"),
    }
)
_TOTAL = re.compile(r"(grand |gran |sub ?)?(total|totals|totales|sum|suma)\b.{0,20}")


@dataclass(frozen=True)
class Column:
    """Row k holds `cells[codes[k]]`. The cells come in the order in which they first appear."""

    codes: Indices
    cells: list[Cell]

    def __getitem__(self, row: int) -> Cell:
        return self.cells[int(self.codes[row])]

    def test(self, condition: Callable[[Cell], object]) -> Mask:
        return np.array([bool(condition(cell)) for cell in self.cells], dtype=bool)[self.codes]


def cell_of(value: Any) -> Cell:
    """What a workbook or a DataFrame holds, as a cell."""
    if isinstance(value, float | np.floating):
        number = float(value)
        if number.is_integer() and abs(number) < 1e15:
            return str(int(number))
        return number if np.isfinite(number) else str(number)
    if isinstance(value, datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return value.isoformat() if isinstance(value, date) else unicodedata.normalize("NFC", str(value).strip())


def plain(cell: Cell) -> str:
    """In lower case, without accents, and with single spaces."""
    text = str(cell)
    if not text.isascii():
        letters = unicodedata.normalize("NFKD", text)
        text = "".join(each for each in letters if unicodedata.category(each) not in ("Mn", "Cf"))
    return " ".join(text.casefold().split())


def folded(cell: Cell) -> str:
    """What is compared when names are matched."""
    return re.sub("[ _,]", "", plain(cell))


def is_missing(cell: Cell, marks: frozenset[str] = MISSING) -> bool:
    return str(cell).casefold() in marks


def is_total(cell: Cell) -> bool:
    return bool(_TOTAL.fullmatch(plain(cell)))


def shown(cell: Cell, width: int = 50) -> str:
    text = " ".join(str(cell)[: 4 * width].split())
    return text if len(text) <= width else text[: width - 1] + "…"


def some(items: Iterable[object], most: int = 8) -> str:
    """The first few, for a message."""
    first = [shown(str(each), 80) for each, _place in zip(items, range(most + 1), strict=False)]
    return listing(first[:most] + ["…"] * (len(first) > most))


def first_places(codes: Indices, count: int) -> Indices:
    """Where each code first occurs."""
    places = np.full(count, len(codes), dtype=np.intp)
    np.minimum.at(places, codes, np.arange(len(codes)))
    return places
