"""Models and counts that the tests of fitting share."""

import numpy as np
import pandas as pd
from scipy.integrate import odeint

import brote

COUNTS = [3, 7, 4, 6, 2, 5, 8, 4, 5, 6]
REPORTED = {"cases": {"value": "reported * new(infection)", "noise": "negative_binomial"}}


def arrivals(noise="poisson", value="new(arrival)", estimate=None, **tables):
    """People arrive at a steady rate, so that every answer has a closed form."""
    fit = {
        "estimate": estimate or {"rate": {"min": 0.01, "max": 100}},
        "observe": {"cases": {"value": value, "noise": noise}},
    }
    model = brote.Model(
        compartments={"X": 0}, parameters={"rate": 1, "share": 1}, flows={"arrival": "-> X : rate"}, fit=fit
    )
    return model.with_tables(**tables)


def daily(cases, first=1, spacing=1):
    return pd.DataFrame({"day": first + spacing * np.arange(len(cases)), "cases": cases})


def sir(beta, first, days, gamma=0.2, size=10_000, drop=None):
    """S, I and R from SciPy. `drop` is a time, and the factor on beta from then on."""

    def rates(y, t):
        infections = beta * (drop[1] if drop and t >= drop[0] else 1) * y[0] * y[1] / size
        return -infections, infections - gamma * y[1], gamma * y[1]

    return odeint(rates, (size - first, first, 0), days, rtol=1e-12, atol=1e-12, hmax=0.25).T


def epidemic(estimate, observe, **tables):
    return brote.Model(
        compartments={"S": "10000 - I", "I": 10, "R": 0},
        parameters={"beta": 1, "gamma": 0.2, "reported": 1},
        flows={"infection": "S -> I : beta * S * I / N", "recovery": "I -> R : gamma * I"},
        fit={"estimate": {key: {"min": low, "max": high} for key, (low, high) in estimate.items()}, "observe": observe},
    ).with_tables(**tables)
