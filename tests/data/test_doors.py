"""`brote data` and `brote.read_data`."""

import json

import pandas as pd
import pytest

import brote
from brote.cli.main import main
from brote.data.series import SETTINGS

TEXT = "Informe\nfecha;región;casos\n01/03/2020;A;0\n01/03/2020;B;1\n02/03/2020;A;5\n03/03/2020;A;4\n04/03/2020;A;4\n"
FLAGS = ["--where", "region=A", "--date-order", "dmy", "--cumulative"]


def test_both_doors_give_one_document(saved, capsys):
    path = saved(TEXT)
    assert main(["data", str(path), "--json", *FLAGS]) == 0
    out, err = capsys.readouterr()
    with pytest.warns(brote.BroteWarning, match="Downward"):
        data = brote.read_data(path, where={"region": "A"}, date_order="dmy", cumulative=True)
    assert json.loads(out) == data.to_dict() | {"files": []}
    assert data.to_dict()["values"] == {"casos": [0, 5, None, 0]}
    assert "Downward" in err
    assert "Informe" in repr(data)
    assert "<img" in data._repr_html_()


def test_every_setting_is_a_flag_and_a_question_names_it(saved, capsys):
    assert main(["data", "--help"]) == 0
    flags = capsys.readouterr().out
    assert all(f"--{key.replace('_', '-')} " in flags for key in SETTINGS)
    assert main(["data", str(saved(TEXT))]) == 2
    assert "--date-order" in capsys.readouterr().err


def test_the_cleaned_table_reads_back_the_same(saved, tmp_path):
    data = brote.read_data(saved(TEXT), where={"región": "A"}, date_order="dmy")
    files = data.save(tmp_path / "out", formats=["csv", "xlsx", "png"])
    assert [file.name for file in files] == ["cleaned.csv", "left_out.csv", "cleaned.xlsx", "cleaned.png"]
    assert files[0].read_text().splitlines()[:2] == ["date,casos", "2020-03-01,0"]
    for again in (brote.read_data(files[0]), brote.read_data(files[2], sheet="cleaned")):
        pd.testing.assert_frame_equal(again.to_pandas(), data.to_pandas())


@pytest.mark.parametrize("out", ["cleaned.csv", "."])
def test_saving_never_replaces_the_data(saved, tmp_path, out):
    path = saved(TEXT, "cleaned.csv")
    assert main(["data", str(path), *FLAGS, "--out", str(tmp_path / out)]) == 2
    assert path.read_text(encoding="utf-8") == TEXT


@pytest.mark.parametrize(
    "rows", ["2020-01-01,5\n", "2020-01-01,\n2020-01-02,\n", "1,5\n", "1300-01-01,1\n2200-01-01,2\n"]
)
@pytest.mark.filterwarnings("ignore::brote.BroteWarning")
def test_bare_data_can_be_plotted(saved, rows):
    assert brote.read_data(saved("t,x\n" + rows), columns="x").plot().axes
