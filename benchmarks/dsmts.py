"""The discrete stochastic models test suite of Evans, Gillespie and Wilkinson, judged by its own rule."""

from __future__ import annotations

import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

import brote

FOLDER = Path(__file__).resolve().parents[2] / "shared" / "data" / "dsmts"
RUNS = 10_000
CASES = [f"{number:05}" for number in range(1, 40)]


def misses(folder: Path, case: str, runs: int, seed: int = 1) -> list[int]:
    """At how many of its 50 times any variable's mean is outside the suite's range; the same for deviations."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", brote.BroteWarning)  # that its unit is the second
        model = brote.read_sbml(folder / f"{case}-sbml-l3v2.xml")
        result: Any = model.run(method="gillespie", until=50, every=1, runs=runs, seed=seed)
    settings = dict(re.findall(r"(\w+): *(.*)", (folder / f"{case}-settings.txt").read_text()))
    limits = [float(settings[key].strip("() ").split(",")[1]) for key in ("meanRange", "sdRange")]
    header, *rows = (line.split(",") for line in (folder / f"{case}-results.csv").read_text().split())
    exact = dict(zip(header, np.array(rows, dtype=float).T, strict=True))
    outside = np.zeros((2, 51), dtype=bool)
    for name in settings["variables"].replace(",", " ").split():
        mean, sd = exact[f"{name}-mean"], exact[f"{name}-sd"]
        if name in result.labels:
            found = result.bands(name, result.scenarios[-1])
            ours, spread = found["mean"].to_numpy(), found["sd"].to_numpy()
        else:  # a boundary species is a parameter
            ours, spread = np.full(51, model.value(name)), np.zeros(51)
        # The suite takes the squares about the true mean.
        squares = spread**2 * (runs - 1) / runs + (ours - mean) ** 2
        with np.errstate(all="ignore"):
            scores = np.sqrt(runs) * (ours - mean) / sd, np.sqrt(runs / 2) * (squares / sd**2 - 1)
        outside |= np.where(sd > 0, np.abs(scores) >= np.array(limits)[:, None], [ours != mean, spread != 0])
    return list(map(int, outside.sum(axis=1)))


def main() -> None:
    from measuring import print_table

    if not FOLDER.is_dir():
        print(f"The stochastic cases of the SBML Test Suite are not in {FOLDER}.\n")
        return
    found = {case: misses(FOLDER, case, RUNS) for case in CASES}
    rows = [[case, *map(str, counts)] for case, counts in found.items() if any(counts)]
    header = [f"DSMTS, {RUNS:,} runs", "times with the mean out of range", "with the deviation out of range"]
    print_table(header, [*rows, [f"the other {len(CASES) - len(rows)}", "0", "0"]])


if __name__ == "__main__":
    main()
