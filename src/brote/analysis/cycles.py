"""Whether the equations repeat in time, through seasons or pulses, and with what period."""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np

from brote.analysis.dynamics import Constants, Dynamics
from brote.engine.switches import is_jump, on_time_alone
from brote.model.evaluation import evaluate
from brote.model.expression import TIME

_TURNS = {"sin": 2 * math.pi, "cos": 2 * math.pi, "tan": math.pi, "floor": 1.0}
_MOST_TURNS = 60


def oscillates(dynamics: Dynamics, constants: Constants) -> bool:
    return bool(_periods(dynamics, constants))


def drifts(dynamics: Dynamics, constants: Constants) -> bool:
    """Whether the rates change with time at all; a season of no amplitude does not count."""
    if any(map(is_jump, on_time_alone(*dynamics.rates.values()))):
        return True
    rates = dynamics.flows_over(constants, np.linspace(0, dynamics.spec.run.until or 1000, 2003))
    return not np.allclose(rates, rates[:, :1], rtol=1e-12, atol=0, equal_nan=True)


def period(dynamics: Dynamics, constants: Constants) -> float | None:
    """The time after which every rate and pulse repeats, if there is one."""
    periods = _periods(dynamics, constants)
    if not periods:
        return None
    turns = math.lcm(*(Fraction(max(periods) / each).limit_denominator(_MOST_TURNS).denominator for each in periods))
    whole = max(periods) * turns
    if turns > _MOST_TURNS or any(abs(whole / each - round(whole / each)) > 1e-6 for each in periods):
        return None
    times = np.random.default_rng(0).uniform(0, whole, 64)
    later = [dynamics.flows_over(constants, times + shift * whole) for shift in (0, 1, 7, 1000)]
    return whole if all(np.allclose(later[0], each, rtol=1e-7, atol=0, equal_nan=True) for each in later) else None


def _periods(dynamics: Dynamics, constants: Constants) -> list[float]:
    """One for each pulse campaign, and for each sine or `mod` of time that makes a difference."""
    found = []
    for node in on_time_alone(*dynamics.rates.values()):
        if node.op in _TURNS:
            angles = evaluate(node.args[0], {**constants, TIME.value: np.array([0.0, 1.0, 1234.5])})
            for first, second, far in np.unique(angles.reshape(-1, 3), axis=0):
                if second != first and math.isclose(far - first, 1234.5 * (second - first), rel_tol=1e-6):
                    found.append(float(_TURNS[node.op] * 1234.5 / abs(far - first)))
    if found:
        rates = dynamics.flows_over(constants, np.linspace(0, 3 * max(found), 2003))
        found *= not np.allclose(rates, rates[:, :1], rtol=1e-12, atol=0, equal_nan=True)
    return found + [every for each in dynamics.pulses for every in np.unique(constants[each.key("every")]).tolist()]
