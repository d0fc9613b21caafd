"""An ensemble whose runs are draws of uncertain parameters, summed up by its quantiles."""

from __future__ import annotations

import numpy as np

from brote.model.evaluation import Array

QUANTILES = {"low_95": 0.025, "low_50": 0.25, "median": 0.5, "high_50": 0.75, "high_95": 0.975}


def quantiles(values: Array) -> Array:
    """[quantile, ...] over the first axis."""
    return np.quantile(values, list(QUANTILES.values()), axis=0)
