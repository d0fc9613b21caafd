"""A general table, for files of parameter draws and the like."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from brote.data.series import Array


def read_numbers(source: Path, settings: Mapping[str, Any] | None = None) -> dict[str, Array]:
    import pandas as pd

    frame = pd.read_csv(source).select_dtypes("number")
    return {str(name): frame[name].to_numpy(float) for name in frame}
