"""Prices so large or so small that the arithmetic fails."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from brote.errors import BroteError, Location
from brote.language import _


@contextmanager
def refusing_overflow(place: Location) -> Iterator[None]:
    """An infinite mean or ratio would pass for a result."""

    def refuse(kind: str, flag: int) -> None:
        message = _("the costs and effects are too large or too small to compare. Check their units.")
        raise BroteError(message, place)

    with np.errstate(over="call", invalid="call", call=refuse):
        yield
