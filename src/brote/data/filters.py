"""The rows that `where` keeps."""

from __future__ import annotations

import math
import re

import numpy as np

from brote.data.body import Table
from brote.data.cells import Cell, Indices, Mask, plain, shown
from brote.data.numbers import read_column
from brote.data.settings import SettingError
from brote.errors import Location, suggestion
from brote.language import _, listing

_NUMBER = r"-?\d{1,15}(?:\.\d{1,15})?"
_RANGE = re.compile(rf"({_NUMBER})?\.\.({_NUMBER})?", re.ASCII)


def chosen(table: Table, rows: Indices, *, blanks_expected: bool = False) -> Mask:
    """Which of the rows pass every filter."""
    kept = np.ones(len(rows), dtype=bool)
    for name, wanted in table.settings.where.items():
        column = table.find(name, "where")
        passing, blank = _matching(table, column, rows, wanted)
        if (count := int((kept & blank & ~passing).sum())) and not blanks_expected:
            message = _('Rows with nothing in "{name}" did not pass the filter: {count}.', name=name, count=count)
            table.account.warnings.append(message)
        kept &= passing
    if table.settings.where:
        filters = listing(f"{name} = {' | '.join(wanted)}" for name, wanted in table.settings.where.items())
        if not kept.any():
            raise SettingError("where", _("no row has {filters}.", filters=filters), Location(table.file))
        message = _(
            "Rows kept by the filter {filters}: {kept}. Left out: {count}.",
            filters=filters,
            kept=int(kept.sum()),
            count=int((~kept).sum()),
        )
        table.account.notes.append(message)
    return kept


def label_of(cell: Cell) -> str:
    """What is compared: a code is the same with its leading zeros or without them."""
    text = str(cell)
    return repr(float(text)) if re.fullmatch(_NUMBER, text, re.ASCII) else re.sub("[ _]", "", plain(cell))


def _matching(table: Table, column: int, rows: Indices, wanted: tuple[str, ...]) -> tuple[Mask, Mask]:
    cells, name = table.column(column, rows), table.names[column]
    labels = np.array([label_of(cell) for cell in cells.cells], dtype=object)
    matched, in_range = np.zeros(len(labels), dtype=bool), np.zeros(len(rows), dtype=bool)
    for value in wanted:
        if (same := labels == label_of(value)).any():
            matched |= same
        elif ends := _RANGE.fullmatch(value):
            numbers = read_column(table, [column], rows, name)
            in_range |= (numbers >= float(ends[1] or -math.inf)) & (numbers <= float(ends[2] or math.inf))
        else:
            known = [shown(cell) for cell in cells.cells[:5000] if cell != ""]
            message = _('no row has "{value}" in "{name}".', value=value, name=name)
            raise SettingError("where", f"{message} {suggestion(value, known) if known else ''}", Location(table.file))
    return matched[cells.codes] | in_range, (labels == "")[cells.codes]
