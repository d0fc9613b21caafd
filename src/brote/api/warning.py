"""A result's warnings, as Python's."""

from __future__ import annotations

import contextlib
import os
import sys
import warnings
from collections.abc import Iterable

from brote.errors import BroteWarning


def warn_caller(messages: Iterable[str]) -> None:
    """They point at the first caller outside this package, which is the user's line."""
    frame, level, package = sys._getframe(), 1, os.path.dirname(__file__)
    while frame.f_back and (
        os.path.dirname(file := frame.f_code.co_filename) == package or file == contextlib.__file__
    ):
        frame, level = frame.f_back, level + 1
    for message in messages:
        warnings.warn(message, BroteWarning, stacklevel=level)
