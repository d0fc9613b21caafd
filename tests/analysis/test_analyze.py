"""`brote analyze`, its pictures and its files, and the five studies' formulas."""

import json
import math
import re

import numpy as np
import pandas as pd
import pytest
from analysed import SIR, analysed, value_of

import brote
from brote.cli.main import main


@pytest.fixture(scope="module")
def island():
    return brote.load("island").analyze(budget=120)


def lines_of(axes, label):
    figure_legend = axes.figure.legends[0]
    handle = figure_legend.legend_handles[[text.get_text() for text in figure_legend.texts].index(label)]
    return [
        line.get_xydata()
        for line in axes.lines
        if line.get_color() == handle.get_color() and line.get_marker() == "None"
    ]


def test_the_island_study(island):
    baseline, vaccinated = island.to_dict()["scenarios"].values()
    assert baseline["r0"]["formula"] == "beta * sigma / ((gamma + mu) * (mu + sigma))"
    assert baseline["r0"]["latex"] == r"\frac{\beta\,\sigma}{\left(\gamma + \mu\right)\,\left(\mu + \sigma\right)}"
    assert island.r0() == pytest.approx(4.3726, abs=5e-5)
    assert vaccinated["critical_coverage"]["infants"] == pytest.approx(0.7713, abs=5e-5)
    assert vaccinated["equilibria"]["disease_free"]["formulas"]["V"]["formula"] == "infants.coverage * lambda / mu"
    (endemic,) = baseline["equilibria"]["endemic"]
    other = brote.load("island").with_parameters(beta=0.6, omega=0.03)
    elsewhere = analysed(other)
    for key, formula in endemic["formulas"].items():
        expected = elsewhere["equilibria"]["endemic"][0]["state"][key]
        assert value_of(formula["formula"], other, elsewhere["symbols"]) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("name", "r_initial"), [("mexico-small", 2.1), ("mexico-city", 2.8), ("jalisco", 2.45), ("state-of-mexico", 1.54)]
)
def test_the_mexican_study(name, r_initial):
    model = brote.load(name)
    found = analysed(model, "nothing")
    assert (found["r0"]["formula"], found["r_initial"]) == ("N * a / b", pytest.approx(r_initial))
    assert found["force_of_infection"]["infection"]["formula"] == "a * I"
    shape = found["closed_form"]
    assert shape["threshold"]["formula"] == "b / a"
    first, last = model.value("S"), shape["final_susceptible"]["value"]
    assert first + model.value("I") - last + first / r_initial * math.log(last / first) == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("name", [name for name in brote.examples() if not brote.load(name).groups])
def test_every_example_is_analysed_with_formulas(name):
    model = brote.load(name)
    analysis = (model.with_settings(method="auto") if model._spec.run.is_stochastic else model).analyze(budget=120)
    assert "formula was" not in str(analysis)
    for found in json.loads(json.dumps(analysis.to_dict(), allow_nan=False))["scenarios"].values():
        assert (found["r0"]["value"] is None) == (found["r0"]["formula"] is None) == bool(found["r0"]["reason"])
        assert found["verdict"]


def test_the_page_in_both_languages(capsys):
    assert main(["analyze", "spain", "--budget", "120"]) == 0
    page = capsys.readouterr().out
    assert "R0 = N * beta / gamma = 1.0415" in page
    assert re.search(r"Critical coverage of campaign +— +5\.95 %", page)
    assert "Infected compartments: I. They are inferred" in page
    assert main(["analyze", "spain", "--lang", "es", "--scenario", "con intervención"]) == 0
    assert re.search(r"Cobertura crítica de campaign +5,95 %", capsys.readouterr().out)


def test_a_folder_gets_every_picture_and_table(tmp_path, capsys):
    assert main(["analyze", "sis", "--vary", "beta=0.05:0.5:4", "--out", str(tmp_path), "--json"]) == 0
    files = json.loads(capsys.readouterr().out)["files"]
    pictures = ["diagram", "equations", "reproduction", "force", "elasticities", "phase", "equilibria"]
    tables = ["analysis.csv", "equilibria.csv", "course.csv", "branches.csv", "formulas.tex"]
    assert sorted(files) == sorted(str(tmp_path / name) for name in (*tables, *(f"{each}.png" for each in pictures)))
    endemic = pd.read_csv(tmp_path / "branches.csv").query("not disease_free")
    np.testing.assert_allclose(endemic["I*"], 1000 * (1 - brote.load("sis").value("gamma") / endemic["value"]))


