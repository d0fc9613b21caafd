"""Whether infection can invade a scenario, at its own parameters or at others."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from brote.analysis.cycles import period
from brote.analysis.disease_free import DiseaseFree, DiseaseFreeFinder, cycle_times
from brote.analysis.dynamics import Constants, Dynamics
from brote.analysis.populations import Populations
from brote.analysis.reproduction import NextGeneration, cyclic_reproduction_number, reproduction_number
from brote.model.evaluation import Array, Values


@dataclass(frozen=True)
class Threshold:
    """`number` is R0; with a `period`, its counterpart over a cycle, and the matrices are [time, i, j]."""

    number: float
    new: Array
    leaving: Array
    disease_free: DiseaseFree
    constants: Constants
    period: float | None


class Invasion:
    """`find` takes the place of the usual search for the disease-free equilibrium."""

    def __init__(
        self, dynamics: Dynamics, find: Callable[[Values, Constants, float | None], DiseaseFree] | None = None
    ) -> None:
        self.dynamics, self.populations = dynamics, Populations(dynamics)
        self.generation = NextGeneration(dynamics)
        self._cyclic = period(dynamics, dynamics.constants()) is not None
        self._find = find or DiseaseFreeFinder(dynamics, self.populations, cyclic=self._cyclic).find

    def threshold(
        self, varied: Values | None = None, beforehand: Callable[[Array, Constants], Array] | None = None
    ) -> Threshold:
        """`beforehand` alters the disease-free state before infection arrives."""
        constants = self.dynamics.constants(varied)
        cycle = period(self.dynamics, constants) if self._cyclic else None
        free = self._find(varied or {}, constants, cycle)
        state = beforehand(free.state, constants) if beforehand else free.state
        new, leaving = self.generation.matrices(constants, state, cycle_times(cycle) if cycle else 0.0)
        number = cyclic_reproduction_number(new, leaving, cycle) if cycle else float(reproduction_number(new, leaving))
        return Threshold(number, new, leaving, free, constants, cycle)
