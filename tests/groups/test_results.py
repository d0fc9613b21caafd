"""Results by group: documents, tables, plots and the command line."""

import json
import pickle
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from grouped import AGES, REGIONS, country
from scipy.integrate import solve_ivp

import brote
from brote.cli.main import main

MEXICO = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "mexico.py"))
DEFINITIONS = {"ill": "I * gamma", "force": "I / N", "local": "sum(I, age) / sum(N, age)", "all": "sum(I) / sum(N)"}
CAMPAIGN = {"kind": "vaccination", "from": "S", "to": "R", "coverage": 0.5, "duration": 30, "where": {"age": ["old"]}}


@pytest.fixture(scope="module")
def model():
    return country(definitions=DEFINITIONS, interventions={"shots": CAMPAIGN}, run={"every": 10})


@pytest.fixture(scope="module")
def result(model):
    return model.run()


def test_the_document_has_totals_and_the_same_by_label(result):
    whole = result.to_dict()["scenarios"]["intervention"]
    assert list(whole["final"]) == ["S", "I", "R", "D", "ill", "all"]
    assert list(whole["by"]["region"]["north"]["final"]) == ["S", "I", "R", "D", "ill", "local"]
    for parts in whole["by"].values():
        assert sum(each["deaths_averted"] for each in parts.values()) == pytest.approx(whole["deaths_averted"])
        assert sum(each["final"]["ill"] for each in parts.values()) == pytest.approx(whole["final"]["ill"])
    assert [each["doses"]["shots"] for each in whole["by"]["age"].values()] == pytest.approx([0, 0, 7500])
    assert whole["windows"] == {"shots": [[0, 30]]}


def test_a_ratio_is_never_summed(result):
    with pytest.raises(brote.BroteError, match=r"cannot be summed over groups\. Ask for it by: age, region"):
        result.series("force")
    assert "force" not in result.to_pandas(by="age")
    assert "force" not in result.labels


def test_frames_and_xarray_agree_on_every_label(result):
    data, frame = result.to_xarray(), result.to_pandas().set_index(["scenario", "age", "region", "time"])
    assert data["I"].dims == ("scenario", "time", "age", "region")
    assert (data["local"].dims, data["all"].dims) == (("scenario", "time", "region"), ("scenario", "time"))
    place = {"scenario": "intervention", "age": "old", "region": "south", "time": 60}
    row, point = frame.loc[tuple(place.values())], data.sel(place)
    for label in ("I", "new(infection)", "doses(shots)", *DEFINITIONS):
        assert row[label] == float(point[label]) > -1
    assert row["I"] == result.series("I", "intervention", by=["region", "age"])[1, 2, 6]
    assert row["force"] == pytest.approx(row["I"] / row[["S", "I", "R"]].sum())
    summary = result.summary(by="age").set_index(["scenario", "age"]).loc["intervention"]
    averted = data["deaths_averted"].sel(scenario="intervention").sum("region")
    assert summary["deaths_averted"].tolist() == pytest.approx(averted.values)
    assert result.to_pandas(by=[])["I"].tolist() == pytest.approx(data["I"].sum(["age", "region"]).values.ravel())


def test_an_ensemble_keeps_its_axes(model):
    ensemble = model.sweep({"q": [0.02, 0.03]}, record=["I", "local"])
    assert ensemble.series("local", by="region").shape == (2, 2, 16)
    assert ensemble.to_xarray()["I"].dims == ("scenario", "run", "time", "age", "region")
    frame = ensemble.to_pandas(by="region").query("scenario == 'baseline' and q == 0.03 and region == 'south'")
    assert frame["I"].tolist() == ensemble.series("I", by="region")[1, 1].tolist()
    assert len(ensemble.to_dict()["scenarios"]["baseline"]["by"]["age"]["old"]["infections"]) == 2
    assert np.array_equal(pickle.loads(pickle.dumps(ensemble)).series("I", by="age"), ensemble.series("I", by="age"))


def test_there_are_plots_by_every_axis(result):
    assert {"by-age", "burden-by-age", "by-region", "burden-by-region"} <= set(result.plots)
    charts = result._plots()
    assert [panel.title for panel in charts.picture("by-age").panels] == AGES
    south = charts.picture("local by region").panels[1]
    peak = result.to_dict()["scenarios"]["baseline"]["by"]["region"]["south"]["peak"]["local"]["value"]
    assert (south.title, south.marks[0].y.max()) == ("south", pytest.approx(peak, rel=1e-4))
    bars = charts.picture("burden-by-region").panels[0].marks[0]
    assert (bars.rows, bars.ends.sum()) == (REGIONS, pytest.approx(result.summary()["infections"][0]))


def test_the_command_line_sets_entries_and_saves_by_group(model, tmp_path, capsys):
    file = str(model.save(tmp_path / "country.toml"))
    main(
        [
            "run",
            file,
            "--set",
            "shots.coverage[region = south]=0.2",
            "--json",
            "--out",
            str(tmp_path / "series-by-age.csv"),
        ]
    )
    assert json.loads(capsys.readouterr().out)["scenarios"]["intervention"]["doses"]["shots"] == pytest.approx(6000)
    assert pd.read_csv(tmp_path / "series-by-age.csv")["age"].unique().tolist() == AGES
    main(["run", file, "--sweep", "gamma[old]=0.1:0.2:3", "--json"])
    assert json.loads(capsys.readouterr().out)["sweep"] == {"gamma[old]": pytest.approx([0.1, 0.15, 0.2])}
    main(["check", file])
    assert "60,000" in capsys.readouterr().out


def test_a_step_that_distorts_only_a_small_group_gets_a_warning():
    model = brote.Model(
        groups={"size": ["large", "small"]},
        compartments={"X": {"by": "size", "values": [1e6, 10]}},
        parameters={"k": {"by": "size", "values": [0.001, 0.5]}},
        flows={"out": "X -> : k * X"},
    )
    with pytest.warns(brote.BroteWarning, match=r"X\[small\]"):
        model.run(until=3, method="euler", step=1)


@pytest.mark.skipif(not MEXICO["DATA"].is_dir(), reason="the public data are not in ../shared/data")
def test_mexico_agrees_with_numpy():
    rates, start = MEXICO["in_numpy"]()
    exact = solve_ivp(rates, (0, 365), start, t_eval=MEXICO["TIMES"], rtol=1e-10, atol=1e-10).y.reshape(5, 32, 16, -1)
    result = brote.Model(**MEXICO["tables"]()).run()
    found = np.array([result.series(key, by=["state", "age"]) for key in "SEIRD"])
    assert (np.abs(found - exact) / exact.sum(axis=0)).max() < 1e-8
    assert "map" in result.plots
