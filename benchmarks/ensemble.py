"""The SEIR ensemble: Brote against its peers, at the same accuracy, in one process."""

from __future__ import annotations

import importlib.util
import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from measuring import MODEL_FILE, medians, print_machine, print_table, seconds, verdict
from scipy.integrate import odeint, solve_ivp

import brote

RUNS, POPULATION, ALLOWED_ERROR = 8192, 1e6, 1e-7
START, TIMES = (POPULATION - 10, 0.0, 10.0, 0.0), np.arange(366.0)
TUNING_RUNS = 48

# A solver takes parameter sets [run, (beta, sigma, gamma)], and returns a function that gives [run, compartment, time].
# Rearranging its output for the comparison is left to that function, so that it is not timed.
Solver = Callable[[Any], Callable[[], Any]]


def parameter_sets() -> Any:
    return np.random.default_rng(1).uniform((0.25, 0.2, 0.1), (0.7, 1.0, 0.2), (RUNS, 3))


def rates(y: Any, t: float, beta: float, sigma: float, gamma: float) -> tuple[float, ...]:
    s, e, i, _ = y.tolist()  # Python floats are about twice as quick here as NumPy's
    infection, onset, recovery = beta * s * i / POPULATION, sigma * e, gamma * i
    return -infection, infection - onset, onset - recovery, recovery


def reference(sets: Any) -> Any:
    """All the runs as one system, under SciPy's eighth-order method at a tolerance far below the one compared."""
    beta, sigma, gamma = sets.T

    def all_rates(t: float, y: Any) -> Any:
        s, e, i, _ = y.reshape(4, -1)
        infection, onset, recovery = beta * s * i / POPULATION, sigma * e, gamma * i
        return np.concatenate([-infection, infection - onset, onset - recovery, recovery])

    start = np.repeat(START, len(sets))
    solution = solve_ivp(all_rates, (0, TIMES[-1]), start, "DOP853", TIMES, rtol=1e-13, atol=1e-12, max_step=0.25)
    return solution.y.reshape(4, len(sets), -1).transpose(1, 0, 2)


def with_brote(threads: int = 1, **settings: Any) -> Solver:
    model = brote.load(MODEL_FILE).with_settings(**settings)

    def solve(sets: Any) -> Callable[[], Any]:
        result = model.ensemble(dict(zip(("beta", "sigma", "gamma"), sets.T, strict=True)), threads=threads)
        return lambda: np.stack([result.series(key) for key in "SEIR"], axis=1)

    return solve


def with_odeint(**tolerances: float) -> Solver:
    def solve(sets: Any) -> Callable[[], Any]:
        output = [odeint(rates, START, TIMES, args=tuple(each), **tolerances) for each in sets.tolist()]
        return lambda: np.array(output).transpose(0, 2, 1)

    return solve


def with_heyoka(tol: float, lanes: int) -> Solver:
    import heyoka

    s, e, i, r = heyoka.make_vars("s", "e", "i", "r")
    infection, onset, recovery = heyoka.par[0] * s * i, heyoka.par[1] * e, heyoka.par[2] * i
    system = [(s, -infection), (e, infection - onset), (i, onset - recovery), (r, recovery)]
    start, grid = np.tile(np.array(START)[:, None], lanes), np.tile(TIMES[:, None], lanes)
    integrator = heyoka.taylor_adaptive_batch(system, start, tol=tol, pars=np.zeros((3, lanes)), fast_math=True)

    def solve(sets: Any) -> Callable[[], Any]:
        output, scaled = [], sets / (POPULATION, 1, 1)
        for first in range(0, len(sets), lanes):
            integrator.set_time(0.0)
            integrator.state[:], integrator.pars[:] = start, scaled[first : first + lanes].T
            output.append(integrator.propagate_grid(grid)[-1])
        return lambda: np.concatenate(output, axis=2).transpose(2, 1, 0)

    return solve


def only_writing(sets: Any) -> Any:
    return np.full((len(sets), 4, TIMES.size), 1.0)


@dataclass(frozen=True)
class Entry:
    settings: dict[str, Any]
    solve: Solver
    error: float


def error_of(solve: Solver, sets: Any, exact: Any) -> float:
    return float(np.abs(solve(sets)() - exact[: len(sets)]).max() / POPULATION)


def tuned(make: Callable[..., Solver], choices: dict[str, Any], sets: Any, exact: Any, sample: int) -> Entry:
    """The quickest settings whose error, over all the runs, is within the allowance. Every solver gets this search."""
    passing: list[Entry] = []
    for values in itertools.product(*choices.values()):
        settings = dict(zip(choices, values, strict=True))
        solve = make(**settings)
        if error_of(solve, sets[:sample], exact) < ALLOWED_ERROR:
            passing.append(Entry(settings, solve, 0))
    timers = {str(index): partial(seconds, partial(each.solve, sets[:sample])) for index, each in enumerate(passing)}
    taken = medians(timers, rounds=9)
    for index in sorted(taken, key=taken.__getitem__):
        entry = passing[int(index)]
        if (error := error_of(entry.solve, sets, exact)) < ALLOWED_ERROR:
            return replace(entry, error=error)
    raise SystemExit(f"no setting of {make.__name__} is accurate enough")


def main() -> None:
    sets = parameter_sets()
    exact = reference(sets)
    tolerances = {"rtol": (1e-6, 5e-7, 2e-7, 1e-7, 5e-8, 2e-8, 1e-8), "atol": (1e-3, 2e-4, 1e-4, 1e-5, 1e-6, 1e-7)}
    ours = tuned(with_brote, tolerances, sets, exact, RUNS // 4)
    entries = {
        "Brote": ours,
        "Brote, default tolerances": Entry({}, with_brote(), error_of(with_brote(), sets, exact)),
        "Brote, two cores": Entry(ours.settings, with_brote(2, **ours.settings), ours.error),
        "SciPy odeint": tuned(with_odeint, tolerances, sets, exact, TUNING_RUNS),
    }
    if importlib.util.find_spec("heyoka"):
        choices = {"tol": (1e-5, 1e-6, 5e-7, 2e-7, 1e-7, 1e-8, 1e-9, 1e-12, 1e-15), "lanes": (4, 8, 16)}
        entries["heyoka, batch mode"] = tuned(with_heyoka, choices, sets, exact, RUNS // 4)

    def per_run(solve: Callable[[Any], object], runs: int) -> float:
        solve(sets[:runs])  # each is timed in its stride, not on caches and cores that another has left cold
        return seconds(partial(solve, sets[:runs])) / runs

    timers = {
        name: partial(per_run, each.solve, RUNS // 16 if "odeint" in name else RUNS) for name, each in entries.items()
    }
    taken = medians({**timers, "only writing the output": partial(per_run, only_writing, RUNS)}, rounds=31)
    targets = {"SciPy odeint": 100.0, "heyoka, batch mode": 2.5}
    rows = []
    for name, time in taken.items():
        ratio, entry = time / taken["Brote"], entries.get(name)
        target = verdict(ratio, targets[name], at_least=True) if name in targets else ""
        if name == "Brote, two cores":
            target = f"speed-up {1 / ratio:.2f} {verdict(1 / ratio, 1.7, at_least=True)}"
        settings = ", ".join(f"{key} {value:g}" for key, value in entry.settings.items()) if entry else ""
        rows.append(
            [name, settings, f"{entry.error:.1e}" if entry else "", f"{time * 1e6:.1f}", f"{ratio:.2f}", target]
        )
    print_table(["Solver", "Settings", "Error / N", "µs per run", "Time / Brote's", "Target"], rows)


if __name__ == "__main__":
    print_machine()
    main()
