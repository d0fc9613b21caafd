"""A probabilistic analysis of the Spanish study, against the same loop on SciPy; and its memory."""

from __future__ import annotations

import math
import tracemalloc
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
from measuring import medians, print_machine, print_table, seconds, verdict
from scipy.integrate import odeint, solve_ivp

import brote
from brote.economics.valuation import Valuation

DRAWS, SCIPY_DRAWS = 10_000, 25
RHO = math.log(1.03) * 7 / 365.25
MODEL = brote.load("spain-economics").with_tables(scenarios=dict.fromkeys(("small", "wide", "late")))

Solver = Callable[..., np.ndarray]


def _rates(t: float, y: np.ndarray, beta: float, doses: float, efficacy: float) -> list[float]:
    new, weight = beta * y[0] * y[1], math.exp(-RHO * t)
    return [-new - efficacy * doses, new - 3.47 * y[1], weight * new, weight * doses]


def _by_solve_ivp(method: str) -> Solver:
    return lambda y, span, args, tol: solve_ivp(_rates, span, y, method, args=args, rtol=tol, atol=tol).y[:, -1]


def _by_odeint(y: np.ndarray, span: tuple[float, float], args: tuple[float, ...], tol: float) -> np.ndarray:
    return np.asarray(odeint(_rates, y, span, args, tfirst=True, rtol=tol, atol=tol, mxstep=10_000)[-1])


def _loop(draws: list[dict[Any, Any]], solver: Solver, tolerance: float) -> np.ndarray:
    """[draw, (cost and QALYs lost without the campaign, and with it)]."""
    results = []
    for draw in draws:
        stay = draw["p_visit"] * draw["p_hospital"]
        cost = 0.3 * 6 + draw["p_visit"] * 35 + stay * draw["stay_price"]
        loss = draw["illness_loss"] + stay * (0.02 + 0.05 * 0.8 * (1 - 1.03**-12) / math.log(1.03))
        for times, paces in (([0, 52], [0]), ([0, 9, 18, 52], [0, 20_000 / 9, 0])):
            y = np.array([99_986.0, 14, 0, 0])
            for span, pace in zip(pairwise(times), paces, strict=True):
                y = solver(y, span, (3.47 / draw["threshold"], pace, draw["campaign.efficacy"]), tolerance)
            campaign = y[3] * draw["dose_price"] / 0.9 + 200_000 * math.exp(-9 * RHO) * any(paces)
            results += [y[2] * cost + campaign, y[2] * loss]
    return np.reshape(results, (-1, 4))


def _speed() -> None:
    table = MODEL.economics(runs=DRAWS).to_pandas("draws")
    sets = table.filter(like="parameter_").rename(columns=lambda key: key.removeprefix("parameter_"))
    table, draws = table.head(SCIPY_DRAWS), sets.head(SCIPY_DRAWS).to_dict("records")
    truth = _loop(draws, _by_solve_ivp("DOP853"), 1e-13)

    def error(found: np.ndarray) -> float:
        return float(np.abs(found / truth - 1).max())

    ours = error(table[["cost_none", "qaly_loss_none", "cost_planned", "qaly_loss_planned"]].to_numpy())
    whole, loop = "Brote, the whole analysis", "Brote, the loop"
    work: dict[str, Callable[[], object]] = {
        whole: partial(MODEL.economics, runs=DRAWS),
        loop: partial(Valuation(MODEL._spec, list(sets.columns)), sets.to_numpy()),
    }
    errors = dict.fromkeys(work, ours)
    solvers = {
        "solve_ivp, RK45": _by_solve_ivp("RK45"),
        "solve_ivp, DOP853": _by_solve_ivp("DOP853"),
        "odeint": _by_odeint,
    }
    for name, solver in solvers.items():
        for tolerance in 10.0 ** np.arange(-8, -13, -0.5):  # the loosest that is as accurate
            errors[name] = error(_loop(draws, solver, tolerance))
            if errors[name] <= ours:
                break
        work[name] = partial(_loop, draws, solver, tolerance)
    taken = medians({name: partial(seconds, each) for name, each in work.items()}, 5)
    rows = [[name, f"{taken[name]:.2f}", f"{ours:.1e}", "", "", ""] for name in (whole, loop)]
    for name in solvers:
        time = taken[name] * DRAWS / SCIPY_DRAWS
        ratios = [f"{time / taken[each]:.0f}" for each in (whole, loop)]
        judged = verdict(time / taken[loop], 100, at_least=True)
        rows.append([name, f"{time:.2f}", f"{errors[name]:.1e}", *ratios, judged])
    header = [f"{DRAWS:,} draws", "Seconds", "Largest relative error", "× the whole analysis", "× the loop", "Target"]
    print_table(header, rows)


def _memory() -> None:
    rows = []
    for draws, times in ((10_000, 52), (10_000, 5200), (40_000, 52), (40_000, 5200)):
        model = MODEL.with_settings(every=52 / times)
        tracemalloc.start()
        model.economics(runs=draws)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        rows.append([f"{draws:,}", f"{times + 1:,}", f"{peak / 1e6:.1f}"])
    print_table(["Draws", "Time points", "Peak memory allocated (MB)"], rows)


def main() -> None:
    _speed()
    _memory()


if __name__ == "__main__":
    print_machine()
    main()
