"""Stochastic results through every door, and the other questions asked of a stochastic model."""

import json
import math

import numpy as np
import pandas as pd
import pytest
from sampled import METHODS, sir, small

import brote
from brote.cli.main import main
from brote.language import speaking

both_methods = pytest.mark.parametrize("settings", METHODS.values(), ids=METHODS)
HOME = brote.load("care-home").with_settings(runs=60)
AGES = {"age": ["young", "middle", "old"]}


@pytest.fixture(scope="module")
def result():
    return HOME.run()


def printed(capsys, *words):
    code = main([*map(str, words)])
    return code, *capsys.readouterr()


def test_the_document_has_the_usual_keys_as_means(result):
    found, usual = result.to_dict(), HOME.run(method="auto").to_dict()
    assert found.keys() == usual.keys()
    assert (found["run"]["runs"], found["run"]["seed"]) == (60, 1)
    vaccinated = found["scenarios"]["intervention"]
    assert vaccinated.keys() > usual["scenarios"]["intervention"].keys()
    sizes, peaks = (result.values(key, "intervention") for key in ("final(R)", "peak(I)"))
    assert vaccinated["final"]["R"] == sizes.mean() == result.series("R", "intervention")[-1]
    assert vaccinated["final_sd"]["R"] == pytest.approx(sizes.std(ddof=1))
    assert vaccinated["peak"]["I"]["value"] == peaks.mean()
    assert vaccinated["spread"]["peak(I)"]["median"] == np.sort(peaks)[29]
    full = found["scenarios"]["baseline"]["thresholds"]["H > beds"]
    assert full["chance"] == (result.values("peak(H)") > 4).mean()
    assert full["standard_error"] == pytest.approx(math.sqrt(full["chance"] * (1 - full["chance"]) / 60))
    json.dumps(found, allow_nan=False)


def test_tables_and_arrays(result, tmp_path):
    bands = result.bands("I")
    assert (bands["low_95"] <= bands["median"]).all()
    assert (bands["median"] <= bands["high_95"]).all()
    data = result.to_xarray()
    assert np.array_equal(data["quantiles(I)"].sel(scenario="baseline", share=0.5), bands["median"])
    assert np.array_equal(result.to_pandas().query("scenario == 'baseline'")["I"], bands["mean"])
    saved = {path.stem: path for path in result.save(tmp_path / "out", formats=["csv"])}
    assert saved.keys() == {"series", "summary", "bands", "paths", "spread", "chances", "runs"}
    runs = pd.read_csv(saved["runs"]).query("scenario == 'intervention'")
    assert runs["infections_averted"].tolist() == result.values("infections_averted", "intervention").tolist()


def test_every_plot_has_a_form_for_plotly(result):
    assert result.plots[:5] == ("bands", "paths", "final-size", "peak", "chances")
    for kind in (*result.plots, "new(admission)"):
        assert result.to_plotly(kind)["data"]
    bars = result._plots().picture("final-size").panels[0].marks[0]
    assert bars.top[::2].sum() == pytest.approx(100)
    assert len(result.plot("peak").axes) == 6


@pytest.mark.filterwarnings("ignore:.*the step of .* distorts")
def test_groups_have_their_means_by_label():
    model = brote.load("whom-first").with_settings(method="binomial", step=0.5, runs=4, seed=1, until=60)
    result = model.run(thresholds=["sum(I) > 150"])
    by_age = result.to_dict()["scenarios"][result.scenarios[0]]["by"]["age"]
    assert sum(each["infections"] for each in by_age.values()) == result.values("infections").mean()
    assert result.series("I", by="age").sum(axis=0) == pytest.approx(result.bands("I")["mean"])
    assert "4 runs" in result._plots().picture("by-age").remark
    assert result.to_xarray()["I"].dims == ("scenario", "time", "age")
    assert "65+" in str(result)


def test_the_command_line(capsys):
    code, out, _err = printed(
        capsys, "run", "sir", "--method", "gillespie", "--runs", 30, "--threshold", "I > 300", "--json"
    )
    first = json.loads(out)
    assert (code, first["run"]["runs"]) == (0, 30)
    assert "I > 300" in first["scenarios"]["baseline"]["thresholds"]
    seed = first["run"]["seed"]
    out = printed(capsys, "run", "lockdown", "--method", "binomial", "--step", 1, "--seed", seed, "--replicate", 3)[1]
    assert f"replicate 3 of the seed {seed}" in out
    assert out.count("Times that") == 1
    assert "--runs has no effect" in printed(capsys, "run", "sir", "--runs", 30)[2]
    assert printed(capsys, "run", "sir", "--method", "gillespie", "--replicate", 3)[0] == 2


