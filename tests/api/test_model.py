import copy
import datetime
import decimal
import fractions
import pickle
import tomllib

import numpy as np
import pandas as pd
import pytest

import brote

TEXT = """\
# A small outbreak
format = 1
name = "Flu"
start_date = 2025-01-01

[compartments]
S = "N0 - I"  # everyone else
I = 10
R = 0

[parameters]
N0 = 1000
R0 = 3  # from the first wave
beta = "R0 * gamma"
gamma = "1 / (10 days)"

[flows]
infection = "S -> I : beta * S * I / N"
recovery = "I -> R : gamma * I"

[interventions.campaign]
kind = "vaccination"
from = "S"
to = "R"
duration = 30
coverage = 0.2  # of everyone

[run]
until = 100
"""
COMMENTS = ["# A small outbreak", "# everyone else", "# from the first wave", "# of everyone"]
LOCKDOWN = {"kind": "change", "set": {"beta": "beta / 2"}, "start": 5}


@pytest.fixture(scope="module")
def model():
    return brote.Model.from_toml(TEXT)


def document(model):
    return model._spec.source.document


def test_what_a_model_tells(model):
    assert (model.name, model.description, model.time_unit) == ("Flu", "", "day")
    assert model.compartments == {"S": 990, "I": 10, "R": 0}
    assert model.parameters == pytest.approx({"N0": 1000, "R0": 3, "beta": 0.3, "gamma": 0.1})
    assert model.scenarios == ("baseline", "intervention")
    assert [model.value(each) for each in ("S", "campaign.coverage", "campaign.efficacy")] == [990, 0.2, 1]


def test_a_model_cannot_be_changed(model):
    with pytest.raises(AttributeError):
        model.name = "Other"
    with pytest.raises(AttributeError):
        model.beta = 1
    with pytest.raises(TypeError):
        model.parameters["beta"] = 1
    model.with_parameters(R0=2).with_settings(until=5).with_tables(flows={"recovery": "I -> R : I"})
    assert model.to_toml() == TEXT
    assert model.value("R0") == 3


def test_a_model_keeps_nothing_that_its_maker_can_still_change():
    tables = {**tomllib.loads(TEXT), "dead": []}
    extra = {"lockdown": copy.deepcopy(LOCKDOWN)}
    made = brote.Model(**tables).with_tables(interventions=extra)
    before = made.to_toml()
    tables["parameters"]["R0"] = 9
    tables["dead"].append("R")
    extra["lockdown"]["set"]["beta"] = 0
    assert made.with_settings(until=100).to_toml() == before


def test_a_model_built_in_python_runs_like_its_file(model):
    assert brote.Model(**tomllib.loads(TEXT)).run().to_dict() == model.run().to_dict()


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ({"R0": 2}, {"beta": 0.2}),
        ({"gamma": "1 / week"}, {"beta": 3 / 7}),
        ({"beta": 0.5, "R0": 1}, {"beta": 0.5}),
        ({"beta": "beta / 2", "R0": 2}, {"beta": 0.1}),
        ({"I": "2 * I", "N0": 500}, {"S": 480}),
        ({"campaign.start": datetime.date(2025, 1, 11)}, {"campaign.start": 10}),
        ({"campaign.start": "2025-01-11"}, {"campaign.start": 10}),
        ({"campaign.start": pd.Timestamp("2025-01-11 12:00")}, {"campaign.start": 10.5}),
        ({"campaign.start": np.datetime64("2025-01-11", "ns")}, {"campaign.start": 10}),
        ({"R0": np.float32(2), "I": np.int64(5)}, {"beta": 0.2, "S": 995}),
        ({"R0": fractions.Fraction(5, 2), "I": decimal.Decimal("2.5")}, {"beta": 0.25, "S": 997.5}),
        (pd.Series({"R0": 2.0, "I": 1.0}), {"beta": 0.2, "S": 999}),
    ],
)
def test_with_parameters(model, values, expected):
    changed = model.with_parameters(values)
    for each in (changed, brote.Model.from_toml(changed.to_toml())):
        assert {key: each.value(key) for key in expected} == pytest.approx(expected)


