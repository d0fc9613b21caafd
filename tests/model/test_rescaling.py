import random

import numpy as np
import pandas as pd
import pytest

import brote
from brote.language import speaking
from brote.model.rewriting import rescaling
from brote.model.units import HOURS


def sir(rate="beta * S * I / N", parameters=None, **tables):
    return brote.Model(
        **{
            "compartments": {"S": 990, "I": 10, "R": 0},
            "parameters": {"beta": 0.3, "gamma": 0.1} if parameters is None else {"gamma": 0.1, **parameters},
            "flows": {"infection": f"S -> I : {rate}", "recovery": "I -> R : gamma * I"},
            "run": {"until": 70},
            **tables,
        }
    )


def assert_same_epidemic(model, unit):
    converted = brote.Model.from_toml(model.with_time_unit(unit).to_toml(), files=model.files)
    before, after = model.run(), converted.run()
    np.testing.assert_allclose(after.times * HOURS[unit], before.times * HOURS[model.time_unit], rtol=1e-9)
    for scenario in model.scenarios:
        for name in model.compartments:
            expected = before.series(name, scenario)
            # The adaptive steps differ, each run being within its tolerance of 1e-8.
            np.testing.assert_allclose(after.series(name, scenario), expected, 1e-6, 1e-6 * np.abs(expected).max())


@pytest.mark.filterwarnings("ignore::brote.BroteWarning")
@pytest.mark.parametrize(("position", "name"), list(enumerate(brote.examples())))
def test_an_example_is_the_same_epidemic_in_another_unit_and_comes_back_with_its_numbers(position, name):
    model = brote.load(name)
    others = [unit for unit in HOURS if unit != model.time_unit]
    assert_same_epidemic(model, others[position % 4])
    for unit in others:
        back = model.with_time_unit(unit).with_time_unit(model.time_unit)
        assert numbers_in(back.to_dict()) == numbers_in(model.to_dict())


def numbers_in(table):
    found = {key: numbers_in(value) if isinstance(value, dict) else value for key, value in table.items()}
    return {key: value for key, value in found.items() if not isinstance(value, str)}


def test_the_file_keeps_its_comments_and_changes_only_what_has_a_unit():
    text = """format = 1
time_unit = "day"  # chosen
[compartments]
S = 9_990
I = 10
R = 0
[parameters]
R0 = 2.50      # basic
gamma = 0.1    # recovery
wait = 14
beta = "R0 * gamma"
[flows]
infection = "S -> I : beta * S * I / N"
recovery = "I -> R : gamma * I"
waning = "R -> S : R / (2 years)"
[interventions.jab]
kind = "vaccination"
from = "S"
to = "R"
start = "wait + 7"
doses = 30
[run]
until = 70
every = 7
"""
    changes = {'"day"': '"week"', "0.1 ": "0.7 ", "= 14": "= 2", "+ 7": "+ 1", "= 30": "= 210", "= 70": "= 10"}
    expected = text.replace("every = 7", "every = 1")
    for old, new in changes.items():
        expected = expected.replace(old, new)
    weekly = brote.Model.from_toml(text).with_time_unit("semanas")
    assert weekly.to_toml() == expected
    assert weekly.with_time_unit("day").to_toml() == text


