"""An ordinary file gives the same result as a clean one."""

import csv
import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from brote import BroteError, BroteWarning
from brote.data import grid
from brote.data.delimited import TextGrid
from brote.data.series import AmbiguityError, SettingError
from brote.data.table import read_numbers

CLEAN = "día,región,casos\n1,Cádiz,980\n2,Cádiz,1200\n3,Cádiz,\n4,Cádiz,15\n"
SAVED_AGAIN = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "Latin-1": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "old Mac": CLEAN.replace("\n", "\r"),
    "separator line": "sep=;\n" + CLEAN.replace(",", ";"),
    "spaces": CLEAN.replace(",\n", ",NA\n").replace(",", "   "),
    "quotes": "".join('"' + line.replace(",", '", "') + '"\n' for line in CLEAN.splitlines()),
    "thousands": CLEAN.replace("1200", '"1,200"'),
    "thousands points": CLEAN.replace(",", ";").replace("1200", "1.200"),
    "thousands spaces": CLEAN.replace("1200", "1\xa0200"),
    "missing mark": CLEAN.replace(",\n", ",s/d\n"),
    "capitals": CLEAN.upper(),
    "titles": "Informe semanal\nFuente,Secretaría\nExportado,2024-01-31\n\n" + CLEAN,
    "groups above": "Tiempo,Datos,\n" + CLEAN,
    "units": CLEAN.replace("casos\n", "casos\n(días),,(personas)\n"),
    "footnotes": CLEAN + ",,\nFuente: Secretaría de Salud, 2020\n* preliminar\n",
    "totals": CLEAN + "10,Total,2195\n",
    "header again": CLEAN.replace("3,", "\ndía,región,casos\n3,"),
    "trailing separators": CLEAN.replace("\n", ",\n"),
}


@pytest.mark.parametrize("content", SAVED_AGAIN.values(), ids=SAVED_AGAIN)
def test_a_file_saved_another_way_reads_the_same(read, content):
    series = read(content, ["Casos"], where={"REGION": "cadiz"})
    assert series.times.tolist() == [1, 2, 3, 4]
    np.testing.assert_array_equal(series.values["Casos"], [980, 1200, np.nan, 15])


def test_each_line_is_used_or_reported(read):
    series = read('Title\n\nday,cases,note\n1,5,"two\nlines"\n\n,7,\n3,6,5\'10"\nTotal,18,\nSource: us\n')
    assert series.lines.tolist() == [4, 8]
    assert [line for line, _why in series.left_out] == [1, 6, 7, 9, 10]
    assert "no time" in series.warnings[0]


def test_two_columns_of_numbers_under_a_title_are_not_decimal_commas(read):
    assert read("Report\nday,cases\n1,5\n2,7\n3,9\n").values["cases"].tolist() == [5, 7, 9]


def test_groups_tell_columns_of_one_name_apart(read):
    series = read("day,Guinea,,Liberia,\n,cases,deaths,cases,deaths\n1,1,2,3,4\n2,5,6,7,8\n", ["liberia_cases"])
    assert series.values["liberia_cases"].tolist() == [3, 7]


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ("1,5 1,234 2", [1.5, 1.234, 2]),
        ("1.234,5 1.234 2", [1234.5, 1234, 2]),
        ("1,234.5 1,234 2", [1234.5, 1234, 2]),
        ("0.125 1.234 −2e3", [0.125, 1.234, -2000]),
        ("870 1.234 2.000", [870, 1234, 2000]),
        ("1.234.567 1.234 ２", [1234567, 1234, 2]),
    ],
)
def test_the_other_cells_settle_a_mark(read, cells, expected):
    rows = "".join(f"{day};{cell}\n" for day, cell in enumerate(cells.split()))
    assert read("day;x\n" + rows).values["x"].tolist() == expected


def test_a_mark_that_nothing_settles_is_asked_about(read):
    text = "day;x\n1;2\n2;1.234\n"
    with pytest.raises(AmbiguityError, match=r'data.csv:3: "1.234".*Set decimal'):
        read(text)
    assert [read(text, decimal=mark).values["x"][1] for mark in ("point", ",")] == [1.234, 1234]
    assert read("day;x;y\n1;2;0,5\n2;1.234;1\n").values["x"][1] == 1234


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("day,x\n1,5\n2,1,200\n3,4\n", ":3: this row has 3 cells"),
        ("day,x\n1,5\n2,l2\n3,4\n", ':3: "l2" in "x" is not a number.*set missing'),
        ("day,x\n1,5\n2,12²\n3,4\n", ":3: .* is not a number"),
        ("day,x\n1,5\n2,1e999\n3,4\n", ":3: .* is not a number"),
        ("day;x\n1;1.5\n2;2,5\n3;3.5\n", ":3: .*Write them alike"),
        ('day,x,note\n1,5,"a\n2,6,b\n3,7,c"\n4,8,d\n', ":2: a quotation mark"),
        ("1,5\n2,6\n3,7\n", ":1: no row names the columns"),
        ("day,x\n1,5\n2,6\n\nday,y\n3,7\n4,8\n", ":5: another table"),
        ("day,x,x\n1,5,6\n2,6,7\n", "several columns are named"),
        ("day,x\n1,12\n2,25\n3,1.200\n", ":4: .*Set decimal"),
        ("day,place,x\n1,A,<5\n1,B,<5\n2,A,<5\n2,B,7\n", "no column holds numbers"),
        ("day,x\n", "no rows of data"),
        (" \n", "empty"),
        (b"\xd0\xcf\x11\xe0", "Save the table as xlsx"),
    ],
)
def test_faults_name_their_line(read, text, message):
    with pytest.raises(BroteError, match=message):
        read(text)


