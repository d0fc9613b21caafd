"""A run that fails says when, on which line, and what would work."""

import re

import numpy as np
import pytest
from reference import last, ode, sir, vaccination

import brote

SETTINGS = {"auto": {}, "stiff": {"method": "stiff"}, "rk4": {"method": "rk4", "step": 1 / 64}}
METHODS = pytest.mark.parametrize("method", SETTINGS)


def failure(model, **settings):
    """The time, the key on the line that is blamed, and the message."""
    text = model.with_settings(**settings).to_toml()
    with pytest.raises(brote.BroteError) as caught:
        brote.Model.from_toml(text).run()
    message = caught.value.message
    key = text.splitlines()[caught.value.line - 1].split("=")[0].strip()
    return float(re.match(r"at t = (\S+),", message)[1]), key, message


def at(time, method):
    """Messages give six digits; a fixed step finds out within a few steps."""
    return pytest.approx(time, abs=3 / 64 if method == "rk4" else 1e-5)


def tank(rate, **tables):
    return brote.Model(compartments={"A": 4, "B": 0}, flows={"out": f"A -> B : {rate}"}, run={"until": 10}, **tables)


@METHODS
@pytest.mark.parametrize(
    ("rate", "start", "time", "words"),
    [
        ("y^2", 1, 1, "blows up"),
        ("1 / (t - 5)", 0, 5, "blows up|infinite"),
        ("sqrt(5 - t)", 0, 5, "not a number"),
        ("y / y", 0, 0, "not a number"),
        ("1 / y", 0, 0, "infinite"),
        ("if(t >= 3, log(-y), 0)", 1, 3, "not a number"),
    ],
)
def test_a_rate_with_no_finite_value(rate, start, time, words, method):
    t, key, message = failure(ode(rate, start), **SETTINGS[method])
    assert (t, key) == (at(time, method), "y")
    assert re.search(words, message)


@pytest.mark.parametrize("method", ["auto", "rk23", "rk89", "stiff"])
@pytest.mark.parametrize(("rate", "time"), [("tan(t)", np.pi / 2), ("-1 / y", 2), ("1 / abs(t - 2.3)", 2.3)])
def test_a_pole_is_not_crossed(rate, time, method):
    assert failure(ode(rate, 2, until=3), method=method)[0] == at(time, method)


@METHODS
def test_overflow(method):
    t, _, message = failure(ode("y", 1, until=1000), **SETTINGS[method])
    assert t == pytest.approx(np.log(1e300), abs=1)
    assert "blows up" in message


@METHODS
def test_the_definition_at_fault_is_blamed_and_not_the_flow_that_uses_it(method):
    t, key, _ = failure(tank("k * A", definitions={"k": "sqrt(2 - t)"}), **SETTINGS[method])
    assert (t, key) == (at(2, method), "k")


@METHODS
@pytest.mark.parametrize(
    ("rate", "time", "words"), [("0.7", 4 / 0.7, "keeps taking from it"), ("-A", 0, "is negative")]
)
def test_a_compartment_that_goes_below_zero(rate, time, words, method):
    t, key, message = failure(tank(rate), **SETTINGS[method])
    assert (t, key) == (at(time, method), "out")
    assert words in message


@pytest.mark.parametrize("method", ["auto", "rk89", "stiff"])
def test_a_brief_dip_below_zero_is_seen(method):
    t, _, message = failure(tank("2.0001 * sin(t)"), method=method)
    assert t == at(np.arccos(1 - 4 / 2.0001), method)
    assert '"A" goes below zero' in message


def offered_step(message):
    return re.search(r"Use step = (.*) \(--step", message)[1].strip('"')


@pytest.mark.parametrize(("method", "step"), [("discrete", 1), ("euler", 2), ("rk2", 1), ("rk4", 1)])
@pytest.mark.filterwarnings("ignore:.*distorts the answer")
def test_the_step_that_is_offered_works_in_every_scenario(method, step):
    model = sir(parameters={"gamma": 3, "beta": 9}, scenarios={"mild": {}, "harsh": {"set": {"beta": 60}}})
    _, key, message = failure(model, method=method, step=step)
    assert key in ("infection", "recovery")
    assert last(model.run(method=method, step=offered_step(message)))["final"]["R"] > 9000