def test_in_spanish(result):
    with speaking("es"):
        assert "Probabilidad de extinción temprana" in str(result)


def test_progress_reaches_the_end():
    shares = []
    HOME.run(progress=shares.append)
    assert shares == sorted(shares)
    assert shares[-1] == 1


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"runs": 0}, "whole number from 1"),
        ({"runs": 2.5}, "whole number from 1"),
        ({"seed": -1}, "whole number from 0"),
        ({"seed": True}, "whole number from 0"),
        ({"method": "binomial"}, "needs a step"),
        ({"thresholds": ["I < 3"]}, "write a threshold"),
        ({"thresholds": [3]}, "write a threshold"),
        ({"thresholds": ["i > 3"]}, 'Did you mean "I"'),
        ({"thresholds": ["I > S"]}, "S"),
        ({"thresholds": ["I > 0 / 0"]}, "not a number"),
        ({"thresholds": ["I > 1"] * 21}, "up to 20"),
        ({"outbreak": 0}, "more than 0"),
    ],
)
def test_bad_settings_are_refused(settings, words):
    with pytest.raises(brote.BroteError, match=words):
        sir().with_settings(**settings)


def test_start_values_are_rounded_openly():
    with pytest.warns(brote.BroteWarning, match='"I" starts at 1 and not at 0.941'):
        assert sir().with_parameters(I=0.941).run(runs=2).series("I")[0] == 1
    with pytest.warns(brote.BroteWarning, match="rounded in each group, to 1 in all"):
        spread = sir(groups=AGES).with_parameters(I=0.4).run(runs=2)
    assert spread.series("I", by="age")[:, 0].tolist() == [1, 0, 0]
    with pytest.raises(brote.BroteError, match="rounds to nobody"):
        sir().with_parameters(I=0.3).run()
    with pytest.raises(brote.BroteError, match="shares of the population"):
        sir().with_parameters(S=0.99, I=0.01).run()
    with pytest.raises(brote.BroteError, match="has a derivative"):
        brote.load("logistic").run(method="gillespie")


def test_a_threshold_follows_a_new_name():
    renamed = HOME.renamed("H", "ward").renamed("beds", "places")
    assert renamed.to_dict()["run"]["thresholds"] == ["ward > places"]
    assert HOME.with_time_unit("week").run().values("infections").tolist() == HOME.run().values("infections").tolist()


def test_a_sweep_has_the_means_and_chances_of_each_set():
    sweep = HOME.sweep({"R0": [1.5, 3], "beds": [2]})
    alone = HOME.with_parameters(R0=3, beds=2).run()
    assert np.array_equal(sweep.series("I", "intervention")[1], alone.series("I", "intervention"))
    row, found = sweep.summary().iloc[1], alone.to_dict()["scenarios"]["baseline"]
    assert row["chance(H > beds)"] == found["thresholds"]["H > beds"]["chance"]
    assert row["se(infections)"] == found["spread"]["infections"]["standard_error"]
    assert sweep.to_dict()["scenarios"]["baseline"]["final_sd"]["R"][1] == found["final_sd"]["R"]
    assert "mean of 60 runs" in str(sweep)
    assert all(sweep.to_plotly(kind)["data"] for kind in sweep.plots)


def test_a_sweep_may_keep_no_series():
    sweep = sir(definitions={"share": "I / N"}).sweep({"beta": [0, 9]}, record=[], runs=5)
    assert sweep.summary()["peak(share)"][0] == 1 / 50


@pytest.mark.parametrize(
    "question",
    [
        lambda model: model.analyze(budget=0),
        lambda model: model.compare_solvers(["rk45"]),
        lambda model: model.sensitivity(vary=["R0"], only=["tornado"]),
        lambda model: model.optimize({"vaccine.coverage": (0, 1)}),
    ],
)
def test_other_questions_use_the_equations_and_say_so(question):
    with pytest.warns(brote.BroteWarning, match='not the method "gillespie"'):
        answer = question(HOME)
    assert any("differential equations" in each for each in answer.warnings)
    assert getattr(answer, "model", HOME).to_dict()["run"]["method"] == "gillespie"