def test_doubts_are_warned_of(read):
    assert "fewer cells" in read("day,x,y\n1,5,6\n2,6\n3,7,8\n").warnings[0]
    text = "day,x\n1,5\n2,-999\n3,7\n"
    assert "negative" in read(text).warnings[0]
    assert np.isnan(read(text, missing=-999).values["x"][1])


def test_an_encoding_can_be_stated(read):
    content = "day,Случаи\n1,5\n2,6\n".encode("cp1251")
    with pytest.raises(AmbiguityError, match="set encoding"):
        read(content)
    assert list(read(content, encoding="cp1251").values) == ["Случаи"]


@pytest.mark.parametrize(
    "given",
    [
        {"tiem": "day"},
        {"time": "dya"},
        {"time": True},
        {"where": "x"},
        {"where": {"región": "Cadis"}},
        {"per": "week"},
        {"per": "fortnight"},
        {"cumulative": ["caso"]},
        {"between": "9..12"},
        {"sheet": "One"},
        {"encoding": "rot13"},
        {"encoding": "ascii"},
    ],
    ids=str,
)
def test_a_bad_setting_gives_its_key(read, given):
    with pytest.raises(SettingError) as caught:
        read(CLEAN, **given)
    assert caught.value.key == next(iter(given))


def test_an_absent_column_gets_a_suggestion(read):
    with pytest.raises(BroteError, match='Did you mean "casos"'):
        read(CLEAN, ["cases"])


@pytest.mark.parametrize("limit", ["MOST_ROWS", "MOST_COLUMNS"])
def test_limits(read, monkeypatch, limit):
    monkeypatch.setattr(grid, limit, 2)
    with pytest.raises(BroteError, match="over the limit"):
        read(CLEAN)


@pytest.mark.parametrize("mark", ".,")
def test_a_long_column_gives_the_very_numbers_that_python_reads(read, mark):
    random = np.random.default_rng(1)
    texts = [f"{x:.{k % 9}f}" for k, x in enumerate(random.lognormal(3, 4, 6000))]
    texts[:4] = "-1.5", "1e-7", "0.12345678901234567", "+.5"
    rows = "".join(f"{day};{text}\n" for day, text in enumerate([*texts, "", "NA", "-"])).replace(".", mark)
    np.testing.assert_array_equal(read("t;x\n" + rows).values["x"], [*map(float, texts), *[np.nan] * 3])


@pytest.mark.parametrize("ragged", [False, True])
def test_a_table_of_several_blocks_is_read_whole(read, ragged):
    """The widths of the numbers differ between blocks, and one block is empty."""
    cells = ["7"] * 40_000 + [""] * 70_000 + ["999999999"] * 30_000 + ["123456789012.25"] * 3
    rows = [f"{day},Niño {day % 3},{cell}".rstrip("," * ragged) for day, cell in enumerate(cells)]
    text, expected = "t,group,x\n" + "\n".join(rows), np.array([float(cell or "nan") for cell in cells])
    np.testing.assert_array_equal(read(text, ["x"]).values["x"], expected)
    np.testing.assert_array_equal(read(text, ["x"], where={"group": "Niño 1"}).values["x"], expected[1::3])


@pytest.mark.parametrize(("cell", "expected"), [("1.200", 1200), ("1-2", None), ("12a", None)])
def test_one_odd_cell_in_a_long_column_is_seen(read, cell, expected):
    text = "t;cases\n" + "".join(f"{day};{cell if day == 5501 else day % 900}\n" for day in range(6000))
    if expected:
        assert read(text).values["cases"][5501] == expected
    else:
        with pytest.raises(BroteError, match=":5503: "):
            read(text)


@settings(max_examples=150, deadline=None)
@given(st.lists(st.lists(st.text('a1ñ,"; \n', max_size=60), min_size=1, max_size=4), min_size=1, max_size=6))
def test_cells_are_split_as_the_csv_module_wrote_them(rows):
    csv.writer(text := io.StringIO(), lineterminator="\n").writerows(rows)
    try:
        cells = TextGrid(text.getvalue(), ",", "data.csv")
    except BroteError:  # a cell whose lines look like rows
        return
    assert [cells.row(k) for k in range(len(rows))] == [[cell.strip() for cell in row] for row in rows]
    second = cells.take(np.arange(len(rows)), [1])
    assert [second[k] for k in range(len(rows))] == [[*row, ""][1].strip() for row in rows]


def test_a_table_of_numbers(saved):
    numbers = read_numbers(saved('"";"Beta";"label";"γ"\n"1";0,5;"a";2\n"2";1,250;"b";3\n'))
    assert {name: each.tolist() for name, each in numbers.items()} == {"Beta": [0.5, 1.25], "γ": [2, 3]}
    with pytest.warns(BroteWarning, match=":4: left out"):
        assert read_numbers(saved("beta\n0,5\n1,25\nSource: us\n"))["beta"].tolist() == [0.5, 1.25]
    for cells, line in (("1 NA", 3), ("1 abc", 3), ("(0.5) (0.7)", 2), ("$5 $6", 2)):
        with pytest.raises(BroteError, match=f":{line}: "):
            read_numbers(saved("a,b\n" + "".join(f"1,{cell}\n" for cell in cells.split())))
