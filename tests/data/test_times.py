"""Dates, weeks, layouts, and what is counted in each period."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from numpy import nan
from numpy.testing import assert_array_equal

from brote import BroteError
from brote.data.series import AmbiguityError, SettingError, read_series


def table(times, values=None, name="date"):
    times = times.split("|") if isinstance(times, str) else list(times)
    return f"{name};x\n" + "".join(f"{t};{x}\n" for t, x in zip(times, values or [1] * len(times), strict=True))


def days(count, first=date(2024, 1, 1)):
    return [first + timedelta(k) for k in range(count)]


def periods(series):
    return [f"{start} {end}" for start, end in zip(series.starts, series.ends, strict=True)]


@pytest.mark.parametrize(
    "spelling",
    [
        *("2020-03-{}", "2020/3/{}", "{}/03/2020", "3/{}/20", "{}.03.20", "20-03-{}", "202003{}", "{}-mar-20"),
        *("{} de marzo de 2020", "Mar {}, 2020", "March {}th 2020", "{}MAR2020", "lunes, {} mar. 2020"),
        *("2020-03-{}T23:30:00-06:00", "{}/3/2020 12:00:00 a. m.", "439{}"),
    ],
)
def test_spellings_of_dates(read, spelling):
    series = read(table([spelling.format(day - 10 * (spelling == "439{}")) for day in (21, 22, 23)]))
    assert series.starts.astype(str).tolist() == ["2020-03-21", "2020-03-22", "2020-03-23"]


def test_day_and_month_that_fit_either_way_are_asked_about(read):
    text = table(f"0{day}/03/2020" for day in range(1, 8))
    with pytest.raises(AmbiguityError, match=r':2: "01/03/2020" may be 2020-03-01 or 2020-01-03.*date_order'):
        read(text)
    assert periods(read(text, date_order="dmy"))[1] == "2020-03-02 2020-03-03"
    assert periods(read(text, date_order="mdy"))[1] == "2020-02-03 2020-03-03"


def test_dates_run_in_order(read):
    assert str(read(table("1/2/2020|5/2/2020|9/2/2020|2/3/2020|7/3/2020")).starts[1]) == "2020-02-05"
    monthly = read(table(f"01/{month}/{year}" for year in (2019, 2020) for month in range(1, 13)))
    assert periods(monthly)[1] == "2019-02-01 2019-03-01"


@pytest.mark.parametrize(
    ("times", "name", "message"),
    [
        ("2021-02-27|2021-02-28|2021-02-29", "date", ':4: "2021-02-29"'),
        ("13/3/2020|14/3/2020|3/15/2020", "date", ":4: .*date_order"),
        ("13/3/2020|3/15/2020", "date", "different orders"),
        ("Jan-20|Jan-21|Jan-22", "date", "years in full"),
        ("22-ene|23-ene", "date", ":2: .*cannot be read as a time"),
        ("51|52|1|2", "week", ":4: .*began again"),
        ("2021-W52|2021-W53", "week", ":3: .*week 53"),
        ("2020-03-01|2020-03-02|2020-03-01", "date", ":4: this row and line 2.*duplicates"),
    ],
)
def test_faults_in_times(read, times, name, message):
    with pytest.raises(BroteError, match=message):
        read(table(times, name=name), ["x"])


@pytest.mark.parametrize(
    ("times", "name", "given", "last"),
    [
        ("2020-W52|2020-W53", "week", {}, "2020-12-28 2021-01-04"),
        ("202052|202053", "semana", {"weeks": "mmwr"}, "2020-12-27 2021-01-03"),
        ("SE 52 2014|SE 53 2014", "periodo", {}, "2014-12-28 2015-01-04"),
        ("2021-01|2021-02", "MMWR week", {}, "2021-01-10 2021-01-17"),
        ("2021-01|2021-02", "periodo", {}, "2021-02-01 2021-03-01"),
        ("nov-20|dic-20|ene-21", "mes", {}, "2021-01-01 2021-02-01"),
        ("2019|2020", "año", {}, "2020-01-01 2021-01-01"),
        ("2020-01-31|2020-02-29|2020-03-31", "date", {}, "2020-03-01 2020-04-01"),
        ("2020-01-06|2020-01-13|2020-01-27", "date", {}, "2020-01-27 2020-02-03"),
        ("2020-01-04|2020-01-11|2020-01-18", "date", {"date_is": "end"}, "2020-01-12 2020-01-19"),
        ("2020-01-04|2020-01-11|2020-01-18", "Week ending", {}, "2020-01-12 2020-01-19"),
        ("2020-01-01|2020-01-03|2020-01-08|2020-01-11", "date", {}, "2020-01-11 2020-01-12"),
    ],
)
def test_periods(read, times, name, given, last):
    assert periods(read(table(times, name=name), **given))[-1] == last


def test_a_year_and_a_week_need_their_system(read):
    text = "Año,Semana,casos\n2020,53,4\n2021,1,5\n"
    with pytest.raises(AmbiguityError, match=r":2: .*Set weeks"):
        read(text)
    for time in (None, "semana", ["semana", "año"]):
        assert periods(read(text, weeks="iso", time=time))[1] == "2021-01-04 2021-01-11"
    assert periods(read("año,mes,casos\n2020,Enero,4\n2020,Febrero,5\n"))[1] == "2020-02-01 2020-03-01"


def test_numeric_times_keep_their_gaps_and_give_the_usual_one(read):
    series = read(table("0.1|0.2|0.3|0.5|0.7|0.8|1.0", name="t"), between=[0.2, 0.8])
    assert (series.times.tolist(), series.spacing) == ([0.2, 0.3, 0.5, 0.7, 0.8], 0.1)


def test_suspect_dates_are_warned_of(read):
    assert "line 4" in read(table("2020-03-01|2020-03-05|2020-03-03|2020-03-06")).warnings[0]
    assert "Check their years" in read(table("2002-03-01|2020-03-02|2020-03-03")).warnings[0]
    assert "not all written alike" in read(table("2020-12-03|13/03/2020|14/03/2020")).warnings[0]
    assert not read(table("2020-03-03|2020-03-02|2020-03-01")).warnings


def test_rows_of_one_time(read):
    text = "day,sex,x\n1,f,1\n1,m,2\n2,f,3\n2,m,\n"
    with pytest.raises(AmbiguityError, match='where to a value of "sex": f, m'):
        read(text)
    summed, last = read(text, duplicates="sum"), read(text, duplicates="last")
    assert_array_equal(summed.values["x"], [3, nan])
    assert "lack a part" in summed.warnings[0]
    assert (last.values["x"][0], [line for line, _why in last.left_out]) == (2, [2, 4])
    with pytest.raises(BroteError, match="twice"):
        read(text.replace(",m,", ",Total,"), duplicates="sum")


def test_a_line_list_has_zeros_on_days_with_no_case(read):
    text = "id,onset,age\n1,2024-01-09,4\n2,2024-01-06,40\n3,,9\n4,2024-01-09,7\n"
    series = read(text)
    assert (series.values["count"].tolist(), series.lines.tolist()) == ([1, 0, 0, 2], [3, 0, 0, 2])
    assert [line for line, _why in series.left_out] == [4]
    assert read(text, ["count"], where={"age": "..14"}).values["count"].tolist() == [2]
    with pytest.raises(BroteError, match='ask for the column "count"'):
        read(text, ["cases"])
    weekly = read(text, per="week")
    assert weekly.values["count"].tolist() == [1, 2]
    assert "incomplete" in weekly.warnings[-1]
    assert "may not be a list" in read("day,cases\n1,5\n2,7\n", ["count"]).warnings[0]


def test_a_wide_table(read):
    text = "code,state,13/1/20,14/1/20,Total\n01,A,1,2,3\n02,B,10,20,30\n,Total,11,22,33\n"
    assert {name: each.tolist() for name, each in read(text).values.items()} == {"A": [1, 2], "B": [10, 20]}
    assert read(text, ["count"], where={"code": 2}, time="date").values["count"].tolist() == [10, 20]
    assert read(text, duplicates="sum").values["count"].tolist() == [11, 22]
    assert read("state,Sem 1,Sem 2,Sem 3\nA,5,9,7\n").times.tolist() == [1, 2, 3]
    assert len(read("date,1,2,3\n2020-01-01,5,9,7\n2020-01-02,6,8,9\n").values) == 3
    assert periods(read("state,2018,2019,2020\nA,5,9,7\n"))[0] == "2018-01-01 2019-01-01"
    with pytest.raises(BroteError, match='"15/1"'):
        read(text.replace("Total\n", "15/1\n", 1))


@pytest.mark.parametrize(
    ("totals", "new"),
    [
        ([0, 2, 5, 5], [0, 2, 3, 0]),
        ([40, 42, "", 50, 51], [nan, 2, nan, nan, 1]),
        ([100, 90, 95, 110], [nan, nan, 5, 15]),
        ([100, 99, 150], [nan, nan, 51]),
        ([100, 10, 120, 125], [nan, nan, nan, 5]),
    ],
)
def test_running_totals_become_new_counts(read, totals, new):
    text = table(days(len(totals)), totals)
    series = read(text, cumulative=True)
    assert_array_equal(series.values["x"], new)
    assert bool(series.warnings) == (totals[0] != 0)
    assert read(text).values["x"][-1] == totals[-1]


def test_an_absent_row_is_not_merged_into_the_next(read):
    assert_array_equal(read(table("1|2|4|5", [0, 1, 7, 9], "day"), cumulative="X").values["x"], [0, 1, nan, 2])


def test_days_are_summed_into_whole_weeks_only(read):
    text = table(days(16), range(16))
    assert_array_equal(read(text, per="week").values["x"], [21, 70, nan])
    sundays = read(text, per="week", weeks="mmwr")
    assert_array_equal(sundays.values["x"], [nan, 63, nan])
    assert periods(sundays)[1] == "2024-01-07 2024-01-14"
    assert "Incomplete" in sundays.warnings[-1]
    gap = text.replace("2024-01-10;9\n", "")
    assert_array_equal(read(gap, per="week").values["x"], [21, nan, nan])
    assert_array_equal(read(gap, per="week", cumulative=True).values["x"], [nan, 7, nan])
    with pytest.raises(SettingError, match="does not fit"):
        read(table(days(60)[::7]), per="month")


def test_a_frame_is_read_like_a_file():
    frame = pd.DataFrame({"cases": [1.234, None, 3]}, index=pd.date_range("2024-01-01", periods=3))
    series = read_series(frame, ["Cases"], {})
    assert periods(series)[0] == "2024-01-01 2024-01-02"
    assert np.array_equal(series.values["Cases"], [1.234, nan, 3], equal_nan=True)