def test_a_keyword_finds_a_name_that_python_respells():
    model = brote.Model(compartments={"S": 1}, parameters={"\u00b5": 1})
    assert model.with_parameters({"\u03bc": 2}).parameters == {"\u00b5": 2}


def test_with_settings(model):
    stepped = model.with_settings(until="2 weeks", method="rk4", step=0.5)
    assert (stepped._spec.run.until, stepped._spec.run.step) == (14, 0.5)
    assert stepped.with_settings(method=None, step=None)._spec.run.method == "auto"
    assert model.run(until=datetime.date(2025, 1, 21), every=10).times.tolist() == [0, 10, 20]


def test_with_tables_merges_key_by_key(model):
    changed = model.with_tables(name="New", interventions={"campaign": {"coverage": None, "doses": 5}})
    assert changed.name == "New"
    assert (changed.value("campaign.doses"), changed.value("campaign.duration")) == (5, 30)
    assert model.with_tables(interventions=None).scenarios == ("baseline",)


@pytest.mark.parametrize(
    "tables",
    [
        {"parameters": {"R0": 2, "población": 7}},
        {"dead": ["D"], "compartments": {"D": 0}, "flows": {"death": "I -> D : I / 100"}},
        {"interventions": {"lockdown": LOCKDOWN}, "description": 'A "quoted"\nline \\'},
        {"scenarios": {"none": {}, "late": {"interventions": ["campaign"], "set": {"campaign.start": 20}}}},
        {"name": None, "run": {"until": None}},
        {"run": {"until": 100.0}, "fit": {"estimate": {"R0": {"min": 1, "max": 5}}}},
    ],
)
def test_an_edited_model_is_saved_with_its_comments(model, tables, tmp_path):
    changed = model.with_tables(**tables)
    saved = changed.save(tmp_path / "año" / "flu.toml")
    assert document(brote.load(saved)) == document(changed)
    assert all(comment in saved.read_text(encoding="utf-8") for comment in COMMENTS)


@pytest.mark.parametrize(
    "layout",
    [
        "[scenarios.a]\n[scenarios.b]\nset = { R0 = 2 }\n",
        "[scenarios]\na = {}\nb.set.R0 = 2\n",
        "[scenarios.a]\n[uncertainty]\n[scenarios.b.set]\nR0 = 2\n",
    ],
)
def test_saving_keeps_the_order_that_decides_the_comparator(layout):
    model = brote.Model.from_toml(TEXT + layout).with_tables(scenarios={"a": None})
    model = model.with_tables(scenarios={"a": {"set": {"I": 1}}, "b": {"set": {"campaign": {"start": 3}}}})
    again = brote.Model.from_toml(model.to_toml())
    assert again.scenarios == model.scenarios == ("b", "a")
    assert document(again) == document(model)


def test_a_model_without_a_file_is_saved_in_its_order():
    built = brote.Model(**tomllib.loads(TEXT), scenarios={"z": {"set": {"I": 1}}, "a": {}}, dead=("R",))
    again = brote.Model.from_toml(built.to_toml())
    assert (document(again), again.scenarios) == (document(built), ("z", "a"))


def test_save_overwrites_only_when_told_to(model, tmp_path):
    file = tmp_path / "flu.toml"
    file.write_text("precious")
    with pytest.raises(brote.BroteError, match="already exists"):
        model.save(file)
    assert file.read_text() == "precious"
    with pytest.raises(brote.BroteError, match="folder"):
        model.save(tmp_path, overwrite=True)
    with pytest.raises(brote.BroteError, match="cannot be written"):
        model.save(file / "inside.toml")
    assert model.save(file, overwrite=True).read_text() == TEXT
    assert list(tmp_path.iterdir()) == [file]


@pytest.mark.parametrize(
    "clone", [lambda model: pickle.loads(pickle.dumps(model)), copy.deepcopy], ids=["pickle", "copy"]
)
def test_a_model_can_be_cloned(model, clone):
    changed = model.with_parameters(R0="2" + " + 0" * 1200)
    assert clone(changed).to_toml() == changed.to_toml()
    assert clone(changed).run().to_dict() == changed.run().to_dict()


def test_an_error_can_cross_between_processes():
    with pytest.raises(brote.BroteError) as caught:
        brote.Model.from_toml(TEXT.replace("I = 10", "I = -1"))
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


