"""What every target shares: an input, and the faults that are not exceptions."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from brote import BroteError

Case = dict[str, Any]  # saved as JSON


class Fault(Exception):
    """Its first argument is the kind of fault, and the rest are details."""


@contextmanager
def refusable(*, located: bool = False) -> Iterator[None]:
    """A refusal is no fault, if it can be printed and says where."""
    try:
        yield
    except BroteError as error:
        kind = re.sub(r'"[^"]*"|\d+', "…", error.message)[:50]
        if len(str(error).encode()) > 20_000:
            raise Fault(f"a message of pages: {kind[:20]}") from error
        if located and not (error.line or error.file):  # a table may be at fault as a whole
            raise Fault(f"no line: {kind}") from error


def require_same(kind: str, found: Any, wanted: Any, tolerance: float = 1e-9) -> None:
    found, wanted = np.asarray(found, float), np.asarray(wanted, float)
    with np.errstate(all="ignore"):
        margin = tolerance * np.abs(np.nan_to_num(wanted)).max(initial=0)
        if found.shape != wanted.shape or not np.allclose(found, wanted, rtol=0, atol=margin, equal_nan=True):
            raise Fault(f"misread: {kind}", found.ravel()[:20].tolist(), wanted.ravel()[:20].tolist())
