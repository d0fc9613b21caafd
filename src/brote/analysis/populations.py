"""Who belongs with whom: separate populations, their wholly susceptible state, and what the equations conserve."""

from __future__ import annotations

import numpy as np

from brote.analysis.dynamics import Constants, Dynamics, Mask
from brote.analysis.numerics import blocks, reachable
from brote.model.evaluation import Array, evaluate
from brote.model.expression import names_in


class Populations:
    def __init__(self, dynamics: Dynamics) -> None:
        self._dynamics = dynamics
        spec, index = dynamics.spec, {key: i for i, key in enumerate(dynamics.names)}
        sources = {flow.source for flow in dynamics.flows}
        self._gone = dynamics.mask([key for key in spec.dead if key not in sources])
        # Every campaign counts, so that the vaccinated belong with the susceptible in the baseline too.
        self.links = np.zeros((len(index), len(index)), dtype=bool)
        for source, target in [(m.source, m.target) for moves in (dynamics.flows, spec.campaigns) for m in moves]:
            if source and target and not self._gone[index[target]]:
                self.links[index[source], index[target]] = True
        self.groups = [list(group) for group in blocks(self.links | self.links.T)]

    def sizes(self, state: Array, empty: float = 1) -> Array:
        """For each variable, the size of its population, or `empty` where that has nobody."""
        sizes = np.ones(state.shape)
        for group in self.groups:
            sizes[..., group] = np.abs(state[..., group]).sum(axis=-1, keepdims=True)
        return np.where(sizes == 0, empty, sizes)

    def all_susceptible(self, constants: Constants) -> Array:
        """The initial state with no infection, and with the infected, recovered and vaccinated susceptible again."""
        dynamics = self._dynamics
        start, naive = dynamics.initial_state(constants), self._naive(constants)
        state = np.where(dynamics.mask(dynamics.infected), 0.0, start)
        named = set(names_in(*dynamics.rates.values()))
        hosts = [group for group in self.groups if naive[group].any()]
        for group in self.groups:
            key = dynamics.names[group[0]]
            # People whom no flow touches and no rate names, such as those immune from the start, count only through N.
            aside = len(group) == len(hosts) == 1 and key not in (*named, *dynamics.spec.dead) and self._is_still(key)
            for member in group if group in hosts or aside else ():
                if not naive[member]:
                    homes = self._nearest(member, naive)
                    weights = np.where((start * homes).any(axis=-1, keepdims=True), start * homes, homes)
                    state[..., member] = 0
                    state += start[..., [member]] * weights / weights.sum(axis=-1, keepdims=True)
        return state

    def _is_still(self, key: str) -> bool:
        return not any(key in (flow.source, flow.target) for flow in self._dynamics.flows)

    def _nearest(self, member: int, naive: Mask) -> Mask:
        """The wholly susceptible classes that this one most directly comes from, or else leads to."""
        for links in (self.links.T, self.links | self.links.T):
            found = np.arange(naive.size) == member
            for _ in range(naive.size):
                found = found | links[found].any(axis=0)
                if (found & naive).any():
                    return np.asarray(found & naive)
        return naive

    def _naive(self, constants: Constants) -> Mask:
        """Those whom infection takes from, except classes that vaccination or recovery has made less susceptible."""
        dynamics = self._dynamics
        infected = dynamics.mask(dynamics.infected)
        exposed = dynamics.mask({flow.source or "" for flow in dynamics.infections})
        if exposed.sum() < 2:
            return exposed
        start = dynamics.initial_state(constants)
        values = dynamics.values(constants, np.where(infected, 1e-6, 1.0) * np.full_like(start, np.nanmean(start)))
        risk = np.zeros(exposed.size)
        for flow in dynamics.infections:
            risk += dynamics.mask([flow.source or ""]) * np.nansum(evaluate(flow.rate, values))
        without_infection = reachable(self.links & ~infected & ~infected[:, None])
        anyhow, naive = reachable(self.links), exposed.copy()
        for later in np.flatnonzero(exposed):
            avoiding = self.links & (np.arange(exposed.size) != later)
            comes_back = reachable(avoiding)[self.links[later] & infected].any(axis=0)
            for first in np.flatnonzero(exposed):
                safer = risk[later] < risk[first] * (1 - 1e-9) or (risk[later] <= risk[first] and later > first)
                follows = without_infection[first, later] or (anyhow[first, later] and not comes_back[first])
                naive[later] &= not (safer and follows)
        return naive


def conservation_laws(dynamics: Dynamics, constants: Constants, sizes: Array) -> Array:
    """Rows of weights on the active variables whose weighted sums never change, such as a closed population's total."""
    active = dynamics.mask(dynamics.active)
    states = sizes * 10 ** np.random.default_rng(0).uniform(-3, 0, (4 * sizes.size + 16, sizes.size))
    samples = (dynamics.rates_at(constants, states) / sizes)[:, active]
    samples = samples[np.isfinite(samples).all(axis=1)]
    samples /= np.abs(samples).max(axis=1, keepdims=True, initial=1e-300)
    _, strengths, directions = np.linalg.svd(samples)
    return np.asarray(directions[np.count_nonzero(strengths > 1e-11) :] / sizes[active])


def pivots(laws: Array, preference: Array) -> tuple[Array, list[int]]:
    """The laws rearranged so that each has a variable of its own, which it can stand in for. Weight 0 bars one."""
    laws, chosen = laws / np.abs(laws).max(axis=1, keepdims=True, initial=1e-300), []
    for row in range(len(laws)):
        scores = np.abs(laws[row:]) * preference
        if scores.max() < 1e-9:
            break
        best, column = np.unravel_index(np.argmax(scores), scores.shape)
        laws[[row, row + best]] = laws[[row + best, row]]
        laws[row] /= laws[row, column]
        others = np.arange(len(laws)) != row
        laws[others] -= np.outer(laws[others, column], laws[row])
        chosen.append(int(column))
    # Rates far apart leave the weights of a plain total a little off 1.
    return np.where(np.abs(laws - 1) < 1e-5, 1, laws)[: len(chosen)], chosen
