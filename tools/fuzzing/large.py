"""Inputs that stay within the stated limits, and are made to be costly. Each is read or refused; none is run."""

from __future__ import annotations

import io
import itertools
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import xlsxwriter

import brote
from fuzzing.checking import Case, refusable
from fuzzing.models import written

Tables = dict[str, Any]
_SIR: Tables = {
    "format": 1,
    "compartments": {"S": 99, "I": 1},
    "flows": {"f": "S -> I : S * I / N"},
    "run": {"until": 1},
}
_LONG = 900_000


def _axes(*sizes: int) -> Tables:
    return {
        "groups": {name: [f"{name}{at}" for at in range(size)] for name, size in zip("abcdef", sizes, strict=False)}
    }


def _matrix(default: Any, **more: Any) -> Tables:
    return {"by": ["a", "a"], "values": {}, "default": default, **more}


def _chain(first: Any, step: str, count: int) -> Tables:
    return {"p0": first, **{f"p{at + 1}": step.replace("@", f"p{at}") for at in range(count)}}


def _many(value: Any, count: int, prefix: str = "p") -> Tables:
    return {f"{prefix}{at}": value(at) if callable(value) else value for at in range(count)}


def _network(size: int, **keys: Any) -> Tables:
    return {"compartments": {"S": size - 1, "I": 1}, "network": keys, "run": {"until": 1, "method": "network"}}


def _side(start: int) -> str:
    return " + ".join(f"{1 + at % 7} p{(start + at) % 300}" for at in range(50))


