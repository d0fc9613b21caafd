"""SIR on a random graph: the time of a run against EoN's fast_SIR, and the memory that a million people take.

Times are of the processor, on one thread, so that a busy machine does little to them.
"""

from __future__ import annotations

import itertools
import statistics
import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from measuring import medians, print_machine, print_table, python, verdict

import brote

PEOPLE, CONTACTS, FIRST_CASES = 100_000, 10, 100
GAMMA = 1.0
PER_CONTACT = (0.15, 0.3, 1.0)  # rates; a contact that will not pass the infection on costs the two methods differently


def model_of(people: int, per_contact: float) -> brote.Model:
    return brote.Model(
        compartments={"S": people - FIRST_CASES, "I": FIRST_CASES, "R": 0},
        parameters={"beta": per_contact * CONTACTS * people / (people - 1), "gamma": GAMMA},
        flows={"infection": "S -> I : beta * S * I / N", "recovery": "I -> R : gamma * I"},
        network={"kind": "random", "contacts": CONTACTS},
        run={"until": 100, "method": "network", "runs": 1},
    )


def cpu_seconds(work: Callable[[], float], sizes: list[float]) -> float:
    start = time.process_time()
    sizes.append(work())
    return time.process_time() - start


def against_eon() -> None:
    import EoN
    import networkx

    graph, seeds, rows = networkx.gnm_random_graph(PEOPLE, PEOPLE * CONTACTS // 2, seed=1), itertools.count(), []

    def ours(model: brote.Model) -> float:
        return float(model.run(seed=next(seeds)).series("R")[-1])

    def theirs(per_contact: float) -> float:
        chance = np.random.default_rng(next(seeds))
        first = chance.choice(PEOPLE, FIRST_CASES, replace=False).tolist()
        return float(EoN.fast_SIR(graph, per_contact, GAMMA, initial_infecteds=first, rng=chance)[3][-1])

    for per_contact in PER_CONTACT:
        model = model_of(PEOPLE, per_contact)
        ours(model)  # both are timed with the graph made, and Brote with the model compiled
        sizes: dict[str, list[float]] = {"Brote": [], "EoN": []}
        work: dict[str, Any] = {"Brote": partial(ours, model), "EoN": partial(theirs, per_contact)}
        taken = medians({name: partial(cpu_seconds, work[name], sizes[name]) for name in work}, rounds=3)
        ratio = taken["EoN"] / taken["Brote"]
        infected = [
            f"{statistics.mean(each):,.0f} ± {statistics.stdev(each) / len(each) ** 0.5:,.0f}"
            for each in sizes.values()
        ]
        times = [f"{each * 1e3:,.0f}" for each in taken.values()]
        rows.append([f"{per_contact:g}", *infected, *times, f"{ratio:.0f}", verdict(ratio, 30, at_least=True)])
    print_table(["Rate per contact / γ", "Infected, Brote", "EoN", "ms per run, Brote", "EoN", "Ratio", "Target"], rows)


def a_million() -> None:
    """In a process of its own, so that its peak is of this alone."""
    import resource

    result = model_of(1_000_000, 0.3).run(seed=1)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3 / 1.024)
    print(result.series("R")[-1], time.process_time(), peak)


def main() -> None:
    if sys.platform != "win32":  # first, since a child begins with its parent's peak
        infected, seconds, peak = map(float, python(__file__, "--million").split())
        row = [f"{infected:,.0f}", f"{seconds:.1f}", f"{peak:.0f}", verdict(peak, 1000, at_least=False)]
        print_table(["A million people: infected", "Seconds, from starting Python", "Peak MB", "Target"], [row])
    try:
        against_eon()
    except ImportError:
        print("The comparison with EoN is skipped: it is not installed.\n")


if __name__ == "__main__":
    if "--million" in sys.argv:
        a_million()
    else:
        print_machine()
        main()
