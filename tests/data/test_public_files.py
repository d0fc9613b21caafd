"""Other people's files, read as they are, and checked against pandas told exactly how each is written."""

from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from brote.data.series import read_series
from brote.data.table import read_numbers

DATA = Path(__file__).parents[3] / "shared" / "data"
pytestmark = pytest.mark.skipif(not DATA.is_dir(), reason="the public data are not in ../shared/data")


def assert_same(series, times, frame):
    assert_array_equal(series.times if series.starts is None else series.starts, times)
    assert list(series.values) == list(frame)
    for name, values in series.values.items():
        assert_array_equal(values, frame[name])


@pytest.mark.parametrize(
    ("name", "dates"),
    [
        ("boarding_school_1978", "%Y-%m-%d"),
        ("bombay_1905", None),
        ("ebola_2014_althaus", "%d %b %Y"),
        ("eyam_1666", None),
        ("philadelphia_1918", "%Y-%m-%d"),
        ("zika_girardot_colombia_2015", "%Y-%m-%d"),
    ],
)
def test_outbreaks(name, dates):
    frame = pd.read_csv(path := DATA / "outbreaks" / f"{name}.csv", index_col=0).select_dtypes("number")
    series = read_series(path, None, {})
    assert_same(series, pd.to_datetime(frame.index, format=dates) if dates else frame.index, frame)
    assert not series.warnings
    assert not series.left_out


@pytest.mark.parametrize("time", ["date_of_rash", "date_of_death"])
def test_hagelloch(time):
    dates = pd.read_csv(path := DATA / "outbreaks" / "hagelloch_1861_linelist.csv", parse_dates=[time])[time]
    counts = dates.value_counts().sort_index().asfreq("D", fill_value=0)
    series = read_series(path, None, {"time": time})
    assert_same(series, counts.index, counts.to_frame("count"))
    assert len(series.left_out) == dates.isna().sum()


@pytest.mark.parametrize("state", ["Texas", "Florida"])
def test_ilinet(state):
    frame = pd.read_csv(path := DATA / "surveillance" / "ILINet_states.csv", skiprows=1, na_values="X")
    filled = frame.iloc[:, 4:].dropna(axis="columns", how="all")
    series = read_series(path, None, {"where": {"region": state}})
    assert_same(series, pd.date_range("2010-10-03", "2020-02-16", freq="7D"), filled[frame["REGION"] == state])


def test_isciii():
    frame = pd.read_csv(path := DATA / "surveillance" / "isciii_agregados.csv", encoding="latin-1", usecols=range(8))
    madrid = frame[frame["CCAA"] == "MD"]
    series = read_series(path, None, {"where": {"ccaa": "MD"}})
    assert_same(series, pd.to_datetime(madrid["FECHA"], format="%d/%m/%Y"), madrid.iloc[:, 2:].astype(float))
    assert len(series.left_out) == (frame["CCAA"].str.len() > 2).sum()


@pytest.mark.parametrize("country", ["Spain", "China", "Korea, South"])
def test_johns_hopkins(country):
    frame = pd.read_csv(path := DATA / "surveillance" / "time_series_covid19_confirmed_global.csv")
    totals = frame[frame["Country/Region"] == country].iloc[:, 4:].sum()
    given = {"where": {"country/region": country}, "duplicates": "sum"}
    assert_same(
        read_series(path, None, given), pd.to_datetime(totals.index, format="%m/%d/%y"), totals.to_frame("count")
    )
    new = read_series(path, None, given | {"cumulative": True})
    expected, undisturbed = totals.diff().where(totals.diff() >= 0), (totals.diff().shift() >= 0).to_numpy()
    assert_array_equal(new.values["count"][undisturbed], expected[undisturbed])
    assert any("Downward" in warning for warning in new.warnings) == (totals.diff() < 0).any()


def test_draws():
    frame = pd.read_csv(path := DATA / "economics" / "bcea_vaccine_psa.csv", dtype=str).map(float)
    assert {name: each.tolist() for name, each in read_numbers(path).items()} == frame.to_dict("list")
