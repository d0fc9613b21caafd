"""Reading the page's text into what its forms show, and writing their edits back."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import islice
from typing import Any

import brote
from brote.app.jobs import Strict
from brote.app.limits import TABLE_CELLS
from brote.app.tasks.work import Work


class _Edit(Strict):
    tables: dict[str, Any] = {}  # as `with_tables` takes them
    values: dict[str, float | str] = {}  # as `with_parameters` takes them
    rename: tuple[str, str] | None = None
    time_unit: str | None = None


def read(work: Work) -> dict[str, Any]:
    return _form(work.model)


def edit(work: Work) -> dict[str, Any]:
    asked, model = _Edit(**work.job.options), work.model
    if asked.rename:
        model = model.renamed(*asked.rename)
    if asked.time_unit:
        model = model.with_time_unit(asked.time_unit)
    if asked.values:
        model = model.with_parameters(asked.values)
    if asked.tables:
        model = model.with_tables(**asked.tables)
    # Read again, so that warnings name the lines of the new text.
    text = model.to_toml()
    return {"text": text, **_form(work.read(text))}


def _form(model: brote.Model) -> dict[str, Any]:
    document = json.loads(json.dumps(model.to_dict(), default=str), parse_constant=str)
    return {
        "document": _in_order(document),
        "time_unit": model.time_unit,
        "until": float(model.times[-1]) if "until" in document.get("run", {}) else None,
        "scenarios": model.scenarios,
        "groups": list(model.groups.items()),
        "values": list(_values(model, document)),
        "files": list(model.files),
        "warnings": model.warnings,
    }


def _in_order(value: Any) -> Any:
    """Tables as lists of pairs, since JavaScript would put names that look like numbers first."""
    if isinstance(value, dict):
        return {"pairs": [(key, _in_order(each)) for key, each in value.items()]}
    return [_in_order(each) for each in value] if isinstance(value, list) else value


def _values(model: brote.Model, document: dict[str, Any]) -> Iterator[tuple[str, float]]:
    """What each name comes to; for a value by group, each entry that the page has a table for."""
    for table in (model.compartments, model.parameters):
        for name, value in table.items():
            yield from _entries(name, value)
    for name, intervention in document.get("interventions", {}).items():
        for key in intervention.keys() & {"start", "duration", "coverage", "efficacy", "doses", "every"}:
            with suppress(brote.BroteError):  # it may vary during the run
                yield from _entries(f"{name}.{key}", model.value(f"{name}.{key}"))


def _entries(name: str, value: Any) -> list[tuple[str, float]]:
    def leaves(labels: tuple[str, ...], inner: Any) -> Iterator[tuple[str, float]]:
        if not isinstance(inner, Mapping):
            yield (f"{name}[{', '.join(labels)}]" if labels else name), inner
            return
        for label, each in inner.items():
            yield from leaves((*labels, label), each)

    found = list(islice(leaves((), value), TABLE_CELLS + 1))
    return found if len(found) <= TABLE_CELLS else []
