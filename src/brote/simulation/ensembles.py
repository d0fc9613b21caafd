"""The parameter sets of an ensemble, checked."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from brote.errors import BroteError
from brote.language import _, listing
from brote.model.evaluation import Array

MAX_RUNS = 5_000_000


def paired(columns: Mapping[str, ArrayLike]) -> dict[str, Array]:
    """Run k takes the k-th value of each column; a single number serves every run."""
    values = _as_columns(columns)
    sizes = {value.size for value in values.values() if value.ndim} or {1}
    if len(sizes) > 1:
        lengths = listing(f"{key}: {value.size}" for key, value in values.items())
        raise BroteError(_("the lists of values differ in length ({lengths}). Make them equal.", lengths=lengths))
    check_runs(runs := sizes.pop())
    return {key: np.broadcast_to(value, runs) for key, value in values.items()}


def crossed(axes: Mapping[str, ArrayLike]) -> dict[str, Array]:
    """Every combination; the last name varies fastest."""
    values = _as_columns(axes)
    check_runs(math.prod(value.size for value in values.values()))
    return {key: grid.ravel() for key, grid in zip(values, np.meshgrid(*values.values(), indexing="ij"), strict=True)}


def run_count(varied: Mapping[str, Array]) -> int:
    """With nothing varied there is one run."""
    return max((value.size for value in varied.values()), default=1)


def check_runs(runs: int) -> None:
    if runs > MAX_RUNS:
        raise BroteError(_("that is {runs} runs, and the limit is {limit}. Ask for fewer.", runs=runs, limit=MAX_RUNS))


def _as_columns(columns: Mapping[str, ArrayLike]) -> dict[str, Array]:
    values = {}
    for key, column in columns.items() if hasattr(columns, "items") else ():
        try:
            values[key] = np.array(column, dtype=np.float64)
        except (TypeError, ValueError):
            values[key] = np.empty(0)
        if values[key].ndim > 1 or not values[key].size:
            raise BroteError(_('the values of "{name}" must be a flat list of one or more numbers.', name=key))
    if not values:
        raise BroteError(_("give the values to vary by name, as in {example}.", example='{"beta": [0.2, 0.3]}'))
    return values