def test_a_model_shows_itself_and_its_text_is_never_markup(model):
    assert repr(model) == "<Model 'Flu': S, I, R>"
    marked = model.with_tables(name="<script>[bold]x", description="a & b\x1b[2J", scenarios={"<b>": {}})
    assert all(each in str(marked) for each in ("<script>[bold]x", "R0 * gamma", "Infected compartments: I"))
    assert "\x1b" not in str(marked)
    html = marked._repr_html_()
    assert all(each in html for each in ("&lt;script&gt;", "a &amp; b", "&lt;b&gt;"))
    assert "<script>" not in html


def test_a_fault_in_an_edit_shows_the_edit_and_not_a_line_of_the_file(model):
    with pytest.raises(brote.BroteError) as caught:
        model.with_tables(interventions={"lockdown": {**LOCKDOWN, "duration": -1}})
    assert caught.value.line is None
    assert "interventions.lockdown.duration = -1" in str(caught.value)


@pytest.mark.parametrize("run", [lambda model: model.run(), lambda model: model.sweep({"R0": [1, 2]})])
def test_a_warning_points_at_the_caller(model, run):
    with pytest.warns(brote.BroteWarning, match="nothing uses") as caught:
        run(model.with_tables(parameters={"spare": 1}))
    assert [each.filename for each in caught] == [__file__]


def test_arguments_may_come_from_numpy(model):
    result = model.ensemble({"R0": [1, 2]}, scenarios=np.array(model.scenarios), record="I", threads=np.int64(2))
    assert result.series("I", "intervention").shape == (2, 101)


BAD_CALLS = {
    'Did you mean "beta"': lambda model: model.with_parameters(bta=1),
    "by name": lambda model: model.with_parameters(0.4),
    "must be a number": lambda model: model.with_parameters(beta=None),
    "a number, or an expression": lambda model: model.with_parameters(beta=[0.1, 0.2]),
    "finite number": lambda model: model.with_parameters(beta=np.nan),
    "below about 1e308": lambda model: model.with_parameters(beta=10**5000),
    "not complex": lambda model: model.with_parameters(beta=1j),
    "not function": lambda model: model.with_parameters(beta=lambda t: t),
    "not timedelta": lambda model: model.with_settings(until=np.timedelta64(10**15, "ns")),
    "not NaTType": lambda model: model.with_settings(until=pd.NaT),
    "not NoneType": lambda model: model.with_tables(dead=[None]),
    "circular": lambda model: model.with_parameters(R0="beta / gamma"),
    "with_settings": lambda model: model.with_parameters(until=5),
    "with_parameters": lambda model: model.run(beta=0.4),
    'Did you mean "until"': lambda model: model.run(untill=5),
    'Did you mean "flows"': lambda model: model.with_tables(flow={}),
    "must be a table": lambda model: model.with_tables(flows=["I -> R : I"]),
    "list of names": lambda model: model.run(scenarios=0),
    "no scenario": lambda model: model.run(scenarios="base"),
    "threads": lambda model: model.ensemble({"R0": [1]}, threads=True),
    "values to vary": lambda model: model.sweep([1, 2]),
    "nothing called": lambda model: model.value("N"),
    "no single value": lambda model: model.with_tables(definitions={"p": "I / N"}).value("p"),
    "how long to run": lambda model: model.with_tables(run=None).run(),
    "path of a file": lambda model: model.save(None),
    "give the path": lambda model: brote.load(3),
    "name a model": lambda model: brote.load(""),
    "use brote.load": lambda model: brote.Model("flu.toml"),
    "takes the text": lambda model: brote.Model.from_toml(TEXT.encode()),
    "no compartments": lambda model: brote.Model(),
}


@pytest.mark.parametrize("words", BAD_CALLS)
def test_bad_arguments(model, words):
    with pytest.raises(brote.BroteError, match=words) as caught:
        BAD_CALLS[words](model)
    assert str(caught.value)


def test_a_table_that_contains_itself_is_refused(model):
    table = {}
    table["a"] = table
    with pytest.raises(brote.BroteError, match="nested"):
        model.with_tables(fit=table)
