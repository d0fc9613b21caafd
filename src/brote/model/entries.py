"""One entry of a value by group, as users name it: q[old], contacts[child, adult], campaign.coverage[old]."""

from __future__ import annotations

import re
from collections.abc import Sequence

from brote.model.groups import Axis, Shape
from brote.model.labels import matrix_entry, stratum, written_labels, written_stratum

_ENTRY = re.compile(r"([^\[\]]++)\[([^\[\]]*+)\]")


def split_entry(written: str) -> tuple[str, str | None]:
    """The name, and its labels if it has any."""
    found = _ENTRY.fullmatch(written)
    return (found[1].rstrip(), found[2]) if found else (written, None)


def tidy_labels(labels: str, shape: Shape, axes: Sequence[Axis]) -> str:
    """The one spelling of these labels. Raises ExpressionError."""
    if axis := shape.matrix:
        return written_labels([(axis, index) for index in matrix_entry(labels, axis)], [axis])
    return written_stratum(stratum(labels, axes), axes)
