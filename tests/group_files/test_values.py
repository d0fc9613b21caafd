"""Values by group, and the labels of an axis, from tables."""

import math
import os
from dataclasses import replace

import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from brote import BroteError
from brote.data import labelled
from brote.data.bands import band_of
from brote.model import group_files

AGES = {"age": ["child", "adult", "old"]}
BANDS = {"age": ["0-9", "10+"]}
BOTH = {"age": ["child", "old"], "region": ["Norte", "Península"]}
FINE = "age,n\n0-4,1\n5-9,2\n10-14,4\n15+,8\n"


@pytest.mark.parametrize(
    ("band", "spellings"),
    [
        ((5, 9), ["5-9", "05-09", "5 – 9", "5 to 9", "De 5 a 9 años", "[5,10)", "[5, 9]", "5_9", "5-9 years", "5..9"]),
        ((75, math.inf), ["75+", "75 y más", "75 años y más", "75 and over", ">=75", "≥ 75", "[75,Inf)", "75 plus"]),
        ((0, 4), ["<5", "under 5", "Menores de 5 años"]),
        ((7, 7), ["7", "07", "7 años"]),
        (None, ["9-5", "adult", "", "2020", "1.5", "<0"]),
    ],
)
def test_age_bands_however_written(band, spellings):
    assert [band_of(each) for each in spellings] == [band] * len(spellings)


@pytest.mark.parametrize(
    "table",
    [
        "age,n\nold,3.5\nchild,1\nadult,2\n",
        "n;grupo\n3,5;OLD\n1;Child\n2; adult \n",
        "People by age\n\nage\tn\nchild\t1\nadult\t2\nold\t3.5\nTotal\t6.5\nSource: invented\n",
        "old,child,adult\n3.5,1,2\n",
        "country,old,child,adult,total\nA,3.5,1,2,6.5\n",
        '"","x"\n"adult",2\n"old",3.5\n"child",1\n',
    ],
)
def test_matched_by_label_in_any_layout(value, table):
    found = value('by = "age"', AGES, table)
    assert (found.by, found.warnings) == (("age",), ())
    assert_array_equal(found.numbers, [1, 2, 3.5])


def test_group_10_is_not_group_1_and_code_01_is_code_1(value):
    axes = {"region": ["1", "10", "02", "1.1", "1.10"]}
    assert_array_equal(
        value('by = "region"', axes, "c,n\n10,50\n01,60\n2,70\n1.10,80\n1.1,90").numbers, [60, 50, 70, 90, 80]
    )


def test_labels_that_look_like_missing_values(value):
    assert_array_equal(value('by = "s"', {"s": ["ND", "SD", "NA"]}, "s,n\nSD,2\nND,1\nNA,3\n").numbers, [1, 2, 3])


@pytest.mark.parametrize(
    ("keys", "table"),
    [
        ("", "r,a,n\npeninsula,old,4\nnorte,old,3\nNORTE,child,1\nPenínsula,child,2\n"),
        ("", "age,Península,Norte\nold,4,3\nchild,2,1\n"),
        ("", "region,old,child\nNorte,3,1\nPeninsula,4,2\n"),
        (', column = { child = "a", old = "b" }', "region,b,a,c\nNorte,3,1,9\nPeninsula,4,2,9\n"),
        (", where = { year = 2020 }", "year,region,old,child\n2020,Norte,3,1\n2020,Peninsula,4,2\n2021,Norte,0,0\n"),
        (', rename = { Sur = "Península" }', "region,old,child\nNorte,3,1\nSur,4,2\n"),
        (', others = "ignore"', "region,old,child\nNorte,3,1\nSur,,\nPeninsula,4,2\n"),
        (', duplicates = "sum"', "sex,region,old,child\nf,Norte,1,1\nm,Norte,2,0\nf,Peninsula,4,2\n"),
        (", default = 2", "r,a,n\npeninsula,old,4\nnorte,old,3\nnorte,Total,4\nnorte,child,1\n"),
    ],
)
def test_two_axes(value, keys, table):
    assert_array_equal(value(f'by = ["age", "region"]{keys}', BOTH, table).numbers, [[1, 2], [3, 4]])
    assert_array_equal(value(f'by = ["region", "age"]{keys}', BOTH, table).numbers, [[1, 3], [2, 4]])


def test_codes_across_the_top(value):
    axes = {"age": ["child", "old"], "region": ["01", "05", "10"]}
    assert_array_equal(
        value('by = ["age", "region"]', axes, ",10,1,5\nchild,3,1,2\nold,6,4,5").numbers, [[1, 2, 3], [4, 5, 6]]
    )


def test_a_workbook(value, tmp_path):
    pd.DataFrame({"code": [2, 1], 2020: [0.25, 1.234]}).to_excel(tmp_path / "t.xlsx", index=False)
    found = value('by = "r", file = "t.xlsx", column = 2020', {"r": ["01", "02"]})
    assert_array_equal(found.numbers, [1.234, 0.25])


def test_merging(value):
    assert_array_equal(value('by = "age", merge = "sum"', BANDS, FINE).numbers, [3, 12])
    named = 'by = "age", merge = "sum", bands = { child = "0-4", adult = ["5-9", "10-14"], old = "15+" }'
    assert_array_equal(value(named, AGES, FINE).numbers, [1, 6, 8])
    years = "age,n\n" + "".join(f"{age},1000\n" for age in range(101))
    assert_array_equal(value('by = "age", merge = "sum"', BANDS, years).numbers, [10_000, 91_000])


