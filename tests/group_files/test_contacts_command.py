"""`brote contacts` and `read_contacts`."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import brote
from brote.cli.main import main

DATA = Path(__file__).parents[3] / "shared" / "data" / "contacts"
MATRIX = np.array([[5, 2, 8], [1, 5, 4], [1, 1, 5]])
LABELS = ("0-4", "5-9", "10+")
PEOPLE = [100, 200, 800]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pd.DataFrame(MATRIX, LABELS, LABELS).to_csv("m.csv")
    Path("p.csv").write_text("edad;A;B\n10+;800;1\n5-9;200;1\n0;20;1\n1-4;80;1\n")
    return tmp_path


def test_the_command_merges_and_saves_what_it_reads_back(folder, capsys):
    words = "contacts m.csv --population p.csv --population-column A --merge young=0-9,10+ --json"
    assert main([*words.split(), "--out", "new.csv", "--out", "heat.png"]) == 0
    document = json.loads(capsys.readouterr().out)
    assert (document["labels"], document["population"]) == (["young", "10+"], [300, 800])
    assert_allclose(document["matrix"], [[19 / 3, 16 / 3], [2, 5]])
    assert (document["imbalance"], document["warnings"]) == (pytest.approx(0), [])
    assert_array_equal(brote.read_contacts("new.csv").matrix, document["matrix"])
    assert Path("heat.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("--out m.csv", "this file is an input"),
        ("--population p.csv --population-column A --out p.csv", "this file is an input"),
        ("--population p.csv", "On the command line: --population-column"),
        ("--balance", "balance needs the people"),
        ("--population p.csv --population-column A --merge 0-9", "in none of the bands: 10+"),
        ("--population p.csv --population-column A --merge 0-6,7+", "cannot be split"),
        ("--rows columns", "person, contact"),
        ("--order a,b,c", "needs no order"),
    ],
)
def test_faults(folder, capsys, words, said):
    assert main(["contacts", "m.csv", *words.split()]) == 2
    assert said in capsys.readouterr().err


def test_it_says_which_way_round_it_read(folder, capsys):
    assert main(["contacts", "m.csv", "--rows", "contact", "--population", "p.csv", "--population-column", "A"]) == 0
    said = capsys.readouterr()
    assert "Each column was read as a person" in said.out
    assert "may be the wrong way round" in said.err


@pytest.mark.parametrize(
    "people", [PEOPLE, np.array(PEOPLE), {"10+": 800, "0 to 4": 100, "5-9": 200}, pd.Series(PEOPLE, LABELS)[::-1]]
)
def test_frames_and_numbers_from_python(people):
    contacts = brote.read_contacts(pd.DataFrame(MATRIX, LABELS, LABELS), population=people)
    assert (contacts.labels, contacts.imbalance) == (LABELS, 0)
    assert contacts.to_pandas().loc["0-4", "10+"] == 8
    assert_allclose(brote.read_contacts(contacts.to_pandas()).matrix, contacts.balanced().matrix)
    assert contacts.to_plotly()["data"][0]["hovertext"][0][2] == "0-4 → 10+: 8"


def test_bands_that_a_spreadsheet_took_for_dates(folder):
    Path("d.csv").write_text(Path("m.csv").read_text().replace("5-9", "05-sep"))
    with pytest.warns(brote.BroteWarning, match="into a date"):
        brote.read_contacts("d.csv")


def test_a_long_table_and_one_without_labels(folder):
    pd.DataFrame(MATRIX, LABELS, LABELS).T.stack().rename_axis(["contact", "participant"]).rename("n").to_csv("l.csv")
    contacts = brote.read_contacts("l.csv")
    assert contacts.labels == LABELS
    assert_array_equal(contacts.matrix, MATRIX)
    np.savetxt("n.txt", MATRIX)
    assert_array_equal(brote.read_contacts("n.txt", order=LABELS).matrix, MATRIX)
    with pytest.warns(brote.BroteWarning, match="were numbered"):
        assert brote.read_contacts("n.txt").labels == ("1", "2", "3")


@pytest.mark.skipif(not DATA.is_dir(), reason="the public data are not in ../shared/data")
@pytest.mark.parametrize("country", ["MEX", "ESP"])
def test_published_matrices(country):
    file, people = DATA / f"prem2021_{country}_all.csv", DATA / "population_2020_by_age.csv"
    with pytest.warns(brote.BroteWarning, match="wrong way round"):
        brote.read_contacts(file, rows="contact", population=people, population_column=country)
    with pytest.warns(brote.BroteWarning, match="set balance"):
        contacts = brote.read_contacts(file, population=people, population_column=country)
    counts, band = pd.read_csv(people, index_col=0)[country], np.repeat([0, 1, 2], [4, 8, 4])
    totals = pd.read_csv(file, index_col=0).mul(counts, axis=0).groupby(band).sum().T.groupby(band).sum().T
    expected = (totals.values + totals.values.T) / 2 / counts.groupby(band).sum().values[:, None]
    assert_allclose(contacts.merged(["0-19", "20-59", "60+"]).balanced().matrix, expected)
