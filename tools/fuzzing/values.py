"""Tables of values by group, written from known numbers in many layouts. Each is read rightly, or refused."""

from __future__ import annotations

import csv
import io
from pathlib import Path
from random import Random
from typing import Any

import brote
from fuzzing.checking import Case, refusable, require_same

_LABELS = [
    ["1", "2", "10", "11"],
    ["0", "1", "2"],
    ["01", "02", "10"],
    ["1.1", "1.10", "1.2"],
    ["0-4", "5-9", "10+"],
    ["<1", "1", "2-4", "5+"],
    ["2019", "2020", "2021"],
    ["A+", "A-", "AB+", "O"],
    ["NA", "SA", "EU", "X"],
    ["Total", "Partial", "None"],
    ["México", "Ciudad de México", "Nuevo León"],
    ["León", "León, Gto.", "Gto."],
    ["-1", "1", "0"],
    ["true", "false"],
    ["f", "m"],
    ["Source", "Note", "Sum"],
    ["mar", "may", "jun"],
    ["北", "南", "东"],
    ["V2", "V1", "V3"],
    ["3", "1", "2"],
]
_LAYOUTS = ("list", "row", "long", "wide", "contacts", "trips", "pairs")


def seeds() -> list[Case]:
    return [{}]


def mutated(_case: Case, chance: Random) -> Case:
    layout, (first, second) = chance.choice(_LAYOUTS), chance.sample(_LABELS, 2)
    second = ["n"] if layout in ("list", "row") else second if layout in ("long", "wide") else first
    scale, delimiter = chance.choice([1, 1, 1000, 0.125]), chance.choice(",,;\t")
    numbers = [[scale * chance.choice([0, 1, 2, 3, 10, 2020]) for _ in second] for _ in first]
    down, across = (chance.sample(range(len(each)), len(each)) for each in (first, second))

    def cell(row: int, column: int) -> str:
        return f"{numbers[row][column]:.10g}".replace(".", "," if delimiter == ";" else ".")

    if layout in ("long", "pairs"):
        rows = [[first[i], second[j], cell(i, j)] for i in down for j in across]
        rows = [["a", "b", "n"] if layout == "long" else ["from", "to", "n"], *chance.sample(rows, len(rows))]
    else:
        rows = [[chance.choice(["a", ""]), *(second[j] for j in across)]]
        rows += [[first[i], *(cell(i, j) for j in across)] for i in down]
    if layout == "row":
        rows = [list(each) for each in zip(*rows, strict=True)]
    if layout in ("list", "long", "pairs") and chance.random() < 0.3:
        del rows[0]  # no header
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows([*chance.choice([[], [], [["Invented"], []]]), *rows])
    by = ["a"] if layout in ("list", "row") else ["a", "b"] if layout in ("long", "wide") else ["a", "a"]
    keys: dict[str, Any] = {"kind": "trips"} if layout in ("trips", "pairs") else chance.choice([{}, {"default": 0}])
    return {
        "family": layout,
        "text": text.getvalue(),
        "a": first,
        "b": second,
        "by": by,
        "keys": keys,
        "truth": numbers,
    }


def check(case: Case, folder: Path) -> None:
    (path := folder / "values.csv").write_text(case.get("text", ""), "utf-8")
    with refusable():
        found = brote.Model(
            groups={axis: case[axis] for axis in case.get("by", ())},
            parameters={"x": {"by": case.get("by"), "file": str(path), **case.get("keys", {})}},
            compartments={"S": 1},
            run={"until": 1},
        ).value("x")
        rows = [found[label] for label in case["a"]]
        numbers = [[row.get(label, 0) for label in case["b"]] if len(case["by"]) > 1 else [row] for row in rows]
        require_same(f"labels such as {case['a'][0]}", numbers, case["truth"])
