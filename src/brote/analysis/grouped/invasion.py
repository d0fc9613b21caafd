"""Whether infection can invade a scenario with groups, for one parameter set or many."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from brote.analysis.cycles import period
from brote.analysis.disease_free import SAMPLES_IN_A_CYCLE, DiseaseFree
from brote.analysis.dynamics import Constants
from brote.analysis.grouped.disease_free import GroupedFinder, one_run
from brote.analysis.grouped.dynamics import GroupedDynamics
from brote.analysis.grouped.generation import GroupedGeneration
from brote.analysis.grouped.perron import MOST_VECTORS
from brote.analysis.grouped.spread import Spread
from brote.analysis.reproduction import cyclic_reproduction_number
from brote.errors import BroteError
from brote.model.evaluation import Array, Values
from brote.simulation.batches import part_of

# Infected compartments times strata. Over a cycle F and V are written out, for each of many times.
LARGEST_OVER_A_CYCLE = 64
_NUMBERS_AT_ONCE = 4_000_000


@dataclass(frozen=True)
class GroupedThreshold:
    """`number` is R0; with a `period`, its counterpart over a cycle, and the runs of `spread` are times."""

    number: float
    spread: Spread
    disease_free: DiseaseFree
    constants: Constants
    period: float | None


def in_parts(dynamics: GroupedDynamics, runs: int) -> Iterator[slice]:
    """Runs in batches whose eigenvalues can be sought together in a modest space."""
    size = max(1, _NUMBERS_AT_ONCE // (dynamics.strata * len(dynamics.infected) * MOST_VECTORS))
    return (slice(first, first + size) for first in range(0, runs, size))


class GroupedInvasion:
    """`constants` tell whether the rates repeat in a cycle. With None, they are held at t = 0."""

    def __init__(self, dynamics: GroupedDynamics, constants: Constants | None) -> None:
        self.dynamics, self.generation = dynamics, GroupedGeneration(dynamics)
        self.size = dynamics.strata * len(dynamics.infected)
        small = self.size <= LARGEST_OVER_A_CYCLE
        self.cyclic = small and constants is not None and period(dynamics, constants) is not None
        self.finder = GroupedFinder(dynamics, cyclic=self.cyclic)

    def threshold(
        self, varied: Values | None = None, beforehand: Callable[[Array, Constants], Array] | None = None
    ) -> GroupedThreshold:
        """`beforehand` alters the disease-free state before infection arrives."""
        constants = self.dynamics.constants(varied)
        cycle = period(self.dynamics, constants) if self.cyclic else None
        samples = SAMPLES_IN_A_CYCLE if self.size <= 8 else SAMPLES_IN_A_CYCLE // 8
        times = (np.arange(samples) + 0.5) * cycle / samples if cycle else None
        free = self.finder.find(varied or {}, constants, times, cycle or 0)
        state = beforehand(free.state, constants) if beforehand else free.state
        spread = self.generation.matrices(constants, state, 0.0 if times is None else times)
        number = cyclic_reproduction_number(*spread.matrices(), cycle) if cycle else float(spread.number()[0])
        return GroupedThreshold(number, spread, free, constants, cycle)

    def numbers(self, varied: Values) -> Array:
        """For many parameter sets; NaN for those that cannot be."""
        constants, sound = self.dynamics.tried(varied)
        found = np.full(sound.size, math.nan)
        if self.cyclic:
            for run in np.flatnonzero(np.isfinite(sound)).tolist():
                with suppress(BroteError):
                    # A change that breaks the common period of a season and a pulse leaves nothing to compare.
                    threshold = self.threshold(one_run(varied, run))
                    found[run] = threshold.number if threshold.period else math.nan
            return found
        arrays = {key: np.asarray(value) for key, value in varied.items()}
        for part in in_parts(self.dynamics, sound.size):
            some = part_of(constants, part)
            with suppress(BroteError):
                states = self.finder.states(part_of(arrays, part), some, sound[part])
                found[part] = self.generation.matrices(some, states).number() * sound[part]
        return found
