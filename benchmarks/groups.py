"""Models with groups: Mexico against NumPy, the time to compile, and how time and memory grow with the regions.

Times are of the processor, on one thread, so that a busy machine does little to them.
"""

from __future__ import annotations

import itertools
import tempfile
import time
import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import mexico
import numpy as np
from measuring import medians, print_machine, print_table, verdict
from scipy.integrate import solve_ivp

import brote
from brote.engine.kernel import compiled

ALLOWED_ERROR = 1e-7  # of each stratum's people, in any compartment on any day
TOLERANCES = {
    "rtol": (1e-5, 3e-6, 1e-6, 3e-7, 1e-7, 3e-8, 1e-8, 3e-9, 1e-9),
    "atol": (1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8),
}

# A solver returns a function that gives [compartment, state, age, time]. Rearranging its output is not timed.
Solver = Callable[[], Callable[[], Any]]


def cpu_seconds(work: Callable[[], object]) -> float:
    start = time.thread_time()
    result = work()
    elapsed = time.thread_time() - start
    del result
    return elapsed


def with_brote(model: brote.Model, **settings: Any) -> Solver:
    model = model.with_settings(**settings)

    def solve() -> Callable[[], Any]:
        result = model.run()
        return lambda: np.stack([result.series(key, by=list(model.groups)) for key in "SEIRD"])

    return solve


def with_numpy(rates: Any, start: Any, **settings: Any) -> Solver:
    def solve() -> Callable[[], Any]:
        solution = solve_ivp(rates, (0, mexico.TIMES[-1]), start, t_eval=mexico.TIMES, **settings)
        return lambda: solution.y.reshape(5, 32, 16, -1)

    return solve


def error_of(solve: Solver, exact: Any) -> float:
    return float((np.abs(solve()() - exact) / exact.sum(axis=0)).max())


def tuned(make: Callable[..., Solver], method: str, exact: Any) -> tuple[dict[str, Any], Solver]:
    """The quickest tolerances that are accurate enough. Every solver gets this search."""
    passing: list[dict[str, Any]] = []
    for atol in TOLERANCES["atol"]:
        choices = ({"method": method, "rtol": rtol, "atol": atol} for rtol in TOLERANCES["rtol"])
        passing += itertools.islice((each for each in choices if error_of(make(**each), exact) < ALLOWED_ERROR), 1)
    taken = medians({str(at): partial(cpu_seconds, make(**each)) for at, each in enumerate(passing)}, rounds=5)
    best = passing[int(min(taken, key=taken.__getitem__))]
    return best, make(**best)


def against_numpy(model: brote.Model) -> None:
    ours, theirs = partial(with_brote, model), partial(with_numpy, *mexico.in_numpy())
    exact = theirs(method="DOP853", rtol=1e-13, atol=1e-14, max_step=0.5)()()
    entries = {
        "Brote": tuned(ours, "auto", exact),
        "Brote, default tolerances": ({}, ours()),
        **{f"NumPy under solve_ivp, {method}": tuned(theirs, method, exact) for method in ("RK45", "DOP853")},
    }

    def in_stride(solve: Solver) -> float:
        solve()
        return cpu_seconds(solve)

    taken = medians({name: partial(in_stride, solve) for name, (_settings, solve) in entries.items()}, rounds=21)
    rows = []
    for name, (settings, solve) in entries.items():
        ratio, shown = (
            taken[name] / taken["Brote"],
            ", ".join(f"{k} {v:g}" for k, v in settings.items() if k != "method"),
        )
        target = verdict(ratio, 5, at_least=True) if "NumPy" in name else ""
        rows.append([name, shown, f"{error_of(solve, exact):.1e}", f"{taken[name] * 1e3:.1f}", f"{ratio:.2f}", target])
    print_table(["Mexico, 512 strata", "Settings", "Error / N", "ms per run", "Time / Brote's", "Target"], rows)


