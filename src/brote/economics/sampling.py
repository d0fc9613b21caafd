"""The parameter sets of a probabilistic analysis: from [uncertainty], from a table of draws, or from both."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from brote.model.distributions import Distribution
from brote.model.evaluation import Array

SAMPLINGS = ("sobol", "plain")
# The tails beyond this are those whose range was not checked.
_EDGE = 1e-9


def sample(
    laws: Mapping[str, Distribution], table: Mapping[str, Array], runs: int, seed: int, sampling: str
) -> dict[str, Array]:
    """Rows of the table stay whole, which keeps a fit's correlations, and are used equally often."""
    for_laws, for_rows = np.random.default_rng(seed).spawn(2)
    columns = {}
    if table:
        rows = len(next(iter(table.values())))
        chosen = np.arange(rows) if runs == rows else np.resize(for_rows.permutation(rows), runs)
        columns = {key: np.asarray(values)[chosen] for key, values in table.items()}
    if laws:
        shares = np.clip(_shares(len(laws), runs, for_laws, sampling), _EDGE, 1 - _EDGE)
        columns |= {key: each.law.ppf(share) for (key, each), share in zip(laws.items(), shares.T, strict=True)}
    return columns


def _shares(dimensions: int, runs: int, generator: np.random.Generator, sampling: str) -> Array:
    if sampling == "plain":
        return generator.random((runs, dimensions))
    from scipy.stats import qmc

    return np.asarray(qmc.Sobol(dimensions, seed=generator).random_base2((runs - 1).bit_length())[:runs])
