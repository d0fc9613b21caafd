import zipfile
from datetime import date

import openpyxl
import pandas as pd
import pytest

from brote import BroteError
from brote.data import workbook_size
from brote.data.series import AmbiguityError, read_series

FRAME = pd.DataFrame({"fecha": pd.date_range("2020-03-01", periods=3), "casos": [1, 1200, 3], "tasa": [1.234, 2, 3]})


@pytest.fixture(params=["xlsx", "ods"])
def book(request, tmp_path):
    def save(**sheets):
        path = tmp_path / f"data.{request.param}"
        with pd.ExcelWriter(path) as writer:
            for name, frame in sheets.items():
                frame.to_excel(writer, sheet_name=name, index=False, startrow=2, startcol=1)
        return path

    return save


def test_the_sheet_with_the_table_is_found(book):
    series = read_series(book(Notas=pd.DataFrame({"Léeme": ["Datos de prueba"]}), Datos=FRAME), None, {})
    assert {name: each.tolist() for name, each in series.values.items()} == FRAME[["casos", "tasa"]].to_dict("list")
    assert (str(series.starts[1]), series.lines.tolist()) == ("2020-03-02", [4, 5, 6])


def test_two_tables_are_asked_about(book):
    path = book(Norte=FRAME, Sur=FRAME.assign(casos=7))
    with pytest.raises(AmbiguityError, match=r"Norte, Sur\. Set sheet"):
        read_series(path, None, {})
    assert read_series(path, None, {"sheet": "sur"}).values["casos"][0] == 7


def test_a_damaged_or_swollen_workbook_is_refused(book, saved, monkeypatch):
    path = book(Datos=FRAME)
    with pytest.raises(BroteError, match="not a workbook"):
        read_series(saved(path.read_bytes()[:-200]), None, {})
    monkeypatch.setattr(workbook_size, "MOST_UNPACKED", 1000)
    with pytest.raises(BroteError, match="over the limit"):
        read_series(path, None, {})


def test_merged_labels_failed_formulas_and_far_cells(tmp_path):
    sheet, path = openpyxl.Workbook().active, tmp_path / "data.xlsx"
    for row in (["region", "date", "x"], ["A", date(2020, 3, 1), 5], [None, date(2020, 3, 2), "#DIV/0!"]):
        sheet.append(row)
    sheet.merge_cells("A2:A3")
    sheet.parent.save(path)
    series = read_series(path, None, {"where": {"region": "A"}})
    assert len(series.starts) == 2
    assert "#DIV/0!" in series.warnings[0]
    sheet["XFD1000000"] = 1
    sheet.parent.save(path)
    with pytest.raises(BroteError, match="over the limit"):
        read_series(path, None, {})


def test_repeated_cells_count_towards_the_limit(tmp_path):
    with zipfile.ZipFile(path := tmp_path / "data.ods", "w") as archive:
        archive.writestr(
            "content.xml",
            '<table:table><table:table-row table:number-rows-repeated="1000000">'
            '<table:table-cell table:number-columns-repeated="1000" office:value="1"/></table:table-row></table:table>',
        )
    with pytest.raises(BroteError, match="over the limit"):
        read_series(path, None, {})
