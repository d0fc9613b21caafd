"""Stochastic models for tests, and comparisons whose tolerances are those of Monte Carlo error.

Every run has a seed, so a test that passes always does. The bounds are such that a sound method would fail any one
comparison with fewer than one seed in 10,000.
"""

import numpy as np
from scipy import stats

import brote

SIR = {"infection": "S -> I : beta * S * I / N", "recovery": "I -> R : gamma * I"}
METHODS = {"gillespie": {"method": "gillespie"}, "binomial": {"method": "binomial", "step": 0.125}}


def sir(people=50, cases=1, until=400, beta=0.25, **tables):
    return brote.Model(
        compartments={"S": people - cases, "I": cases, "R": 0},
        parameters={"beta": beta, "gamma": 0.1},
        flows=SIR,
        run={"until": until, "every": until / 10, "method": "gillespie", "seed": 1},
    ).with_tables(**tables)


def small(compartments, flows, until, **tables):
    settings = {"until": until, "every": until / 4, "method": "gillespie", "seed": 1, "runs": 4000}
    return brote.Model(compartments=compartments, flows=flows, run=settings, **tables)


def assert_mean(values, expected):
    assert abs(values.mean() - expected) <= 4 * values.std(ddof=1) / np.sqrt(values.size) + 1e-9, values.mean()


def assert_chance(found, expected, runs):
    assert abs(found - expected) <= 4 * np.sqrt(expected * (1 - expected) / runs), found


def assert_distribution(counts, chances):
    """`chances` are those of 0, 1, 2, …. Cells in which few runs are expected are pooled."""
    assert np.array_equal(counts, np.floor(counts))
    assert 0 <= counts.min() <= counts.max() < len(chances)
    seen, expected = np.bincount(counts.astype(int), minlength=len(chances)), np.asarray(chances) * counts.size
    rare = expected < 10
    rare[np.argmin(np.where(rare, np.inf, expected))] = True
    seen, expected = (np.append(each[~rare], each[rare].sum()) for each in (seen, expected))
    assert stats.chisquare(seen, expected * seen.sum() / expected.sum()).pvalue > 1e-4


def poisson(mean):
    return stats.poisson(mean).pmf(np.arange(int(mean + 10 * mean**0.5 + 10)))


def binomial(trials, chance):
    return stats.binom(trials, chance).pmf(np.arange(trials + 1))
