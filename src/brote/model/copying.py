"""Copies of the files that a model names, to stand beside a copy of the model."""

from __future__ import annotations

import filecmp
import os
from pathlib import Path

from brote.files import refuse_existing, replacing
from brote.model.source import Source


def copy_named_files(source: Source, path: Path) -> tuple[Source, list[Path]]:
    """The model as it must read at `path`, and the files that were written. Nothing is written over."""
    if os.path.lexists(path):
        return source, []  # the model will be refused
    copies: dict[Path, Path] = {}
    edits = {}
    for key in source.file_keys:
        original = source.named_file(key)
        if original is None or not os.path.isfile(original):
            continue
        if original.resolve() not in copies:
            # The series of a fit are the model's own, and take its name. A census or a map keeps its name.
            wanted = path.with_suffix(original.suffix) if key == ("fit", "data") else path.with_name(original.name)
            copies[original.resolve()] = _unused(wanted, {path, *copies.values()})
        if (name := copies[original.resolve()].name) != source.value_at(key):
            edits[key] = name
    needed = {
        original: copy
        for original, copy in copies.items()
        if not (os.path.isfile(copy) and filecmp.cmp(original, copy, shallow=False))
    }
    for copy in needed.values():
        refuse_existing(copy)
    for original, copy in needed.items():
        with replacing(copy) as scratch:
            scratch.write_bytes(original.read_bytes())
    return source.edited(edits), list(needed.values())


def _unused(path: Path, taken: set[Path]) -> Path:
    """Files of one name may come from different folders."""
    names = (path, *(path.with_stem(f"{path.stem}-{number}") for number in range(2, len(taken) + 2)))
    return next(each for each in names if each not in taken)
