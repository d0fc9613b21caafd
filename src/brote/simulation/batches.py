"""Runs cut into batches, so that what they need beside their results stays small."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from brote.engine.batch import Batch, Recording
from brote.engine.layout import WIDE, Layout
from brote.engine.lowering import Lowered
from brote.engine.schedule import TooManyStopsError
from brote.model.evaluation import Array

_RUNS_AT_ONCE = 8192
_WORDS_AT_ONCE = 8_000_000


def batches(lowered: Lowered, constants: Mapping[str, Array], whole: Recording) -> Iterator[tuple[slice, Batch]]:
    runs = len(whole.output)
    first, size = 0, min(runs, _RUNS_AT_ONCE)
    if lowered.system.sizes:
        size = min(size, max(2, _WORDS_AT_ONCE // (Layout(lowered.system, 0, 0).record_rows * WIDE)))
    while first < runs:
        part = slice(first, min(first + size, runs))
        recording = replace(whole, output=whole.output[part], log=whole.log[part])
        try:
            batch = Batch(lowered, part_of(constants, part), part.stop - first, recording)
        except TooManyStopsError:
            size = max(1, size // 4)
        else:
            yield part, batch
            first = part.stop


def part_of(values: Mapping[str, Array], runs: slice | NDArray[np.intp]) -> dict[str, Array]:
    """The values of some runs. One that all runs share stays as it is."""
    return {key: value[..., runs] if _is_by_run(value) else value for key, value in values.items()}


def _is_by_run(value: Array) -> bool:
    return value.ndim == 1 or (value.ndim > 1 and value.shape[-1] > 1)


def axes_first(output: Array) -> Array:
    """A recording's output as [*axes, run, series, time], which is how expressions of groups are evaluated."""
    return np.moveaxis(output, (0, 1, 2), (-3, -2, -1))
