"""The memory of a million draws, here and on a cluster; and what a cluster on the same cores costs in time."""

from __future__ import annotations

import json
import os
import subprocess
import sys
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import numpy as np
from measuring import medians, print_machine, print_table, seconds, verdict

import brote

DRAWS, WORKERS, LIMIT_MB = 1_000_000, 2, 1000
_BYTES = 1 if sys.platform == "darwin" else 1024  # in a unit of ru_maxrss
# A child's peak starts from the size of its parent, so a small process stands between.
_MEASURED = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True); "
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss, file=sys.stderr)"
)


def _analysis(*more: str) -> tuple[Any, float]:
    """What the command prints, and its peak resident memory in MB."""
    command = [sys.executable, "-m", "brote", "economics", "spain-economics", "--runs", str(DRAWS), "--json", *more]
    done = subprocess.run([sys.executable, "-c", _MEASURED, *command], check=True, capture_output=True, text=True)
    return json.loads(done.stdout), int(done.stderr.split()[-1]) * _BYTES / 1e6


def _own_peak() -> float:
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * _BYTES / 1e6


def _memory(client: Any) -> None:
    (ours, here), (theirs, sender) = _analysis(), _analysis("--scheduler", client.scheduler.address)
    if ours != theirs or not ours["probabilistic"]["evppi"]:
        raise SystemExit("The two analyses differ, or have no EVPPI.")
    peaks = {
        "threads: the command": here,
        "cluster: the command": sender,
        "cluster: the largest worker": max(client.run(_own_peak).values()),
        "cluster: the scheduler": _own_peak(),
    }
    print(f"`brote economics spain-economics --runs {DRAWS}`, with EVPPI. Both ways print the same document.\n")
    rows = [[name, f"{peak:.0f}", verdict(peak, LIMIT_MB, at_least=False)] for name, peak in peaks.items()]
    print_table(["Process", "Peak resident memory (MB)", "Target"], rows)


def _speed(client: Any) -> None:
    spain, prices = brote.load("spain"), brote.load("spain-economics")
    cases: dict[str, Any] = {
        f"a sweep of {runs:,} runs": partial(spain.sweep, {"gamma": np.linspace(3, 4, runs)}, record=[])
        for runs in (100, 100_000)
    }
    cases["2,000 replicates by Gillespie's method"] = partial(spain.run, method="gillespie", runs=2000, seed=1)
    cases["50,000 economic draws"] = partial(prices.economics, runs=50_000)
    rows = []
    for name, work in cases.items():
        ways = {"threads": partial(work, scheduler=None), "cluster": partial(work, scheduler=client)}
        taken = medians({key: partial(seconds, each) for key, each in ways.items()}, 3)
        rows.append([name, *(f"{each:.2f}" for each in taken.values()), f"{taken['cluster'] / taken['threads']:.1f}"])
    print(f"Threads on {os.cpu_count()} cores, against {WORKERS} workers on the same cores.\n")
    print_table(["", "Threads (s)", "Cluster (s)", "Cluster / threads"], rows)


def main() -> None:
    if sys.platform == "win32" or not find_spec("distributed"):
        print("Skipped: this needs Linux or macOS, and brote[cluster].\n")
        return
    dask = import_module("distributed")  # which has no types
    ports = {"dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    shape = {"n_workers": WORKERS, "threads_per_worker": 1, "scheduler_kwargs": {"dashboard": False}}
    with (
        dask.LocalCluster(host="127.0.0.1", silence_logs=100, **ports, **shape) as cluster,
        dask.Client(cluster) as client,
    ):
        _memory(client)
        _speed(client)


if __name__ == "__main__":
    print_machine()
    main()
