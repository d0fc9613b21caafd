"""A long column of plain numbers, converted from its bytes with no Python object for each cell."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from brote.data.cells import Array, Indices

_EXACT = 15  # digits that a float holds exactly, so that one division rounds as Python's float() would
_POWERS = 10.0 ** np.arange(_EXACT + 1)


def parse_digits(cells: NDArray[np.uint8], lengths: Indices, mark: str) -> Array | None:
    """`cells` is [cell, byte], padded with zeros. NaN for words, and None if some other cell is no number."""
    short = lengths <= _EXACT
    values = np.full(len(cells), np.nan)
    if 2 * short.sum() > len(cells):
        values = _unsigned(np.ascontiguousarray(cells[:, :_EXACT].T), lengths, mark)
    # Signs, exponents and many digits
    rest = np.flatnonzero(np.isnan(values) & (lengths > 0))
    if not len(rest):
        return values
    allowed = bytes(ord(".") if chr(k) == mark else k if chr(k) in "\0+-0123456789eE" else ord("?") for k in range(256))
    texts = np.frombuffer(cells[rest].tobytes().translate(allowed), f"S{cells.shape[1]}")
    numeric = (np.strings.find(texts, b"?") < 0) & (np.strings.strip(texts, b"-.") != b"")
    try:
        values[rest[numeric]] = texts[numeric].astype(float)
    except ValueError:
        return None
    return None if np.isinf(values).any() else values


def _unsigned(places: NDArray[np.uint8], lengths: Indices, mark: str) -> Array:
    """`places` is [byte, cell]."""
    whole: NDArray[np.uint32 | np.uint64] = np.zeros(len(lengths), dtype=np.uint32 if len(places) <= 9 else np.uint64)
    digits, marks, decimals = np.zeros((3, len(lengths)), dtype=np.uint8)
    for place in places:
        digit = place - np.uint8(ord("0"))
        is_digit = (digit < 10).view(np.uint8)
        whole *= is_digit * np.uint8(9) + np.uint8(1)
        whole += digit * is_digit
        digits += is_digit
        if mark:
            decimals += is_digit & marks
            marks += place == ord(mark)
    values: Array = whole / _POWERS.take(decimals) if marks.any() else whole.astype(float)
    values[(digits + marks != lengths) | (marks > 1) | (digits == 0)] = np.nan
    return values
