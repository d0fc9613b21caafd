"""Contact matrices in a model."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from brote import BroteError
from brote.model.group_files.mixing import ContactMatrix

BY = 'by = ["age", "age"]'
AGES = {"age": ["0-4", "5-9", "10+"]}
MATRIX = np.array([[1, 2, 3], [4, 5, 6], [7, 8, 9.5]])
SQUARE = "age,0-4,5-9,10+\n0-4,1,2,3\n5-9,4,5,6\n10+,7,8,9.5\n"
PEOPLE = 'people = { by = "age", values = [100, 200, 800] }'
RECIPROCAL = "[[5, 2, 8], [1, 5, 4], [1, 1, 5]]"


def long(header, *, backwards=False):
    ages = AGES["age"]
    pairs = [(i, j) for j in range(3) for i in (2, 0, 1)]
    return header + "".join(f"\n{ages[i]},{ages[j]},{MATRIX[j, i] if backwards else MATRIX[i, j]}" for i, j in pairs)


@pytest.mark.parametrize(
    ("keys", "table"),
    [
        ("", SQUARE),
        ("", ",10+,0-4,5-9\n5-9,6,4,5\n10+,9.5,7,8\n0-4,3,1,2\n"),
        ("", "Contactos\n\n;0 a 4;5 a 9;10 y más;Total\n0 a 4;1;2;3;6\n5 a 9;4;5;6;15\n10 y más;7;8;9,5;24,5\n"),
        ("", ",contact,,\nperson,0-4,5-9,10+\n0-4,1,2,3\n5-9,4,5,6\n10+,7,8,9.5\n"),
        ("", '"[0,5)","[5,10)","10+"\n"[0,5)",1,2,3\n"[5,10)",4,5,6\n"10+",7,8,9.5\n'),
        ("", '"","X0.4","X5.9","X10."\n"0-4",1,2,3\n"5-9",4,5,6\n"10+",7,8,9.5\n'),
        ("", "5-9,0-4,10+\n5,4,6\n2,1,3\n8,7,9.5\n"),
        (', rows = "contact"', "age,0-4,5-9,10+\n0-4,1,4,7\n5-9,2,5,8\n10+,3,6,9.5\n"),
        (', order = ["10+", "5-9", "0-4"]', "9.5,8,7\n6,5,4\n3,2,1\n"),
        (
            ', where = { at = "home" }',
            "at,age,0-4,5-9,10+\nhome,0-4,1,2,3\nhome,5-9,4,5,6\nhome,10+,7,8,9.5\nwork,0-4,0,0,0",
        ),
        ("", "10+,0-4,age,5-9,remarks\n-,-,,-,\n3,1,0-4,2,checked\n6,4,5-9,5,\n9.5,7,10+,8,\n"),
        (', order = ["0-4", "5-9", "10+"]', ",0,1,2\n0,1,2,3\n1,4,5,6\n2,7,8,9.5\n"),
        ("", long("a,b,mean")),
        ("", long("age_contact,age_participant,mean", backwards=True)),
        (', person = "b", contact = "a"', long("a,b,mean", backwards=True)),
        (', rows = "contact"', long("a,b,mean", backwards=True)),
    ],
)
def test_layouts(value, keys, table):
    found = value(BY + keys, AGES, table)
    assert_array_equal(found.numbers, MATRIX)
    assert found.warnings == ()
    assert re.search("was read as a person|The person is in", found.notes[0])


@pytest.mark.parametrize("corner", ["", "age"])
def test_labels_that_are_numbers(value, corner):
    table = f"{corner},10,1,2\n2,6,4,5\n10,9.5,7,8\n1,3,1,2\n"
    assert_array_equal(value(BY, {"age": ["01", "02", "10"]}, table).numbers, MATRIX)


@pytest.mark.parametrize("head", ["", "V1,V2,V3\n", "A title\n"])
def test_a_matrix_without_labels_goes_by_position_with_a_warning(value, head):
    found = value(BY, AGES, head + "1,2,3\n4,5,6\n7,8,9.5\n")
    assert_array_equal(found.numbers, MATRIX)
    assert "It has no labels" in found.warnings[0]


def test_inline(value):
    assert_array_equal(value(f'{BY}, values = {MATRIX.T.tolist()}, rows = "contact"', AGES).numbers, MATRIX)
    keyed = f'{BY}, rows = "person", default = 0, values = {{ "5-9" = {{ "10+" = 6 }} }}'
    assert_array_equal(value(keyed, AGES).numbers, np.where(MATRIX == 6, 6, 0))


@pytest.mark.parametrize(
    ("keys", "table", "said"),
    [
        ("", "1,2\n3,4\n", "2 rows and columns with no labels, and there are 3 groups"),
        ("", "1,2,3\n4,5,6\n", "must be square, and this has 2 rows of 3"),
        ("", SQUARE.replace("10+,7,8,9.5\n", ""), r'lacks these groups of "age": 10\+'),
        ("", SQUARE.replace("\n5-9", "\n5-8"), 't.csv:3: "5-8" is not a group'),
        ("", SQUARE.replace(",5-9", ",5-8"), 't.csv:1: "5-8" is not a group'),
        ("", SQUARE.replace(",6", ",-6"), r't.csv:3: the value for \("5-9", "10\+"\) is -6'),
        ("", SQUARE.replace(",6", ","), r't.csv:3: there is no value for \("5-9", "10\+"\)'),
        ("", long("a,b,n").rpartition("\n")[0], "there is no value for"),
        ("", "age,n\n0-4,1\n5-9,2\n10+,3\n", "neither a square matrix"),
        (", balance = true", SQUARE, "balance needs the people"),
        (', balance = true, population = "peple"', SQUARE, 'Did you mean "people"'),
        (', rows = "columns"', SQUARE, "person, contact"),
        (', rows = "person", values = [[1, 2, 3], [4, 5], [7, 8, 9]]', None, "needs 3 entries, not 2"),
        (', rows = "person", values = [[1, 2, 3], [4, 5, -6], [7, 8, 9]]', None, "-6 is negative"),
    ],
)
def test_faults(value, keys, table, said):
    with pytest.raises(BroteError, match=said):
        value(BY + keys, AGES, table, PEOPLE)


def test_reciprocity(value):
    def warnings(values, keys=""):
        return value(f'{BY}, population = "people", values = {values}{keys}', AGES, None, PEOPLE).warnings

    assert warnings(RECIPROCAL) == ()
    for keys in (', rows = "contact"', ', rows = "contact", balance = true'):
        (turned,) = warnings(RECIPROCAL, keys)
        assert 'would be 0 % if it were turned. To turn it, set rows to "person".' in turned
    lopsided = RECIPROCAL.replace("8", "24")
    (far,) = warnings(lopsided)
    assert '"0-4" has 50 % more contacts with "10+"' in far
    assert "is 31 % from reciprocal" in far  # 1,600 of 400 + 3,200 + 1,600
    assert warnings(lopsided, ", balance = true") == ()


def test_balancing_takes_the_mean_of_the_two_counts(value):
    found = value(f'{BY}, population = "people", balance = true', AGES, SQUARE, PEOPLE).numbers
    assert_allclose(found, [[1, 5, 29.5], [2.5, 5, 19], [3.6875, 4.75, 9.5]])


def test_balancing_follows_the_order_of_the_labels_and_an_entry_that_was_set(value):
    keys = f'{BY}, population = "people", balance = true'
    backwards = f'{keys}, order = ["10+", "5 to 9", "0-4"], values = {MATRIX[::-1, ::-1].tolist()}'
    people = 'people = { by = "age", values = [100, 1, 800], at = { "5-9" = 200 } }'
    assert_allclose(value(backwards, AGES, None, people).numbers, value(keys, AGES, SQUARE, PEOPLE).numbers)


@pytest.mark.parametrize("population", ['"people"', '{ file = "p.csv" }', "{ values = [100, 300, 50] }"])
def test_merging_weights_the_person_and_sums_the_contact(value, population):
    people = 'people = { by = "age", file = "p.csv", merge = "sum", bands = { young = "0-9", old = "10+" } }'
    keys = f'{BY}, population = {population}, bands = {{ young = "0-9", old = "10+" }}'
    counts = "age,n\n10-49,20\n50+,30\n0-4,100\n5-9,300\n"
    found = value(keys, {"age": ["old", "young"]}, SQUARE, people, p_csv=counts)
    assert_allclose(found.numbers, [[9.5, 15], [(3 + 3 * 6) / 4, (3 + 3 * 9) / 4]])


def test_merging_and_balancing_keep_all_contacts_and_commute():
    random = np.random.default_rng(1)
    fine = ContactMatrix(tuple("abcdef"), random.random((6, 6)), random.random(6))
    places = np.array([2, 0, 0, 1, 2, 2])
    one, other = fine.balanced().merged("xyz", places), fine.merged("xyz", places).balanced()
    assert_allclose(one.values, other.values)
    assert one.imbalance == pytest.approx(0, abs=1e-15)
    assert (one.population @ one.values).sum() == pytest.approx((fine.population @ fine.values).sum())


def test_an_empty_group_is_fine(value):
    people = 'people = { by = "age", values = [100, 0, 100] }'
    found = value(f'{BY}, population = "people", balance = true', AGES, SQUARE, people)
    assert_allclose(found.numbers, [[1, 0, 5], [4, 5, 6], [5, 0, 9.5]])
    merged = value(f"{BY}, merge = true, population = {{ values = [0, 0, 9] }}", {"age": ["0-9", "10+"]}, SQUARE)
    assert_allclose(merged.numbers, [[6, 4.5], [15, 9.5]])
