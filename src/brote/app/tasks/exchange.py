"""Models from and to SBML."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import brote
from brote.app.jobs import Strict
from brote.app.tasks.work import Work, download
from brote.language import _


class _Exporting(Strict):
    scenario: str | None = None


def from_sbml(work: Work) -> dict[str, Any]:
    if len(work.files) != 1:
        raise brote.BroteError(_("there is no such file or example."))
    with _noting() as noted:
        text = brote.read_sbml(*work.files.values()).to_toml()
    return {"text": text, "warnings": noted}


def to_sbml(work: Work) -> dict[str, Any]:
    with _noting() as noted:
        text = brote.to_sbml(work.model, _Exporting(**work.job.options).scenario)
    return {**download("xml", lambda path: path.write_text(text, encoding="utf-8")), "warnings": noted}


@contextmanager
def _noting() -> Iterator[list[str]]:
    """What could not be carried over is raised as warnings, and no result holds them."""
    noted: list[str] = []
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always", brote.BroteWarning)
        yield noted
    noted += [str(each.message) for each in raised if each.category is brote.BroteWarning]
