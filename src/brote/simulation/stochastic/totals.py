"""The totals that economics prices, from stochastic runs."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import NDArray

from brote.engine.draft import scenario_constants
from brote.engine.stochastic.process import Process
from brote.engine.stochastic.sampler import Sampler
from brote.errors import BroteError
from brote.model.evaluation import Array
from brote.model.spec import Scenario
from brote.simulation.batches import part_of
from brote.simulation.stochastic.failures import raise_first_failure
from brote.simulation.stochastic.whole_people import whole_start

_STRATA_AT_ONCE = 20_000


def totals_by_run(process: Process, scenario: Scenario, constants: Mapping[str, Array]) -> Iterator[dict[str, Array]]:
    """For one parameter set and each block of replicates, every total at the end as [*axes, run]."""
    spec, system = process.lowered.spec, process.jumps.system
    assert spec.run.seed is not None
    whole = whole_start(spec, constants)[0]
    kind: type[Sampler] = Sampler
    if spec.run.method == "network":
        from brote.engine.networks.sampler import NetworkSampler

        kind = NetworkSampler
    sampler = kind(process, whole | scenario_constants(spec, scenario, whole), np.empty(0), ())
    runs, size = spec.run.runs or 0, max(2, _STRATA_AT_ONCE // int(np.prod(spec.sizes)))
    for first in range(0, runs, size):
        rows = sampler.run(spec.run.seed, first, min(first + size, runs), None, lambda runs: None)[0]
        raise_first_failure(process, sampler, rows, spec.run.seed, first)
        yield dict(zip(system.totals, rows["y"][len(system.states) :], strict=False))


def mean_totals(
    process: Process, scenario: Scenario, constants: Mapping[str, Array], sound: NDArray[np.bool_]
) -> dict[str, Array]:
    """Each total's mean, as [*axes, parameter set]. NaN where a set is not `sound`, or any of its runs fails."""
    spec, names = process.lowered.spec, process.jumps.system.totals
    means = np.full((len(names), *spec.sizes, sound.size), np.nan)
    for index in np.flatnonzero(sound):
        try:
            blocks = totals_by_run(process, scenario, part_of(constants, slice(index, index + 1)))
            means[..., index] = sum(np.sum([*each.values()], axis=-1) for each in blocks) / (spec.run.runs or 1)
        except BroteError:
            continue
    return dict(zip(names, means, strict=True))
