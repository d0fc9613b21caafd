"""What a report says. Its figures are in test_report_page.py."""

import base64
import hashlib
import json
import re
import shlex
from pathlib import Path

import pytest

import brote
from brote.cli.main import main
from brote.text.report.model import equations

pytestmark = pytest.mark.usefixtures("undrawn")

# Halving each day from 800, with a first guess that is far off.
CASES = "day,ill\n0,801\n1,399\n2,201\n3,99\n4,51\n5,24\n"
DECAY = """\
format = 1
infected = ["I"]
[compartments]
I = 800
R = 0
[parameters]
gamma = 3
[flows]
recovery = "I -> R : gamma * I"
[economics.per_event.recovery]
cost = 2
[fit]
data = '{data}'
time = "day"
estimate.gamma = {{ min = 0.1, max = 5 }}
observe.ill = {{ value = "I", noise = "normal" }}
"""


@pytest.fixture
def decay(tmp_path):
    folder = tmp_path / "María's <files>"
    (folder / "data").mkdir(parents=True)
    (folder / "data" / "cases.csv").write_text(CASES)
    text = DECAY.replace("'{data}'", "{data}").format(data=json.dumps(str(folder / "data" / "cases.csv")))
    (folder / "decay.toml").write_text(text, encoding="utf-8")
    return folder / "decay.toml"


def test_the_summary_has_the_numbers_of_the_study(read):
    page = read(brote.Report(brote.load("mexico-city")))
    assert list(page.text) == ["head", "summary", "model", "analysis", "results", "methods", "reproduce"]
    assert "There will be an epidemic" in page.text["summary"]
    assert re.findall(r"and ([\d,]+) deaths", page.text["summary"]) == ["6,562", "4,912", "5,233"]
    assert "before campaign.start -20 days" in page.text["model"]
    assert "Scenarios: before, after" in page.text["analysis"]
    assert "difference equations" in page.text["methods"]
    assert not re.search("Runge|likelihood|QALY|Newton", page.text["methods"])
    assert re.findall(r"\[plot (\w+)", page.text["results"]) == list(brote.load("mexico-city").run().plots)


def test_in_spanish(read):
    brote.set_language("es")
    report = brote.Report(brote.load("spain"))
    brote.set_language("en")
    page = read(report)
    assert ("html", {"lang": "es"}) in page.tags
    assert "8.085 infecciones" in page.text["summary"]
    assert "6.013 infecciones menos (74,4 %)" in page.text["summary"]


def test_an_intervention_that_does_harm_is_not_said_to_help(read):
    worse = {"kind": "change", "set": {"beta": "2 * beta"}, "duration": 500}
    summary = read(brote.Report(brote.load("sir").with_tables(interventions={"crowds": worse}))).text["summary"]
    assert "more infections" in summary
    assert "fewer infections" not in summary


def test_results_use_the_fitted_values_and_the_commands_give_them_again(decay, read, tmp_path, capsys):
    shares = []
    report = brote.Report(brote.load(decay), seed=3, forecast=2, progress=shares.append)
    page = read(report)
    assert (shares, shares[-1]) == (sorted(shares), 1)
    assert re.search(r"gamma = 0\.69\d+ \(", page.text["summary"])  # ln 2
    assert all("uses the fitted values" in page.text[key] for key in ("summary", "results", "economics"))
    assert re.search(r"The cost is 1,55\d", page.text["summary"])  # 2 × 800 × (1 − 1/32)
    assert "Forecast of ill" in page.text["fit"]

    commands, checksum, text = page.listings
    assert checksum == f"{hashlib.sha256(Path(decay.parent, 'data/cases.csv').read_bytes()).hexdigest()}  cases.csv"
    (link,) = (attributes for _tag, attributes in page.tags if "download" in attributes)
    assert base64.b64decode(link["href"].partition(",")[2]).decode().strip() == text
    assert tmp_path.name not in "".join(page.text.values())
    Path("model.toml").write_text(text)
    Path("cases.csv").write_bytes(Path(decay.parent, "data/cases.csv").read_bytes())
    assert [main(shlex.split(line)[1:]) for line in commands.splitlines()] == [0] * 5
    again = read(Path("model.html").read_text(encoding="utf-8"))
    assert {**again.text, "head": ""} == {**page.text, "head": ""}
    assert re.search(r"I at the end ([\d.]+)", page.text["results"])[1] in capsys.readouterr().out


def test_without_its_data_the_rest_stands(decay, read, tmp_path):
    Path(decay.parent, "data/cases.csv").unlink()
    with pytest.warns(brote.BroteWarning, match='"Fit to the data" is missing'):
        report = brote.Report(brote.load(decay).with_settings(until=1))
    page = read(report)
    assert (report.to_dict()["failed"], report.to_dict()["values"]) == (["fit"], "file")
    assert "decay.toml:13: there is no file cases.csv" in page.text["fit"]
    assert "The fit could not be made" in page.text["summary"]
    assert "I at the end 39.83" in page.text["results"]  # 800 exp(−3)
    assert "likelihood" not in page.text["methods"]
    assert tmp_path.name not in "".join(page.text.values())


def test_every_warning_is_there(read):
    with pytest.warns(brote.BroteWarning) as heard:
        report = brote.Report(brote.load("sir").with_settings(method="euler", step=2))
    assert report.warnings == tuple(dict.fromkeys(str(each.message) for each in heard))
    assert all(warning in read(report).text["warnings"] for warning in report.warnings)
    assert "Euler's method. The step was fixed at 2 days" in read(report).text["methods"]


def test_economics_name_the_best_choice_and_the_draws(read):
    model = brote.load("spain-economics").with_tables(run={"runs": 64, "seed": 5})
    page, found = read(brote.Report(model)), model.economics().to_dict()
    chance = found["probabilistic"]["scenarios"]["planned"]["probability_best"]
    assert f'best choice is "planned". It is the best in {round(100 * chance, 1):g} %' in page.text["summary"]
    assert "64 sets of values" in page.text["methods"]
    assert "brote economics model.toml --seed 5" in page.text["reproduce"]


def test_the_command_replaces_only_a_report(capsys):
    for value in (1, 2):
        assert main(["report", "bell", "--set", f"y={value}", "--json"]) == 0
        assert json.loads(capsys.readouterr().out)["files"] == ["bell.html"]
        assert f"\ny = {value}" in Path("bell.html").read_text(encoding="utf-8")
    Path("mine.html").write_text("<p>mine")
    for words, cause in (
        ("--out mine.html", "already exists"),
        ("--out bell.pdf", "print it"),
        ("--forecast 3", "needs data"),
        ("--seed x", "whole number"),
    ):
        assert main(["report", "bell", *words.split()]) == 2
        assert cause in capsys.readouterr().err
    assert Path("mine.html").read_text() == "<p>mine"


def test_shares_are_not_passed_off_as_people(read):
    assert "shares of the population" in read(brote.Report(brote.load("sir-fractions"))).text["summary"]


def test_the_equations_of_groups_count_those_who_arrive():
    model = brote.Model(
        groups={"age": ["young", "old"]},
        compartments={"I": 10, "R": 0},
        flows={"recovery": "I -> R : I / 7", "ageing": "R[young] -> R[old] : R / 100"},
    )
    assert [each.text for each in equations(model._spec)] == [
        "dI/dt = -recovery",
        "dR/dt = recovery + from(ageing) - ageing",
    ]
