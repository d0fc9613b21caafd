"""A table of costs and effects that was made elsewhere: a row for each draw, and two columns for each option."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from brote.economics.evaluation import Evaluation
from brote.economics.overflow import refusing_overflow
from brote.economics.probabilistic import Draws, summary
from brote.errors import BroteError, Location, suggestion
from brote.language import _
from brote.model.evaluation import Array

MAX_OPTIONS, MAX_PARAMETERS = 50, 200
_COLUMN = re.compile(r"(cost|effect|qaly_loss)[_. ](.+)", re.IGNORECASE)
_COUNTERS = re.compile(r"draw|run|sim|simulation|iteration|index|id|failed|unnamed: \d+", re.IGNORECASE)
_ROUNDING = 1e-12


def evaluate_table(
    columns: Mapping[str, Array],
    path: Path | None,
    willingness: float | None,
    comparator: str | None,
    currency: str,
    warnings: Sequence[str],
) -> Evaluation:
    """Any other column is a parameter."""
    place = Location(str(path) if path else None)
    costs, losses, parameters = _sorted(columns, place)
    names = list(costs)
    if comparator is not None:
        if comparator not in names:
            message = _('there is no scenario "{name}".', name=comparator)
            raise BroteError(f"{message} {suggestion(comparator, names)}", place)
        names.sort(key=lambda name: name != comparator)
    draws = Draws(
        names, np.array([costs[key] for key in names]), np.array([losses[key] for key in names]), parameters, _ROUNDING
    )
    if not draws.usable.any():
        raise BroteError(_("no row has a number for every cost and effect."), place)
    for key in (key for key, values in parameters.items() if not np.isfinite(values[draws.usable]).all()):
        raise BroteError(_('"{name}" lacks a value in some rows. Fill them in, or remove the column.', name=key), place)
    with refusing_overflow(place):
        found = summary(draws, willingness)
    if found["failed"]:
        message = _(
            "{failed} of {draws} rows lack a cost or an effect and are left out, which may bias the results.",
            failed=found["failed"],
            draws=found["draws"],
        )
        warnings = [*warnings, message]
    single = found["draws"] == 1
    document: dict[str, Any] = {
        "name": path.stem if path else "",
        "currency": currency,
        "willingness_to_pay": willingness,
        "scenarios": {
            name: {key: value for key, value in row.items() if key != "intervals" and "probability" not in key}
            for name, row in found["scenarios"].items()
        },
        "frontier": found["frontier"],
        "best": found["best"],
        "probabilistic": None if single else {"parameters": dict.fromkeys(parameters), **found},
        "warnings": list(warnings),
    }
    return Evaluation(document, None if single else draws, None, (path,))


def _sorted(columns: Mapping[str, Array], place: Location) -> tuple[dict[str, Array], ...]:
    """The costs and the losses by option, and the parameters."""
    found: dict[str, dict[str, Array]] = {"cost": {}, "effect": {}, "qaly_loss": {}}
    parameters = {}
    for header, values in columns.items():
        if match := _COLUMN.fullmatch(header.strip()):
            if match[2] in found[kind := match[1].lower()]:
                raise BroteError(_('two columns mean "{name}". Remove one.', name=header), place)
            found[kind][match[2]] = values
        elif not _COUNTERS.fullmatch(header.strip()):
            # A table that Brote saved marks its parameters, as one may be called cost_visit.
            parameters[header.removeprefix("parameter_")] = values
    if found["effect"] and found["qaly_loss"]:
        raise BroteError(_("the table has both effects and QALYs lost, which cannot be compared. Keep one."), place)
    costs, losses = found["cost"], found["qaly_loss"] or {key: 0 - values for key, values in found["effect"].items()}
    remedy = _("Each option needs two columns of numbers: cost_NAME, and effect_NAME or qaly_loss_NAME.")
    for name in sorted(costs.keys() ^ losses.keys()):
        message = _('"{name}" has only one column. If it is a parameter, start its name with parameter_.', name=name)
        raise BroteError(f"{message} {remedy}", place)
    if not 2 <= len(costs) <= MAX_OPTIONS:
        raise BroteError(
            _("the table must compare from 2 to {limit} options.", limit=MAX_OPTIONS) + f" {remedy}", place
        )
    if len(parameters) > MAX_PARAMETERS:
        raise BroteError(_("the table can have up to {limit} parameters.", limit=MAX_PARAMETERS), place)
    return costs, losses, parameters
