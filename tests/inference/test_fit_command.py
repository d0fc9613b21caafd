"""`brote fit`: its files, its options, and faults in its input."""

import json
import math

import numpy as np
import pytest
from fitted import COUNTS, REPORTED, arrivals, daily, epidemic

import brote
from brote.cli.main import main

pytestmark = pytest.mark.filterwarnings("ignore::brote.BroteWarning")


@pytest.fixture
def folder(tmp_path, monkeypatch, outbreak):
    monkeypatch.chdir(tmp_path)
    outbreak.to_csv("cases.csv", index=False)
    model = epidemic({"beta": (0.05, 5), "reported": (0.01, 1)}, REPORTED, fit={"data": "cases.csv"})
    model.save("flu.toml")
    model.with_tables(fit={"observe": {"cases": {"noise": "poisson"}}}).save("poisson.toml")
    return tmp_path


def printed(capsys, command):
    assert main([*command.split(), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_the_fitted_model_runs_refits_and_lends_its_draws(folder, capsys):
    found = printed(capsys, "fit flu.toml --forecast 3 --out results")
    pictures, tables = ("fit", "residuals", "draws", "forecast"), ("estimates", "residuals", "draws", "forecast")
    names = {"fitted.toml", *(f"{each}.png" for each in pictures), *(f"{each}.csv" for each in tables)}
    assert {path.name for path in (folder / "results").iterdir()} == names
    beta = found["estimates"]["beta"]
    assert brote.load("results/fitted.toml").value("beta") == pytest.approx(beta["value"], rel=1e-9)
    assert printed(capsys, "fit results/fitted.toml")["aic"] == pytest.approx(found["aic"])

    runs = printed(capsys, "run results/fitted.toml --draws results/draws.csv --out bands.png")
    assert np.quantile(runs["sweep"]["beta"], [0.025, 0.975]) == pytest.approx([beta["low"], beta["high"]], rel=0.004)
    baseline = runs["scenarios"]["baseline"]
    assert baseline["quantiles"]["infections"]["median"] == pytest.approx(np.median(baseline["infections"]))


def test_no_input_or_edited_model_is_written_over(folder, capsys):
    printed(capsys, "fit flu.toml --out fitted.toml")
    printed(capsys, "fit flu.toml --out fitted.toml")
    with open("fitted.toml", "a") as file:
        file.write("# mine\n")
    before = {path: path.read_bytes() for path in folder.iterdir()}
    for command in (
        "fit flu.toml --out cases.csv",
        "fit flu.toml --out flu.toml",
        "fit flu.toml --out fitted.toml",
        "run flu.toml --until 9 --out cases.csv",
    ):
        assert main(command.split()) == 2
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_models_are_ranked_by_aic_on_the_same_data_only(folder, capsys):
    found = printed(capsys, "fit poisson.toml flu.toml")
    best, other = found["comparison"]
    assert (best["model"], best["unknowns"], other["unknowns"]) == ("flu", 3, 2)
    assert other["delta_aic"] == pytest.approx(found["models"]["poisson"]["aic"] - found["models"]["flu"]["aic"])
    assert other["weight"] / best["weight"] == pytest.approx(math.exp(-other["delta_aic"] / 2))
    with pytest.raises(brote.BroteError, match="different observations"):
        brote.compare_fits([brote.load("flu.toml").fit(), brote.load("flu.toml").fit(holdout=1)])


def test_setting_an_unknown_holds_it_fixed(folder, capsys):
    assert list(printed(capsys, "fit flu.toml --set reported=0.3")["estimates"]) == ["beta", "cases.dispersion"]


def test_setting_the_number_of_an_intervention_holds_it_fixed(folder, capsys):
    cut = {"kind": "change", "set": {"beta": "beta / 2"}, "start": 1}
    estimate = {"cut": {"start": {"min": 0, "max": 60}}}
    brote.load("flu.toml").with_tables(interventions={"cut": cut}, fit={"estimate": estimate}).save("cut.toml")
    assert "cut.start" not in printed(capsys, "fit cut.toml --set cut.start=50")["estimates"]
    assert main(["fit", "flu.toml", "--set", "beta=1", "--set", "reported=1"]) == 2
    assert "nothing to estimate" in capsys.readouterr().err


def test_an_unknown_cannot_be_estimated_twice():
    span, cut = {"min": 0, "max": 9}, {"kind": "change", "set": {"rate": 2}, "start": 1}
    with pytest.raises(brote.BroteError, match="twice"):
        arrivals(estimate={"cut.start": span, "cut": {"start": span}}, interventions={"cut": cut}).fit(daily(COUNTS))


def test_a_new_copy_of_the_example_brings_its_data(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert printed(capsys, "new island-fit isla.toml")["files"] == ["isla.toml", "isla.csv"]
    assert main(["fit", "isla.toml", "--lang", "es"]) == 0
    assert "0,39955" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("estimate.beta ", "estimate.betta ", '"beta"'),
        ("min = 0.05", "min = 50", 'above "min"'),
        ("max = 5", "max = 1e308", "1e100"),
        ("min = 0.05", "mim = 0.05", '"min"'),
        ("new(infection)", "new(infeccion)", '"infection"'),
        ("new(infection)", "infection", "new(infection)"),
        ("reported * ", "", "nothing in the scenario"),
        ('"negative_binomial"', '"negbin"', "negative_binomial"),
        ('"negative_binomial"', '"poisson", dispersion = 3', "no meaning"),
        ('"cases.csv"', '"casos.csv"', "no file"),
        ("max = 5", 'max = 5, prior = { distribution = "gamma", mean = -1, sd = 1 }', "mean > 0"),
        ("max = 5", 'max = 5, prior = { distribution = "normal", mean = 1 }', "mean, sd"),
        ("max = 5", 'max = 5, prior = { distribution = "uniform", min = 8, max = 9 }', "no weight"),
        ("gamma * I", "new(infection)", "only in"),
        ("gamma * I", "gamma * sqrt(-I)", "no values in its ranges"),
    ],
)
def test_a_fault_in_the_fit_table_is_shown_at_its_line(folder, capsys, old, new, words):
    text = (folder / "flu.toml").read_text()
    assert old in text
    (folder / "flu.toml").write_text(text.replace(old, new))
    assert main(["fit", "flu.toml"]) == 2
    message = capsys.readouterr().err
    assert message.split(":")[1].isdigit()
    assert words in message


@pytest.mark.parametrize(
    ("cases", "words"), [([3, 2.5, 4, 1], "whole counts"), ([3, -1, 4, 1], "whole counts"), ([3], "too few")]
)
def test_data_that_cannot_be_fitted(cases, words):
    with pytest.raises(brote.BroteError, match=words):
        arrivals().fit(daily(cases))