def test_a_fit_uses_the_equations_and_gives_back_a_stochastic_model():
    days = pd.date_range("2020-01-01", periods=20)
    counts = sir(1000, 10, until=19).run(method="auto", every=1).series("I")
    fitting = {
        "time": "day",
        "estimate": {"beta": {"min": 0.1, "max": 1}},
        "observe": {"ill": {"value": "I", "noise": "poisson"}},
    }
    with pytest.warns(brote.BroteWarning, match='not the method "gillespie"'):
        fit = sir(1000, 10, beta=0.5, fit=fitting).fit(pd.DataFrame({"day": days, "ill": counts.round()}), starts=4)
    assert fit.model.value("beta") == pytest.approx(0.25, rel=0.01)
    assert fit.model.run(runs=3).runs == 3


PRICED = small(
    {"I": 30, "R": 0, "S": 40, "V": 0},
    {"recovery": "I -> R : gamma * I"},
    4,
    time_unit="year",
    parameters={"gamma": 0.7},
    interventions={"c": {"kind": "vaccination", "from": "S", "to": "V", "start": 1, "duration": 2, "doses": 10}},
    economics={
        "discount": 0.2,
        "willingness_to_pay": 10,
        "per_event": {"recovery": {"cost": 100}, "c": {"cost": 7}},
        "per_time": {"I": {"qaly_loss": 0.5}},
    },
)


@pytest.mark.parametrize("settings", [METHODS["gillespie"], {"method": "binomial", "step": 0.01}], ids=METHODS)
def test_economics_prices_each_event_when_it_happens(settings):
    found = PRICED.with_settings(**settings).economics(runs=800).to_dict()
    rate = math.log(1.2)
    person_years = 30 * -math.expm1(-(0.7 + rate) * 4) / (0.7 + rate)
    exact = {"cost": 100 * 0.7 * person_years, "qaly_loss": 0.5 * person_years}
    spreads = found["replicates"]["scenarios"]
    for key, expected in exact.items():
        mean, error = (spreads["baseline"][key][each] for each in ("mean", "standard_error"))
        assert found["scenarios"]["baseline"][key] == pytest.approx(mean)
        assert mean == pytest.approx(expected, abs=4 * error)
    extra = spreads["intervention"]["incremental_cost"]
    doses = 70 * (math.exp(-rate) - math.exp(-3 * rate)) / rate
    # A step gives its doses at its end.
    assert extra["mean"] == pytest.approx(
        doses, abs=4 * extra["standard_error"] + doses * rate * settings.get("step", 0)
    )
    assert (found["replicates"]["runs"], spreads["baseline"]["best"]["chance"]) == (800, 1)


def test_each_draw_of_a_probabilistic_analysis_is_a_mean():
    model = PRICED.with_settings(runs=20).with_tables(
        uncertainty={"gamma": {"distribution": "uniform", "min": 0.5, "max": 1}}
    )
    found = model.economics(runs=8)
    draw = found.to_pandas("draws").iloc[3]
    alone = PRICED.with_settings(runs=20).with_parameters(gamma=draw["parameter_gamma"]).economics().to_dict()
    assert draw["cost_baseline"] == pytest.approx(alone["scenarios"]["baseline"]["cost"])
    assert "means of 20 runs" in str(found)


def test_the_history_keeps_the_seed(tmp_path):
    saved = brote.History(tmp_path).save(HOME.with_settings(seed=None), "home")
    again = saved.model.run()
    assert again.seed == saved.seed
    assert saved.to_dict()["scenarios"]["baseline"]["infections"] == again.values("infections").mean()


def test_the_report():
    with pytest.warns(brote.BroteWarning, match="differential equations"):
        report = brote.Report(sir(until=100).with_settings(runs=50, thresholds=["I > 9"]), seed=8)
    page = report.to_html()
    assert report.to_dict()["failed"] == []
    for words in ("direct method", "brote run model.toml --seed 8", "The chance of I &gt; 9", "Single runs."):
        assert words in page
    assert "is deterministic" not in page


def test_a_level_is_in_the_legend_only_if_it_is_in_view():
    def levels(name):
        return brote.load(name).run(method="gillespie", runs=50, seed=1)._plots().picture("final-size").panels[0].shades

    assert (len(levels("care-home")), len(levels("sir"))) == (1, 0)
