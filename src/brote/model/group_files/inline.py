"""Numbers written in the model, where a file could have stood."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from brote.data.cells import Array, some
from brote.data.labels import UNKNOWN, Labels
from brote.errors import suggestion
from brote.language import _
from brote.model.group_files.reading import Reading, is_plain_number


def inline_numbers(reading: Reading, axes: Sequence[Labels], default: float | None) -> Array:
    """`values`: lists in the order of the labels, or tables keyed by them. None may be negative."""
    table = reading.table

    def read(values: Any, depth: int) -> Array:
        if depth == len(axes):
            if not is_plain_number(values):
                raise table.error("values", _('"{key}" must hold plain numbers here, not expressions.', key="values"))
            if values < 0:
                raise table.error("values", _("{value:g} is negative, which these values cannot be.", value=values))
            return np.array(float(values))
        labels = axes[depth]
        if isinstance(values, list) and len(values) == len(labels.names):
            return np.array([read(each, depth + 1) for each in values])
        if not isinstance(values, Mapping):
            message = _(
                '"{axis}" has {count} groups, so each list for it needs {count} entries, not {found}.',
                axis=labels.axis,
                count=len(labels.names),
                found=len(values) if isinstance(values, list) else 1,
            )
            raise table.error("values", message)
        numbers = np.full([len(each.names) for each in axes[depth:]], np.nan if default is None else default)
        places = labels.places(values).tolist()
        for (label, each), place in zip(values.items(), places, strict=True):
            if place == UNKNOWN:
                message = _('"{label}" is not a group of "{axis}".', label=label, axis=labels.axis)
                raise table.error("values", f"{message} {suggestion(label, labels.names)}")
            numbers[place] = read(each, depth + 1)
        if len(set(places)) < len(places):
            raise table.error("values", _('a group of "{axis}" is given twice.', axis=labels.axis))
        if default is None and len(places) < len(labels.names):
            names = some(name for place, name in enumerate(labels.names) if place not in places)
            message = _('this table lacks these groups of "{axis}": {names}. Add them.', axis=labels.axis, names=names)
            raise table.error("values", message)
        return numbers

    return read(table.entries["values"], 0)
