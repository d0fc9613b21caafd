"""The outcomes and the constants of one group, by run."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from brote.errors import BroteError
from brote.language import _
from brote.model.entries import split_entry
from brote.model.evaluation import Array, Values
from brote.model.labels import stratum
from brote.model.spec import ModelSpec
from brote.sensitivity.inputs import entry_example
from brote.simulation.outcome import Outcome, Simulation


def in_group(simulation: Simulation, labels: str) -> Simulation:
    """Summed over the strata that have these labels. If every run failed, it is as it was: all NaN."""
    chosen = stratum(labels, simulation.spec.axes)
    index = tuple(
        slice(chosen[axis], chosen[axis] + 1) if axis in chosen else slice(None) for axis in simulation.spec.axes
    )

    def part(outcome: Outcome) -> Outcome:
        if (strata := outcome.strata) is None:
            return outcome
        if len(chosen) == 1:
            return replace(outcome, **strata.margin(*next(iter(chosen.items()))))  # type: ignore[arg-type]
        sums = {
            field: {
                key: strata.total(each[index], ())
                for key, each in getattr(strata, field).items()
                if strata.has(key, chosen)
            }
            for field in ("final", "totals", "doses", "peak_value", "peak_time")
        }
        return replace(outcome, **sums)  # type: ignore[arg-type]

    return replace(simulation, outcomes={name: part(each) for name, each in simulation.outcomes.items()})


def constant_by_run(spec: ModelSpec, constants: Values, written: str) -> Array:
    key, labels = (written, None) if written in spec.quantities else split_entry(written)
    if key not in constants:
        raise BroteError(_('"{name}" changes during a run, so it has no single value.', name=key))
    values = np.asarray(constants[key])
    for axis, index in stratum(labels, spec.axes).items() if labels and values.ndim > 1 else ():
        values = values.take([index], axis=axis.position, mode="clip")
    if values.ndim > 1 and values[..., 0].size > 1:
        message = _(
            '"{name}" differs by group. Name an entry, such as {example}.', name=key, example=entry_example(spec, key)
        )
        raise BroteError(message)
    return values.reshape(-1)
