"""The files that only a fit writes."""

from __future__ import annotations

import hashlib
from pathlib import Path
from typing import TYPE_CHECKING

from brote.errors import BroteError
from brote.files import read_text, replacing, tidy_text, write_text
from brote.inference.fitting import Fitted
from brote.model.relocating import relocated, seen_from
from brote.model.source import MAX_FILE_BYTES

if TYPE_CHECKING:
    import xarray as xr

_STAMP = "# brote fit "


def write_fitted_model(fit: Fitted, path: Path) -> None:
    """It replaces only an earlier fitted model that nobody has edited, which its first line shows."""
    source = relocated(fit.model.source, path)
    if fit.whole.path:
        source = source.edited({("fit", "data"): seen_from(fit.whole.path, path)})
    text = source.to_toml()
    text = text.partition("\n")[2] if text.startswith(_STAMP) else text
    write_text(path, f"{_stamp(text)}\n{text}", overwrite=_is_untouched(path))


def _stamp(text: str) -> str:
    return _STAMP + hashlib.sha256(text.encode()).hexdigest()[:12]


def _is_untouched(path: Path) -> bool:
    try:
        stamp, _newline, text = tidy_text(read_text(path, MAX_FILE_BYTES)).partition("\n")
    except BroteError:
        return False
    return stamp == _stamp(text)


def write_posterior(groups: xr.DataTree, path: Path) -> None:
    with replacing(path) as scratch:
        groups.to_netcdf(scratch, engine="h5netcdf")
