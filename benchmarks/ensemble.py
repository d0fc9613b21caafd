"""The SEIR ensemble against its peers at the same accuracy; then one run, a tight tolerance, and a stiff model."""

from __future__ import annotations

import importlib.util
from collections.abc import Mapping
from concurrent.futures import Executor
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import ensemble_solvers as solvers
import numpy as np
from ensemble_search import Contestant, Settings, first_result, own_process, timed, tuned
from measuring import medians, print_machine, print_table, seconds, verdict

RUNS = 8192
BROTE, DEFAULTS, FLOOR = "Brote", "Brote, default tolerances", "only writing the output"
ODEINT, HEYOKA, ROADRUNNER, DIFFRAX = "SciPy odeint", "heyoka", "libRoadRunner", "diffrax"
MODULES = {BROTE: "brote", ODEINT: "scipy", HEYOKA: "heyoka", ROADRUNNER: "roadrunner", DIFFRAX: "diffrax"}
EXPLICIT = {"method": "DOP853", "rtol": 1e-13, "atol": 1e-12}


@dataclass(frozen=True)
class Case:
    """`allowed` is the largest error over N, and `reference` has the settings of the solution that it is against."""

    title: str
    allowed: float
    reference: Settings
    contestants: Mapping[str, Contestant]
    sigma: tuple[float, float] = (0.2, 1.0)
    rounds: int = 5
    targets: Mapping[str, float] = field(default_factory=dict)

    def parameter_sets(self) -> Any:
        runs, (low, high) = max(each.runs for each in self.contestants.values()), self.sigma
        return np.random.default_rng(1).uniform((0.25, low, 0.1), (0.7, high, 0.2), (runs, 3))


def tolerances(allowed: float, **others: tuple[Any, ...]) -> dict[str, Any]:
    """The grid for every solver that takes these two."""
    rtol = [allowed * share for share in (20, 10, 7, 5, 3, 2, 1, 0.5, 0.2, 0.1, 0.05, 0.02, 0.01)]
    atol = [allowed * solvers.POPULATION * share for share in (1e-2, 2e-3, 1e-3, 1e-4, 1e-6, 1e-8)]
    return {**others, "rtol": [max(each, 1e-14) for each in rtol], "atol": atol}


def many_runs() -> Case:
    grid = partial(tolerances, 1e-7)
    orders = {"tol": (1e-6, 1e-7, 1e-9, 1e-12, 1e-15), "lanes": (4, 8, 16, 32)}
    contestants = {
        BROTE: Contestant(solvers.with_brote, grid(method=("auto", "rk78")), RUNS, 1024),
        DEFAULTS: Contestant(solvers.with_brote, {}, RUNS, 1024),
        HEYOKA: Contestant(solvers.with_heyoka, orders, RUNS, 1024),
        DIFFRAX: Contestant(solvers.with_diffrax, grid(method=("Tsit5",), batch=(128, 512)), 1024, 512),
        ROADRUNNER: Contestant(solvers.with_roadrunner, grid(method=("Adams", "BDF")), 128, 16),
        ODEINT: Contestant(solvers.with_odeint, grid(), 128, 16),
    }
    return Case(f"{RUNS:,} runs", 1e-7, EXPLICIT, contestants, rounds=11, targets={ODEINT: 100, HEYOKA: 4})


def one_run() -> Case:
    grid = partial(tolerances, 1e-7)
    contestants = {
        BROTE: Contestant(solvers.with_brote, grid(), 1, 1),
        HEYOKA: Contestant(solvers.with_heyoka, {"tol": (1e-7, 1e-9, 1e-12, 1e-15), "lanes": (1,)}, 1, 1),
        DIFFRAX: Contestant(solvers.with_diffrax, grid(method=("Tsit5",), batch=(1,)), 1, 1),
        ROADRUNNER: Contestant(solvers.with_roadrunner, grid(method=("Adams", "BDF")), 1, 1),
        ODEINT: Contestant(solvers.with_odeint, grid(), 1, 1),
    }
    return Case("One run", 1e-7, EXPLICIT, contestants, rounds=11)


def tight() -> Case:
    grid = partial(tolerances, 1e-12)
    contestants = {
        BROTE: Contestant(solvers.with_brote, grid(method=("rk78", "rk89")), 1024, 256),
        HEYOKA: Contestant(solvers.with_heyoka, {"tol": (1e-12, 1e-13, 1e-15), "lanes": (8, 16)}, 1024, 256),
        DIFFRAX: Contestant(solvers.with_diffrax, grid(method=("Tsit5", "Dopri8"), batch=(128,)), 128, 128),
        ROADRUNNER: Contestant(solvers.with_roadrunner, grid(method=("Adams", "BDF")), 32, 2),
        ODEINT: Contestant(solvers.with_odeint, grid(), 32, 2),
    }
    return Case("Error under 1e-12 N", 1e-12, {**EXPLICIT, "max_step": 0.125}, contestants)


