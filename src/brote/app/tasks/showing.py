"""Any result as the page shows it: its tables, one plot, a stretch of its rows, or a file."""

from __future__ import annotations

import json
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

import brote
from brote.app.jobs import Showing
from brote.app.tasks.work import Work, described, download, svg

ROWS_AT_ONCE = 100

# The last result of each task, so that another plot or a download of it costs no second calculation.
_held: dict[str, tuple[str, Any]] = {}


def shown(question: Callable[[Work], Any]) -> Callable[[Work], dict[str, Any]]:
    def task(work: Work) -> dict[str, Any]:
        asked = work.job.model_dump_json(exclude={"show"})
        if _held.get(work.task, ("",))[0] != asked or work.task == "overlay":  # the history may have changed
            _held.pop(work.task, None)
            _held[work.task] = asked, question(work)
        result, show = _held[work.task][1], work.job.show
        if show.save:
            return download(show.save, lambda path: result.save(path, **_plot_choices(result, show)))
        reply = {"html": result.to_html(), "plots": result.plots, "warnings": result.warnings, **_particulars(result)}
        if show.rows_from is not None:
            return reply | {"rows": _rows(result, show.rows_from)}
        return reply | _picture(result, show, reply["plots"])

    return task


def _particulars(result: Any) -> dict[str, Any]:
    if isinstance(result, brote.Result):
        document = result.to_dict()
        infected = document.get("infected") or [None]
        infectious = "I" if "I" in infected else infected[-1]
        # With and without vaccination, the one curve that tells most comes first.
        first = [infectious] if infectious and len(result.scenarios) > 1 and result.plots[0] == "compartments" else []
        plots = [*first, *result.plots]
        return {"document": document, "series": result.labels, "infectious": infectious, "plots": plots}
    if isinstance(result, brote.Economics):
        document = result.to_dict()
        wanted = ("scenarios", "frontier", "best", "currency", "willingness_to_pay")
        return {"document": {key: document[key] for key in wanted}}
    if isinstance(result, brote.Data):
        document = result.to_dict()
        rising = [name for name in result.columns if _hardly_falls(document["values"][name])]
        facts = {"columns": result.columns, "headers": document["headers"], "rising": rising}
        return {"table": {**facts, "time": document["time_column"], "dated": document["times"] is None}}
    if isinstance(result, brote.Fit) or (isinstance(result, brote.Optimization) and result.feasible):
        return {"adopted": result.model.to_toml()}
    return {}


def _hardly_falls(values: list[float | None]) -> bool:
    steps = np.diff([each for each in values if each is not None])
    return bool((steps > 0).sum() >= max(8, 10 * (steps < 0).sum()))


def _plot_choices(result: Any, show: Showing) -> dict[str, Any]:
    choices: dict[str, Any] = {"plot": show.plot, "log": show.log}
    if isinstance(result, brote.Analysis) and show.variables:
        choices["variables"] = show.variables
    return choices


def _picture(result: Any, show: Showing, plots: Sequence[str]) -> dict[str, Any]:
    """A plot that fails leaves the rest of the result standing."""
    choices = _plot_choices(result, show)
    kind = choices.pop("plot")
    # What follows a colon is a choice within the plot, as in "map:I".
    if kind not in (*plots, *getattr(result, "labels", ())) and str(kind).partition(":")[0] not in plots:
        kind = next(iter(plots), None)
    if kind is None:
        return {"plot": None}
    try:
        try:
            return {"plot": kind, "figure": result.to_plotly(kind, columns=1 if show.narrow else None, **choices)}
        except brote.BroteError:
            return {"plot": kind, "svg": svg(result.plot(kind, **choices))}  # a diagram, a tree or formulas
    except brote.BroteError as error:
        return {"plot": kind, "plot_error": described(error)}


def _rows(result: Any, first: int) -> dict[str, Any]:
    frame = result.to_pandas()
    first = min(first, max(len(frame) - 1, 0) // ROWS_AT_ONCE * ROWS_AT_ONCE)
    part = frame.iloc[first : first + ROWS_AT_ONCE].astype(object)
    cells = json.dumps(part.where(part.notna(), None).to_numpy().tolist(), default=str)
    rows = json.loads(cells, parse_constant=lambda _text: None)
    return {"columns": list(frame.columns), "cells": rows, "first": first, "step": ROWS_AT_ONCE, "total": len(frame)}
