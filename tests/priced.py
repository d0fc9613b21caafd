"""The Spanish study with prices, and the same by SciPy alone."""

from itertools import pairwise

import numpy as np
from scipy.integrate import solve_ivp

import brote

ECONOMICS = """
[economics]
currency = "EUR"
discount = 0.03
willingness_to_pay = 30_000

[economics.per_event.campaign]
cost = 60

[economics.per_event.infection]
qaly_loss = 0.008
branches.visit = { probability = 0.4, cost = 35, branches.hospital = { probability = 0.05, cost = 3000 } }
branches.pharmacy = { probability = 0.3, cost = 6 }

[economics.per_time.I]
cost = "20 / day"
"""


def spain_text(more=""):
    return brote.load("spain").to_toml() + ECONOMICS + more


def spain(more="", **economics):
    return brote.Model.from_toml(spain_text(more)).with_tables(economics=economics)


def scenario(model, name="intervention", **options):
    return model.economics(**options).to_dict()["scenarios"][name]


def by_scipy(coverage, gamma=3.47, efficacy=0.67, *, static=False):
    """Cost, QALYs lost and cases. The last two states are an outbreak with no campaign."""
    beta = gamma / 96015

    def rates(t, y, doses):
        s, i, *_, s0, i0 = y
        new, weight = beta * s * (i0 if static else i), 1.03 ** (-t * 7 / 365.25)
        cost = 60 * doses + new * (0.4 * (35 + 0.05 * 3000) + 0.3 * 6) + 140 * i
        free = beta * s0 * i0
        own = [-new - efficacy * doses, new - gamma * i, weight * cost, weight * 0.008 * new, new]
        return [*own, -free, free - gamma * i0]

    y = [99_986, 14, 0, 0, 0, 99_986, 14]
    for span, doses in zip(pairwise([0, 9, 18, 52]), [0, coverage * 1e5 / 9, 0], strict=True):
        y = solve_ivp(rates, span, y, "DOP853", args=(doses,), rtol=1e-11, atol=1e-11).y[:, -1]
    return np.array(y[2:5])
