"""A report to hand in."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

from brote.api.arguments import checked_count, checked_path
from brote.api.model import Model
from brote.api.warning import warn_caller
from brote.errors import BroteError, Location
from brote.files import refuse_existing, write_text
from brote.language import _
from brote.text.progress import Progress


class Report:
    """Everything about a model in one HTML file, in the language in force when it is made.

    A model with [fit] is fitted first, with `forecast` periods ahead, and every result then uses the estimates.
    `seed` is by default that of [run], or 0.
    """

    def __init__(self, model: Model, *, seed: int | None = None, forecast: int = 0, progress: Progress = False) -> None:
        from brote.api.report_writing import write_report

        if not isinstance(model, Model):
            raise BroteError(_("give a model, such as {example}.", example='brote.load("spain")'))
        source, ahead = model._spec.source, checked_count("forecast", forecast)
        if seed is None:
            written = source.value_at(("run", "seed"))
            seed = checked_count("seed", written or 0, lambda message: source.error(("run", "seed"), message))
        if ahead and "fit" not in source.document:
            raise BroteError(_("a forecast needs data. Add [fit] to the model."))
        self._written = write_report(model, checked_count("seed", seed), ahead, progress)
        warn_caller(self._written.failures.values())

    @property
    def warnings(self) -> tuple[str, ...]:
        """Those of every part, and why any part is missing."""
        return self._written.warnings

    def to_dict(self) -> dict[str, Any]:
        """The document that `brote report --json` prints."""
        written = self._written
        return {
            "name": written.title,
            "seed": written.seed,
            "values": "fitted" if written.fitted else "file",
            "sections": list(written.sections),
            "failed": list(written.failures),
            "warnings": list(written.warnings),
        }

    def to_html(self) -> str:
        """A whole page, which has no script and fetches nothing."""
        return self._written.html

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write an .html file. The only file that it replaces is an earlier report."""
        write_text(file := report_path(path), self.to_html(), overwrite=True)
        return file

    def __repr__(self) -> str:
        return f"<Report {self._written.title!r}: {', '.join(self._written.sections)}>"

    def _repr_html_(self) -> str:
        """In a frame, so that its styles leave the notebook's alone."""
        from html import escape

        title, page = escape(self._written.title), escape(self.to_html())
        return f'<iframe title="{title}" sandbox width="100%" height="640" srcdoc="{page}"></iframe>'


def report_path(path: str | os.PathLike[str]) -> Path:
    """Cheap, so that it can precede the work."""
    from brote.text.report.page import STAMP

    file = checked_path(path)
    if file.suffix.lower() not in (".html", ".htm"):
        message = _("a report is saved as .html. For a PDF, open it in a browser and print it.")
        raise BroteError(message, Location(str(path)))
    try:
        with file.open("rb") as opened:
            is_report = STAMP.encode() in opened.read(200)
    except OSError:
        is_report = False
    if not is_report:
        refuse_existing(file)
    return file
