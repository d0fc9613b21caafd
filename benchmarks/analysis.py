"""`brote analyze` as a whole process: on every bundled example, and on a model of 30 compartments."""

from __future__ import annotations

import json
import os
import tempfile
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from measuring import medians, print_machine, print_table, python, seconds, verdict

import brote
from brote.api.analysis import DEFAULT_BUDGET


def large_model() -> brote.Model:
    """Five mixing groups of six compartments, with births, deaths, waning and a leaky vaccine."""
    groups = range(5)
    compartments = {f"{x}{g}": {"S": 9990, "I": 10}.get(x, 0) for g in groups for x in "SVEIAR"}
    parameters = {"sigma": 0.3, "gamma": 0.2, "p": 0.4, "k": 0.5, "omega": 0.005, "mu": 4e-5, "nu": 0.002, "leak": 0.3}
    parameters |= {f"c{g}{h}": 0.3 + 0.1 * ((3 * g + 5 * h) % 7) for g in groups for h in groups}
    flows = {f"death_{x}": f"{x} -> : mu * {x}" for x in compartments}
    definitions = {
        f"force{g}": "(" + " + ".join(f"c{g}{h} * (I{h} + k * A{h})" for h in groups) + ") / N" for g in groups
    }
    moves = ("-> S# : mu * 10000", "S# -> E# : force# * S#", "V# -> E# : leak * force# * V#", "S# -> V# : nu * S#")
    stages = ("E# -> A# : p * sigma * E#", "E# -> I# : (1 - p) * sigma * E#", "I# -> R# : gamma * I#")
    endings = ("A# -> R# : gamma * A#", "R# -> S# : omega * R#", "V# -> S# : omega * V#")
    for index, flow in enumerate((*moves, *stages, *endings)):
        flows |= {f"flow{index}_{g}": flow.replace("#", str(g)) for g in groups}
    tables = {"compartments": compartments, "parameters": parameters, "definitions": definitions, "flows": flows}
    return brote.Model(**tables, run={"until": 365})


def main() -> None:
    def command(*arguments: str) -> partial[float]:
        return partial(seconds, partial(python, "-m", "brote", "analyze", *arguments, "--json"))

    sympy = partial(seconds, partial(python, "-c", "import sympy"))
    # One rough pass only ranks the examples. Those that matter are then timed alone.
    with ThreadPoolExecutor(min(2, os.cpu_count() or 1)) as pool:
        rough = dict(zip(brote.examples(), pool.map(lambda name: command(name)(), brote.examples()), strict=True))
    ranked = sorted(rough, key=rough.__getitem__)
    median, slowest = ranked[len(ranked) // 2], ranked[-3:]
    taken = medians({"SymPy": sympy, **{name: command(name) for name in (median, *slowest)}}, rounds=3)
    rows = []
    for label, name in (("The slowest example", max(slowest, key=taken.__getitem__)), ("The median example", median)):
        ours, peer = taken[name], taken["SymPy"]
        against = f'`python -c "import sympy"`, {peer:.2f} s'
        rows.append(
            [
                f"{label}, `{name}`",
                f"{ours:.2f} s",
                against,
                f"{ours / peer:.2f}",
                verdict(ours / peer, 5, at_least=False),
            ]
        )
    with tempfile.TemporaryDirectory() as folder:
        path = str(large_model().save(Path(folder) / "large.toml"))
        numbers = json.loads(python("-m", "brote", "analyze", path, "--budget", "0", "--json"))
        assert numbers["scenarios"]["baseline"]["equilibria"]["endemic"]
        large = medians({"numbers": command(path, "--budget", "0"), "all": command(path)}, rounds=3)
    rows.append(["30 compartments, numbers only", f"{large['numbers']:.2f} s", "", "", ""])
    extra = (large["all"] - large["numbers"]) / DEFAULT_BUDGET
    budget = f"the budget, {DEFAULT_BUDGET:g} s"
    rows.append(
        [
            "30 compartments, time added by formulas",
            f"{extra * DEFAULT_BUDGET:.2f} s",
            budget,
            f"{extra:.2f}",
            verdict(extra, 1, at_least=False),
        ]
    )
    print_table(["Analysing", "Brote", "Against", "Ratio", "Target"], rows)


if __name__ == "__main__":
    print_machine()
    main()
