"""A general table, for files of parameter draws and the like."""

from __future__ import annotations

import re
import warnings
from collections.abc import Mapping
from pathlib import Path
from types import MappingProxyType
from typing import Any

import numpy as np

from brote.data.cells import Array, shown
from brote.data.settings import SettingError, checked
from brote.errors import BroteError, BroteWarning, Location
from brote.language import _

TABLE_SETTINGS = ("where", "decimal", "missing", "sheet", "encoding")
_DRESSED = re.compile(
    r"(?:[-(]|[A-Z]{0,3}[$€£] ?|[A-Z]{3} )*\d[\d.,]*(?:[eE][-+]?\d+)?(?:[-)]| ?[$€£]| [^\d\s]{1,10})?"
)


def read_numbers(source: Path, settings: Mapping[str, Any] = MappingProxyType({})) -> dict[str, Array]:
    """Every numeric column, under its header as written. No cell may be missing.

    Rows left out, other than empty ones, and doubts are raised as BroteWarning.
    """
    from brote.data.filters import chosen
    from brote.data.numbers import read_column
    from brote.data.opening import open_table
    from brote.data.spellings import is_number

    options = checked(settings)
    for key in (key for key, value in settings.items() if key not in TABLE_SETTINGS and value is not None):
        raise SettingError(key, _("{key} is for series in time, and does not apply to this table.", key=key))
    table = open_table(source, options)
    rows, numbers = table.rows[chosen(table, table.rows)], {}
    for column in table.named:
        name = table.names[column]
        cells = [] if column in table.unnamed else table.sample(column)
        # "12 kg" and "(0.5)" are faults in a column of numbers, not labels to pass over.
        if not any(map(is_number, cells)) and not (cells and all(_DRESSED.fullmatch(str(cell)) for cell in cells)):
            if not cells and column not in table.unnamed:
                table.account.warnings.append(_("Every value is missing in: {names}.", names=name))
            continue
        if name in numbers:
            table.find(name)
        numbers[name] = read_column(table, [column], rows, name)
        if (missing := np.isnan(numbers[name])).any():
            message = _('"{name}" has no value in this row. Fill it in, or remove the row.', name=shown(name))
            raise BroteError(message, table.place(rows[missing.argmax()]))
    if not numbers:
        raise BroteError(_("no column holds numbers."), table.place())
    dropped = [(line, why) for line, why in sorted(table.account.left_out) if why != _("it is empty")]
    remarks = [Location(table.file, line).annotate(_("left out, as {reason}", reason=why)) for line, why in dropped]
    for remark in (*remarks, *map(Location(table.file).annotate, table.account.warnings)):
        warnings.warn(remark, BroteWarning, stacklevel=2)
    return numbers