@pytest.mark.parametrize(
    ("rate", "parameters", "expected", "values"),
    [
        ("0.3 * S * I / N", {}, "0.3 / day * S * I / N", {}),
        ("S * I / N", {}, "S * I / N / day", {}),
        ("if(t < 14, 0.3, 0.1) * S * I / N", {}, "if(t < 2, 2.1, 0.7) * S * I / N", {}),
        (
            "b * (1 + a * cos(2 * pi * t / 365)) * S",
            {"a": 0.2, "b": 0.01},
            "b * (1 + a * cos(2 * pi * t / (365 days))) * S",
            {"b": 0.07},
        ),
        ("b * exp(-0.01 * t) * S", {"b": 0.01}, "b * exp(-0.01 / day * t) * S", {"b": 0.07}),
        ("b * S * (mod(t, 7) < 3.5)", {"b": 0.01}, "b * S * (mod(t, 1) < 0.5)", {"b": 0.07}),
        ("b * S * floor(t) / 70", {"b": 0.01}, "b * S * floor(t / day) / 70", {"b": 0.07}),
        ("b * S * t^k", {"b": 0.01, "k": 0.5}, "b * S * (t / day)^k", {"b": 0.07}),
        ("p * c * S * I / N", {"p": 0.05, "c": 10}, "p * c * S * I / N", {"c": 70}),
        ("beta * S * I / K", {"K": 1000, "beta": 0.3}, "beta * S * I / K", {"beta": 2.1}),
        ("(1 - u) * v * S * I / N", {"u": 0.5, "v": 0.6}, "(1 - u) * v * S * I / N", {"v": 4.2}),
        ("S / wait_days", {"wait_days": 50}, "S / wait_days / day", {}),
        ("S * (1 - exp(-b * I / N))", {"b": 0.3}, "S * (1 - exp(-b * I / N)) / day", {}),
        ("b * S * I / N + S * exp(-50 * b)", {"b": 0.3}, "b * S * I / N + S * exp(-50 days * b) / day", {"b": 2.1}),
        ("0.3 * S * I / N / day", {"day": 2}, "0.3 * S * I / N / day", {"day": 2}),
    ],
)
def test_a_hidden_unit_is_written_where_a_person_would_write_it(rate, parameters, expected, values):
    weekly = sir(rate, parameters).with_time_unit("week").to_dict()
    if "day" in parameters:  # the model's own name wins, so another word must say the unit
        expected = "0.3 / days * S * I / N / day"
    assert weekly["flows"]["infection"] == f"S -> I : {expected}"
    assert weekly["parameters"] == {"gamma": 0.7, **parameters, **values}


def test_the_unit_is_written_in_the_language_in_force():
    with speaking("es"):
        weekly = sir(parameters={"beta": "1 / 3"}).with_time_unit("week")
    assert weekly.to_dict()["parameters"]["beta"] == "1 / (3 días)"


def any_expression(rng, depth):
    if not depth:
        return rng.choice(["a", "b", "c", "t", "I", "N", "2", "0.3", "1", "pi", "3 days", "0.5 week^-1", "hour"])
    forms = ["{} + {}", "{} − {}", "{} * {}", "{} / {}", "({})", "({})", "-{}", "({})^2", "sqrt(abs({}))", "1.1^-({})"]
    forms += [
        "abs({})^c",
        "tanh({})",
        "max({}, {})",
        "if({} > {}, {}, {})",
        "({} < {})",
        "(not ({}) > 1 or {})",
        "sign({})",
    ]
    return rng.choice(forms).format(*(any_expression(rng, rng.randrange(depth)) for _part in range(4)))


def test_any_expression_keeps_its_value_whatever_its_dimensions():
    # The conversion tries every formula by numbers, and refuses if one differs.
    for seed in range(150):
        rng = random.Random(seed)
        model = brote.Model(
            compartments={"I": 1},
            parameters={"a": 0.37, "b": "2 / 7", "c": 1.3},
            definitions={"d": any_expression(rng, 4)},
            derivatives={"I": any_expression(rng, 4)},
        )
        assert model.with_time_unit(unit := rng.choice(["hour", "week", "year"])).time_unit == unit


def test_a_conversion_that_would_change_a_rate_is_refused(monkeypatch):
    monkeypatch.setattr(rescaling, "reworded", lambda text, *_rest: text)
    with pytest.raises(brote.BroteError, match=r"would not have the same value(.|\n)*infection"):
        sir("0.3 * S * I / N", {}).with_time_unit("week")