def three_ages() -> brote.Model:
    """The same disease in three ages and one place."""
    contacts = {"by": ["age", "age"], "values": [[9, 5, 0.5], [1.7, 8, 1], [0.6, 4, 3]]}
    fatality = {"by": "age", "values": [1e-4, 1e-3, 0.03]}
    return brote.Model(
        **{
            **mexico.DISEASE,
            "flows": {**mexico.DISEASE["flows"], "infection": "S -> E : q * S * mix(contacts, I / N)"},
        },
        groups={"age": ["child", "adult", "old"]},
        parameters={
            "q": 0.03,
            "sigma": mexico.SIGMA,
            "gamma": mexico.GAMMA,
            "fatality": fatality,
            "contacts": contacts,
        },
        compartments={"S": {"by": "age", "values": [20_000, 60_000, 15_000]}, "E": 0, "I": 10, "R": 0, "D": 0},
    )


def compiling(model: brote.Model) -> None:
    def first_run(each: brote.Model) -> float:
        each.run()
        solving = cpu_seconds(each.run)
        compiled.cache_clear()
        return cpu_seconds(each.run) - solving

    taken = medians({"three ages": partial(first_run, three_ages()), "Mexico": partial(first_run, model)}, rounds=9)
    ratio = taken["Mexico"] / taken["three ages"]
    cells = [*(f"{each * 1e3:.0f}" for each in taken.values()), f"{ratio:.2f}", verdict(ratio, 2, at_least=False)]
    print_table(["ms to compile, three ages", "Mexico", "Ratio", "Target"], [cells])


def invented_country(regions: int, folder: Path) -> brote.Model:
    """Mexico's ages in places on a jittered grid, each linked to its 8 nearest. Every 32nd has the first cases."""
    random, width = np.random.default_rng(1), round(regions**0.5)
    points = np.column_stack(np.divmod(np.arange(regions), width)) + random.uniform(0, 0.5, (regions, 2))
    lines = [f"p{at},{x},{y},{random.integers(500_000, 8_000_000)}" for at, (x, y) in enumerate(points)]
    (file := folder / f"{regions}.csv").write_text("\n".join(["state,x,y,pop", *lines]))
    tables = mexico.tables()
    del tables["map"]
    tables["groups"]["state"] = {"file": str(file), "column": "state"}
    tables["parameters"]["people"]["file"] = str(file)
    tables["parameters"]["travel"] |= {"file": str(file), "nearest": 8}
    tables["compartments"]["I"] = {"by": "state", "values": [10 * (at % 32 == 0) for at in range(regions)]}
    return brote.Model(**tables)


def megabytes(work: Callable[[], object]) -> float:
    tracemalloc.start()
    work()
    most = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return most / 1e6


def growth() -> None:
    with tempfile.TemporaryDirectory() as folder:
        models = {regions: invented_country(regions, Path(folder)) for regions in (32, 320)}
        steps = {regions: model.run().to_dict()["scenarios"]["baseline"]["steps"] for regions, model in models.items()}
        memory = {regions: megabytes(model.run) for regions, model in models.items()}
        taken = medians({str(regions): partial(cpu_seconds, model.run) for regions, model in models.items()}, rounds=5)
    rows = []
    for regions in models:
        fewer, seconds = regions // 10, taken[str(regions)]
        ratios = [seconds / taken[str(fewer)], memory[regions] / memory[fewer]] if fewer in models else []
        grown = [f"{ratio:.1f}" for ratio in ratios] or ["", ""]
        rows.append(
            [str(regions), str(steps[regions]), f"{seconds * 1e3:.0f}", grown[0], f"{memory[regions]:.0f}", grown[1]]
        )
    print_table(["Regions, by 16 ages", "Steps", "ms per run", "Times the last", "MB", "Times the last"], rows)


def main() -> None:
    if not mexico.DATA.is_dir():
        print(f"The benchmark of groups is skipped: it needs the public data in {mexico.DATA}.\n")
        return
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", brote.BroteWarning)
        model = brote.Model(**mexico.tables())
        against_numpy(model)
        compiling(model)
        growth()


if __name__ == "__main__":
    print_machine()
    main()
