"""What the benchmarks share: timing in turns, and the table that they print."""

from __future__ import annotations

import os
import platform
import re
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

MODEL_FILE = Path(__file__).with_name("seir.toml")
PACKAGES = ("brote", "llvmlite", "numpy", "scipy", "pandas", "sympy", "plotly", "distributed")
PEERS = ("heyoka", "libroadrunner", "diffrax", "jax", "rebop", "epydemix", "EoN")


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    result = work()
    elapsed = time.perf_counter() - start
    del result  # freeing the output is no part of the work
    return elapsed


def medians(timers: Mapping[str, Callable[[], float]], rounds: int) -> dict[str, float]:
    """The contestants take turns, so that a busy moment on the machine falls on all of them."""
    taken = [{name: timer() for name, timer in timers.items()} for _ in range(rounds)]
    return {name: statistics.median(each[name] for each in taken) for name in timers}


def python(*arguments: str) -> str:
    return subprocess.run([sys.executable, *arguments], check=True, capture_output=True, text=True).stdout


def verdict(ratio: float, target: float, *, at_least: bool) -> str:
    met = ratio >= target if at_least else ratio <= target
    return f"{'≥' if at_least else '≤'} {target:g}: {'met' if met else 'missed'}"


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    for row in (header, ["---"] * len(header), *rows):
        print(f"| {' | '.join([*row, *[''] * (len(header) - len(row))])} |")
    print(flush=True)


def machine() -> str:
    processor = platform.processor()
    if (details := Path("/proc/cpuinfo")).exists() and (
        found := re.search(r"model name\s*: (.*)", details.read_text())
    ):
        processor = found[1]
    versions = [f"Python {platform.python_version()}"]
    for package in PACKAGES + PEERS:
        try:
            versions.append(f"{package} {version(package)}")
        except PackageNotFoundError:
            versions.append(f"no {package}")
    hardware = f"{processor}, {os.cpu_count()} cores, {platform.system()} {platform.machine()}"
    return f"{hardware}; {', '.join(versions)}."


def print_machine() -> None:
    print(machine(), end="\n\n", flush=True)
