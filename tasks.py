"""Run Brote from a checkout. Needs only Python 3.11 or later: it makes its own environment, in .venv.

python3 tasks.py demo [OPTIONS]   simulate the Spanish influenza study, and save its plots in results/
python3 tasks.py brote ARGUMENTS  run the brote command
python3 tasks.py test [OPTIONS]   run the tests
python3 tasks.py setup            only install what the tests need
python3 tasks.py lint             check style, types and the layers of imports
python3 tasks.py bench [NAMES]    run the benchmarks; --write puts their tables in the docs
"""

from __future__ import annotations

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PROGRAMS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")
PYTHON = str(PROGRAMS / "python")
OLDEST_PYTHON = (3, 11)


def install(extra: str) -> None:
    """Install Brote with an extra, unless that was already done for this pyproject.toml in this folder."""
    stamp = ENVIRONMENT / f"installed-{extra or 'base'}"
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    if stamp.exists() and stamp.read_text() == wanted:
        return
    print("Installing in .venv / Instalando en .venv ...", file=sys.stderr, flush=True)
    if not any(PROGRAMS.glob("pip*")):
        venv.create(ENVIRONMENT, with_pip=True, symlinks=os.name != "nt")
    run([PYTHON, "-m", "pip", "install", "--quiet", "--editable", f".[{extra}]" if extra else "."], ROOT)
    # pip compiles what it copies, but not a checkout; where Python may not write, every process would do it again.
    run([PYTHON, "-m", "compileall", "-q", "src"], ROOT)
    stamp.write_text(wanted)


def run(command: list[str], folder: Path | None) -> None:
    if status := subprocess.run(command, cwd=folder, check=False).returncode:
        sys.exit(status)


def main() -> None:
    if sys.version_info < OLDEST_PYTHON:
        sys.exit("Brote needs Python 3.11 or later. / Brote necesita Python 3.11 o posterior.")
    task, *arguments = sys.argv[1:] or [""]
    module = [PYTHON, "-m"]
    tasks = {
        "demo": ("", [[*module, "brote", "run", "spain", "--out", "results/", *arguments]]),
        "brote": ("", [[*module, "brote", *arguments]]),
        "test": ("dev", [[*module, "pytest", "--numprocesses", "auto", "--dist", "loadgroup", *arguments]]),
        "setup": ("dev", []),
        "lint": (
            "dev",
            [
                [*module, "ruff", "check"],
                [*module, "ruff", "format", "--check"],
                [*module, "mypy"],
                [str(PROGRAMS / "lint-imports")],
            ],
        ),
        "bench": ("benchmarks", [[PYTHON, "benchmarks/all.py", *arguments]]),
    }
    if task not in tasks:
        sys.exit(__doc__)
    extra, commands = tasks[task]
    install(extra)
    for command in commands:
        run(command, ROOT if extra else None)


if __name__ == "__main__":
    main()
