"""A small scenario with groups as one with none, for what needs every equation: equilibria and formulas."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from brote.analysis.branches import Bifurcation, bifurcation
from brote.analysis.disease_free import DiseaseFree
from brote.analysis.dynamics import Constants, Dynamics
from brote.analysis.equilibria import Equilibrium, EquilibriumFinder
from brote.analysis.grouped.disease_free import GroupedFinder
from brote.analysis.grouped.dynamics import GroupedDynamics
from brote.analysis.inquiry import all_equilibria, disease_free_equilibrium
from brote.analysis.invasion import Invasion, Threshold
from brote.errors import BroteError, Location
from brote.language import _
from brote.model.entries import split_entry
from brote.model.evaluation import Array, Values
from brote.model.expansion import expanded
from brote.model.infection import Transmission, transmission
from brote.model.spec import ModelSpec, Vaccination
from brote.model.terms import as_flows

MOST_VARIABLES = 64
MOST_STRATA_IN_A_FORMULA = 4


def written_out(dynamics: GroupedDynamics) -> WrittenOut | None:
    """None if it is too large, or has a lasting campaign that cannot be written out."""
    shared = any(isinstance(e, Vaccination) and (e.is_supply or e.reaches_everyone) for e in dynamics.lasting)
    return None if shared or dynamics.strata * len(dynamics.names) > MOST_VARIABLES else WrittenOut(dynamics)


def why_not_written_out() -> str:
    return _(
        "They need a model of up to {limit} compartments, counting those of each stratum, "
        "in which no endless campaign shares its doses among groups or reaches everyone.",
        limit=MOST_VARIABLES,
    )


class _Stratified(Dynamics):
    def _transmission(self, spec: ModelSpec) -> Transmission:
        return transmission(spec)  # the infected were settled for all the strata at once

    def size_name(self, members: Sequence[str]) -> str:
        labels = {split_entry(key)[1] for key in members}
        return f"N[{labels.pop()}]" if len(labels) == 1 else super().size_name(members)


class WrittenOut:
    """The strata of each compartment follow one another in its states."""

    def __init__(self, whole: GroupedDynamics) -> None:
        self._whole, self._finders = whole, dict[tuple[str, ...], GroupedFinder]()

    @cached_property
    def dynamics(self) -> Dynamics:
        whole = self._whole
        spec = replace(as_flows(whole.spec), interventions=whole.lasting, infected=whole.infected or None)
        return _Stratified(flat := expanded(spec), flat.scenarios[0])

    @cached_property
    def invasion(self) -> Invasion:
        return Invasion(self.dynamics, self._disease_free)

    @cached_property
    def base(self) -> Threshold:
        return self.invasion.threshold()

    def _disease_free(self, varied: Values, _constants: Constants, _period: float | None) -> DiseaseFree:
        """Only the model with groups knows that the susceptible of every stratum are wholly so."""
        whole, keys = self._whole, tuple(varied)
        if keys not in self._finders:
            self._finders[keys] = GroupedFinder(GroupedDynamics(whole.spec, whole.scenario, keys), cyclic=False)
        found = self._finders[keys].find(varied, whole.constants(varied))
        return DiseaseFree(self._flat(found.state), found.steady, self._flat(found.all_susceptible))

    def _flat(self, state: Array) -> Array:
        return np.moveaxis(state, -1, 0).ravel()

    def _by_group(self, found: Equilibrium) -> Equilibrium:
        state = found.state.reshape(-1, *self._whole.spec.sizes, 1)
        return replace(found, state=np.moveaxis(state, 0, -1))

    def equilibria(self, sizes: Array, *, endemic: bool) -> tuple[Equilibrium | None, list[Equilibrium], bool]:
        """The disease-free one, the others if they are wanted, and whether those form a continuum."""
        dynamics = self.dynamics
        finder = EquilibriumFinder(dynamics, dynamics.constants(), self._flat(sizes))
        free = disease_free_equilibrium(finder, self.base, self.invasion)
        others, endless = finder.search(48) if endemic else ([], False)
        return free and self._by_group(free), list(map(self._by_group, others)), endless

    def all_equilibria(self) -> tuple[list[Equilibrium], bool]:
        """Of a model with no infection."""
        found, endless = all_equilibria(self.dynamics)
        return list(map(self._by_group, found)), endless

    def along(self, key: str, values: Array, progress: Callable[[int], None]) -> Bifurcation:
        """With the states summed over the groups."""
        whole = self._whole
        if key not in self.dynamics.spec.quantities:
            message = _(
                '"{name}" is not one number. Vary a single entry, or a parameter that multiplies them all.', name=key
            )
            raise BroteError(message, Location(whole.spec.source.file))
        found = bifurcation(self.dynamics, key, values, progress, self.invasion if whole.infections else None)
        shape = (-1, len(whole.names), whole.strata)
        return replace(
            found, branches=[replace(b, states=b.states.reshape(shape).sum(axis=-1)) for b in found.branches]
        )
