"""What a history accepts, and its limits."""

from __future__ import annotations

import json
import unicodedata
from collections.abc import Mapping
from numbers import Integral
from pathlib import Path
from typing import Any

from brote.errors import BroteError, printable
from brote.files import read_bytes
from brote.history.store import unknown_run
from brote.language import _

MAX_NAME = 200  # characters
MAX_SETTINGS = 100_000  # characters of JSON
MAX_FILES_BYTES = 100_000_000  # of all the files of a run


def checked_id(run: object) -> int:
    if isinstance(run, bool) or not isinstance(run, Integral):
        raise unknown_run(f'"{str(run)[:MAX_NAME]}"')
    if not 0 < int(run) < 2**63:
        raise unknown_run(int(run) if abs(int(run)) < 10**30 else "…")
    return int(run)


def checked_name(name: object) -> str:
    tidy = printable(" ".join(unicodedata.normalize("NFC", name).split())) if isinstance(name, str) else ""
    if not 0 < len(tidy) <= MAX_NAME:
        raise BroteError(_("give the run a name, of up to {limit} characters.", limit=MAX_NAME))
    return tidy


def checked_settings(settings: object) -> dict[str, Any]:
    """A private copy, as it will be read back."""
    try:
        text = json.dumps({} if settings is None else settings, allow_nan=False)
        copy = json.loads(text) if len(text) <= MAX_SETTINGS else None
    except (TypeError, ValueError, RecursionError):
        copy = None
    if not isinstance(copy, dict) or _is_deeper(copy, 20):
        message = _("the settings must be a dict that JSON can hold, of up to {limit} kB and 20 levels.")
        raise BroteError(message.format(limit=MAX_SETTINGS // 1000))
    return copy


def _is_deeper(value: Any, levels: int) -> bool:
    if not isinstance(value, dict | list):
        return False
    inside = value.values() if isinstance(value, dict) else value
    return levels == 0 or any(_is_deeper(each, levels - 1) for each in inside)


def checked_files(paths: Mapping[str, Path]) -> dict[str, bytes]:
    files: dict[str, bytes] = {}
    for name, path in paths.items():
        files[name] = read_bytes(path, MAX_FILES_BYTES)
        if sum(map(len, files.values())) > MAX_FILES_BYTES:
            message = _("a saved run holds up to {limit} MB of files. Keep only the rows that the model uses.")
            raise BroteError(message.format(limit=MAX_FILES_BYTES // 10**6))
    return files