def stiff() -> Case:
    """heyoka has no method for it."""

    def grid(**others: tuple[Any, ...]) -> dict[str, Any]:
        # E starts near 1e-4. With a larger atol, LSODA can fail to notice the stiffness.
        return tolerances(1e-7, **others) | {"atol": (1e-5, 1e-7, 1e-9)}

    contestants = {
        BROTE: Contestant(solvers.with_brote, grid(method=("stiff",)), 8, 1),
        DIFFRAX: Contestant(solvers.with_diffrax, grid(method=("Kvaerno5",), batch=(8,)), 8, 8),
        ROADRUNNER: Contestant(solvers.with_roadrunner, grid(method=("BDF",)), 8, 1),
        ODEINT: Contestant(solvers.with_odeint, grid(), 8, 1),
    }
    reference = {"method": "Radau", "rtol": 1e-10, "atol": 1e-9}
    return Case("Stiff, σ from 1e4 to 1e5", 1e-7, reference, contestants, sigma=(1e4, 1e5), rounds=3)


def contest(case: Case, processes: Mapping[str, Executor], *, whole: bool = False) -> Settings:
    """Print its table, and give Brote's settings. `whole` adds the floor, and the time before a first result."""
    sets = case.parameter_sets()
    exact = solvers.reference(sets, **case.reference)
    present = {name: each for name, each in case.contestants.items() if name in processes}
    found = {}
    for name, each in present.items():
        result = processes[name].submit(tuned, each, sets[: each.runs], exact[: each.runs], case.allowed).result()
        if result:
            found[name] = result

    def timer(name: str, each: Contestant, settings: Settings) -> float:
        return processes[name].submit(timed, each, settings, sets[: each.runs]).result()

    timers = {name: partial(timer, name, present[name], settings) for name, (settings, _error) in found.items()}
    if whole:
        timers[FLOOR] = partial(timer, BROTE, Contestant(solvers.only_writing, {}, len(sets), len(sets)), {})
    taken, rows = medians(timers, case.rounds), []
    for name, (settings, error) in found.items():
        ratio = taken[name] / taken[BROTE]
        target = verdict(ratio, case.targets[name], at_least=True) if name in case.targets else ""
        first = [f"{seconds_to_first(present[name], settings, sets):.2f}"] if whole else []
        figures = [f"{present[name].runs:,}", f"{error:.1e}", *first, f"{taken[name] * 1e6:,.1f}", f"{ratio:.3g}"]
        rows.append([name, described(settings), *figures, target or ("the peer wins" if ratio < 1 else "")])
    rows += [[name, "none is accurate enough"] for name in present if name not in found]
    if whole:
        share = taken[FLOOR] / taken[BROTE]
        distance = f"Brote takes {1 / share:.1f} times this"
        rows.append([FLOOR, "", f"{len(sets):,}", "", "", f"{taken[FLOOR] * 1e6:.1f}", f"{share:.2f}", distance])
    header = [case.title, "Settings", "Runs", "Error / N", *["First result, s"] * whole, "µs per run", "Time / Brote's"]
    print_table([*header, "Target" if case.targets else ""], rows)
    return found[BROTE][0]


def described(settings: Settings) -> str:
    return ", ".join(value if key == "method" else f"{key} {value:g}" for key, value in settings.items())


def seconds_to_first(contestant: Contestant, settings: Settings, sets: Any) -> float:
    fewest = settings.get("lanes", settings.get("batch", 1))
    with own_process() as process:
        return process.submit(first_result, contestant.make, settings, sets[:fewest]).result()


def two_cores(settings: Settings, sets: Any) -> None:
    def in_stride(solve: solvers.Solver) -> float:
        solve(sets)
        return seconds(partial(solve, sets)) / len(sets)

    timers = {str(threads): partial(in_stride, solvers.with_brote(threads, **settings)) for threads in (1, 2)}
    one, two = medians(timers, rounds=15).values()
    row = [f"{one * 1e6:.1f}", f"{two * 1e6:.1f}", f"{one / two:.2f}", verdict(one / two, 1.7, at_least=True)]
    print_table(["Brote's µs per run, one core", "Two cores", "Speed-up", "Target"], [row])


def main() -> None:
    installed = [name for name, module in MODULES.items() if importlib.util.find_spec(module)]
    if absent := [name for name in MODULES if name not in installed]:
        print(f"Not installed: {', '.join(absent)}.\n")
    with ExitStack() as stack:
        processes = {name: stack.enter_context(own_process()) for name in installed}
        processes[DEFAULTS] = processes[BROTE]
        two_cores(contest(many_runs(), processes, whole=True), many_runs().parameter_sets())
        for case in (one_run(), tight(), stiff()):
            contest(case, processes)


if __name__ == "__main__":
    print_machine()
    main()
