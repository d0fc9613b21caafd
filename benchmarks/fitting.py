"""The Bombay fit against SciPy, and how often the 95 % intervals cover the truth."""

from __future__ import annotations

import multiprocessing
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from measuring import medians, print_machine, print_table, seconds, verdict
from scipy.integrate import odeint
from scipy.optimize import minimize
from scipy.special import gammaln
from scipy.stats import qmc

import brote
from brote.api.fit import DEFAULT_STARTS

BOMBAY = Path(__file__).resolve().parents[2] / "shared" / "data" / "outbreaks" / "bombay_1905.csv"
RANGES = {"Re": (1, 3), "S0": (1e4, 1e6), "I0": (0.01, 100)}
GAMMA = 4.11
OUTBREAKS, DAYS = 200, np.arange(0, 121, 2.0)


def with_brote() -> float:
    model = brote.Model(
        time_unit="week",
        compartments={"S": "S0", "I": "I0", "R": 0},
        parameters={"S0": 1e5, "I0": 5, "Re": 1.5, "gamma": GAMMA, "beta": "Re * gamma / S0"},
        flows={"infection": "S -> I : beta * S * I", "removal": "I -> R : gamma * I"},
        fit={
            "time": "week",
            "estimate": {key: {"min": low, "max": high} for key, (low, high) in RANGES.items()},
            "observe": {"mort": {"value": "new(removal)", "noise": "negative_binomial"}},
        },
    )
    return float(model.fit(BOMBAY).to_dict()["log_likelihood"])


def with_scipy(method: str) -> float:
    deaths = pd.read_csv(BOMBAY)["mort"].to_numpy(float)
    times = np.arange(deaths.size + 1.0)

    def rates(y: Any, t: float, beta: float) -> tuple[float, float, float]:
        s, i, _ = y.tolist()
        return -beta * s * i, beta * s * i - GAMMA * i, GAMMA * i

    def loss(logs: Any) -> float:
        re, s0, i0, k = np.exp(logs).tolist()
        mean = np.maximum(np.diff(odeint(rates, (s0, i0, 0), times, args=(re * GAMMA / s0,))[:, 2]), 1e-10)
        ways = gammaln(deaths + k) - gammaln(k) - gammaln(deaths + 1)
        return float(np.sum(k * np.log1p(mean / k) + deaths * np.log1p(k / mean) - ways))

    bounds = np.log([*RANGES.values(), (1e-2, 1e5)])
    starts = qmc.scale(qmc.Sobol(4, seed=0).random(DEFAULT_STARTS), *bounds.T)
    options = {"eps": 1e-6} if method == "L-BFGS-B" else {}  # the default step is lost in the solver's error
    return float(-min(minimize(loss, start, method=method, bounds=bounds, options=options).fun for start in starts))


def speed() -> None:
    fitters = {"Brote, with its intervals": with_brote}
    fitters |= {f"SciPy {method} over odeint": partial(with_scipy, method) for method in ("L-BFGS-B", "Nelder-Mead")}
    likelihoods: dict[str, float] = {}

    def fit(name: str) -> None:
        likelihoods[name] = fitters[name]()

    with_brote()  # its imports and its compiling are not timed, as SciPy's imports are not
    taken = medians({name: partial(seconds, partial(fit, name)) for name in fitters}, rounds=3)
    ours, rows = next(iter(taken.values())), []
    for name, time in taken.items():
        target = verdict(time / ours, 10, at_least=True) if "SciPy" in name else ""
        rows.append([name, f"{likelihoods[name]:.6f}", f"{time:.2f}", f"{time / ours:.1f}", target])
    print_table([f"Bombay, {DEFAULT_STARTS} starts", "Log-likelihood", "Seconds", "Time / Brote's", "Target"], rows)


@cache
def outbreak_model(noise: str) -> brote.Model:
    return brote.Model(
        compartments={"S": "50000 - I", "I": 1, "R": 0},
        parameters={"beta": 1, "reported": 1},
        flows={"infection": "S -> I : beta * S * I / N", "recovery": "I -> R : 0.2 * I"},
        fit={
            "time": "day",
            "estimate": {
                "beta": {"min": 0.05, "max": 5},
                "I": {"min": 0.1, "max": 1000},
                "reported": {"min": 0.001, "max": 1},
            },
            "observe": {"cases": {"value": "reported * new(infection)", "noise": noise}},
        },
    )


def outbreak(noise: str, random: np.random.Generator) -> tuple[Any, tuple[float, ...]]:
    """Counts from SciPy's solver and NumPy's generator, and the true values, which are its own."""

    def rates(y: Any, t: float, beta: float) -> tuple[float, float]:
        infections = beta * y[0] * y[1] / 50_000
        return -infections, infections - 0.2 * y[1]

    beta, first, reported = random.uniform((0.3, 3, 0.05), (0.6, 30, 0.5))
    solved = odeint(rates, (50_000 - first, first), DAYS, args=(beta,), rtol=1e-11, atol=1e-11)
    mean = -reported * np.diff(solved[:, 0])
    scattered = random.gamma(10, mean / 10) if noise == "negative_binomial" else mean
    cases = random.normal(mean, mean.max() / 20) if noise == "normal" else random.poisson(scattered)
    return cases, (beta, first, reported, beta / 0.2)


def covers(noise: str, simulated: tuple[Any, tuple[float, ...]]) -> list[bool]:
    cases, truths = simulated
    with warnings.catch_warnings(action="ignore"):
        found = outbreak_model(noise).fit(pd.DataFrame({"day": DAYS[1:], "cases": cases})).to_dict()
    intervals = [*(found["estimates"][key] for key in ("beta", "I", "reported")), found["r0"]]
    return [each["low"] <= truth <= each["high"] for each, truth in zip(intervals, truths, strict=True)]


def coverage() -> None:
    """Nothing here is timed, so the fits share the cores."""
    random, rows = np.random.default_rng(2), []
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
        for noise in ("poisson", "negative_binomial", "normal"):
            outbreaks = [outbreak(noise, random) for _ in range(OUTBREAKS)]
            shares = 100 * np.sum(list(pool.map(partial(covers, noise), outbreaks)), axis=0) / OUTBREAKS
            met = "met" if ((shares >= 91) & (shares <= 99)).all() else "missed"
            rows.append([noise, *(f"{share:.1f} %" for share in shares), f"91 to 99: {met}"])
    print_table([f"Noise, {OUTBREAKS} outbreaks each", "β", "I(0)", "Share reported", "R0", "Target"], rows)


def main() -> None:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        speed() if BOMBAY.exists() else print(f"The Bombay fit is skipped: there is no {BOMBAY.name}.\n")
        coverage()


if __name__ == "__main__":
    print_machine()
    main()
