"""Whatever a file holds, the reader gives a result that keeps its promises, or a BroteError."""

import contextlib
import json
import random
import warnings
import zipfile

import numpy as np
import pytest

import brote
from brote.data.table import read_numbers

SAMPLES = (
    "Title\ndate,region,cases\n2020-03-01,A,5\n2020-03-01,B,1\n2020-03-02,A,980\n2020-03-04,A,7\nSource: us\n",
    "año;semana;casos\n2014;52;1,5\n2014;53;1.200\n2015;1;\n",
    "state,lat,1/30/20,1/31/20,2/1/20\nA,1.5,0,4,3\nB,2.5,1,2,9\n",
    "id\tonset\tage\n1\t13 ene 2020\t4\n2\t13 ene 2020\t\n3\t2 feb 2020\t9\n",
    "day,x\n0,1\n1,2\n2,4\n4,3\n",
    "month,x\n2020-01-31,1\n2020-02-29,5\n2020-03-31,2\n",
    "state,2018,2019,2020\nA,5,9,7\n",
    "week\n2020-W53\n2021-W01\n2021-W01\n",
)
PIECES = (
    *',;\t|"\n\n\r .-/%#*0159xé²٣\xa0\ufeff\0',
    *("", "", "", '""', "1e308", "-1e308", "1e-320", "99999999999999999999", "43900", "20200301", "202053", "2020"),
    *("0001-01-01", "2200-12-31", "31/12/99", "ene-20", "Total", "NA", "count", "date", "year", "week", "1.234", ",,,"),
)
SETTINGS = {
    "columns": ["count", "x", "cases", "A", ["count", "x"], ""],
    "time": ["date", "day", "x", "semana", ["año", "semana"], ["x", "x"], "column 1"],
    "where": [{"region": "A"}, {"state": ["A", "B"]}, {"age": "1..5"}, {"x": ""}],
    "between": ["1..3", "2020-01-31..", "..", "9999-99-99.."],
    "duplicates": ["sum", "first", "last"],
    "cumulative": [True, "x"],
    "per": ["day", "week", "month", "year"],
    "date_order": ["dmy", "mdy", "ymd"],
    "date_is": ["start", "end"],
    "weeks": ["iso", "mmwr"],
    "decimal": ["point", "comma"],
    "missing": ["5", "A"],
    "encoding": ["utf-16", "cp850", "idna", "unicode_escape", "utf-7"],
}


def mangled(chance):
    text = chance.choice(SAMPLES)
    for _edit in range(chance.randrange(5)):
        at = chance.randrange(len(text) + 1)
        text = text[:at] + chance.choice(PIECES) + text[at + chance.choice([0, 0, 1, 1, 4, 10, 40]) :]
    return text, {key: chance.choice(values) for key, values in SETTINGS.items() if chance.random() < 0.1}


def check(path, settings):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", brote.BroteWarning)
        with contextlib.suppress(brote.BroteError):
            assert all(np.isfinite(each).all() for each in read_numbers(path).values())
        with contextlib.suppress(brote.BroteError):
            data = brote.read_data(path, **settings)
            document = json.loads(json.dumps(data.to_dict(), allow_nan=False))
            times = document["times"] or document["starts"]
            assert times == sorted(set(times))
            assert all(start < end for start, end in zip(document["starts"] or (), document["ends"] or (), strict=True))
            assert {len(each) for each in document["values"].values()} == {len(times), len(document["lines"])}
            data._page()


@pytest.mark.parametrize("seed", range(2))
def test_mangled_files(saved, seed):
    chance = random.Random(seed)
    for _case in range(200):
        text, settings = mangled(chance)
        check(saved(text), settings)


def ods_cell(copies, text):
    keys = f'office:value-type="string" table:number-columns-repeated="{copies}"'
    cell = f"<table:table-cell {keys}>{text}</table:table-cell>"
    return {"content.xml": f'<table:table-row table:number-rows-repeated="{copies}">{cell}</table:table-row>'}


def xlsx_rows(rows):
    shared = f"<sst><si><t>a</t></si><si><t>{'x' * 500_000}</t></si></sst>"
    return {"xl/worksheets/sheet1.xml": f"<sheetData>{rows}</sheetData>", "xl/sharedStrings.xml": shared}


@pytest.mark.parametrize(
    "parts",
    [
        ods_cell(1000, f"<text:p>{'x' * 1000}</text:p>"),
        ods_cell(1, '<text:s text:c="2000000000"/>'),
        xlsx_rows("".join(f'<row><c r="A{at + 1}" t="s"><v>1</v></c></row>' for at in range(1000))),
        xlsx_rows("<row>" + "<c><v>1</v></c>" * 100 + '</row><row r="900000"><c><v>1</v></c></row>'),
    ],
    ids=["repeated text", "repeated spaces", "shared text", "cells with no address"],
)
def test_a_small_workbook_cannot_fill_the_memory(tmp_path, parts):
    with zipfile.ZipFile(path := tmp_path / "data.xlsx", "w") as archive:
        for name, text in parts.items():
            archive.writestr(name, text)
    with pytest.raises(brote.BroteError, match="over the limit"):
        brote.read_data(path)


def value_from(path, labels, by, **keys):
    parameters = {"x": {"by": by, "file": str(path), **keys}}
    return brote.Model(groups={"a": labels}, parameters=parameters, compartments={"S": 1}, run={"until": 1}).value("x")


def test_a_group_may_be_called_total(saved):
    labels = ["Partial", "Total closure"]
    listed = saved("a,n\nPartial,1\nTotal closure,2\n")
    assert value_from(listed, labels, "a", default=0) == {"Partial": 1, "Total closure": 2}
    square = saved("a,Partial,Total closure,Total\nPartial,0,2,2\nTotal closure,3,0,3\nTotal,3,2,5\n")
    found = value_from(square, labels, ["a", "a"], kind="trips")
    assert found == {"Partial": {"Total closure": 2}, "Total closure": {"Partial": 3}}


def test_a_header_with_one_name_is_not_a_title(saved):
    path = saved(",n\n<1,20\n5+,10\n2-4,7\n1,3\n")
    assert value_from(path, ["<1", "1", "2-4", "5+"], "a", default=0) == {"<1": 20, "1": 3, "2-4": 7, "5+": 10}