def test_the_compartment_that_a_step_overdraws_is_named_even_if_it_began_empty():
    model = brote.Model(
        compartments={"A": 100, "B": 0, "C": 0},
        flows={"slow": "A -> B : 0.1 * A", "quick": "B -> C : 5 * B"},
        run={"until": 10},
    )
    _, key, message = failure(model, method="rk2", step=1)
    assert (key, 'overdraws "B"' in message) == ("quick", True)


def test_a_campaign_that_overdraws_is_named():
    campaigns = {
        "small": vaccination("I", "R", doses=0.1),
        "big": vaccination(to="R", pace="proportional", coverage=1, duration=1),
    }
    model = sir(10, interventions=campaigns)
    _, _, message = failure(model, method="discrete")
    assert 'overdraws "S": the flow "big"' in message
    model.run(method="discrete", step=offered_step(message))


def test_an_overdraft_that_arrivals_hide_gets_a_warning():
    with pytest.warns(brote.BroteWarning, match='takes more from "A" than it holds'):
        tank("1.5 * A").with_tables(flows={"births": "-> A : 6"}).run(method="discrete")


def test_a_condition_that_flips_without_end():
    t, key, message = failure(tank("if(A > 2, 1, -1)").with_settings(until=1000), method="rk23")
    assert (t >= 2, key) == (True, "out")
    assert "flips back and forth" in message


@METHODS
@pytest.mark.parametrize(
    ("keys", "time", "words"),
    [
        ({"coverage": "t / 3.3"}, 3.3, "fraction"),
        ({"coverage": "1.000001 * sin(t)"}, np.arcsin(1 / 1.000001), "fraction"),
        ({"coverage": "0.5 - t / 7"}, 3.5, "below 0|fraction"),
        ({"coverage": "t / 2", "start": 4}, 4, "is 2, but it is a fraction"),
        ({"coverage": "t / 5", "start": 2, "every": 4, "pace": "pulse"}, 6, "is 1.2, but it is a fraction"),
    ],
)
def test_a_coverage_that_leaves_its_range(keys, time, words, method):
    model = tank(
        "0.1 * A", interventions={"c": vaccination("A", "B", **{"pace": "proportional", "duration": 8, **keys})}
    )
    if method == "rk4" and "sin" in keys["coverage"]:
        time = np.pi  # no step ends within the brief excess, so it is the fall below 0 that is seen
    t, key, message = failure(model, **SETTINGS[method])
    assert (t, key) == (at(time, method), "coverage")
    assert re.search(words, message)


@pytest.mark.parametrize("threads", [1, 3])
def test_an_ensemble_reports_its_first_failure(threads):
    rates = np.full(9000, 0.1)
    rates[[8300, 8301, 8900]] = 0.5, 4, 2
    with pytest.raises(brote.BroteError, match=r"at t = 8, .* This happens with k = 0\.5\."):
        tank("k", parameters={"k": 0}).ensemble({"k": rates}, record=[], threads=threads)


def test_an_ensemble_stops_at_a_failure():
    """All these runs together would take hours to give up."""
    model = tank("if(A > 2, k, -k)", parameters={"k": 1}).with_settings(until=1000, method="rk23")
    with pytest.raises(brote.BroteError, match=r"This happens with k = 1\."):
        model.ensemble({"k": np.linspace(1, 2, 20_000)}, record=[], threads=1)


def test_an_absolute_tolerance_that_loses_a_trough_is_blamed():
    model = sir(3000, flows={"waning": "R -> S : R / 3000"})
    _, key, message = failure(model, atol=0.01)
    assert (key, 'Lower "atol"' in message) == ("atol", True)
    model.run()
