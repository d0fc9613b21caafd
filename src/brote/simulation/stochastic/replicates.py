"""Stochastic runs of a model's scenarios, summed up block by block."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from itertools import islice
from typing import Any

import numpy as np

from brote.engine.stochastic.streams import fresh_seed
from brote.errors import BroteError, Location
from brote.language import _
from brote.model.constants import constant_values, parameter_set, scenario_quantities, single_value
from brote.model.evaluation import Array
from brote.model.infection import infected_compartments, infection_flows
from brote.model.settings import DEFAULT_RUNS
from brote.model.spec import ModelSpec, Scenario, initial_name
from brote.simulation.batches import part_of
from brote.simulation.ensembles import run_count
from brote.simulation.outcome import Outcome, Simulation
from brote.simulation.series import all_series
from brote.simulation.spreading import cluster_threads
from brote.simulation.stochastic.sampling import Method, Sample, sampler_for
from brote.simulation.stochastic.spread_replicates import block_summaries
from brote.simulation.stochastic.summary import EARLY_EXTINCTION, EXTINCTION, UNDECIDED, Room, Summary, mean_outcome
from brote.simulation.summary import summary_columns

Summaries = Mapping[str, Summary]  # by scenario

MAX_RUN_VALUES = 50_000_000  # in the series of one replicate
# In numbers, for all the scenarios together: a block of replicates, the values kept, and the bins that replace them.
_BLOCK, _KEPT, _BINS = 2_000_000, 12_000_000, 16_000_000
_LONGEST_BLOCK = 2_000


@dataclass(frozen=True)
class Replicated(Simulation):
    """Its outcomes are means. Its model's [run] has the seed and the number of runs that were used."""

    summaries: Sequence[Summaries] = ()  # one for each parameter set
    first: int = 0  # the number of the first replicate


def decided(spec: ModelSpec) -> ModelSpec:
    """With a seed and a number of runs."""
    run = spec.run
    if run.seed is not None and run.runs is not None:
        return spec
    return replace(
        spec, run=replace(run, seed=fresh_seed() if run.seed is None else run.seed, runs=run.runs or DEFAULT_RUNS)
    )


