"""The final-size relation and the peak in closed form, for the models that have them.

They hold when one susceptible class only shrinks, at a rate linear in the infected, who pass on linearly:
S′ = −S·(b·x) and x′ = S·(b·x)·π − V·x. Then ln S falls by b·V⁻¹ times all that ever enters x.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from brote.analysis.dynamics import Dynamics
from brote.analysis.invasion import Threshold
from brote.analysis.numerics import root_between
from brote.model.evaluation import Array
from brote.model.expression import Expr, apply, name, number, total
from brote.model.spec import initial_name


@dataclass(frozen=True)
class ClosedForm:
    """`relation` is zero at the end. In it and in `peak_formula`, `rho` stands for the threshold."""

    susceptible: str
    threshold: float  # the susceptibles at which the effective reproduction number is 1
    rho: str
    final_susceptible: float
    relation: Expr
    peak: float | None  # of all the infected together
    peak_formula: Expr | None


def closed_form(dynamics: Dynamics, found: Threshold) -> ClosedForm | None:
    sources = {flow.source for flow in dynamics.infections}
    susceptible = next(iter(sources))
    if len(sources) > 1 or susceptible is None or dynamics.included or dynamics.depends_on_time or not found.number > 0:
        return None
    index, infected = dynamics.names.index(susceptible), dynamics.mask(dynamics.infected)
    start, free = dynamics.initial_state(found.constants), found.disease_free.state[index]
    risk = found.new.sum(axis=0) / free
    if not (start[index] > 0 and start[infected].any() and _has_that_form(dynamics, found, index, risk)):
        return None
    threshold = float(free / found.number)
    # How many susceptibles' worth of infection one person in each class stands for.
    worth = np.linalg.solve(found.leaving.T, risk) * threshold
    initial, seeds = float(start[index]), float(worth @ start[infected])
    logarithm = root_between(
        lambda u: (seeds - initial * math.expm1(u)) / threshold + u, -(initial + seeds) / threshold - 1, 0.0, 1e-14
    )

    rho = next(
        each for each in ("rho", "rho_S", "rho_threshold") if each not in (*dynamics.spec.quantities, *dynamics.names)
    )
    first, last = name(initial_name(susceptible)), name(f"{susceptible}(∞)")
    weighted = zip(dynamics.infected, worth.tolist(), strict=True)
    everyone = total(
        [first, *(number(float(f"{w:.10g}")) * name(initial_name(key)) for key, w in weighted if abs(w) > 1e-12)]
    )
    relation = everyone - last + name(rho) * apply("log", last / first)
    peak = peak_formula = None
    if np.allclose(worth, 1, rtol=1e-9) and initial > threshold:
        peak = initial + seeds - threshold + threshold * math.log(threshold / initial)
        peak_formula = everyone - name(rho) + name(rho) * apply("log", name(rho) / first)
    return ClosedForm(susceptible, threshold, rho, initial * math.exp(logarithm), relation, peak, peak_formula)


def _has_that_form(dynamics: Dynamics, found: Threshold, index: int, risk: Array) -> bool:
    """Tried at states with the people spread at random over every compartment that they can be in."""
    infected, start = dynamics.mask(dynamics.infected), dynamics.initial_state(found.constants)
    entry = found.new.sum(axis=1) / found.new.sum()
    if not np.allclose(found.new, np.outer(entry, found.new.sum(axis=0)), rtol=1e-9, atol=0):
        return False
    people = dynamics.mask(dynamics.transmission.population(dynamics.names[index]))
    leaks = any(
        flow.source and people[dynamics.names.index(flow.source)] and not flow.target for flow in dynamics.flows
    )
    random = np.random.default_rng(0)
    states = np.where(infected, random.uniform(size=(32, start.size)), start)
    states[:, people] = start[people].sum() * random.dirichlet(np.ones(people.sum() + leaks), 32)[:, : people.sum()]
    rates = dynamics.rates_at(found.constants, states)
    incidence = states[:, index] * (states[:, infected] @ risk)
    expected = np.outer(incidence, entry) - states[:, infected] @ found.leaving.T
    return bool(
        np.allclose(rates[:, index], -incidence, rtol=1e-9, atol=0)
        and np.allclose(rates[:, infected], expected, rtol=1e-9, atol=1e-12 * np.abs(expected).max())
    )