@pytest.mark.parametrize("unit", ["hour", "week", "month", "year"])
@pytest.mark.parametrize("method", ["auto", "discrete"])
def test_switches_and_pulses_stay_at_their_moments(unit, method):
    pulse = {"kind": "vaccination", "pace": "pulse", "from": "S", "to": "R", "start": 5, "every": 9, "coverage": 0.1}
    change = {"kind": "change", "set": {"beta": 0.1}, "when": "I > 50 and t > 11", "duration": 6}
    model = sir(
        "beta * if(mod(t, 7) < 5, 1, 0.5) * S * I / N * (1 + (floor(t / 10) == 2))",
        interventions={"pulse": pulse, "change": change},
        scenarios={"a": {"interventions": ["pulse", "change"], "set": {"pulse": {"start": 3}, "gamma": 0.12}}},
        run={"until": 60, "method": method},
    )
    assert_same_epidemic(model, unit)


def test_dates_stay_the_same():
    change = {"kind": "change", "set": {"beta": 0.1}, "start": "2024-02-01"}
    model = sir(start_date="2024-01-10", interventions={"closure": change})
    dates = (each.run().to_pandas()["date"] for each in (model, model.with_time_unit("month")))
    pd.testing.assert_series_equal(*dates)
    assert model.with_time_unit("week").value("closure.start") == pytest.approx(22 / 7)


def test_a_fit_reads_its_numeric_times_in_the_old_unit():
    model = brote.load("island-fit").with_tables(fit={"observe": {"cases": {"value": "new(onset) + sigma * E"}}})
    with pytest.warns(brote.BroteWarning):
        daily, weekly = (each.fit(starts=4) for each in (model, model.with_time_unit("week")))
    assert weekly.estimates["beta"] == pytest.approx(7 * daily.estimates["beta"], rel=1e-5)
    assert weekly.to_dict()["log_likelihood"] == pytest.approx(daily.to_dict()["log_likelihood"], rel=1e-7)


def test_costs_and_their_uncertainty_stay_the_same():
    model = brote.load("spain-economics").with_tables(
        parameters={"bed": 70, "waning": 0.01, "lifespan": 600},
        definitions={"incidence": "beta * S * I"},
        flows={"waning": "R -> S : waning * R", "ageing": "S -> R : S / lifespan"},
        economics={
            "per_time": {"I": {"cost": "bed", "qaly_loss": 0.002}, "incidence": {"cost": 3}, "campaign": {"cost": 900}},
            "per_event": {"infection": {"branches": {"fatal": {"probability": 0.001, "life_years": "lifespan / 52"}}}},
        },
        uncertainty={
            "bed": {"distribution": "gamma", "mean": 70, "sd": 7},
            "waning": {"distribution": "beta", "mean": 0.01, "sd": 0.002},
            "campaign": {"duration": {"distribution": "uniform", "min": 5, "max": 10}},
        },
    )
    daily = model.with_time_unit("day")
    assert (daily.value("bed"), daily.value("waning")) == (10, 0.01)  # a beta distribution has no other scale
    before, after = (each.economics(runs=16).to_pandas("draws") for each in (model, daily))
    prices = [key for key in before if key.startswith(("cost", "qaly"))]
    assert len(prices) == 10
    pd.testing.assert_frame_equal(after[prices], before[prices], rtol=1e-5)


@pytest.mark.parametrize(
    ("tables", "unit", "words"),
    [
        ({}, "fortnight", "not possible"),
        ({}, None, "not possible"),
        ({"run": {"until": 1e12}}, "hour", "was not changed"),
        ({"parameters": {"beta": 1e307}}, "year", "was not changed"),
        ({"economics": {"discount": "3 %"}}, "week", "fraction"),
        ({"definitions": {"deep": "-" * 2000 + "t"}}, "week", "too deeply"),
    ],
)
def test_what_cannot_be_converted_is_refused(tables, unit, words):
    with pytest.raises(brote.BroteError, match=words):
        sir(**tables).with_time_unit(unit)
