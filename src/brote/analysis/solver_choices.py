"""The methods of a comparison, and the settings that they share."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from brote.errors import BroteError, suggestion
from brote.language import _
from brote.model.editing import edited
from brote.model.settings import MAX_ORDER
from brote.model.spec import ADAPTIVE_METHODS, METHODS, ModelSpec, RunSettings
from brote.simulation.times import run_length

DEFAULT_METHODS = ("euler", "rk2", "rk4", "taylor:4", "rk23", "rk45", "auto")
COMPARABLE = tuple(method for method in METHODS if method != "discrete")
MOST_METHODS = 14


@dataclass(frozen=True)
class Lineup:
    spec: ModelSpec  # with the settings that give the output times
    settings: Mapping[str, RunSettings]  # by label, such as "taylor:4"
    warnings: tuple[str, ...]


def lineup(model: ModelSpec, methods: Sequence[str] | None, settings: Mapping[str, Any]) -> Lineup:
    """`settings` are keys of [run]. The methods share one step, and one pair of tolerances."""
    if "method" in settings:
        raise BroteError(_("list the methods to compare, as in {example}.", example='methods=["rk4", "rk45"]'))
    spec = edited(model, {}, {**settings, "method": "auto"})
    until, stated = run_length(spec), spec.source.value_at(("run", "step")) is not None
    stepped = edited(spec, {}, {"method": "euler", **({} if stated else {"step": _round_step(until)})})
    own = [model.run.method] if model.run.method in COMPARABLE else []
    words = [*DEFAULT_METHODS, *own] if methods is None else [each for text in methods for each in text.split(",")]
    chosen = dict(_read(word, stepped.run) for word in words)
    if not 1 <= len(chosen) <= MOST_METHODS:
        example = "rk4,rk45,taylor:4"
        raise BroteError(_("list from 1 to {limit} methods, such as {example}.", limit=MOST_METHODS, example=example))
    warnings = tuple(_doubts(model, chosen, settings, orderless="taylor" in map(str.strip, words)))
    return Lineup(stepped if stated and any(each.step for each in chosen.values()) else spec, chosen, warnings)


def _round_step(until: float) -> float:
    """A round step that gives at least 100, and is no longer than one time unit unless that gives over 100,000."""
    longest = max(min(until / 100, 1), until / 100_000)
    power = math.floor(math.log10(longest) + 1e-9)
    return max(step for digit in (1, 2, 5) if (step := float(f"{digit}e{power}")) <= longest * (1 + 1e-8))


def _read(word: str, shared: RunSettings) -> tuple[str, RunSettings]:
    method, colon, order = (part.strip() for part in word.partition(":"))
    if method == "discrete":
        raise BroteError(_('"discrete" is a model of its own, not a solver. "euler" takes the same steps.'))
    if method not in COMPARABLE:
        raise BroteError(_('there is no method "{name}".', name=method) + " " + suggestion(method, COMPARABLE))
    if colon and not (method == "taylor" and re.fullmatch("[0-9]{1,2}", order) and 1 <= int(order) <= MAX_ORDER):
        message = _(
            '"{text}" cannot be read. Only taylor takes an order, from 1 to {limit}, as in taylor:4.',
            text=word,
            limit=MAX_ORDER,
        )
        raise BroteError(message)
    step = None if method in ADAPTIVE_METHODS else shared.step
    settings = replace(shared, method=method, step=step, order=int(order or shared.order))
    return f"taylor:{settings.order}" if method == "taylor" else method, settings


def _doubts(
    model: ModelSpec, chosen: Mapping[str, RunSettings], settings: Mapping[str, Any], *, orderless: bool
) -> Iterator[str]:
    fixed = [each.step is not None for each in chosen.values()]
    used = {"step": any(fixed), "rtol": not all(fixed), "atol": not all(fixed), "order": orderless}
    for key, has_effect in used.items():
        if settings.get(key) is not None and not has_effect:
            yield _('"{key}" has no effect on these methods.', key=key)
    if model.source.without_chance:
        yield from model.warnings
    if model.run.method == "discrete":
        yield _(
            "this model is a difference equation, and is compared here as a differential one. "
            'The "error" of euler is the difference between the two.'
        )
