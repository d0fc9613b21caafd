"""Where a wholly susceptible population in groups settles when there is no infection."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from brote.analysis.disease_free import LIFETIMES, DiseaseFree, in_whole_cycles
from brote.analysis.dynamics import Constants, net_rate
from brote.analysis.grouped.dynamics import GroupedDynamics
from brote.analysis.grouped.slopes import Slopes, unit_changes
from brote.analysis.populations import Populations
from brote.model.evaluation import Array, Values, evaluate_all
from brote.model.expression import TIME, ZERO, Expr, fixed, fold, number, rebuild, substitute, walk
from brote.model.groups import ACROSS_STRATA, grid
from brote.model.spec import Change, Vaccination, initial_name

_ROUNDS = 6


class GroupedFinder:
    """Simulates the uninfected alone, so that it sees what a run would: ageing, priorities and empty sources."""

    def __init__(self, dynamics: GroupedDynamics, *, cyclic: bool) -> None:
        self._dynamics, self._populations, infected = dynamics, Populations(dynamics), dynamics.infected
        absent = dict.fromkeys(infected, ZERO) | ({} if cyclic else {TIME.value: ZERO})

        def alone(rate: Expr) -> Expr:
            return substitute(dynamics.resolve(rate), absent)

        moves = [f for f in dynamics.written_flows if f.source not in infected and f.target not in infected]
        moves = [replace(f, rate=alone(f.rate), arrivals=f.arrivals and alone(f.arrivals)) for f in moves]
        self._flows = tuple(flow for flow in moves if flow.name in {each.name for each in dynamics.spec.flows})
        derivatives = dynamics.spec.derivatives
        self._derivatives = {key: alone(rate) for key, rate in derivatives.items() if key not in infected}
        campaigns = [each for each in dynamics.lasting if isinstance(each, Vaccination)]
        campaigns = [each for each in campaigns if not {each.source, each.target} & set(infected)]
        self._campaigns = [each for each in campaigns if cyclic or each.pace != "pulse"]
        self._rates = [substitute(dynamics.explicit(net_rate(key, moves)), absent) for key in dynamics.names]
        self._turnover = [flow.rate for flow in moves]
        self._slopes = Slopes(self._rates, dynamics.names, within=True)
        used = {node.value for node in walk(*self._rates) if node.op in ("name", "fixed")}
        self._cyclic = TIME.value in used or any(each.pace == "pulse" for each in self._campaigns)
        numbers = [dynamics.meanings[each.key(key)] for each in self._campaigns for key in each.numbers]
        self._inputs = used | {node.value for node in walk(*numbers) if node.op == "fixed"}
        crossings = (node for node in walk(*filter(None, (f.arrivals for f in moves))) if node.op in ACROSS_STRATA)
        joined = [each.value if each.op == "sum" else [each.value] * (each.op == "mix") for each in crossings]
        self._joined = tuple({axis.position for axes in joined for axis in axes})
        self._known: dict[object, DiseaseFree] = {}

    def sizes(self, state: Array) -> Array:
        """For each variable, the size of its population, over the strata that people move between."""
        return self._populations.sizes(np.abs(state).sum(axis=self._joined, keepdims=True)) + 0 * state

    def is_still(self, constants: Constants) -> bool:
        """Whether the wholly susceptible stay as they are, so that no run is needed."""
        return self._at_rest(constants, self._populations.all_susceptible(constants))

    def find(self, varied: Values, constants: Constants, cycle: Array | None = None, period: float = 0) -> DiseaseFree:
        """For one parameter set. `cycle` are times within the `period`, which then take the place of the runs."""
        start = self._populations.all_susceptible(constants)
        inputs = (value.tobytes() for key, value in constants.items() if key in self._inputs)
        if (key := (start.tobytes(), period, *inputs)) not in self._known:
            found = self._settle(start, varied, constants, period * self._cyclic)
            if cycle is not None and self._cyclic:
                found = replace(found, state=self._after(found.state, cycle, varied, constants, None))
            elif cycle is not None:
                found = replace(found, state=found.state.repeat(cycle.size, axis=-2))
            self._known[key] = found
        return self._known[key]

    def states(self, varied: Values, constants: Constants, sound: Array) -> Array:
        """For several parameter sets: [*axes, run, compartment], with NaN for those that are not sound."""
        start = self._populations.all_susceptible(constants) * sound[:, None]
        if self._at_rest(constants, start):
            return start
        for run in np.flatnonzero(np.isfinite(sound)).tolist():
            start[..., run : run + 1, :] = self.find(one_run(varied, run), one_run(constants, run)).state
        return start

    def _at_rest(self, constants: Constants, state: Array) -> bool:
        dynamics = self._dynamics
        values = dynamics.values(constants, state)
        rates, flows = (
            dynamics.everywhere(evaluate_all([ZERO, *each], values)) for each in (self._rates, self._turnover)
        )
        return not self._cyclic and not (np.abs(rates) > 1e-13 * np.abs(flows).sum(axis=-1, keepdims=True)).any()

    def _settle(self, start: Array, varied: Values, constants: Constants, period: float) -> DiseaseFree:
        if self._at_rest(constants, start):
            return DiseaseFree(start, True, start)
        sizes, active = self.sizes(start), self._dynamics.mask(self._dynamics.active)
        horizon = self._horizon(constants, start, sizes, period)
        for _round in range(_ROUNDS):
            if period:
                horizon = in_whole_cycles(horizon, period)
            # A pulse may fall on the middle, and is not given at the end, so the two are compared just before.
            times = np.unique([horizon / 2 - period / 2048, horizon - period / 2048, horizon])
            # The shares of a population that dies out need relative accuracy; otherwise that only costs time.
            for atol in (1e-16 * float(sizes.min()), None):
                states = self._after(start, times, varied, constants, atol)
                middle, late, end = (states[..., [index], :] for index in (0, 1, -1))
                before, now = (self.sizes(np.where(active, each, 0)) for each in (middle, late))
                left = self._populations.sizes(np.abs(np.where(active, late, 0)), empty=0).sum(
                    self._joined, keepdims=True
                )
                if ((left > 1e-6 * sizes) | (start == 0) | ~active).all():
                    break
            settled = np.abs(late - middle) <= 1e-9 * now
            steady = bool(settled[..., active].all())
            in_proportion = (np.abs(late / now - middle / before) <= 1e-9)[..., active].all()
            if steady or (in_proportion and not np.allclose(before, now, rtol=1e-2, atol=0)):
                break
            if (now > 1e30 * sizes).any() or (now < 1e-30 * sizes).any():
                break
            horizon *= 4
        # A count that goes on rising, such as that of the dead, would only tell how long this run was.
        state = np.where(active | settled, end, start) if steady else np.where(active, end * sizes / now, start)
        return DiseaseFree(np.where(np.abs(state) < 1e-13 * self.sizes(state), 0, state), steady, start)

    def _horizon(self, constants: Constants, state: Array, sizes: Array, period: float) -> float:
        """Usually long enough to settle, yet short of overflow if the population grows."""
        dynamics = self._dynamics
        values = dynamics.values(constants, state)
        units = unit_changes(len(dynamics.names), len(dynamics.spec.axes))
        slopes = [each for each in self._slopes.at(values)(units) if each.ndim]
        paces = np.abs(np.concatenate([np.zeros(0), *(each.ravel() for each in slopes)]))
        exits = np.concatenate([np.zeros(0), *(-each.min(axis=-1).ravel() for each in slopes)])
        exits = exits[exits > 1e-12 * paces.max(initial=0, where=np.isfinite(paces))]
        speeds = dynamics.everywhere(evaluate_all(self._rates, values)) / sizes
        slowest = exits.min() if exits.size else np.abs(speeds).max()
        living = ~dynamics.mask(dynamics.spec.dead)
        growth = np.abs(speeds[..., living].sum(axis=(*self._joined, -1))).max()
        pace = float(np.nan_to_num(max(slowest, growth)))
        return LIFETIMES / (pace or 1 / (period or 1))

    def _after(self, state: Array, times: Array, varied: Values, constants: Constants, atol: float | None) -> Array:
        """The engine varies single numbers only, so values by group are written into the model."""
        dynamics, spec = self._dynamics, self._dynamics.spec

        def literal(value: Array) -> Expr:
            if value.size == 1:
                return number(value.item())
            axes = [axis for axis in spec.axes if value.shape[axis.position] > 1]
            return grid(axes, value.reshape([axis.size for axis in axes]))

        given = {fixed(key): literal(value) for key, value in constants.items() if key not in spec.quantities}

        def bound(formula: Expr) -> Expr:
            return fold(formula, rebuild, given)

        lasting = (*(each for each in dynamics.lasting if isinstance(each, Change)), *self._campaigns)
        fresh = {initial_name(key): state[..., index] for index, key in enumerate(dynamics.names)}
        for each in lasting:
            every = constants.get(each.key("every"), 1)
            fresh[each.key("start")] = constants[each.key("start")] % every * each.has("every")
        quantities = {
            key: replace(each, formula=literal(fresh[key]) if key in fresh else bound(each.formula))
            for key, each in dynamics.quantities(varied).items()
        }
        flows = tuple(replace(f, rate=bound(f.rate), arrivals=f.arrivals and bound(f.arrivals)) for f in self._flows)
        derivatives = {key: bound(rate) for key, rate in self._derivatives.items()}
        parts: dict[str, Any] = {
            "quantities": quantities,
            "flows": flows,
            "derivatives": derivatives,
            "interventions": lasting,
        }
        return dynamics.simulate(times, exactly=True, atol=atol, **parts)[0]


def one_run(values: Values, run: int) -> Constants:
    arrays = {key: np.asarray(value) for key, value in values.items()}
    return {
        key: each[run] if each.ndim == 1 else each[..., [min(run, each.shape[-1] - 1)]] if each.ndim else each
        for key, each in arrays.items()
    }
