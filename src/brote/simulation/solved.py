"""What the engine leaves of many runs, and the same put together from stretches that were solved elsewhere."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from brote.model.evaluation import Array
from brote.simulation.batches import part_of
from brote.simulation.outcome import Window
from brote.simulation.spreading import LONGEST_STRETCH, spread, stretches

_OUTPUT_AT_ONCE = 2_000_000  # numbers
_ROWS = 50  # about, for each run and stratum


class Solved(NamedTuple):
    rows: dict[str, Array]  # final values, peaks and counts of steps, with the runs last
    output: Array  # [run, variable, time, *axes]
    failed: NDArray[np.bool_]
    seconds: float
    windows: Mapping[str, tuple[Window, ...]]


class Stretch(NamedTuple):
    scenario: str
    varied: Mapping[str, Array]


def keep_row(rows: dict[str, Array], key: str, part: slice, values: Array, runs: int) -> None:
    """With groups, the strata of a run lie together as in the engine, since NumPy rounds a sum by its layout."""
    if key not in rows:
        own = values.shape[:-1]
        rows[key] = np.moveaxis(np.empty((runs, *own)), 0, -1) if values.ndim > 2 else np.empty((*own, runs))
    rows[key][..., part] = values


def solved_in_stretches(
    solve: Callable[[Stretch], Solved],
    scenario: str,
    varied: Mapping[str, Array],
    shape: tuple[int, ...],
    progress: Callable[[int], None],
) -> Solved:
    """`shape` is that of the whole output."""
    runs, output = shape[0], np.empty(shape)
    rows: dict[str, Array] = {}
    seconds, failed = 0.0, np.zeros(runs, dtype=bool)
    numbers = (shape[1] * shape[2] + _ROWS) * math.prod(shape[3:])
    parts = stretches(runs, min(LONGEST_STRETCH, _OUTPUT_AT_ONCE // numbers))
    for part, found in zip(parts, spread(solve, (Stretch(scenario, part_of(varied, e)) for e in parts)), strict=True):
        output[part], failed[part] = found.output, found.failed
        seconds += found.seconds
        for key, values in found.rows.items():
            keep_row(rows, key, part, values, runs)
        progress(part.stop - part.start)
    return Solved(rows, output, failed, seconds, {})