@dataclass(frozen=True, eq=False)
class Plan:
    """The replicates of one parameter set. It can be pickled, and so can `summary` and what that returns.

    `merged(plan.summary(*block) for block in plan.blocks)` gives the same bits wherever each block is worked out.
    """

    spec: ModelSpec  # `decided`
    scenarios: tuple[str, ...]
    times: Array
    varied: Mapping[str, Array] = field(default_factory=dict)
    first: int = 0
    spreads: bool = True  # whether quantiles are wanted

    @property
    def blocks(self) -> list[tuple[int, int]]:
        """They depend on the size of the model, and not on the machine."""
        size = min(_LONGEST_BLOCK, max(2, _BLOCK // (self._numbers * math.prod(self.spec.sizes))))
        last = self.first + (self.spec.run.runs or 0)
        return [(first, min(first + size, last)) for first in range(self.first, last, size)]

    def at(self, index: int) -> Plan:
        """Of one among many parameter sets."""
        return replace(self, varied=part_of(self.varied, slice(index, index + 1)))

    def summary(
        self, first: int, last: int, threads: int | None = 1, progress: Callable[[int], None] = lambda runs: None
    ) -> Summaries:
        """Of the replicates from `first` up to `last`."""
        return self.summed({name: self.sample(name, first, last, threads, progress) for name in self.scenarios})

    def sample(
        self,
        name: str,
        first: int,
        last: int,
        threads: int | None = 1,
        progress: Callable[[int], None] = lambda runs: None,
    ) -> Outcome:
        spec, scenario = self.spec, self._scenarios[self.scenarios.index(name)]
        assert spec.run.seed is not None
        try:
            return self._method(scenario).sample(spec.run.seed, first, last, threads, progress)
        except BroteError as error:
            error = error.adding(parameter_set(self.varied, 0)) if self.varied else error
            context = _('This is in the scenario "{name}".', name=scenario.name)
            raise (error.adding(context) if len(spec.scenarios) > 1 else error) from None

    def summed(self, outcomes: Mapping[str, Outcome]) -> Summaries:
        spec, summaries = self.spec, {}
        for name, columns in summary_columns(Simulation(spec, self.times, {}, outcomes)).items():
            outcome = _in_one_layout(outcomes[name])
            measures = {**columns, **(outcome.measures if isinstance(outcome, Sample) else {}), "steps": outcome.steps}
            room = Room(_KEPT // self._numbers, min(1024, max(64, _BINS // self._numbers)), _KEPT // 4 // len(measures))
            levels = {each.text: float(single_value(each.level, self._constants[name])) for each in spec.run.thresholds}
            flags = self._flags(outcome, columns, levels)
            summary = Summary.of(outcome, measures, flags, room if self.spreads else Room(0, 0, 0, 0))
            summaries[name] = replace(summary, levels=levels, minor_below=self._minor_below(name))
        return summaries

    def _minor_below(self, scenario: str) -> float:
        """Without `outbreak` in [run], the susceptible to the power 2/3: at R0 = 1, outbreaks reach that size."""
        spec, constants = self.spec, self._constants[scenario]
        sources = {flow.source for flow in spec.flows if flow.source and flow.name in infection_flows(spec)}
        people = sum(np.broadcast_to(constants[initial_name(key)], (*spec.sizes, 1)).sum() for key in sorted(sources))
        return spec.run.outbreak or max(1, math.ceil(people ** (2 / 3) - 1e-9))

    @cached_property
    def _numbers(self) -> int:
        return len(self.scenarios) * len(all_series(self.spec)) * max(1, self.times.size)

    @cached_property
    def _scenarios(self) -> list[Scenario]:
        known = {each.name: each for each in self.spec.scenarios}
        return [known[name] for name in self.scenarios]

    @cached_property
    def _constants(self) -> dict[str, dict[str, Array]]:
        spec, varied = self.spec, self.varied
        return {
            e.name: constant_values(spec.source, scenario_quantities(spec, e, varied), varied) for e in self._scenarios
        }

    @cached_property
    def _methods(self) -> dict[str, Method]:
        return {}

    def _method(self, scenario: Scenario) -> Method:
        if scenario.name not in self._methods:
            self._methods[scenario.name] = sampler_for(self.spec, scenario, self.varied, self.times)
        return self._methods[scenario.name]

    def _flags(self, outcome: Outcome, columns: Mapping[str, Array], levels: Mapping[str, float]) -> dict[str, Any]:
        flags: dict[str, Any] = {}
        for threshold in self.spec.run.thresholds:
            if threshold.name not in outcome.peak_value:
                assert outcome.strata is not None
                raise self.spec.source.error(("run", "thresholds"), outcome.strata.not_summable(threshold.name).message)
            peak, level = outcome.peak_value[threshold.name], levels[threshold.text]
            flags[threshold.text] = peak >= level if threshold.inclusive else peak > level
        if "infections" in columns:
            small = columns["infections"] < self._minor_below(outcome.scenario)
            over = sum(outcome.final[key] for key in infected_compartments(self.spec)) == 0
            flags |= {EXTINCTION: over, EARLY_EXTINCTION: small & over, UNDECIDED: small & ~np.asarray(over)}
        return flags

    def __reduce__(self) -> tuple[Any, ...]:
        # Without the compiled methods.
        return Plan, (self.spec, self.scenarios, self.times, self.varied, self.first, self.spreads)


def _in_one_layout(outcome: Outcome) -> Outcome:
    """NumPy rounds a sum over the runs by their layout in memory, and those joined from workers have another."""
    strata = outcome.strata and outcome.strata.rearranged(
        lambda values, runs: np.ascontiguousarray(values) if runs == -1 else values
    )
    return replace(outcome, strata=strata)


def merged(parts: Iterable[Summaries]) -> Summaries:
    """Give them in the order of their replicates."""
    return reduce(lambda first, later: {name: each.merged(later[name]) for name, each in first.items()}, parts)


def replicated(
    whole: Plan, record: Mapping[str, str], threads: int | None, progress: Callable[[int], None]
) -> Replicated:
    """`whole` may vary many parameter sets. Each has the same streams, and only its means and deviations are kept."""
    spec, varied = whole.spec, whole.varied
    if whole._numbers * math.prod(spec.sizes) > MAX_RUN_VALUES:
        message = _('one run would have over {limit} numbers. Make "every" larger.', limit=MAX_RUN_VALUES)
        raise BroteError(message, Location(spec.source.file))
    every = replace(whole, spreads=not varied, times=whole.times if record else whole.times[:0])
    blocks, plans = every.blocks, map(every.at, range(run_count(varied)))
    here = (plan.summary(first, last, threads, progress) for plan in plans for first, last in blocks)
    parts = block_summaries(every, progress) if cluster_threads() else here
    summaries = []
    for _index in range(run_count(varied)):
        found = merged(islice(parts, len(blocks)))
        summaries.append({name: each.with_only(record) for name, each in found.items()} if varied else found)
    outcomes = {name: mean_outcome(spec, name, [each[name] for each in summaries]) for name in whole.scenarios}
    return Replicated(spec, whole.times, varied, outcomes, summaries=summaries, first=whole.first)
