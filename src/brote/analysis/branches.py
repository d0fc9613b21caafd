"""Equilibria along a range of one parameter, joined into branches."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from brote.analysis.cycles import oscillates
from brote.analysis.dynamics import Dynamics
from brote.analysis.equilibria import Equilibrium, EquilibriumFinder
from brote.analysis.inquiry import disease_free_equilibrium
from brote.analysis.invasion import Invasion
from brote.analysis.numerics import root_between
from brote.analysis.populations import Populations
from brote.model.evaluation import Array

MAX_VALUES = 1000
_STARTS = 48
# Where equilibria appear, vanish or change stability, the values are halved this many times to find the place.
_HALVINGS = 7


@dataclass(frozen=True)
class Branch:
    """A stretch of equilibria of one stability; `states` is [value, variable]."""

    values: Array
    states: Array
    stable: bool | None
    disease_free: bool


@dataclass(frozen=True)
class Bifurcation:
    parameter: str
    branches: list[Branch]
    thresholds: list[float]  # the values at which R0 passes 1


@dataclass(frozen=True)
class _Slice:
    value: float
    r0: float
    free: list[Equilibrium]
    others: list[Equilibrium]

    @property
    def pattern(self) -> list[list[bool | None]]:
        return [[each.stable for each in part] for part in (self.free, self.others)]


def bifurcation(
    dynamics: Dynamics, parameter: str, values: Array, progress: Callable[[int], None], invasion: Invasion | None
) -> Bifurcation:
    """`invasion` is None for a model with no infection."""

    def at(value: float, *neighbours: _Slice) -> _Slice:
        constants = dynamics.constants({parameter: value})
        if oscillates(dynamics, constants):
            return _Slice(value, np.nan, [], [])
        typical = np.abs(dynamics.initial_state(constants))
        threshold = invasion.threshold({parameter: value}) if invasion else None
        if threshold:
            typical = np.maximum(typical, threshold.disease_free.state)
        finder = EquilibriumFinder(dynamics, constants, Populations(dynamics).sizes(typical))
        others = finder.search(_STARTS, [each for near in neighbours for each in near.others])[0]
        if not (invasion and threshold):
            return _Slice(value, np.nan, [], others)
        free = disease_free_equilibrium(finder, threshold, invasion)
        return _Slice(value, threshold.number, [free] if free else [], others)

    def between(left: _Slice, right: _Slice, depth: int) -> list[_Slice]:
        if left.pattern == right.pattern or depth == _HALVINGS:
            return []
        middle = at((left.value + right.value) / 2, left, right)
        return [*between(left, middle, depth + 1), middle, *between(middle, right, depth + 1)]

    slices: list[_Slice] = []
    for value in np.unique(values).tolist():
        following = at(value, *slices[-1:])
        slices += [*(between(slices[-1], following, 0) if slices else ()), following]
        progress(1)
    thresholds = [
        root_between(lambda value: invasion.threshold({parameter: value}).number - 1, left.value, right.value, 1e-9)
        for left, right in pairwise(slices)
        if invasion and ((left.r0 < 1 <= right.r0) or (right.r0 < 1 <= left.r0))
    ]
    branches = [
        *_joined([(s.value, s.free) for s in slices], True),
        *_joined([(s.value, s.others) for s in slices], False),
    ]
    return Bifurcation(parameter, branches, thresholds)


def _joined(slices: list[tuple[float, list[Equilibrium]]], disease_free: bool) -> Iterator[Branch]:
    """Each equilibrium continues the nearest line of the slice before; a change of stability begins a new branch."""
    lines: list[list[tuple[float, Equilibrium]]] = []
    open_lines: list[list[tuple[float, Equilibrium]]] = []
    for value, found in slices:
        pairs = sorted(
            (float(np.nansum(np.abs(line[-1][1].state - each.state))), i, j)
            for i, line in enumerate(open_lines)
            for j, each in enumerate(found)
        )
        follows: dict[int, int] = {}
        for _distance, i, j in pairs:
            if j not in follows and i not in follows.values():
                follows[j] = i
        open_lines = [open_lines[follows[j]] if j in follows else [] for j in range(len(found))]
        lines += [line for line in open_lines if not line]
        for line, each in zip(open_lines, found, strict=True):
            line.append((value, each))
    for line in lines:
        ends = [k for k in range(1, len(line)) if line[k][1].stable != line[k - 1][1].stable]
        for first, last in pairwise([0, *ends, len(line)]):
            part = line[first:last]
            states = np.array([each.state for _value, each in part])
            yield Branch(np.array([value for value, _each in part]), states, part[0][1].stable, disease_free)
