import openpyxl
import pandas as pd
import pytest

import brote
from brote.cli.main import main

RISKY = ['=HYPERLINK("x")', "+1", "-2", "@cmd", "{=1+1}"]


@pytest.fixture(scope="module")
def spain():
    return brote.load("spain").run()


@pytest.fixture(scope="module")
def risky():
    scenarios = {name: {} for name in RISKY}
    model = brote.Model(
        start_date="1666-06-18", compartments={"población": 1}, scenarios=scenarios, run={"until": 2, "every": 1}
    )
    return model.run()


def test_csv_keeps_every_digit(spain, tmp_path):
    (path,) = spain.save(tmp_path / "flu.csv")
    written = pd.read_csv(path, dtype=str)
    assert list(written) == list(spain.to_pandas())
    assert [float(text) for text in written["I"]] == spain.to_pandas()["I"].tolist()


def test_xlsx_has_the_series_and_the_summary(spain, tmp_path):
    sheets = pd.read_excel(spain.save(tmp_path / "flu.xlsx")[0], sheet_name=None, engine="openpyxl")
    pd.testing.assert_frame_equal(sheets["series"], spain.to_pandas(), check_dtype=False, rtol=1e-14)
    pd.testing.assert_frame_equal(sheets["summary"], spain.summary(), check_dtype=False, rtol=1e-14)


def test_dates_are_dates_in_a_spreadsheet(tmp_path):
    result = brote.load("sir").with_tables(start_date="2025-01-31").run(times=[0, 1])
    sheet = openpyxl.load_workbook(result.save(tmp_path / "dated.xlsx")[0])["series"]
    assert sheet["C3"].value.isoformat() == "2025-02-01T00:00:00"


def test_names_never_become_formulas(risky, tmp_path):
    (path,) = risky.save(tmp_path / "risky.csv")
    assert path.read_bytes().startswith(b"\xef\xbb\xbf")  # so that Excel reads the accent
    assert not pd.read_csv(path, dtype=str)["scenario"].str.match(r"[-=+@]").any()

    rows = list(openpyxl.load_workbook(risky.save(tmp_path / "risky.xlsx")[0])["series"].iter_rows(min_row=2))
    assert {(row[0].data_type, row[0].value) for row in rows} == {("s", name) for name in RISKY}
    assert rows[0][2].value == "1666-06-18"


@pytest.mark.parametrize(("suffix", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("PDF", b"%PDF")])
def test_a_plot_is_saved_in_the_format_of_its_name(spain, tmp_path, suffix, start):
    assert spain.save(tmp_path / f"plot.{suffix}", plot="incidence")[0].read_bytes().startswith(start)


def test_a_folder_gets_every_table_and_plot(tmp_path, capsys):
    assert main(["run", "spain", "--out", str(tmp_path / "campaña"), "--format", "csv,svg"]) == 0
    plots = ["compartments", "each", "incidence", "scenarios", "compartment-1-S", "compartment-2-I", "compartment-3-R"]
    assert {path.name for path in (tmp_path / "campaña").iterdir()} == {
        "series.csv",
        "summary.csv",
        *(f"{p}.svg" for p in plots),
    }
    assert capsys.readouterr().out.count("Saved") == 9


def test_a_sweep_saves_its_summary_first(tmp_path):
    sweep = brote.load("spain").sweep({"campaign.coverage": [0.1, 0.2]})
    assert pd.read_csv(sweep.save(tmp_path / "sweep.csv")[0])["doses(campaign)"].round(6).tolist() == [
        0,
        0,
        10_000,
        20_000,
    ]


def test_the_model_file_is_never_overwritten(tmp_path):
    path = brote.load("sir").save(tmp_path / "model.csv")
    before = path.read_bytes()
    with pytest.raises(brote.BroteError, match="is an input"):
        brote.load(path).run().save(path)
    assert path.read_bytes() == before


def test_a_failed_write_leaves_the_old_file_and_no_scraps(spain, tmp_path, monkeypatch):
    (path := tmp_path / "flu.csv").write_text("old")

    def full_disk(frame, scratch, **options):
        scratch.write_text("half")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(pd.DataFrame, "to_csv", full_disk)
    with pytest.raises(brote.BroteError, match="No space left"):
        spain.save(path)
    assert [(each.name, each.read_text()) for each in tmp_path.iterdir()] == [("flu.csv", "old")]


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("out.jpg", {}, "saved as csv"),
        ("out", {"formats": ["xls"]}, '"xlsx"'),
        ("a.png", {"plot": "incidense"}, '"incidence"'),
    ],
)
def test_a_wrong_request_writes_nothing(spain, tmp_path, name, options, words):
    with pytest.raises(brote.BroteError, match=words):
        spain.save(tmp_path / name, **options)
    assert not list(tmp_path.iterdir())
