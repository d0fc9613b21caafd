"""A model that is saved in another folder, with its paths still leading to the same files."""

from __future__ import annotations

import os
from contextlib import suppress
from pathlib import Path

from brote.model.source import Source


def relocated(source: Source, path: Path) -> Source:
    """As it must read at `path`. An absolute path stays, and so does the name of a file that was attached."""
    edits = {}
    for key in source.file_keys if source.files is None else ():
        file, written = source.named_file(key), source.value_at(key)
        if file is not None and not Path(written).is_absolute() and (moved := seen_from(file, path)) != written:
            edits[key] = moved
    return source.edited(edits)


def seen_from(file: Path, model: Path) -> str:
    found = file.resolve()
    with suppress(ValueError):  # on another drive
        found = Path(os.path.relpath(found, model.resolve().parent))
    return found.as_posix()