def test_latex_has_the_formulas_and_keeps_words_in_comments():
    model = brote.Model(**SIR, name="100 %\n\\input{x}")
    lines = model.analyze(budget=120).to_latex().splitlines()
    assert r"\[ R_{0} = \frac{\beta}{\gamma} = 2.5 \]" in lines
    assert r"\[ \frac{dI}{dt} = \frac{\beta\,S\,I}{N} - \gamma\,I \]" in lines
    assert all(line.startswith("%") for line in lines if "input" in line)


def test_a_notebook_shows_the_diagram_and_typesets(island):
    html = island._repr_html_()
    assert html.startswith('<img alt="" src="data:image/png')
    assert "<mtr><mtd><mn>0</mn></mtd><mtd><mi>β</mi></mtd></mtr>" in html


def test_the_summary_and_the_workbook(island, tmp_path):
    sheets = pd.read_excel(island.save(tmp_path / "island.xlsx")[0], sheet_name=None, engine="calamine")
    assert sheets["analysis"]["r0"].tolist() == pytest.approx(island.summary()["r0"].tolist())
    assert sheets["equilibria"][["kind", "stable"]].values.tolist() == [
        ["disease_free", False],
        ["endemic", True],
        ["disease_free", True],
    ]


def test_the_nullclines_of_sirs_are_where_the_rates_vanish():
    model = brote.Model(**SIR).with_tables(flows={"waning": "R -> S : 0.01 * R"})
    (axes,) = model.analyze(budget=0).plot("phase").axes
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("S", "I")
    s, i = np.vstack(lines_of(axes, "dS/dt = 0")).T
    np.testing.assert_allclose(0.5 * s * i / 1000, 0.01 * (1000 - s - i), atol=0.01)
    s, i = np.vstack(lines_of(axes, "dI/dt = 0")).T
    np.testing.assert_allclose((s - 400) * i, 0, atol=1e-6)
    (field,) = axes.collections
    s, i = field.X, field.Y
    along = np.array([0.01 * (1000 - s - i) - 0.5 * s * i / 1000, 0.5 * s * i / 1000 - 0.2 * i])
    np.testing.assert_allclose(np.arctan2(field.V, field.U), np.arctan2(along[1], along[0]), atol=1e-9)
    filled = [line.get_xydata()[0] for line in axes.lines if line.get_markerfacecolor() == "black"]
    np.testing.assert_allclose(filled, [[400, 600 / 21]])


def test_one_variable_is_drawn_against_time_even_where_it_blows_up():
    (axes,) = brote.load("logistic").analyze(scenarios="below_one", budget=0).plot("phase").axes
    assert sorted(float(line[:, 1].mean().round(3)) for line in lines_of(axes, "dx/dt = 0")) == [0, 1]
    runs = lines_of(axes, "other starts")
    assert max(run[0, 1] for run in runs) > 1
    for t, x in (run.T for run in runs):
        np.testing.assert_allclose(x, x[0] / (x[0] + (1 - x[0]) * np.exp(t)), rtol=1e-6)


def test_a_plane_that_hides_variables_says_so(island):
    assert "approximate" in island.plot("phase").legends[0].get_title().get_text()


def test_a_run_that_fails_costs_only_what_needs_it(tmp_path, capsys):
    assert (
        main(["analyze", "mexico-city", "--step", "7", "--scenario", "nothing", "--json", "--out", str(tmp_path)]) == 0
    )
    printed = capsys.readouterr()
    found = json.loads(printed.out)["scenarios"]["nothing"]
    assert (found["r_initial"], found["course"]) == (pytest.approx(2.8), None)
    assert "overdraws" in found["notes"][0]
    assert 'the plot "phase" is left out' in printed.err


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--vary betta=0:1:5", '"beta"'),
        ("--vary beta=0:1", "--vary beta="),
        ("--vary beta=0:1:5 --vary gamma=0.1:1:5", "one parameter"),
        ("--vary beta=0:1:5000", "1000"),
        ("--budget soon", "--budget 30"),
        ("--budget nan", "seconds"),
        ("--variables S,I", "nowhere to save"),
        ("--variables S,X --out x.png", '"X" is not a compartment'),
        ("--variables S,I,R --out x.png", "two different"),
        ("--plot equilibria --out x.png", "--vary"),
        ("--plot fase --out x.png", '"phase"'),
    ],
)
def test_bad_options(options, words, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["analyze", "sir", "--budget", "0", *options.split()]) == 2
    assert words in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_interventions_are_shaded_as_in_the_plots_of_a_run():
    def legend(figure):
        return {text.get_text().strip() for text in figure.legends[0].texts}

    model = brote.load("spain")
    assert legend(model.analyze(budget=0).plot("force")) == legend(model.run().plot("I"))
