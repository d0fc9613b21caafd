"""Small models on networks, and what their tests compare them with."""

from itertools import product

import numpy as np
from scipy.integrate import solve_ivp

import brote
from brote.model.constants import constant_values
from brote.model.networks.population import population_of

FLOWS = {"infection": "S -> I : beta * S * I / N", "recovery": "I -> R : gamma * I"}


def sir(network, people=100, cases=1, runs=20, **tables):
    base = {
        "compartments": {"S": people - cases, "I": cases, "R": 0},
        "parameters": {"beta": 0.3, "gamma": 0.1},
        "flows": FLOWS,
        "network": network,
        "run": {"until": 400, "every": 10, "method": "network", "runs": runs, "seed": 1},
    }
    for key, table in tables.items():
        base[key] = {**base[key], **table} if key in base else table
    return brote.Model(**base)


def people_of(model):
    spec = model._spec
    constants = constant_values(spec.source, spec.quantities)
    return population_of(spec.network, constants, sum(model.compartments.values()))


def pairs_of(model):
    people = people_of(model)
    return {(people.name(a), people.name(b)): w for a, b, w in zip(*people.graph.pairs(), strict=True)}


def master_equation(start, labels, moves, until):
    """The chance of each state of everyone at the end. `moves(t, state)` gives (person, new label, rate)."""
    states = list(product(labels, repeat=len(start)))
    place = {state: at for at, state in enumerate(states)}

    def change(t, chances):
        slope = np.zeros(len(states))
        for state, chance in zip(states, chances, strict=True):
            for person, label, rate in moves(t, state) if chance else ():
                slope[place[state]] -= chance * rate
                slope[place[(*state[:person], label, *state[person + 1 :])]] += chance * rate
        return slope

    first = np.eye(len(states))[place[tuple(start)]]
    return dict(zip(states, solve_ivp(change, (0, until), first, rtol=1e-6, atol=1e-8).y[:, -1], strict=True))


def assert_same_mean(one, other):
    """Within four standard errors of the difference: a sound method fails one comparison in 16,000."""
    one, other = np.asarray(one, dtype=float), np.asarray(other, dtype=float)
    error = np.sqrt(one.var() / one.size + other.var() / other.size)
    assert abs(one.mean() - other.mean()) <= 4 * error + 1e-9, (one.mean(), other.mean(), error)
