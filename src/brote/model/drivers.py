"""Which compartments drive a rate, judged by the form of the rate and not by the values of its parameters."""

from __future__ import annotations

from collections.abc import Collection, Sequence

import numpy as np

from brote.model.evaluation import Array, evaluate
from brote.model.expression import LOGICAL, Expr, fold, name, names_in, rebuild, where

_SAMPLES = 64
_TRACE = 1e-30
_NOTICEABLE = 1e-12


def drivers(rate: Expr, compartments: Collection[str], own: str | None, *, signed: bool = False) -> set[str]:
    """The compartments besides `own` whose presence raises a rate: its size, or if `signed` its value."""
    others = [each for each in names_in(rate) if each in compartments and each != own]
    if not others:
        return set()
    form = _general_form(rate, compartments)
    point = {key: _scattered(position) for position, key in enumerate(names_in(form))}
    # In the first row all the others are nearly absent; each later row brings one of them in.
    rows = np.arange(len(others) + 1)[:, None]
    point |= {key: np.where(rows == row, point[key], _TRACE) for row, key in enumerate(others, 1) if key in point}
    values = np.broadcast_to(evaluate(form, point), (rows.size, _SAMPLES))
    before, after = (values[0], values[1:]) if signed else (np.abs(values[0]), np.abs(values[1:]))
    with np.errstate(all="ignore"):
        raises = after > before + 1e-6 * np.abs(before)
    # I alone starts S * I * sqrt(S + I + R), and R only scales it. Where none starts it alone, all are needed.
    starts = raises & (np.abs(after) > _NOTICEABLE)
    found = starts if starts.any() else raises
    return {key for row, key in enumerate(others) if found[row].any()}


def _general_form(rate: Expr, compartments: Collection[str]) -> Expr:
    """The rate with a fresh name for each coefficient and a coin for each choice.

    A parameter of zero, a season that has not begun or a threshold that is not met then hides nothing.
    """
    with_state: set[Expr] = set()
    fresh: dict[Expr, Expr] = {}

    def unknown(node: Expr) -> Expr:
        return fresh.setdefault(node, name(f"#{len(fresh)}"))

    def visit(node: Expr, args: Sequence[Expr]) -> Expr:
        if node.op in LOGICAL:
            return unknown(node) > 0.5
        if node.value in compartments or with_state.intersection(node.args):
            with_state.add(node)
            if node.op in ("if", "min", "max"):
                return where(unknown(node) > 0.5, *args[-2:])
            return args[0] if node.op == "floor" else rebuild(node, args)
        if node.op == "number":
            return node if node.value in (0, 1) else unknown(node) if node.value > 0 else -unknown(node)
        return rebuild(node, args) if node.op in ("neg", "*", "/") else unknown(node)

    return fold(rate, visit)


def _scattered(position: int) -> Array:
    """Arbitrary values from 0.2 to 0.8, the same on every call, and without the cost of importing a generator."""
    counts = np.arange(position * _SAMPLES + 1, (position + 1) * _SAMPLES + 1)
    return np.asarray(0.2 + 0.6 * (np.sin(counts * 12.9898) * 43758.5453 % 1))