def test_a_mean_is_weighted_by_the_people_in_the_finer_bands(value):
    people = 'people = { by = "age", file = "p.csv", merge = "sum" }'
    counts = "age,n\n0,10\n1-4,20\n5-9,10\n10-14,0\n15+,0\n"
    found = value('by = "age", merge = "mean", population = "people"', BANDS, FINE, people, p_csv=counts)
    assert_allclose(found.numbers, [(30 * 1 + 10 * 2) / 40, (4 + 8) / 2])


@pytest.mark.parametrize(
    ("keys", "axes", "table", "said"),
    [
        ("", AGES, "age,n\nchild,1\nadult,2\n", 'lacks these groups of "age": old'),
        ("", AGES, "age,n\nchild,1\nadlut,2\nold,3\n", r't.csv:3: "adlut" is not a group.*"adult"'),
        ("", AGES, "age,n\nchild,1\nadult,NA\nold,3\n", 't.csv:3: there is no value for "adult"'),
        ("", AGES, "age,n\nchild,1\n,2\nold,3\n", "t.csv:3: this row has no label"),
        ("", AGES, "age,n\nchild,1\nadult,2\nold,3\nOld,3\n", 't.csv:5: "Old" has a value already, on line 4'),
        ("", AGES, "age,a,b\nchild,1,1\nadult,2,2\nold,3,3\n", "several columns hold numbers: a, b"),
        (', column = "m"', AGES, "age,n\nchild,1\nadult,2\nold,3\n", 'model.toml:2: there is no column "m"'),
        (', colum = "n"', AGES, "age,n\nchild,1\n", 'Did you mean "column"'),
        ("", AGES, "x,n\na,1\nb,2\nc,3\n", 'no column holds the groups of "age"'),
        (', column = "n"', {"age": ["1", "2"]}, "a,b,n\n1,2,5\n2,1,6\n", "several columns may hold"),
        ("", BANDS, FINE, "set merge"),
        ("", {"age": ["0-4", "5-9"]}, "age,n\n0-4,1\n05-sep,2\n", "turned an age band into a date"),
        (", merge = true", BANDS, FINE, '"sum" for counts'),
        (', merge = "mean"', BANDS, FINE, "needs the people"),
        (', merge = "sum"', AGES, FINE, "say what each group is made of"),
        (', merge = "sum"', {"age": ["0-11", "12+"]}, FINE, '"10-14" lies only partly in 0-11'),
        (', merge = "sum"', BANDS, FINE.replace("5-9,2\n", ""), "needs the ages 5-9"),
        (', merge = "sum"', BANDS, FINE.replace("15+", "15-19"), r"needs the ages 20\+"),
        (', merge = "sum"', BANDS, FINE + "0-9,3\n", "would count twice"),
        (', merge = "sum", bands = { child = "0-9", adult = "5-14", old = "15+" }', AGES, FINE, "overlap"),
    ],
)
def test_faults(value, keys, axes, table, said):
    with pytest.raises(BroteError, match=said):
        value(f'by = "age"{keys}', axes, table)


def test_a_column_that_may_be_another_group_is_warned_of(value):
    (warning,) = value('by = "age"', AGES, "child,teen,adult,old\n1,9,2,3\n").warnings
    assert warning == "model.toml:2: t.csv: These columns name no group, and were not read: teen."


def test_an_axis_from_a_file_knows_its_codes(source):
    text = """[groups]\nstate = { file = "s.csv", column = "name", code = "id" }
        [parameters]\nx = { by = "state", file = "t.csv" }"""
    model = source(text, s_csv="id,name,sex\n02,Sur,f\n02,Sur,m\n01,Norte,f\n,Total,\n", t_csv="c,n\n1,10\n2,20\n")
    labels = group_files.read_axis(model, ("groups", "state")).labels
    assert labels == ("Sur", "Norte")
    assert_array_equal(group_files.read_value(model, ("parameters", "x"), {"state": labels}).numbers, [20, 10])
    assert group_files.file_keys(model.document) == (("groups", "state", "file"), ("parameters", "x", "file"))
    with pytest.raises(BroteError, match=r"s\.csv:3: each label needs a code of its own"):
        group_files.read_axis(source(text, s_csv="id,name\n1,Juárez\n2,Juarez\n"), ("groups", "state"))


def test_a_file_is_read_again_only_when_it_changes(source, tmp_path, monkeypatch):
    model = source('[parameters]\nq = 1\nx = { by = "age", file = "t.csv" }', t_csv="age,n\nchild,1\nadult,2\nold,3")
    opened, open_table = [], labelled.open_table
    monkeypatch.setattr(labelled, "open_table", lambda *given: opened.append(1) or open_table(*given))

    def read(model):
        return group_files.read_value(model, ("parameters", "x"), AGES).numbers.tolist()

    assert read(model) == read(model.edited({("parameters", "q"): 2})) == [1, 2, 3]
    assert len(opened) == 1
    before = (tmp_path / "t.csv").stat()
    (tmp_path / "t.csv").write_text("age,n\nchild,7\nadult,2\nold,3")
    os.utime(tmp_path / "t.csv", ns=(before.st_atime_ns, before.st_mtime_ns))
    assert read(model) == [7, 2, 3]
    with pytest.raises(BroteError, match="not attached"):
        read(replace(model, files={}))
