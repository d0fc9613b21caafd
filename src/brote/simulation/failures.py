"""Ensembles that go on past a run that fails, and give NaN for it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping

import numpy as np

from brote.model.constants import in_any_group, scenario_quantities, unchecked_values
from brote.model.evaluation import Array
from brote.model.matrix_signs import has_negative_matrix
from brote.model.spec import ModelSpec, Scenario
from brote.simulation.batches import part_of
from brote.simulation.cautions import instant_windows
from brote.simulation.ensembles import run_count
from brote.simulation.outcome import Outcome


def tolerantly(
    run: Callable[[Mapping[str, Array]], Outcome],
    spec: ModelSpec,
    scenario: Scenario,
    varied: Mapping[str, Array],
    times: Array,
    record: Iterable[str],
) -> Outcome:
    """Hand `run` the parameter sets that can be run at all, and blank the others and those that it fails on."""
    runs = run_count(varied)
    quantities = scenario_quantities(spec, scenario, varied)
    constants, sound = unchecked_values(quantities, varied)
    sound = sound & ~has_negative_matrix(spec, scenario, quantities, constants)
    for instant in instant_windows(spec, constants):
        sound = sound & ~in_any_group(instant)
    tried = np.flatnonzero(np.broadcast_to(sound, runs))
    some = run(part_of(varied, tried)) if tried.size else None
    if some and tried.size == runs and not some.failed.any():
        return some
    failed = np.ones(runs, dtype=bool)
    if some:
        failed[tried] = some.failed

    def widened(values: Array, dimension: int) -> Array:
        by_run = np.moveaxis(values, dimension, 0)
        whole = np.full((runs, *by_run.shape[1:]), np.nan)
        whole[tried] = by_run
        whole[failed] = np.nan
        return np.moveaxis(whole, 0, dimension)

    def spread(field: str, keys: Iterable[str], *shape: int) -> dict[str, Array]:
        if some:
            return {key: widened(values, 0) for key, values in getattr(some, field).items()}
        return {key: np.full((runs, *shape), np.nan) for key in keys}

    def counted(field: str) -> Array:
        whole = np.zeros(runs)
        whole[tried] = getattr(some, field, 0)
        return whole

    states = (*spec.compartments, *spec.definitions)
    return Outcome(
        scenario=scenario.name,
        final=spread("final", states),
        peak_value=spread("peak_value", states),
        peak_time=spread("peak_time", states),
        totals=spread("totals", (flow.name for flow in spec.flows)),
        doses=spread("doses", (each.name for each in spec.campaigns)),
        steps=counted("steps"),
        rejected_steps=counted("rejected_steps"),
        evaluations=counted("evaluations"),
        seconds=some.seconds if some else 0.0,
        series=spread("series", record, times.size),
        windows={},
        warnings=some.warnings if some else (),
        failed=failed,
        strata=some.strata.rearranged(widened) if some and some.strata else None,
    )
