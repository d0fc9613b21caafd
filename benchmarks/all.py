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
# The page keeps each benchmark's tables between the lines <!-- NAME --> and <!-- end -->.
BLOCK = re.compile(r"(?<=<!-- )(?!end )(?P<name>\w+) -->\n.*?(?=<!-- end -->)", re.DOTALL)


def benchmarks() -> list[str]:
    """The files here for which the page has a place, in its order."""
    names = [found["name"] for found in BLOCK.finditer(PAGE.read_text(encoding="utf-8"))]
    return [name for name in names if (FOLDER / f"{name}.py").exists()]


def tables_of(name: str) -> str | None:
    """What it prints, shown as it comes; None if it fails."""
    command = [sys.executable, "-X", "utf8", "-c", f"import {name}; {name}.main()"]
    lines = []
    with subprocess.Popen(command, cwd=FOLDER, stdout=subprocess.PIPE, encoding="utf-8") as process:
        for line in process.stdout or ():
            print(line, end="", flush=True)
            lines.append(line)
    return None if process.returncode else "".join(lines)


def write(name: str, text: str) -> None:
    def filled(block: re.Match[str]) -> str:
        return f"{name} -->\n\n{text.strip()}\n\n" if block["name"] == name else block[0]

    write_text(PAGE, BLOCK.sub(filled, PAGE.read_text(encoding="utf-8")), overwrite=True)


def main() -> None:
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
    failed = []
    for name in options.names or known:
        print(f"## {name}\n", flush=True)
        began = time.perf_counter()
        tables = tables_of(name)
        print(f"{name} took {time.perf_counter() - began:.0f} s.\n", file=sys.stderr)
        if tables is None:
            failed.append(name)
        elif options.write and "| --- |" in tables:  # one that was skipped leaves its old figures
            write(name, tables)
            write("machine", machine())
    if failed:
        sys.exit(f"These failed: {', '.join(failed)}.")


if __name__ == "__main__":
    main()
