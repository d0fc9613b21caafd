"""Try random inputs on Brote's readers, and save one for each distinct fault. Linux only.

    python tools/fuzz.py model --seed 1 --seconds 60
    python tools/fuzz.py model --replay results/fuzz/model-1a2b3c4d.json

The targets are described in tools/fuzzing. "keys" and "large" are fixed lists, which end when all have been tried.

A fault is any exception but BroteError, a crash, a warning that is not Brote's, an error with no line, an input that
passes a cap, or one that is read as something else than it says. With --guided, atheris keeps the inputs that reach
new code, and changes those further; it must be installed.
"""

from __future__ import annotations

import argparse
import hashlib
import importlib
import json
import multiprocessing
import os
import resource
import signal
import sys
import tempfile
import time
import traceback
import warnings
from dataclasses import dataclass
from pathlib import Path
from random import Random
from types import FrameType
from typing import Any

TARGETS = {
    "expression": "expressions",
    "model": "models",
    "table": "tables",
    "keys": "keys",
    "values": "values",
    "large": "large",
}
_AGAIN = 99  # a worker's exit status, when it asks for a fresh one


class TooSlow(BaseException):
    """Not an Exception, so that no reader can catch it."""


@dataclass
class Trial:
    """The state that outlives a worker, which a crash or the hard cap on time may end."""

    options: argparse.Namespace
    folder: Path
    tried: Any
    deadline: float

    def save(self, kind: str, case: Any, details: str) -> None:
        path = self.options.out / f"{self.options.target}-{hashlib.sha256(kind.encode()).hexdigest()[:8]}.json"
        if not path.exists():
            path.write_text(json.dumps({"fault": kind, "details": details, "case": case}, indent=1))
            print(f"{path}: {kind}", flush=True)

    def attempt(self, target: Any, case: Any) -> None:
        (self.folder / "current.json").write_text(json.dumps(case))
        self.tried.value += 1
        try:
            signal.setitimer(signal.ITIMER_PROF, self.options.cap_seconds)
            signal.setitimer(signal.ITIMER_VIRTUAL, 2 * self.options.cap_seconds)  # unhandled: it ends a loop in C
            try:
                target.check(case, self.folder)
            finally:
                signal.setitimer(signal.ITIMER_PROF, 0)
                signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        except (Exception, TooSlow) as error:
            kind = f"{case.get('family', '')} {_kind(error)}".strip()
            self.save(kind, case, "".join(traceback.format_exception(error, limit=-25))[-8000:])
            if isinstance(error, MemoryError | TooSlow):
                os._exit(_AGAIN)  # what it left in the caches would count against the next

    def work(self) -> None:
        if self.options.guided:
            atheris = importlib.import_module("atheris")
            with atheris.instrument_imports(include=["brote"]):
                target = _prepared(self.options)
            self._guided(atheris, target)
        target = _prepared(self.options)
        seeds = Random(self.options.seed).sample(target.seeds(), len(target.seeds()))
        while time.monotonic() < self.deadline:
            chance = Random(f"{self.options.seed} {self.tried.value}")
            if not hasattr(target, "mutated"):  # a fixed list, tried once
                if self.tried.value >= len(seeds):
                    return
                self.attempt(target, seeds[self.tried.value])
                if self.options.target == "large":
                    os._exit(_AGAIN)
            else:
                self.attempt(target, target.mutated(chance.choice(seeds), chance))

    def _guided(self, atheris: Any, target: Any) -> None:
        (corpus := self.options.out / f"{self.options.target}-corpus").mkdir(exist_ok=True)
        for text in map(json.dumps, target.seeds()):
            (corpus / hashlib.sha256(text.encode()).hexdigest()[:16]).write_text(text)

        def mutator(data: bytes, most: int, seed: int) -> bytes:
            case = json.loads(data) if data.startswith(b"{") else target.seeds()[0]
            changed = json.dumps(target.mutated(case, Random(seed))).encode()
            return changed if len(changed) <= most else data

        def one(data: bytes) -> None:
            if data.startswith(b"{"):
                self.attempt(target, json.loads(data))

        left = max(1, round(self.deadline - time.monotonic()))
        flags = [f"-max_total_time={left}", f"-seed={self.options.seed + self.tried.value}", "-max_len=100000"]
        flags += ["-cross_over=0", "-verbosity=0", f"-artifact_prefix={self.folder}/"]
        atheris.Setup([sys.argv[0], str(corpus), *flags], one, custom_mutator=mutator)
        atheris.Fuzz()


def _loaded(name: str) -> Any:
    for module in ("brote.api.data", "brote.model.group_files.kinds", "scipy.stats", "pandas", "llvmlite.binding"):
        importlib.import_module(module)
    return importlib.import_module(f"fuzzing.{TARGETS[name]}")


def _prepared(options: argparse.Namespace) -> Any:
    """The target, with the libraries loaded and then the caps set."""
    target = _loaded(options.target)
    warnings.simplefilter("error")
    warnings.simplefilter("ignore", importlib.import_module("brote").BroteWarning)
    signal.signal(signal.SIGPROF, _too_slow)
    in_use = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (in_use + options.cap_megabytes * 2**20, resource.RLIM_INFINITY))
    return target


def _too_slow(_signal: int, _frame: FrameType | None) -> None:
    raise TooSlow


def _kind(error: BaseException) -> str:
    """Two faults are one if they are of one type, and arise in the same function of Brote."""
    if type(error).__name__ == "Fault":
        return str(error.args[0])
    own = [each for each in traceback.extract_tb(error.__traceback__) if f"{os.sep}brote{os.sep}" in each.filename]
    return type(error).__name__ + (f" in {Path(own[-1].filename).name}, {own[-1].name}" if own else "")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("target", choices=TARGETS)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--seconds", type=float, default=60, help="how long to go on")
    parser.add_argument("--cap-seconds", type=float, default=5, help="processor time for one input")
    parser.add_argument("--cap-megabytes", type=int, default=1024, help="memory, beyond that of the libraries")
    parser.add_argument("--out", type=Path, default=Path("results/fuzz"), help="the folder for the faults")
    parser.add_argument("--guided", action="store_true", help="follow coverage, with atheris")
    parser.add_argument("--replay", type=Path, help="try one saved input again")
    options = parser.parse_args()
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # the cap on time counts all threads
    with tempfile.TemporaryDirectory() as folder:
        if options.replay:
            _prepared(options).check(json.loads(options.replay.read_text())["case"], Path(folder))
            return 0
        options.out.mkdir(parents=True, exist_ok=True)
        if not options.guided:
            _loaded(options.target)  # once, for all the workers
        context = multiprocessing.get_context("fork")
        trial = Trial(options, Path(folder), context.RawValue("q", 0), time.monotonic() + options.seconds)
        while time.monotonic() < trial.deadline:
            before, worker = trial.tried.value, context.Process(target=trial.work)
            worker.start()
            worker.join()
            if not worker.exitcode:
                break
            if trial.tried.value == before:
                return 2
            if worker.exitcode == _AGAIN:
                continue
            case = json.loads((trial.folder / "current.json").read_text())
            ending = "too slow in compiled code" if worker.exitcode == -signal.SIGVTALRM else f"exit {worker.exitcode}"
            trial.save(f"{case.get('family', '')} {ending}".strip(), case, "")
    faults = len(list(options.out.glob(f"{options.target}-*.json")))
    print(f"{trial.tried.value} inputs tried; {faults} distinct faults in {options.out}")
    return int(faults > 0)


if __name__ == "__main__":
    sys.exit(main())
