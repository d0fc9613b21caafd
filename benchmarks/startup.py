"""The wait before a first result, and the memory of an ensemble. Each figure comes from a new process."""

from __future__ import annotations

import sys
from functools import partial

from measuring import MODEL_FILE, medians, print_machine, print_table, python, seconds, verdict

# From a loaded model to its first result: lowering, emitting, compiling, and one run.
COMPILING = """
import sys, time, brote
model = brote.load(sys.argv[1])
start = time.perf_counter()
model.run()
print(time.perf_counter() - start)
"""

SCIPY_SCRIPT = """
import json
import numpy as np
from scipy.integrate import odeint
def rates(y, t):
    s, e, i, r = y
    infection = 0.5 * s * i / 1e6
    return [-infection, infection - 0.5 * e, 0.5 * e - 0.15 * i, 0.15 * i]
y = odeint(rates, [999990, 0, 10, 0], np.arange(366.0))
print(json.dumps({"final": y[-1].tolist(), "peak": y.max(axis=0).tolist()}))
"""

# The baseline is the process after one run of the model, or before it, when LLVM has yet to be paged in.
MEMORY = """
import re, sys, numpy as np, brote
def status(field):
    return int(re.search(field + r":\\s*(\\d+)", open("/proc/self/status").read())[1]) * 1024
model = brote.load(sys.argv[1])
sets = np.random.default_rng(1).uniform((0.25, 0.2, 0.1), (0.7, 1.0, 0.2), (8192, 3))
if sys.argv[2] == "after":
    model.run()
baseline = status("VmRSS")
result = model.ensemble(dict(zip(("beta", "sigma", "gamma"), sets.T)))
print(status("VmHWM") - baseline, sum(result.series(key).nbytes for key in "SEIR"))
"""


def main() -> None:
    model = str(MODEL_FILE)
    taken = medians(
        {
            "numpy": partial(seconds, partial(python, "-c", "import numpy")),
            "compiling": lambda: float(python("-c", COMPILING, model)),
            "scipy": partial(seconds, partial(python, "-c", SCIPY_SCRIPT)),
            "command": partial(seconds, partial(python, "-m", "brote", "run", model, "--json")),
        },
        rounds=9,
    )
    rows = []
    for label, ours, peer_label, peer, target in (
        ("Compiling, and one run", "compiling", '`python -c "import numpy"`', "numpy", 2),
        ("`brote run --json`, whole process", "command", "a SciPy script", "scipy", 1),
    ):
        ratio = taken[ours] / taken[peer]
        figures = [f"{taken[ours] * 1e3:.0f} ms", f"{peer_label}, {taken[peer] * 1e3:.0f} ms", f"{ratio:.2f}"]
        rows.append([label, *figures, verdict(ratio, target, at_least=False)])
    if sys.platform == "linux":
        for baseline in ("after", "before"):
            used, output = map(int, python("-c", MEMORY, model, baseline).split())
            figures = [f"{used / 1e6:.0f} MB", f"its output, {output / 1e6:.0f} MB", f"{used / output:.2f}"]
            outcome = verdict(used / output, 1.3, at_least=False) if baseline == "after" else ""
            rows.append([f"Peak memory of the ensemble, over the process {baseline} a first run", *figures, outcome])
    print_table(["Measure", "Brote", "Against", "Ratio", "Target"], rows)


if __name__ == "__main__":
    print_machine()
    main()
