"""Stochastic runs on one core: Gillespie's method against rebop, and the binomial method against epydemix."""

from __future__ import annotations

import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from importlib.metadata import version
from typing import Any

import numpy as np
from measuring import medians, print_machine, print_table, verdict

import brote

PEOPLE, FIRST_CASES, DAYS = 100_000, 50, 365
SIR_RUNS, SEIR_RUNS = 200, 1_000
EPYDEMIX_RUNS = 200  # it does them one after another, so its time is scaled from these
PARAMETERS = {"beta": 0.3, "sigma": 0.2, "gamma": 0.1}
RECOVERY = {"recovery": "I -> R : gamma * I"}
SIR = brote.Model(
    compartments={"S": PEOPLE - FIRST_CASES, "I": FIRST_CASES, "R": 0},
    parameters={key: PARAMETERS[key] for key in ("beta", "gamma")},
    flows={"infection": "S -> I : beta * S * I / N", **RECOVERY},
    run={"until": DAYS, "method": "gillespie", "runs": SIR_RUNS, "seed": 1},
)
SEIR = brote.Model(
    compartments={"S": PEOPLE - FIRST_CASES, "E": 0, "I": FIRST_CASES, "R": 0},
    parameters=PARAMETERS,
    flows={"infection": "S -> E : beta * S * I / N", "onset": "E -> I : sigma * E", **RECOVERY},
    run={"until": DAYS, "method": "binomial", "step": 1, "runs": SEIR_RUNS, "seed": 1},
)


def _by_brote(model: brote.Model) -> Any:
    """With the daily bands of every series, which the peers are not asked for."""
    result: Any = model.run(threads=1)
    for label in result.labels:
        result.bands(label)
    return result.values("final(R)")


def _by_rebop() -> Any:
    import rebop

    sir = rebop.Gillespie()
    sir.add_reaction(PARAMETERS["beta"] / PEOPLE, ["S", "I"], ["I", "I"])
    sir.add_reaction(PARAMETERS["gamma"], ["I"], ["R"])
    sir.gillespie.set_init({"S": PEOPLE - FIRST_CASES, "I": FIRST_CASES})
    # Its compiled core: the Python method would add the making of an xarray for each run.
    return np.array([sir.gillespie.run(DAYS, DAYS, params={}, seed=seed)[1]["R"][-1] for seed in range(SIR_RUNS)])


def _by_epydemix() -> Any:
    from epydemix import EpiModel

    seir = EpiModel(compartments=["S", "E", "I", "R"], parameters=dict(PARAMETERS), default_population_size=PEOPLE)
    seir.add_transition("S", "E", "mediated", ("beta", "I"))
    seir.add_transition("E", "I", "spontaneous", "sigma")
    seir.add_transition("I", "R", "spontaneous", "gamma")
    start = {key: np.array([int(count)]) for key, count in SEIR.compartments.items()}
    found = seir.run_simulations("2021-01-01", "2021-12-31", start, Nsim=EPYDEMIX_RUNS, rng=1)
    return found.get_stacked_compartments()["R_total"][:, -1]


def _contest(work: dict[str, Callable[[], Any]], rounds: int) -> tuple[dict[str, float], dict[str, Any]]:
    """The seconds of processor time that each takes, and its final sizes."""
    sizes = {}

    def timed(name: str) -> float:
        start = time.process_time()
        sizes[name] = work[name]()
        return time.process_time() - start

    return medians({name: partial(timed, name) for name in work}, rounds), sizes


def _mean(sizes: Any) -> str:
    return f"{sizes.mean():,.0f} ± {sizes.std(ddof=1) / sizes.size**0.5:.0f}"


def _gillespie() -> None:
    peer = f"rebop {version('rebop')}"
    seconds, sizes = _contest({"Brote": partial(_by_brote, SIR), peer: _by_rebop}, rounds=5)
    # Everyone who recovered was infected first, but for the first cases.
    speeds = {name: (2 * sizes[name] - FIRST_CASES).sum() / seconds[name] for name in seconds}
    ratio = speeds["Brote"] / speeds[peer]
    notes = {"Brote": f"{ratio:.1f} × ({verdict(ratio, 2, at_least=True)})", peer: "1"}
    rows = [[name, f"{speeds[name] / 1e6:.0f}", _mean(sizes[name]), notes[name]] for name in seconds]
    print_table([f"SIR, {SIR_RUNS} exact runs", "million events a second", "final size", "speed"], rows)


def _binomial() -> None:
    peer = f"epydemix {version('epydemix')}"
    seconds, sizes = _contest({"Brote": partial(_by_brote, SEIR), peer: _by_epydemix}, rounds=3)
    seconds[peer] *= SEIR_RUNS / EPYDEMIX_RUNS
    ratio = seconds[peer] / seconds["Brote"]
    notes = {"Brote": f"{ratio:.0f} × ({verdict(ratio, 200, at_least=True)})", peer: "1"}
    rows = [[name, f"{seconds[name]:.3f}", _mean(sizes[name]), notes[name]] for name in seconds]
    print_table([f"SEIR, {SEIR_RUNS:,} runs of {DAYS} steps", "seconds", "final size", "speed"], rows)


def _memory() -> None:
    rows = []
    for runs in (10_000, 100_000):
        tracemalloc.start()
        SEIR.run(runs=runs, threads=1).to_dict()
        rows.append([f"{runs:,}", f"{tracemalloc.get_traced_memory()[1] / 1e6:.0f}"])
        tracemalloc.stop()
    print_table(["Runs of that SEIR model", "peak memory (MB)"], rows)


def main() -> None:
    for model in (SIR, SEIR):  # compiling and importing are done once
        _by_brote(model.with_settings(runs=2))
    _gillespie()
    _binomial()
    _memory()


if __name__ == "__main__":
    print_machine()
    main()
