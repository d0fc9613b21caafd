"""Reproduction numbers, from the next-generation matrix."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from brote.analysis.dynamics import Dynamics
from brote.analysis.numerics import reachable, root_between, solved, spectral_radius
from brote.model.calculus import Gradients
from brote.model.evaluation import Array, Values, evaluate, evaluate_all
from brote.model.expression import LIVING, ZERO, Expr, names_in, substitute

TRACE = 1e-30
NEARLY_NONE = 1e-12
FEW = 1e-8  # of the largest compartment


class NextGeneration:
    """F[i, j] is the rate of new infections in i for each person in j; V, the net rate of leaving otherwise."""

    def __init__(self, dynamics: Dynamics, meanings: Mapping[str, Expr] | None = None) -> None:
        self._dynamics, infected = dynamics, dynamics.infected
        self.flows = [flow for flow in dynamics.written_flows if flow.source in infected or flow.target in infected]
        new = {flow.name for flow in dynamics.infections}
        signs = np.array([[(f.target == key) - (f.source == key) for f in self.flows] for key in infected], float)
        self.gains = signs * [flow.name in new for flow in self.flows]
        self.losses = self.gains - signs
        # N is held still: a first case is one of the population, not one more.
        self._rates = [substitute(flow.rate, meanings or dynamics.meanings) for flow in self.flows]
        self._gradients = Gradients(self._rates, infected)
        self._infected = dynamics.mask(infected)
        # Moves among the infected that others drive, such as reinfection, and their rates with the source empty.
        self._driven = [
            (index, infected.index(flow.source), substitute(rate, {flow.source: ZERO}))
            for index, (flow, rate) in enumerate(zip(self.flows, self._rates, strict=True))
            if flow.source in infected and any(key in infected and key != flow.source for key in names_in(rate))
        ]

    def matrices(self, constants: Values, state: Array, t: Array | float = 0.0) -> tuple[Array, Array]:
        """F and V at states with no infection."""
        values = self._dynamics.values(constants, self._dynamics.on_arrival(state), t)
        slopes = self._gradients(values, state.shape[:-1])[1]
        return self._split(np.where(np.abs(slopes) < 1e-100, 0, slopes))

    def is_proportional(self, constants: Values, state: Array) -> bool:
        """Whether the flows of a few cases are in proportion to them, as R0 supposes."""
        at_none, at_few = np.array(self.matrices(constants, state)), np.array(self.effective(constants, state))
        if not np.isfinite(at_none).all():
            return False
        fastest, size = np.abs(at_none).max(), np.abs(state).max() or 1
        before, after = (
            np.array(evaluate_all(self._rates, self._dynamics.values(constants, state + self._infected * trace)))
            for trace in (0, TRACE * size)
        )
        jumps = (np.abs(after - before) > NEARLY_NONE * fastest * size).any()
        return not jumps and bool(np.allclose(at_none, at_few, rtol=1e-3, atol=1e-3 * fastest))

    def imports(self, constants: Values, state: Array) -> bool:
        """Whether people become infected when nobody is."""
        return any(np.any(rate > 0) for rate in evaluate_all(self._rates, self._dynamics.values(constants, state)))

    def effective(self, constants: Values, state: Array, t: Array | float = 0.0) -> tuple[Array, Array]:
        """F and V for each infected person at states with infection, so that F·x and V·x are the flows as they are.

        The slopes with almost no infection say who causes each flow, and are scaled to its size. For β·S·I/N
        that gives β·S/N with the present N; under saturation, less.
        """
        infected, values = self._infected, self._dynamics.values
        state = np.where(infected, np.maximum(state, TRACE * np.abs(state).max(axis=-1, keepdims=True)), state)
        shape = state.shape[:-1]
        nearly_none = values(constants, np.where(infected, state * NEARLY_NONE, state), t)
        slopes = self._gradients(nearly_none | {LIVING.value: values(constants, state, t)[LIVING.value]}, shape)[1]
        present, imported = (
            np.stack(
                [rate + np.zeros(shape) for rate in evaluate_all(self._rates, values(constants, each, t))], axis=-1
            )
            for each in (state, np.where(infected, 0, state))
        )
        with np.errstate(all="ignore"):
            linear = np.einsum("...fj,...j->...f", slopes, state[..., infected])
            few = state[..., infected].sum(axis=-1, keepdims=True) < FEW * np.abs(state).max(axis=-1, keepdims=True)
            if few.any():  # 1 - exp(-b·I) is then lost in rounding, and its slope is not
                local = self._gradients(values(constants, state, t), shape)[1]
                tangent = np.einsum("...fj,...j->...f", local, state[..., infected])
                straight = np.isclose(tangent, linear, rtol=10 * FEW, atol=0) & (np.abs(present) < 3 * np.abs(linear))
                present = np.where(few & straight, tangent, present)
            scale = present / linear
        slopes = slopes * np.where(np.isfinite(scale) & ~(imported > 0), scale, 1)[..., None]
        # Such a move is a risk that those who make it run. Put down to its drivers, it could turn V negative.
        for index, source, without in self._driven:
            with np.errstate(all="ignore"):
                each = present[..., index] / state[..., infected][..., source]
            own = (evaluate(without, values(constants, state, t)) == 0) & np.isfinite(each)
            row = np.nan_to_num(each)[..., None] * np.eye(infected.sum())[source]
            slopes[..., index, :] = np.where(own[..., None], row, slopes[..., index, :])
        return self._split(slopes)

    def _split(self, slopes: Array) -> tuple[Array, Array]:
        with np.errstate(invalid="ignore"):
            return self.gains @ slopes, self.losses @ slopes


def next_generation(new: Array, leaving: Array) -> Array:
    """F·V⁻¹."""
    return solved(leaving.mT, new.mT).mT


def reproduction_number(new: Array, leaving: Array) -> Array:
    """NaN unless infection, left alone, ends: otherwise one case has no finite number of offspring."""
    # A compartment that no case reaches, or that leads to no new case, counts for nothing even if nobody leaves it.
    causes, moves = ((each != 0).reshape(-1, *new.shape[-2:]).any(axis=0) for each in (new, leaving))
    reach = reachable(moves)
    counts = reach[:, causes.any(axis=1)].any(axis=1) & reach[causes.any(axis=0)].any(axis=0)
    if not counts.any():
        return np.where(np.isfinite(new + leaving).all(axis=(-2, -1)), 0.0, np.nan)
    new, leaving = (each[..., counts, :][..., counts] for each in (new, leaving))
    exits = np.linalg.eigvals(np.nan_to_num(leaving, posinf=0, neginf=0)).real
    ends = exits.min(axis=-1) > 1e-13 * np.abs(exits).max(axis=-1)
    return np.where(ends, spectral_radius(next_generation(new, leaving)), np.nan)


def growth_rate(new: Array, leaving: Array, step: float | None) -> float:
    """The rate of exponential growth of a few cases."""
    if not np.isfinite(new - leaving).all():
        return math.nan
    rates = np.linalg.eigvals(new - leaving)
    if step is None:
        return float(rates.real.max())
    factor = float(np.abs(1 + step * rates).max())
    return math.log(factor) / step if factor else -math.inf


def growth_over_cycle(change: Array, period: float) -> float:
    """The mean growth rate of x′ = A(t)·x, from A at even times through one period."""
    steps = change * period / len(change)
    halvings = max(0, math.ceil(math.log2(np.abs(steps).sum(axis=-1).max() * 4 + 1e-300)))
    factors = identity = np.eye(change.shape[-1])
    for term in range(10, 0, -1):
        factors = identity + steps / 2**halvings @ factors / term
    logarithms = np.zeros(len(factors))
    # Square each back up, then multiply neighbours until one is left, keeping the sizes apart against overflow.
    for level in range(halvings + int(math.log2(len(factors)))):
        earlier, later = (slice(None),) * 2 if level < halvings else (slice(0, None, 2), slice(1, None, 2))
        factors = factors[later] @ factors[earlier]
        sizes = np.abs(factors).max(axis=(1, 2), initial=1e-300)
        factors, logarithms = factors / sizes[:, None, None], logarithms[later] + logarithms[earlier] + np.log(sizes)
    return float(logarithms[0] + math.log(spectral_radius(factors[0]) + 1e-300)) / period


def cyclic_reproduction_number(new: Array, leaving: Array, period: float) -> float:
    """The factor by which transmission must be divided for infection neither to grow nor fade over a cycle."""
    guess = float(reproduction_number(new.mean(axis=0), leaving.mean(axis=0)))
    if not guess > 0:
        return guess

    def growth(inverse: float) -> float:
        return growth_over_cycle(new * inverse - leaving, period) * period

    high = next((trial for trial in 2.0 ** np.arange(1, 30) / guess if growth(trial) > 0), None)
    return 0.0 if high is None else 1 / root_between(growth, 0, high, 1e-9)
