"""Replicates on a cluster. The blocks, and the order in which they merge, are those of a run on one machine."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from brote.simulation.ensembles import run_count
from brote.simulation.outcome import Outcome
from brote.simulation.spreading import cluster_threads, spread, stretches
from brote.simulation.stochastic.sampling import Sample
from brote.simulation.stochastic.summary import combined

if TYPE_CHECKING:
    from brote.simulation.stochastic.replicates import Plan, Summaries

_BY_NAME = ("final", "peak_value", "peak_time", "totals", "doses", "series")
_COUNTS = ("steps", "rejected_steps", "evaluations", "failed")


@dataclass(frozen=True, eq=False)
class _Replicator:
    """A part begins with the number of its parameter set."""

    whole: Plan

    def summary(self, part: tuple[int, int, int]) -> Summaries:
        return self.whole.at(part[0]).summary(*part[1:])

    def sample(self, part: tuple[int, str, int, int]) -> Outcome:
        return self.whole.at(part[0]).sample(*part[1:])


def block_summaries(whole: Plan, progress: Callable[[int], None]) -> Iterator[Summaries]:
    """Of each block of each parameter set in turn."""
    replicator, blocks, sets = _Replicator(whole), whole.blocks, range(run_count(whole.varied))
    if len(sets) * len(blocks) >= 2 * cluster_threads():
        found = spread(replicator.summary, ((index, *block) for index in sets for block in blocks))
        for summaries in found:
            progress(sum(each.runs for each in summaries.values()))
            yield summaries
        return
    # Too few blocks to keep the workers busy, as with slow replicates on a network: each is shared out.
    for index in sets:
        for first, last in blocks:
            cuts = stretches(last - first)
            parts = [(index, name, first + cut.start, first + cut.stop) for name in whole.scenarios for cut in cuts]
            samples: dict[str, list[Outcome]] = {name: [] for name in whole.scenarios}
            for sample in spread(replicator.sample, parts):
                samples[sample.scenario].append(sample)
                progress(sample.steps.size)
            yield whole.at(index).summed({name: _joined(each) for name, each in samples.items()})


def _joined(samples: Sequence[Outcome]) -> Outcome:
    first = samples[0]
    fields: dict[str, Any] = {key: np.concatenate([getattr(each, key) for each in samples]) for key in _COUNTS}
    for field in (*_BY_NAME, *["measures"] * isinstance(first, Sample)):
        tables = [getattr(each, field) for each in samples]
        fields[field] = {key: np.concatenate([table[key] for table in tables]) for key in tables[0]}
    if first.strata:
        fields["strata"] = combined([each.strata for each in samples if each.strata], np.concatenate)
    return replace(first, warnings=tuple(dict.fromkeys(text for each in samples for text in each.warnings)), **fields)
