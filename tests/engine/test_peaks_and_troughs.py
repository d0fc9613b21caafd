import numpy as np
import pytest
from reference import ADAPTIVE, crossing, integrate, last, ode, sir, sir_peak, sir_rates
from scipy.optimize import minimize_scalar

import brote


@pytest.mark.parametrize("method", ADAPTIVE)
def test_peaks_are_found_between_output_times(method):
    model = sir(definitions={"incidence": "beta * S * I / N"})
    peaks = last(model.run(method=method, every=50, rtol=1e-10))["peak"]
    top = integrate(sir_rates(), 0, 100, [9990, 10, 0], events=crossing(lambda t, y: y[0] - 4000, -1))
    best = minimize_scalar(lambda t: sir_rates()(t, top.sol(t))[0], bounds=(10, top.t[-1]), options={"xatol": 1e-9})
    assert peaks["I"]["value"] == pytest.approx(sir_peak(), rel=1e-8)
    assert peaks["incidence"]["value"] == pytest.approx(-best.fun, rel=1e-8)
    # A top is flat, so its time is known only to the square root of the error.
    assert peaks["I"]["time"] == pytest.approx(top.t[-1], abs=1e-5)
    assert peaks["incidence"]["time"] == pytest.approx(best.x, abs=1e-5)
    assert (peaks["S"], peaks["R"]["time"]) == ({"value": 9990, "time": 0}, 100)


def test_no_output_is_above_the_peak():
    rng = np.random.default_rng(2)
    model = sir(definitions={"incidence": "beta * S * I / N", "corner": "min(S, R)"})
    values = {"beta": rng.uniform(0.3, 3, 300), "gamma": rng.uniform(0.05, 0.25, 300)}
    ensemble = model.ensemble(values, record=["I", "incidence", "corner"], every=0.02, rtol=1e-5)
    for key in ("I", "incidence", "corner"):
        assert (ensemble.series(key).max(axis=1) <= np.multiply(last(ensemble)["peak"][key]["value"], 1 + 1e-8)).all()


def test_the_peak_of_a_definition_that_oscillates_faster_than_the_state():
    peak = last(ode("0", until=1000, definitions={"tide": "sin(2 * pi * t) * exp(-((t - 333.25) / 200)^2)"}).run())
    assert peak["peak"]["tide"] == pytest.approx({"value": 1, "time": 333.25})


def test_a_definition_that_jumps_at_the_end_peaks_there():
    summary = last(ode("0", definitions={"whole": "floor(t)"}).run())
    assert (summary["final"]["whole"], summary["peak"]["whole"]) == (10, {"value": 10, "time": 10})


@pytest.mark.parametrize("method", ADAPTIVE)
def test_a_deep_trough_sets_the_time_of_the_second_wave(method):
    model = brote.Model(
        compartments={"S": 0.999, "I": 0.001, "R": 0},
        flows={"infection": "S -> I : 2 * S * I", "recovery": "I -> R : 0.5 * I", "waning": "R -> S : R / 2000"},
        definitions={"later": "if(t > 200, I, 0)"},
        run={"until": 1500},
    )

    def rates(t, y):  # of S and of log I, which has no trough to lose
        return [-2 * y[0] * np.exp(y[1]) + (1 - y[0] - np.exp(y[1])) / 2000, 2 * y[0] - 0.5]

    def tops(t, y):
        return y[0] - 0.25

    tops.direction = -1
    exact = integrate(rates, 0, 1500, [0.999, np.log(0.001)], events=tops, max_step=2)
    result = model.run(method=method)
    assert result.series("I").min() < 1e-45
    assert last(result)["peak"]["later"]["time"] == pytest.approx(exact.t_events[0][1], abs=1e-3)
    np.testing.assert_allclose(np.log(result.series("I")), exact.sol(result.times)[1], atol=1e-3)


@pytest.mark.parametrize("method", ["auto", "stiff"])
def test_a_model_written_as_derivatives_keeps_its_troughs_too(method):
    rates = {"E": "beta * (1 - E - I) * I - E", "I": "E - 2 * I"}
    model = brote.Model(
        compartments={"E": 0, "I": 1e-3},
        definitions={"beta": "if(t < 100, 0, 6)"},
        derivatives=rates,
        run={"until": 200},
    )
    result = model.run(method=method)
    # E is 0 until day 100, and both stay so small that the equations are linear, with eigenvalues 1 and -4.
    assert result.series("I")[-1] == pytest.approx(1e-3 * np.exp(-200) * 0.4 * np.exp(100), rel=1e-4, abs=0)


@pytest.mark.parametrize("method", ["auto", "stiff"])
@pytest.mark.parametrize("force", ["-3 * (x - 0.7)", "-3 * x + 2.1", "-sin(x - 0.7)"])
def test_a_variable_that_cancels_to_zero_is_not_chased_into_the_rounding(force, method):
    model = brote.Model(
        compartments={"x": 0, "v": 1}, derivatives={"x": "v", "v": f"{force} - 0.5 * v"}, run={"until": 500}
    )
    summary = last(model.run(method=method))
    assert summary["final"] == pytest.approx({"x": 0.7, "v": 0}, abs=1e-9)
    assert summary["steps"] < 20_000