_MODELS: dict[str, Callable[[], Tables]] = {
    "dashes in a flow": lambda: {"flows": {"f": "-" * _LONG}},
    "arrows in a flow": lambda: {"flows": {"f": "->" * (_LONG // 2)}},
    "spaces in a flow": lambda: {"flows": {"f": f"S{' ' * _LONG}x -> I : 1"}},
    "spaces in a term": lambda: {"flows": {"f": f"S + 2{' ' * _LONG}! -> I : 1"}},
    "digits in a value": lambda: {"parameters": {"p": "1" * _LONG}},
    "spaces in a value": lambda: {"parameters": {"p": "1" + " " * _LONG}},
    "digits in many values": lambda: {"parameters": _many(lambda at: f"0.{at}" + "1" * 4900, 150)},
    "long sums": lambda: {"parameters": _many(lambda at: f"{at}" + "+pi" * 1600, 190)},
    "signs": lambda: {"parameters": {"p": "-" * 4990 + "pi", "q": "pi^" * 1600 + "0"}},
    "spaces in a threshold": lambda: {"run": {"until": 1, "method": "binomial", "thresholds": [f"I{' ' * _LONG}x"]}},
    "many thresholds": lambda: {"run": {"until": 1, "thresholds": [f"I > {at}" for at in range(60_000)]}},
    "brackets in a key": lambda: {"scenarios": {"s": {"set": {"[" * _LONG: 1}}}},
    "spaces in a key": lambda: {"scenarios": {"s": {"set": {f"I{' ' * _LONG}x": 1}}}},
    "stray keys": lambda: _many(1, 70_000),
    "doubling definitions": lambda: {"definitions": _chain("I", "@ * @ + S", 490), "flows": {"f": "S -> I : S * p490"}},
    "stoichiometry": lambda: {
        "compartments": _many(1, 300),
        "flows": _many(lambda at: f"{_side(at)} -> {_side(at + 53)} : p{at % 300}", 1000, "f"),
    },
    "moves": lambda: {**_axes(2), "compartments": _many(1, 300), "flows": _many({"along": "a", "rate": 1}, 1500, "f")},
    "full matrix": lambda: {**_axes(5000), "parameters": {"m": _matrix(1)}},
    "full matrices": lambda: {**_axes(1000), "parameters": _many(lambda at: _matrix(at + 1), 200)},
    "matrix of an expression": lambda: {**_axes(2000), "parameters": {"k": 1, "m": _matrix("k")}},
    "matrix of expressions": lambda: {
        **_axes(5000),
        "parameters": {"k": 1, "m": _matrix(0, values=_many(lambda at: {"a0": f"{at} * k"}, 400, "a"))},
    },
    "entries of a matrix": lambda: {
        **_axes(500),
        "parameters": {"m": _matrix(1, at={f"a{at}, a0": 2 for at in range(500)})},
    },
    "sums of matrices": lambda: {**_axes(100), "parameters": _chain(_matrix(1), "@ + transpose(@)", 1000)},
    "terms of a matrix": lambda: {
        **_axes(3),
        "parameters": {
            "k": {"by": "a", "values": [1, 2, 3]},
            **_chain(_matrix(1), "transpose(k * @) + (k + 1) * @", 40),
        },
    },
    "values by all axes": lambda: {
        **_axes(400, 500),
        "parameters": _many(lambda at: {"by": ["a", "b"], "values": {}, "default": at}, 2000),
    },
    "products of axes": lambda: {
        **_axes(400, 500),
        "parameters": {
            **{name * 2: {"by": name, "values": {}, "default": 1} for name in "ab"},
            **_many(lambda at: f"aa * bb + {at}", 1900),
        },
    },
    "entries in at": lambda: {
        **_axes(400, 500),
        "parameters": _many({"default": 1, "at": {f"a{at}, b{at}": at for at in range(400)}}, 20),
    },
    "compartments by all axes": lambda: {**_axes(400, 500), "compartments": _many(1, 300), "flows": {}},
    "values by label": lambda: {
        **_axes(5000),
        "parameters": _many({"by": "a", "values": _many(1, 5000, "a")}, 14),
    },
    "defaults by label": lambda: {
        **_axes(5000, 40),
        "parameters": _many({"by": ["b", "a"], "values": [{}] * 40, "default": 1}, 500),
    },
    "nested sums": lambda: {**_axes(400, 500), "definitions": _chain("I", "I * sum(@ * sum(@, a), b)", 490)},
    "scenarios": lambda: {
        "parameters": _chain(1, "@ + 1", 1990),
        "scenarios": _many({"set": _many(2, 1500)}, 50, "s"),
    },
    "complete network": lambda: _network(1_000_000, kind="complete"),
    "dense network": lambda: _network(1_000_000, kind="scale-free", contacts=100_000),
    "gravity": lambda: {
        **_axes(5000),
        "parameters": {
            "n": {"by": "a", "values": {}, "default": 1},
            "m": {"by": ["a", "a"], "kind": "gravity", "population": "n", "leaving": 0.1, "nearest": 5, "file": "xy"},
        },
    },
}


def _sheet(cells: str, text: str = "a") -> bytes:
    """An xlsx file with these rows of XML, and one shared text."""
    sound, packed = io.BytesIO(), io.BytesIO()
    with xlsxwriter.Workbook(sound, {"in_memory": True}) as book:
        book.add_worksheet().write(0, 0, "@")
    with zipfile.ZipFile(sound) as parts, zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as out:
        for name in parts.namelist():
            part = parts.read(name).decode().replace("<t>@</t>", f"<t>{text}</t>")
            out.writestr(name, part.replace("</sheetData>", f"{cells}</sheetData>"))
    return packed.getvalue()


def _spreadsheet(rows: str) -> bytes:
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as out:
        out.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        out.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        out.writestr(
            "content.xml", f'<office:spreadsheet><table:table table:name="a">{rows}</table:table></office:spreadsheet>'
        )
    return packed.getvalue()


def _repeated(rows: int, columns: int, text: str) -> str:
    cell = f'<table:table-cell office:value-type="string" table:number-columns-repeated="{columns}">'
    row = f'<table:table-row table:number-rows-repeated="{rows}">'
    return f"{row}{cell}<text:p>{text}</text:p></table:table-cell></table:table-row>"


def _long_cell(text: str) -> bytes:
    return f"date,{text}\n2020-01-01,1\n{text},2\n2020-01-03,{text}\n".encode()


_TABLES: dict[str, Callable[[], bytes]] = {
    "digits in a cell": lambda: _long_cell("1" * 100_000 + "x"),
    "spaces in a cell": lambda: _long_cell("1" + " " * 100_000 + "x"),
    "thousands in a cell": lambda: _long_cell("1" + ".000" * 25_000 + "x"),
    "words in a cell": lambda: _long_cell("1 de " * 20_000),
    "quotes": lambda: b"day,x\n" + b'"' * 2_000_001,
    "empty lines": lambda: b"day,x\n1,1\n" + b"\n" * 4_000_000 + b"2,1\n",
    "columns of one name": lambda: b"day" + b",x" * 19_000 + b"".join(b"\n%d" % at + b",1" * 19_000 for at in (1, 2)),
    "one long row": lambda: b"day,x\n" + b"1,1\n" * 200_000 + b"," * 19_000,
    "distant dates": lambda: b"id,date\n1,1300-01-01\n2,1300-01-01\n3,2200-01-01\n",
    "distant times": lambda: b"id,day\n1,0\n2,0\n3,1\n4,900000000\n",
    "far corner": lambda: _sheet('<row r="1048576"><c r="XFD1048576"><v>1</v></c></row>'),
    "cells with no address": lambda: _sheet(
        "<row>" + "<c><v>1</v></c>" * 16_000 + '</row><row r="900000"><c><v>1</v></c></row>'
    ),
    "shared text": lambda: _sheet(("<row>" + '<c t="s"><v>0</v></c>' * 100 + "</row>") * 1000, "x" * 30_000),
    "repeated cells": lambda: _spreadsheet(_repeated(1_000_000, 16_000, "1")),
    "repeated text": lambda: _spreadsheet(_repeated(1000, 1000, "x" * 30_000)),
    "repeated spaces": lambda: _spreadsheet(_repeated(1, 1, 'a<text:s text:c="2000000000"/>')),
}


def seeds() -> list[Case]:
    return [{"family": name} for name in itertools.chain(_MODELS, _TABLES)]


def check(case: Case, folder: Path) -> None:
    with refusable():
        if case["family"] in _MODELS:
            (places := folder / "xy.csv").write_text("a,x,y\n" + "".join(f"a{at},{at},{at}\n" for at in range(5000)))
            brote.Model.from_toml(written(_SIR | _MODELS[case["family"]]()), files={"xy": places})
        else:
            content = _TABLES[case["family"]]()
            suffix = ".csv" if content[:2] != b"PK" else ".ods" if b"opendocument" in content[:100] else ".xlsx"
            (path := folder / f"large{suffix}").write_bytes(content)
            brote.read_data(path)
