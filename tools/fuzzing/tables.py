"""Tables of series. One is written from known numbers, which must be what is read; or it is damaged first."""

from __future__ import annotations

import csv
import io
import json
import zipfile
from datetime import date, timedelta
from pathlib import Path
from random import Random
from typing import Any

import xlsxwriter

import brote
from brote.data.table import read_numbers
from fuzzing.checking import Case, Fault, refusable, require_same
from fuzzing.mutation import mangled

_DATES = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%b %d, %Y", "%d %B %Y", "%Y%m%d", "%Y-%m-%d 00:00", "%G-W%V"]
_SETTINGS: dict[str, list[Any]] = {
    "columns": ["count", "cases", "A", ["count", "cases"], ""],
    "time": ["date", "cases", ["region", "date"], ["date", "date"], "column 1"],
    "where": [{"region": "A"}, {"region": ["A", "B"]}, {"cases": "1..5"}, {"cases": ""}],
    "between": ["1..3", "2020-01-31..", "..", "9999-99-99.."],
    "duplicates": ["sum", "first", "last"],
    "cumulative": [True, "cases"],
    "per": ["day", "week", "month", "year"],
    "date_order": ["dmy", "mdy", "ymd"],
    "date_is": ["start", "end"],
    "weeks": ["iso", "mmwr"],
    "decimal": ["point", "comma"],
    "missing": ["5", "A"],
    "encoding": ["utf-16", "cp850", "idna", "utf-7"],
}


def seeds() -> list[Case]:
    return [{"text": "date,cases\n2020-03-01,1\n2020-03-02,4\n", "settings": {}}]


def mutated(case: Case, chance: Random) -> Case:
    if chance.random() < 0.3 and "text" in case:
        return {"text": mangled(case["text"], chance), "settings": case["settings"]}
    rows, truth = _table(chance)
    settings = {key: chance.choice(values) for key, values in _SETTINGS.items() if chance.random() < 0.08}
    if chance.random() < 0.1:
        return {"rows": rows, "settings": settings, "seed": chance.getrandbits(32)}
    text = io.StringIO()
    csv.writer(text, delimiter=chance.choice(",,;\t|"), lineterminator=chance.choice(["\n", "\r\n"])).writerows(rows)
    if chance.random() < 0.4:
        return {"text": text.getvalue(), "settings": {}, "truth": truth}
    return {"text": mangled(mangled(text.getvalue(), chance), chance), "settings": settings}


def _table(chance: Random) -> tuple[list[list[str]], dict[str, Any]]:
    form, first = chance.choice(_DATES), date(2019, 12, 2) + timedelta(7 * chance.randrange(80))
    step = 7 if "W" in form else chance.choice([1, 7])
    days = [first + timedelta(step * at) for at in range(chance.randint(3, 16))]
    decimals, marks = (
        chance.choice([0, 0, 1, 2]),
        chance.choice([("", "."), (",", "."), (".", ","), (" ", ","), ("", ",")]),
    )
    values = [round(10 ** chance.uniform(0, 5), decimals) for _ in days]
    cells = [f"{each:,.{decimals}f}".translate({ord(","): marks[0], ord("."): marks[1]}) for each in values]
    times, truth = [day.strftime(form) for day in days], {"starts": [*map(str, days)], "values": values}
    if chance.random() < 0.2:
        return [["region", *times], ["A", *cells]], truth
    body = [[time, "A", cell] for time, cell in zip(times, cells, strict=True)][:: chance.choice([1, 1, -1])]
    above, below = chance.choice([[], [["Invented cases"], []]]), chance.choice([[], [["Total", "", "7"]], [["Notes"]]])
    return [*above, ["date", "region", "cases"], *body, *below], truth


def _workbook(rows: list[list[str]], chance: Random) -> bytes:
    """An xlsx file with one of its parts damaged."""
    sound, damaged = io.BytesIO(), io.BytesIO()
    with xlsxwriter.Workbook(sound, {"in_memory": True, "strings_to_numbers": True}) as book:
        sheet = book.add_worksheet()
        for at, row in enumerate(rows):
            sheet.write_row(at, 0, row)
    chosen = chance.choice([*["sheet1.xml"] * 5, "sharedStrings.xml", "workbook.xml", "styles.xml", ".rels"])
    with zipfile.ZipFile(sound) as parts, zipfile.ZipFile(damaged, "w") as packed:
        for name in parts.namelist():
            text = parts.read(name).decode()
            packed.writestr(name, mangled(text, chance) if name.endswith(chosen) else text)
    content = bytearray(damaged.getvalue())
    if chance.random() < 0.2:  # or the archive's own index
        content[-chance.randrange(1, 700)] = chance.randrange(256)
    return bytes(content)


def check(case: Case, folder: Path) -> None:
    path = folder / ("table.xlsx" if "rows" in case else "table.csv")
    path.write_bytes(_workbook(case["rows"], Random(case["seed"])) if "rows" in case else case["text"].encode())
    with refusable():
        read_numbers(path)
    with refusable():
        data = brote.read_data(path, **case["settings"])
        data._repr_html_()
        found = json.loads(json.dumps(data.to_dict(), allow_nan=False))
        if (times := found["times"] or found["starts"]) != sorted(set(times)):
            raise Fault("misread: times out of order")
        if truth := case.get("truth"):
            if times != truth["starts"]:
                raise Fault("misread: dates", times, truth["starts"])
            require_same("numbers", list(found["values"].values()), [truth["values"]])
