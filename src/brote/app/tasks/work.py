"""What a task is given, and the forms in which it answers."""

from __future__ import annotations

import base64
import io
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import brote
from brote.app.attachments import Attachments
from brote.app.jobs import Job

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass
class Work:
    task: str
    job: Job
    folder: Path
    attachments: Attachments
    progress: Callable[[float], None]

    @cached_property
    def files(self) -> dict[str, Path]:
        return self.attachments.paths(self.job.model.files)

    @cached_property
    def model(self) -> brote.Model:
        model = self.read(self.job.model.text)
        return self.read(model.with_tables(**self.job.tables).to_toml()) if self.job.tables else model

    def read(self, text: str) -> brote.Model:
        """The one way in which the page's text becomes a model: confined to its attachments."""
        return _read(text, tuple(self.files.items()), self.job.language)


@lru_cache(maxsize=2)  # each edit starts from the text that the last one gave
def _read(text: str, files: tuple[tuple[str, Path], ...], language: str) -> brote.Model:
    return brote.Model.from_toml(text, files=dict(files))


def described(error: brote.BroteError) -> dict[str, Any]:
    """An error in the model has a line and no file, since the model came as text."""
    place = Path(error.file).name if error.file else None
    return {
        "message": error.message,
        "file": place,
        "line": error.line,
        "excerpt": str(error).partition(error.message)[2].strip("\n"),
        "headers": list(getattr(error, "headers", None) or ()),
    }


def download(suffix: str, save: Callable[[Path], object]) -> dict[str, str]:
    """What `save` writes, as a file for the page."""
    with tempfile.TemporaryDirectory() as folder:
        save(path := Path(folder, f"download.{suffix}"))
        return {"download": base64.b64encode(path.read_bytes()).decode()}


def svg(figure: Figure) -> str:
    figure.savefig(text := io.StringIO(), format="svg", transparent=True)
    return text.getvalue()
