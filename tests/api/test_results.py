import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import brote


@pytest.fixture(scope="module")
def spain():
    return brote.load("spain").run()


@pytest.fixture(scope="module")
def decay():
    return brote.Model(
        start_date="2024-02-27",
        compartments={"I": 100, "R": 0},
        parameters={"gamma": 0.5},
        definitions={"share": "I / N"},
        flows={"recovery": "I -> R : gamma * I"},
        run={"until": 10},
    )


def test_the_public_api_is_what_is_listed():
    manual = (Path(__file__).parents[2] / "docs" / "python.md").read_text(encoding="utf-8")
    assert [name for name in brote.__all__ if not re.search(rf"`(brote\.)?{name}\b", manual)] == []
    promised = """Analysis BroteError BroteWarning Contacts Data Economics Ensemble Fit History Model Optimization
        Overlay Replicates Report Result SavedRun Sensitivity SolverComparison compare_fits examples load
        read_contacts read_data read_economics read_sbml set_language to_sbml"""
    assert brote.__all__ == promised.split()


def test_a_frame_has_a_row_for_each_time_and_a_column_for_each_series(decay):
    frame = decay.run().to_pandas()
    assert list(frame) == ["scenario", "time", "date", "I", "R", "share", "new(recovery)", "cumulative(recovery)"]
    left = 100 * np.exp(-0.5 * np.arange(11))
    np.testing.assert_allclose(frame["I"], left, rtol=1e-7)
    np.testing.assert_allclose(frame["share"], left / 100, rtol=1e-7)
    np.testing.assert_allclose(frame["new(recovery)"], [np.nan, *-np.diff(left)], rtol=1e-6)
    assert frame["date"][3] == pd.Timestamp("2024-03-01")


def test_the_long_frame_holds_the_same_values(spain):
    long = spain.to_pandas(long=True)
    assert list(long) == ["scenario", "time", "variable", "value"]
    chosen = long.query("scenario == 'intervention' and variable == 'doses(campaign)'")
    np.testing.assert_allclose(chosen["value"], 20_000 * np.clip((np.arange(53) - 9) / 9, 0, 1), atol=1e-7)


def test_the_last_output_is_the_final_value(spain):
    for name, scenario in spain.to_dict()["scenarios"].items():
        assert {key: spain.series(key, name)[-1] for key in "SIR"} == scenario["final"]


def test_what_is_averted_is_counted_against_the_comparator(spain):
    summary = spain.summary().set_index("scenario")
    assert np.isnan(summary["infections_averted"]["baseline"])
    assert summary["infections_averted"]["intervention"] == pytest.approx(8084.567 - 2071.104, rel=1e-6)
    assert re.search(r"Infections averted +— +6,013\.5\n +share +— +74\.4 %", str(spain))


def test_deaths_are_the_flows_into_the_dead():
    result = brote.Model(
        dead=["D"],
        compartments={"I": 100, "R": 0, "D": 7},
        flows={"recovery": "I -> R : 3 * I", "death": "I -> D : I"},
        run={"until": 20},
    ).run()
    assert result.to_dict()["scenarios"]["baseline"]["deaths"] == pytest.approx(25)


def test_a_peak_has_its_date(decay):
    result = decay.run()
    assert result.to_dict()["scenarios"]["baseline"]["peak"]["R"]["date"] == "2024-03-08"
    assert "8 Mar 2024" in str(result)


def test_xarray_names_its_axes(decay, spain):
    single = spain.to_xarray()
    assert single["I"].dims == ("scenario", "time")
    assert single["peak(I)"].sel(scenario="intervention") == pytest.approx(50.29665, rel=1e-6)

    many = decay.sweep({"gamma": [0.1, 0.2, 0.3], "I": [10, 20]}).to_xarray()
    assert dict(many["I"].sizes) == {"scenario": 1, "run": 6, "time": 11}
    exact = many["I(0)"] * np.exp(-many["gamma"] * many["time"])
    np.testing.assert_allclose(many["I"][0], exact, rtol=1e-7)


def test_an_ensemble_takes_a_frame_and_keeps_what_is_asked(decay):
    ensemble = decay.ensemble(pd.DataFrame({"gamma": [0.1, 0.4]}), record=["share"], times=[0, 2.5])
    assert len(ensemble) == 2
    np.testing.assert_allclose(ensemble.series("share"), [[1, np.exp(-0.25)], [1, np.exp(-1)]], rtol=1e-7)
    assert list(ensemble.to_pandas()) == ["scenario", "run", "gamma", "time", "date", "share"]
    np.testing.assert_allclose(ensemble.summary()["final(I)"], 100 * np.exp([-1, -4]), rtol=1e-7)
    with pytest.raises(brote.BroteError, match='no series "I"'):
        ensemble.series("I")


def test_names_that_match_our_columns_are_kept_apart():
    model = brote.Model(
        compartments={"time": 5, "value": 0}, flows={"run": "time -> value : 1"}, run={"until": 2, "every": 1}
    )
    result = model.run()
    assert result.to_pandas()["time"].tolist() == [0, 1, 2]
    assert result.to_pandas()["time (model)"].tolist() == pytest.approx([5, 4, 3])
    assert result.to_xarray()["value (model)"][0].values == pytest.approx([0, 1, 2])


def test_a_definition_without_a_value_is_null_in_json(decay):
    with pytest.warns(brote.BroteWarning, match="no finite value"):
        result = decay.with_tables(definitions={"share": "sqrt(-I)"}).run()
    document = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert document["scenarios"]["baseline"]["final"]["share"] is None


def test_results_cannot_be_changed_by_accident(spain):
    with pytest.raises(ValueError, match="read-only"):
        spain.series("I")[0] = 0
    frame = spain.to_pandas()
    frame.loc[0, "I"] = -1
    assert spain.series("I")[0] == 14


def test_a_notebook_shows_the_table_and_a_plot_with_names_as_text(decay):
    html = decay.with_tables(name="<script>alert(1)</script>", scenarios={"<b>": {}}).run()._repr_html_()
    assert "<script>" not in html
    assert "<b>" not in html
    assert "&lt;script&gt;" in html
    assert '<img alt="" src="data:image/png;base64,iVBOR' in html


def test_markup_and_control_characters_stay_text_in_a_terminal(decay):
    text = str(decay.with_tables(name="[bold]x[/] \x1b[2J", scenarios={"[red]y": {}}).run())
    assert "[bold]x[/]" in text
    assert "[red]y" in text
    assert "\x1b" not in text


def test_many_scenarios_wrap_without_breaking_a_number(decay):
    scenarios = {f"scenario_number_{k}": {"set": {"I": 1_000_000 + k}} for k in range(20)}
    text = str(decay.with_tables(scenarios=scenarios).run())
    assert max(map(len, text.splitlines())) <= 120
    assert all(f"1,000,0{k:02}" in text for k in range(20))


def test_a_sweep_shows_an_unmoved_scenario_once():
    text = str(brote.load("spain").sweep({"campaign.start": [0, 9, 20]}))
    assert "baseline (the same in every run)" in text
    assert text.count("8,084.6") == 1
    assert re.search(r"9 +2,071\.1 +6,013\.5", text)
