"""Reproduction numbers, from the next-generation matrix."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from brote.analysis.dynamics import Dynamics
from brote.analysis.numerics import root_between, solved, spectral_radius
from brote.model.calculus import Gradients
from brote.model.evaluation import Array, Values, evaluate_all
from brote.model.expression import Expr, substitute

_TRACE = 1e-30
_NEARLY_NONE = 1e-12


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

    def matrices(self, constants: Values, state: Array, t: Array | float = 0.0) -> tuple[Array, Array]:
        """F and V at states with no infection."""
        return self._split(self._gradients(self._dynamics.values(constants, state, t), state.shape[:-1])[1])

    def imports(self, constants: Values, state: Array) -> bool:
        """Whether people become infected when nobody is."""
        return any(np.any(rate > 0) for rate in evaluate_all(self._rates, self._dynamics.values(constants, state)))

    def effective(self, constants: Values, state: Array, t: Array | float = 0.0) -> tuple[Array, Array]:
        """F and V for each infected person at states with infection, so that F·x and V·x are the flows as they are.

        The slopes with almost no infection say who causes each flow, and are scaled to its size. For β·S·I/N
        that gives β·S/N with the present N; under saturation, less.
        """
        infected, values = self._infected, self._dynamics.values
        state = np.where(infected, np.maximum(state, _TRACE * np.abs(state).max(axis=-1, keepdims=True)), state)
        shape = state.shape[:-1]
        slopes = self._gradients(values(constants, np.where(infected, state * _NEARLY_NONE, state), t), shape)[1]
        present, imported = (
            np.stack(
                [rate + np.zeros(shape) for rate in evaluate_all(self._rates, values(constants, each, t))], axis=-1
            )
            for each in (state, np.where(infected, 0, state))
        )
        with np.errstate(all="ignore"):
            scale = present / np.einsum("...fj,...j->...f", slopes, state[..., infected])
        return self._split(slopes * np.where(np.isfinite(scale) & ~(imported > 0), scale, 1)[..., None])

    def _split(self, slopes: Array) -> tuple[Array, Array]:
        with np.errstate(invalid="ignore"):
            return self.gains @ slopes, self.losses @ slopes


def next_generation(new: Array, leaving: Array) -> Array:
    """F·V⁻¹."""
    return solved(leaving.mT, new.mT).mT


def reproduction_number(new: Array, leaving: Array) -> Array:
    """NaN unless infection, left alone, ends: otherwise one case has no finite number of offspring."""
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
