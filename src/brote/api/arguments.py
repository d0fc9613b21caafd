"""Checks of what callers pass, for the arguments that several methods take."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Sequence
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any

from brote.errors import BroteError
from brote.language import _
from brote.model.editing import plain
from brote.model.groups import Axis
from brote.model.labels import axis_named
from brote.model.parser import ExpressionError

if TYPE_CHECKING:
    import pandas as pd

_RANGES = {
    "columns": (1, 100),
    "forecast": (0, 2000),
    "holdout": (0, 2000),
    "replicate": (0, 100_000_000),
    "runs": (0, 1_000_000),
    "samples": (64, 2**20),
    "seed": (0, 2**63 - 1),
    "starts": (1, 2000),
    "steps": (20, 100_000),
}


def checked_count(key: str, value: object, fault: Callable[[str], BroteError] = BroteError) -> int:
    low, high = _RANGES[key]
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise fault(_('"{key}" must be a whole number from {low} to {high}.', key=key, low=low, high=high))
    return int(value)


def checked_threads(threads: object) -> int | None:
    if threads is None:
        return None
    if isinstance(threads, bool) or not isinstance(threads, Integral) or not 1 <= int(threads) <= 1024:
        raise BroteError(_("threads must be a whole number from 1 to 1024."))
    return int(threads)


def checked_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise BroteError(_("give the path of a file, such as {example}.", example='"flu.toml"'))
    return Path(os.path.expanduser(path))


def checked_table(source: Any) -> Path | pd.DataFrame:
    """A DataFrame as it is, and anything else as a path."""
    return source if hasattr(source, "columns") else checked_path(source)


def checked_names(key: str, names: object) -> list[str] | None:
    if names is None:
        return None
    listed = list(names) if isinstance(names, Iterable) and not isinstance(names, str) else [names]
    if not all(isinstance(each, str) for each in listed):
        raise BroteError(_('"{key}" must be a list of names, such as ["a", "b"].', key=key))
    return [plain(each) for each in listed]


def along_axis(axes: Sequence[Axis], by: object, table: Callable[[], pd.DataFrame] | None) -> pd.DataFrame:
    """The rows of one axis, from a table with the columns axis and label that a model with groups has."""
    try:
        axis = axis_named(by, axes)
    except ExpressionError as error:
        raise BroteError(error.message) from None
    assert table is not None
    whole = table()
    rows = whole[whole["axis"] == axis.name].drop(columns="axis")
    return rows.rename(columns={"label": axis.name}).reset_index(drop=True)
