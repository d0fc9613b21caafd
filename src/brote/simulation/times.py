"""The times at which results are given."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from brote.errors import BroteError
from brote.language import _
from brote.model.evaluation import Array
from brote.model.settings import MAX_OUTPUT_TIMES, usual_spacing
from brote.model.spec import ModelSpec


def run_length(spec: ModelSpec) -> float:
    if spec.run.until is None:
        message = _("the model does not say how long to run. Under [run], add a line such as until = 100.")
        raise spec.source.error(("run",), message, on_key=True)
    return spec.run.until


def output_spacing(spec: ModelSpec) -> float:
    until = run_length(spec)
    return spec.run.every or usual_spacing(until, spec.run.step)


def output_times(spec: ModelSpec) -> Array:
    """Even times from 0, and the end of the run."""
    until, spacing = run_length(spec), output_spacing(spec)
    times = np.arange(math.ceil(until / spacing * (1 - 1e-12))) * spacing
    # 3 × 0.1 should read 0.3 in a table.
    return np.append(np.round(times, 14 - math.ceil(math.log10(until))), until)


def checked_times(spec: ModelSpec, times: ArrayLike) -> Array:
    until = run_length(spec)
    try:
        chosen = np.array(times, dtype=np.float64, ndmin=1)
    except (TypeError, ValueError):
        chosen = np.empty(0)
    sound = chosen.ndim == 1 and 0 < chosen.size <= MAX_OUTPUT_TIMES + 1
    if not (sound and chosen[0] >= 0 and chosen[-1] <= until and (np.diff(chosen) > 0).all()):
        message = _(
            "times must be up to {limit} rising numbers from 0 to {until:g}.", limit=MAX_OUTPUT_TIMES, until=until
        )
        raise BroteError(message)
    return chosen
