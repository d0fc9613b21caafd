"""Whatever depends on t alone is never stepped over."""

import math

import numpy as np
import pytest
from reference import change, last, ode

import brote
from brote.engine import schedule

# Each with its integral over 1,000 days. Nothing else moves, so nothing else would make the solver look.
PULSES = {
    "if(t >= 333 and t < 333.001, 1, 0)": 0.001,
    "if(mod(t, 70) < 0.01, 1, 0)": 0.15,
    "floor((t + 0.005) / 333) - floor((t - 0.005) / 333)": 0.035,
    "if(abs(t - 333) < 0.005, 1, 0)": 0.01,
    "max(0, 1 - 100 * abs(t - 333))": 0.01,
    "if(sin(2 * pi * t / 100) > 0.999999, 1, 0)": 10 * 100 * math.acos(0.999999) / math.pi,
    "if(mod(t^2, 250000) > 249999, 1, 0)": sum(math.sqrt(k * 25e4) - math.sqrt(k * 25e4 - 1) for k in range(1, 5)),
    "if(mod(floor(t / 10), 7) == 3 and mod(t, 10) < 0.01, 1, 0)": 0.14,
    "exp(-((t - 333) / 0.01)^2)": 0.01 * math.sqrt(math.pi),
    "exp(-1e4 * (t - 333) * (t - 333))": 0.01 * math.sqrt(math.pi),
    "1 / cosh(100 * (t - 333))": 0.01 * math.pi,
    "tanh(500 * (t - 333)) - tanh(500 * (t - 333.05))": 0.1,
    "sin(pi * t / 333)^1e8": 3 * 333 / math.pi * math.sqrt(2 * math.pi / 1e8) * (1 - 0.25e-8),
}
# Branches that have no value on the edge of their stretch, or beyond it.
EDGES = {
    "if(t > 0, exp(-log(t)^2) / t, 0)": math.sqrt(math.pi),
    "if(t > 5, min(1, (t - 5)^0.5), 0)": 994 + 2 / 3,
    "if(t > 5, sqrt(t - 5) > 2, 0)": 991,
    "if(t / 7 > 1.3 and t < 10.1, sqrt(t / 7 - 1.3), 0)": 2 / 3 / math.sqrt(7),
}


@pytest.mark.parametrize("method", ["auto", "stiff"])
@pytest.mark.parametrize(("rate", "area"), [*PULSES.items(), *EDGES.items()])
def test_a_short_pulse_is_counted_in_full(rate, area, method):
    assert last(ode(rate, until=1000).run(method=method))["final"]["y"] == pytest.approx(area, rel=1e-6)


@pytest.mark.parametrize("method", ["rk23", "rk45", "rk78", "rk89"])
def test_every_pair_stops_at_a_pulse(method):
    result = ode("if(mod(t, 70) < 0.01, 1, 0)", until=1000).run(method=method, rtol=1e-3)
    assert last(result)["final"]["y"] == pytest.approx(0.15, rel=1e-9)


@pytest.mark.parametrize(
    "condition", ["abs(t - at) < width", "(t - at)^2 < width^2", "exp(-abs(t - at)) > exp(-width)"]
)
def test_swept_pulses_each_have_their_own_stops(condition):
    rng = np.random.default_rng(1)
    values = {"at": rng.uniform(1, 999, 50), "width": rng.uniform(1e-4, 1e-2, 50)}
    model = ode(f"if({condition}, 1, 0)", until=1000, parameters={"at": 1, "width": 1})
    np.testing.assert_allclose(last(model.ensemble(values))["final"]["y"], 2 * values["width"], rtol=1e-7)


def test_the_limit_on_switches_is_for_each_run(monkeypatch):
    model = ode("if(mod(t - phase, 1) < 0.25, 1, 0)", until=100, parameters={"phase": 0})
    values = {"phase": np.linspace(0, 0.7, 37)}
    whole = model.ensemble(values)
    monkeypatch.setattr(schedule, "MAX_STOPS", 500)
    assert model.ensemble(values).series("y").tolist() == whole.series("y").tolist()
    with pytest.raises(brote.BroteError, match="switches over"):
        model.ensemble(values, until=1000)


@pytest.mark.parametrize("method", ["auto", "stiff"])
def test_a_pulse_whose_timing_a_trigger_changes(method):
    model = ode(
        "if(mod(t, period) < 0.01, 1, 0)",
        until=1000,
        parameters={"period": 300},
        interventions={"faster": change({"period": 70}, when="y > 0.025")},
    )
    # Half of the pulse at 600, then those from 630 to 980.
    assert last(model.run(method=method))["final"]["y"] == pytest.approx(0.025 + 0.06, rel=1e-6)


@pytest.mark.parametrize(
    ("condition", "steps"),
    [
        ("t > 0.3", 996),
        ("t - 0.3 > 0", 996),
        ("t <= 0.3", 4),
        ("t == 0.7", 1),
        ("mod(t, 1) == 0", 100),
        ("mod(t, 0.3) == 0", 334),
        ("mod(t, 0.7) < 0.1", 143),
        ("mod(t, 0.7) > 0", 857),
        ("floor(t / 0.1) == 43", 1),
        ("sin(2 * pi * t) > 0", 400),
    ],
)
@pytest.mark.filterwarnings("ignore:.*distorts the answer")
def test_fixed_steps_compare_times_as_exact_arithmetic_would(condition, steps):
    result = ode(f"if({condition}, 10, 0)", until=100).run(method="euler", step=0.1)
    assert last(result)["final"]["y"] == pytest.approx(steps, abs=1e-6)


def test_an_equality_of_one_instant_is_refused():
    with pytest.raises(brote.BroteError, match="only an instant"):
        ode("if(t == 5, 1, 0)").run()
