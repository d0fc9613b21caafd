"""The disease-free equilibrium: where a wholly susceptible population settles when there is no infection."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from brote.analysis.dynamics import Constants, Dynamics
from brote.analysis.populations import Populations
from brote.model.calculus import Gradients
from brote.model.evaluation import Array, Values
from brote.model.expression import TIME, ZERO, substitute, walk
from brote.model.spec import Change, Vaccination

SAMPLES_IN_A_CYCLE = 2048
LIFETIMES = 64  # of the slowest process; half of them already leave only rounding
_MOST_CYCLES = 50_000
_ROUNDS = 4


@dataclass(frozen=True)
class DiseaseFree:
    """If the population has no steady size, `state` has the shares that it tends to, at its initial size."""

    state: Array  # [variable]; over a cycle, [time, variable]
    steady: bool
    all_susceptible: Array


def cycle_times(period: float) -> Array:
    return (np.arange(SAMPLES_IN_A_CYCLE) + 0.5) * period / SAMPLES_IN_A_CYCLE


class DiseaseFreeFinder:
    """Simulates the uninfected alone, so that it sees what a run would: empty sources, pulses, nonlinear births."""

    def __init__(self, dynamics: Dynamics, populations: Populations, *, cyclic: bool) -> None:
        self._dynamics, self._populations = dynamics, populations
        infected, spec = dynamics.infected, dynamics.spec
        absent = dict.fromkeys(infected, ZERO) | ({} if cyclic else {TIME.value: ZERO})
        flows = [replace(flow, rate=substitute(dynamics.resolve(flow.rate), absent)) for flow in spec.flows]
        lasting = [
            each
            for each in dynamics.lasting
            if isinstance(each, Change)
            or (isinstance(each, Vaccination) and not {each.source, each.target} & set(infected))
        ]
        lasting = [each for each in lasting if cyclic or each not in dynamics.pulses]
        self._campaigns = [each for each in lasting if isinstance(each, Vaccination)]
        self._parts: dict[str, Any] = {
            "flows": tuple(flow for flow in flows if flow.source not in infected and flow.target not in infected),
            "derivatives": {
                key: substitute(dynamics.rates[key], absent) for key in spec.derivatives if key not in infected
            },
            "interventions": tuple(lasting),
        }
        moves = [flow for flow in dynamics.flows if flow.source not in infected and flow.target not in infected]
        rates = [substitute(dynamics.explicit(flow.rate), absent) for flow in moves]
        self._signs = np.array(
            [[(f.target == key) - (f.source == key) for f in moves] for key in dynamics.names], float
        )
        self._gradients = Gradients(rates, dynamics.names)
        used = {node.value for node in walk(*rates) if not node.args}
        self._cyclic = TIME.value in used or any(each.pace == "pulse" for each in self._campaigns)
        self._inputs = used | {each.key(key) for each in self._campaigns for key in each.numbers}
        self._known: dict[object, DiseaseFree] = {}

    def find(self, varied: Values, constants: Constants, period: float | None = None) -> DiseaseFree:
        start = self._populations.all_susceptible(constants)
        # Most parameters do not touch the uninfected, and analysis varies them one by one.
        key = (start.tobytes(), period, *(float(value) for each, value in constants.items() if each in self._inputs))
        if key not in self._known:
            self._known[key] = self._settle(start, varied, constants, period)
        return self._known[key]

    def _settle(self, start: Array, varied: Values, constants: Constants, period: float | None) -> DiseaseFree:
        cycle = period if self._cyclic else None
        phases = {
            each.key("start"): constants[each.key("start")] % constants.get(each.key("every"), 1) * each.has("every")
            for each in self._parts["interventions"]
        }

        def after(state: Array, times: Array, atol: float | None) -> Array:
            begun = {**varied, **phases, **self._dynamics.starting_from(state)}
            return self._dynamics.simulate(times, begun, exactly=True, atol=atol, **self._parts)[0]

        state, steady = start, True
        sizes, active = self._populations.sizes(start), self._dynamics.mask(self._dynamics.active)
        # The equations leave out an efficacy of 1, so only a run can tell what another would do.
        unwritten = any(each.key("efficacy") in varied for each in self._campaigns)
        solvable = self._signs.size and not (cycle or unwritten)  # with no flow among them, they stay as they are
        if solvable and (solution := self._if_linear(constants, start, sizes)) is not None:
            state = solution
        negligible = 1e-16 * float(sizes.min())
        for attempt in range(_ROUNDS):
            horizon = self._horizon(constants, state, sizes, cycle)
            if horizon is None:
                break
            # The shares of a population that dies out need relative accuracy; otherwise that only costs time.
            # A pulse may fall on the middle, and is not given at the end, so the two are compared just before.
            early = (cycle or 0) / SAMPLES_IN_A_CYCLE
            times = np.unique([horizon / 2 - early, horizon - early, horizon])
            for atol in (negligible, None):
                middle, late, end = after(state, times, atol)[[0, 1, -1]]
                now = self._populations.sizes(np.where(active, end, 0))
                if (now > 1e-8 * sizes).all() and end[active & (start != 0)].any():
                    break
            moved = np.abs(late - middle)
            # A count that goes on rising, such as that of the dead, would only tell how long this run was.
            state = np.where(active | (moved <= 1e-9 * sizes), end, start)
            vanished = (now < 1e-8 * sizes) & (moved > 1e-3 * now)
            if not vanished.any() and (moved <= 1e-9 * now)[active].all():
                break
            if vanished.any() or (now > 1e8 * sizes).any() or attempt == _ROUNDS - 1:
                state, steady = np.where(active, state * sizes / now, start), False
                break
        state = np.where(np.abs(state) < 1e-13 * self._populations.sizes(state), 0, state)
        if period:
            times = cycle_times(period)
            state = after(state, times, negligible) if cycle else np.tile(state, (times.size, 1))
        return DiseaseFree(state, steady, start)

    def _if_linear(self, constants: Constants, start: Array, sizes: Array) -> Array | None:
        """Where linear equations settle, which needs no run. None if they are not linear, or do not settle."""
        state, first = start, None
        for _round in range(4):
            flows, slopes = self._gradients(self._dynamics.values(constants, state))
            change = self._signs @ slopes
            first = change if first is None else first
            if not (np.isfinite(flows).all() and np.isfinite(change).all() and np.allclose(change, first, 1e-12, 0)):
                return None
            # A step within the range of the matrix keeps every conserved total.
            state = state - change @ np.linalg.lstsq(change @ change, self._signs @ flows, rcond=1e-14)[0]
        state = np.where(np.abs(state) < 1e-13 * sizes, 0, state)
        attracts = np.linalg.eigvals(change).real.max() <= 1e-12 * np.abs(change).max()
        peopled = all(state[group].any() or not start[group].any() for group in self._populations.groups)
        return state if attracts and peopled and (state >= 0).all() and self._at_rest(constants, state) else None

    def _at_rest(self, constants: Constants, state: Array) -> bool:
        flows = self._gradients(self._dynamics.values(constants, state))[0]
        return bool((np.abs(self._signs @ flows) <= 1e-13 * np.abs(self._signs) @ np.abs(flows)).all())

    def _horizon(self, constants: Constants, state: Array, sizes: Array, cycle: float | None) -> float | None:
        """Long enough to settle, yet short of overflow if the population grows. None if nothing moves."""
        flows, slopes = self._gradients(self._dynamics.values(constants, state))
        speeds = np.nan_to_num(np.abs(self._signs @ flows) / sizes)
        if not cycle and self._at_rest(constants, state):
            return None
        # What is left of an emptied compartment is rounding, and sets no pace.
        speeds = np.where(speeds > 1e-100, speeds, 0)
        rates = np.linalg.eigvals(np.nan_to_num(self._signs @ slopes, posinf=0, neginf=0)).real
        rates = rates[np.abs(rates) > 1e-12 * np.abs(slopes).max(initial=0, where=np.isfinite(slopes))]
        paces = [*np.abs(rates), *[speeds.max()] * (not rates.size)]
        paces += [float(constants.get(each.key("coverage"), 1)) / cycle / 4 for each in self._campaigns if cycle]
        horizon = LIFETIMES / min((pace for pace in paces if pace > 0), default=1 / (cycle or 1))
        if rates.size and rates.max() > 0:
            horizon = min(horizon, LIFETIMES / rates.max())
        return in_whole_cycles(horizon, cycle) if cycle else float(horizon)


def in_whole_cycles(horizon: float, cycle: float) -> float:
    """An even number of them, so that the middle and the end of a run are in the same phase."""
    return 2 * cycle * min(math.ceil(horizon / cycle / 2), _MOST_CYCLES // 2)
