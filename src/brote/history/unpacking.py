"""A saved run as files again: for its model to read, and for people to take away."""

from __future__ import annotations

import hashlib
import json
import tempfile
import zipfile
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from brote.files import refuse_existing, replacing
from brote.history.records import Inputs
from brote.model.portable import MODEL_FILE, plain_name, plain_names, portable_text
from brote.model.source import Source

if TYPE_CHECKING:
    import pandas as pd

FORMATS = ("zip", "toml", "csv", "xlsx")


@cache
def _scratch() -> tempfile.TemporaryDirectory[str]:
    """It lasts as long as the process, as a model may."""
    return tempfile.TemporaryDirectory(prefix="brote-", ignore_cleanup_errors=True)


def on_disk(files: Mapping[str, bytes]) -> dict[str, Path]:
    paths = {}
    for name, content in files.items():
        paths[name] = Path(_scratch().name, hashlib.sha256(content).hexdigest()[:24], plain_name(name))
        if not paths[name].exists():
            _write(paths[name], content)
    return paths


def bundle(inputs: Inputs, document: Mapping[str, Any], series: pd.DataFrame | None) -> dict[str, bytes]:
    """The files of an export, by name. The model's own all lie beside it, and it is made to name them there."""
    from brote.text.spreadsheets import write_csv

    names, text = plain_names(inputs.files, ("run.json", "series.csv")), inputs.text
    if any(name != plain for name, plain in names.items()):  # else even a text that no longer parses comes out
        text = portable_text(Source.from_text(text), names)
    described = {**document, "files": {names[name]: facts for name, facts in document["files"].items()}}
    contents = {
        MODEL_FILE: text.encode(),
        **{names[name]: content for name, content in inputs.files.items()},
        "run.json": json.dumps(described, indent=2).encode(),
    }
    if series is not None:
        with tempfile.TemporaryDirectory() as folder:
            write_csv(series, table := Path(folder, "series.csv"))
            contents["series.csv"] = table.read_bytes()
    return contents


def write_folder(contents: Mapping[str, bytes], folder: Path, *, overwrite: bool) -> list[Path]:
    files = {folder / name: content for name, content in contents.items()}
    for path in () if overwrite else files:
        refuse_existing(path)
    for path, content in files.items():
        _write(path, content)
    return list(files)


def write_zip(contents: Mapping[str, bytes], path: Path) -> None:
    with replacing(path) as scratch, zipfile.ZipFile(scratch, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in contents.items():
            archive.writestr(name, content)


def _write(path: Path, content: bytes) -> None:
    with replacing(path) as scratch:
        scratch.write_bytes(content)
