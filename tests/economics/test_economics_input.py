"""Both doors, and what they refuse."""

import json

import pandas as pd
import pytest
from priced import spain, spain_text

import brote
from brote.cli.main import main

PAY = "cost = 60"
LAWS = "\n[uncertainty]\n"


@pytest.mark.parametrize(
    ("old", "new", "words", "marked"),
    [
        ("probability = 0.3", "probability = 0.7", '"infection" have probabilities that add up to 1.1', "pharmacy"),
        ("probability = 0.05", "probability = 5", "write 0.05", "probability = 5"),
        ("probability = 0.3, ", "", '"probability" is missing', "pharmacy"),
        ("per_event.infection", "per_event.infecton", 'Did you mean "infection"', "infecton"),
        ("per_event.campaign", "per_event.I", "economics.per_time.I", "per_event.I"),
        ("per_time.I", "per_time.recovery", "economics.per_event.recovery", "per_time"),
        ("discount = 0.03", "discount = 3", "write 0.03", "discount"),
        ("discount = 0.03", "discount = { costs = 0.03 }", '"effects" is missing', "discount"),
        ("qaly_loss = 0.008", "qaly_loss = -0.008", "0 or more", "qaly_loss"),
        ("qaly_loss = 0.008", "wastage = 0.1", "not a key", "wastage"),
        (PAY, "wastage = 1", "below 1", "wastage"),
        (PAY, 'cost = "2 * I"', "must be a constant", "2 * I"),
        (PAY, 'cost = "gamma"\n[interventions.x]\nkind = "change"\nset = { gamma = 4 }', "during the run", '"gamma"'),
        (PAY, PAY + LAWS + 'gama = { distribution = "uniform", min = 1, max = 2 }', '"gamma"', "gama"),
        (PAY, PAY + LAWS + "gamma = 3", "give a distribution", "gamma = 3"),
        (PAY, PAY + LAWS + 'I = { distribution = "normal", mean = 14, sd = 5 }', "out of range", "normal"),
        (PAY, PAY + LAWS + 'campaign.efficacy = { distribution = "gamma", mean = 0.7, sd = 0.1 }', "fraction", "sd ="),
        (PAY, 'cost = "gamma"' + LAWS + 'gamma = { distribution = "normal", mean = 3, sd = 1 }', '"cost" is', "sd ="),
    ],
)
@pytest.mark.parametrize("command", ["economics", "check"])
def test_a_fault_is_reported_at_its_line(command, old, new, words, marked, tmp_path, capsys):
    text = spain_text().replace(old, new)
    (file := tmp_path / "flu.toml").write_text(text, encoding="utf-8")
    assert main([command, str(file)]) == 2
    error = capsys.readouterr().err
    assert words in error
    assert marked in text.splitlines()[int(error.removeprefix(f"{file}:").partition(":")[0]) - 1]


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"parameters": {"dose_price": 3}}, 'nothing uses the parameter "dose_price"'),
        ({"economics": {"per_event": {"campaign": None}}}, "have no price"),
        ({"economics": {"per_time": {"I": {"qaly_loss": 0.3}}}}, "15.65 QALYs a year"),
        ({"uncertainty": {"beta": {"distribution": "normal", "mean": "beta", "sd": "beta"}}}, "is negative in"),
    ],
)
def test_likely_slips_are_warned_of(tables, words):
    with pytest.warns(brote.BroteWarning, match=words):
        spain().with_tables(**tables).economics()


def test_a_tree_has_a_greatest_depth():
    tree = {"probability": 1}
    for _ in range(8):
        tree = {"probability": 1, "branches": {"next": tree}}
    with pytest.raises(brote.BroteError, match="deep"):
        spain(per_event={"recovery": {"branches": {"next": tree}}}).economics()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["spain"], "no [economics]"),
        (["spain-economics", "--wtp", "30.000"], "--wtp 30000"),
        (["spain-economics", "--wtp", "-1"], "0 or more"),
        (["spain-economics", "--runs", "many"], "whole number"),
        (["spain-economics", "--perspective", "social"], '"societal"'),
        (["spain-economics", "--comparator", "late"], "is for a table"),
        (["draws.csv", "--seed", "1"], "needs a model"),
    ],
)
def test_options_that_cannot_be_met(arguments, words, capsys):
    assert main(["economics", *arguments]) == 2
    assert words in capsys.readouterr().err


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        (["cost_a", "effect_a", "cost_b"], '"b" has only one column'),
        (["cost_a", "effect_a"], "from 2 to"),
        (["cost_a", "effect_a", "cost_b", "qaly_loss_b"], "both effects and QALYs lost"),
    ],
)
def test_tables_that_cannot_be_read(columns, words):
    with pytest.raises(brote.BroteError, match=words):
        brote.read_economics(pd.DataFrame(1.0, [0, 1], columns))


def test_a_table_of_one_row_with_another_comparator(tmp_path, capsys):
    (file := tmp_path / "options.csv").write_text("cost_a;effect_a;cost_b;effect_b\n10,5;1;30,5;3\n", encoding="utf-8")
    assert main(["economics", str(file), "--comparator", "b", "--json"]) == 0
    row = json.loads(capsys.readouterr().out)["scenarios"]["a"]
    assert (row["verdict"], row["icer"], row["net_benefit"]) == ("cheaper_and_worse", 10, None)


def test_the_example_through_both_doors(tmp_path, capsys):
    assert (
        main(["economics", "spain-economics", "--runs", "128", "--json", "--out", str(tmp_path), "--format", "csv,svg"])
        == 0
    )
    printed, found = json.loads(capsys.readouterr().out), brote.load("spain-economics").economics(runs=128)
    assert len(printed.pop("files")) == 16
    assert printed == found.to_dict()
    assert [each["status"] for each in printed["frontier"] if each["scenario"] == "late"] == ["dominated"]
    planned = printed["scenarios"]["planned"]
    assert planned["infections_averted"] > 5 * planned["static"]["infections_averted"]
    assert planned["deaths_averted"] == pytest.approx(planned["infections_averted"] * 0.4 * 0.03 * 0.05)
    assert found.summary()["scenario"].tolist() == list(found.scenarios)
    assert "<img" in found._repr_html_()


def test_one_scenario_and_no_willingness_to_pay():
    model = spain(willingness_to_pay=None).with_tables(interventions=None, economics={"per_event": {"campaign": None}})
    found = model.economics(pd.DataFrame({"gamma": [3, 4]}))
    assert "nothing to compare" in repr(found)
    for kind in ("costs", "plane", "acceptability"):
        found.plot(kind)
