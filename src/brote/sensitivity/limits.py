"""Limits on outcomes, as in "peak(I) <= 500", and the one whose trade-off is asked for."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from brote.errors import BroteError
from brote.language import _
from brote.model.evaluation import Array, evaluate
from brote.model.slips import dotted_thousands
from brote.model.spec import ModelSpec, Scenario
from brote.sensitivity.measures import Measure, read_measure

MAX_LIMITS, MAX_LEVELS = 10, 50
# A stock of 20,000 doses is met by a campaign that gives them all, although their sum is rounded.
ROUNDING = 1e-10


@dataclass(frozen=True)
class Limit:
    measure: Measure
    sign: float  # 1 for a ceiling, -1 for a floor
    bound: float
    warnings: tuple[str, ...] = ()

    @property
    def relation(self) -> str:
        return "<=" if self.sign > 0 else ">="


@dataclass(frozen=True)
class Sweep:
    """A limit that moves. With no `levels`, they are chosen to span all those at which it matters."""

    limit: Limit
    levels: Array | None


def read_limits(spec: ModelSpec, scenario: Scenario, texts: Sequence[str]) -> list[Limit]:
    if len(texts) > MAX_LIMITS:
        raise BroteError(_("there can be at most {limit} limits.", limit=MAX_LIMITS))
    return [_read_limit(spec, scenario, text.replace("≤", "<=").replace("≥", ">=")) for text in texts]


def _read_limit(spec: ModelSpec, scenario: Scenario, text: str) -> Limit:
    signs = [
        found
        for found in re.finditer("[<>]=?", text)
        if text.count("(", 0, found.start()) == text.count(")", 0, found.start())
    ]
    if len(signs) == 1:
        sign, right = signs[0], text[signs[0].end() :]
        measure, bound = (read_measure(spec, scenario, side) for side in (text[: sign.start()], right))
        if measure.uses and not bound.uses and math.isfinite(value := float(evaluate(bound.formula, {}))):
            return Limit(measure, 1 if sign[0][0] == "<" else -1, value, tuple(dotted_thousands(right, people=True)))
    message = _(
        'the limit "{text}" cannot be read. Write an outcome, <= or >=, and a number, such as "peak(I) <= 500".',
        text=text,
    )
    raise BroteError(message)


def read_sweep(
    spec: ModelSpec, scenario: Scenario, limits: Sequence[Limit], text: object, levels: object
) -> tuple[list[Limit], Sweep]:
    """The limits that stay, and the one that moves: a ceiling, unless the outcome already has only a floor."""
    measure = read_measure(spec, scenario, text)
    same = [each for each in limits if each.measure.formula is measure.formula]
    sign = max((each.sign for each in same), default=1)
    staying = [each for each in limits if not (each in same and each.sign == sign)]
    if levels is None:
        return staying, Sweep(Limit(measure, sign, sign * math.inf), None)
    try:
        values = np.unique(np.array(levels, dtype=np.float64))
    except (TypeError, ValueError):
        values = np.empty(0)
    if not (2 <= values.size <= MAX_LEVELS and np.isfinite(values).all()):
        raise BroteError(_("a trade-off takes from 2 to {limit} different finite levels.", limit=MAX_LEVELS))
    return staying, Sweep(Limit(measure, sign, sign * math.inf), values)
