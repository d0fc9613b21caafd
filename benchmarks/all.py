"""Run the benchmarks, each in a process of its own, and print the tables of docs/performance.md."""

from __future__ import annotations

import argparse
import compileall
import re
import subprocess
import sys
import time
from pathlib import Path

from measuring import machine

import brote
from brote.files import write_text

FOLDER = Path(__file__).resolve().parent
PAGE = FOLDER.parent / "docs" / "performance.md"
# The page keeps each benchmark's tables between these two lines.
BLOCK = re.compile(r"(?<=<!-- )(?P<name>\w+) -->\n.*?(?=<!-- end -->)", re.DOTALL)


def benchmarks() -> list[str]:
    """Every file here that has a main(), in the order of the page."""
    files = [each for each in FOLDER.glob("*.py") if each.stem != "all"]
    names = sorted(each.stem for each in files if "\ndef main(" in each.read_text(encoding="utf-8"))
    placed = [found["name"] for found in BLOCK.finditer(PAGE.read_text(encoding="utf-8"))]
    return [name for name in dict.fromkeys(placed + names) if name in names]


def tables_of(name: str) -> str | None:
    """What it prints, shown as it comes; None if it fails."""
    command = [sys.executable, "-X", "utf8", "-c", f"import {name}; {name}.main()"]
    lines = []
    with subprocess.Popen(command, cwd=FOLDER, stdout=subprocess.PIPE, encoding="utf-8") as process:
        for line in process.stdout or ():
            print(line, end="", flush=True)
            lines.append(line)
    return None if process.returncode else "".join(lines)


def write(name: str, text: str) -> bool:
    """Whether the page has a place for it."""
    page = PAGE.read_text(encoding="utf-8")
    found = next((each for each in BLOCK.finditer(page) if each["name"] == name), None)
    if found:
        write_text(
            PAGE, f"{page[: found.start()]}{name} -->\n\n{text.strip()}\n\n{page[found.end() :]}", overwrite=True
        )
    return bool(found)


def main() -> int:
    known = benchmarks()
    parser = argparse.ArgumentParser(prog="tasks.py bench", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"run only these, of: {', '.join(known)}")
    parser.add_argument("--write", action="store_true", help="also put the tables into that page")
    options = parser.parse_args()
    if unknown := [name for name in options.names if name not in known]:
        parser.error(f'there is no benchmark "{unknown[0]}". Choose from: {", ".join(known)}.')
    # The peers have their bytecode from pip, which compiles none for an editable install.
    compileall.compile_dir(Path(brote.__file__).parent, quiet=1)
    print(machine(), end="\n\n", flush=True)
    faults = []
    for name in options.names or known:
        print(f"## {name}\n", flush=True)
        began = time.perf_counter()
        tables = tables_of(name)
        print(f"{name} took {time.perf_counter() - began:.0f} s.\n", file=sys.stderr)
        if tables is None:
            faults.append(f"{name} failed.")
        # One that was skipped leaves its old figures.
        elif options.write and "| --- |" in tables and not (write(name, tables) and write("machine", machine())):
            faults.append(f"{PAGE.name} has no place for {name}. Add the lines <!-- {name} --> and <!-- end -->.")
    for fault in faults:
        print(fault, file=sys.stderr)
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
