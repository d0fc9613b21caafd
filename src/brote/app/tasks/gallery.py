"""The bundled examples."""

from __future__ import annotations

import re
import tomllib
from functools import cache
from importlib import resources
from typing import Any

import brote
from brote.app.jobs import Strict
from brote.app.tasks.work import Work, svg
from brote.language import _

_UNITS = {
    **{"day": "día", "week": "semana", "month": "mes", "year": "año"},
    **{"days": "días", "weeks": "semanas", "months": "meses", "years": "años"},
}


class _Choice(Strict):
    name: str


def examples(work: Work) -> list[dict[str, str]]:
    models = {name: brote.load(name) for name in brote.examples()}
    return [{"name": name, "title": each.name, "description": each.description} for name, each in models.items()]


def example(work: Work) -> dict[str, Any]:
    model = _example(_Choice(**work.job.options).name)
    if work.job.language == "es":
        model = _with_spanish_names(model)
    files = {name: work.attachments.add_from(name, path) for name, path in model.files.items()}
    return {"text": model.to_toml(), "files": files}


def _with_spanish_names(model: brote.Model) -> brote.Model:
    """The command line keeps the English ones, which its JSON and the manual use."""
    spanish = tomllib.loads((resources.files("brote") / "locale" / "es" / "names.toml").read_text(encoding="utf-8"))
    document = model.to_dict()
    for table in ("scenarios", "interventions", "flows"):
        for name in spanish.keys() & document.get(table, {}).keys():
            model = model.renamed(f"{table}.{name}", spanish[name])
    # Only within the one-line strings that hold formulas: not in the description, nor in time_unit.
    formulas = re.compile(r'(?<=")[^"\n]*[\d/] (?:days?|weeks?|months?|years?)\b[^"\n]*(?=")')
    head, rest = re.split(r"(?m)^(?=\[)", model.to_toml(), maxsplit=1)
    rest = formulas.sub(lambda formula: re.sub(r"\w+", lambda word: _UNITS.get(word[0], word[0]), formula[0]), rest)
    return brote.Model.from_toml(head + rest, files=model.files)


def thumbnail(work: Work) -> str:
    return _thumbnail(_Choice(**work.job.options).name)


@cache
def _thumbnail(name: str) -> str:
    return svg(_example(name).diagram(rates=False))


def _example(name: str) -> brote.Model:
    if name not in _names():  # anything else would be read as a path
        raise brote.BroteError(_("there is no such file or example."))
    return brote.load(name)


@cache
def _names() -> frozenset[str]:
    return frozenset(brote.examples())
