import numpy as np
import pytest
from reference import change, integrate, last, vaccination

import brote

EXCHANGE = brote.Model(
    compartments={"A": 1, "B": 0, "C": 0},
    parameters={"k": 1e9, "leak": 0.1},
    flows={"there": "A -> B : k * A", "back": "B -> A : k * B", "out": "B -> C : leak * B"},
    run={"until": 20},
)


def leaked(k, t, leak=0.1):
    """C, from the two eigenvalues of the exchange."""
    fast = -(2 * k + leak + np.sqrt(4 * k**2 + leak**2)) / 2
    slow = k * leak / fast
    return 1 - (fast * np.exp(slow * t) - slow * np.exp(fast * t)) / (fast - slow)


@pytest.mark.parametrize("method", ["auto", "stiff"])
@pytest.mark.parametrize("until", [40, 1e5, 1e11])
def test_robertson(method, until):
    model = brote.Model(
        compartments={"A": 1, "B": 0, "C": 0},
        flows={"a": "A -> B : 0.04 * A", "b": "B -> C : 3e7 * B^2", "c": "B -> A : 1e4 * B * C"},
        run={"until": until},
    )

    def rates(t, y):
        a, b, c = 0.04 * y[0], 3e7 * y[1] ** 2, 1e4 * y[1] * y[2]
        return [c - a, a - b - c, b]

    times = np.geomspace(1e-5, until, 17)
    exact = integrate(rates, 0, until, [1, 0, 0], method="Radau", rtol=1e-9, atol=1e-22).sol(times)
    result = model.run(method=method, times=times)
    np.testing.assert_allclose([result.series(key) for key in "ABC"], exact, rtol=1e-6)


@pytest.mark.parametrize("method", ["auto", "stiff"])
def test_stiff_and_plain_runs_share_an_ensemble(method):
    rates = np.array([1, 1e9, 3, 1e6, 0.2, 1e8, 100, 1e7, 1e3])
    ensemble = EXCHANGE.ensemble({"k": rates}, method=method)
    np.testing.assert_allclose(ensemble.series("C"), leaked(rates[:, None], ensemble.times), atol=1e-7)
    for run in (1, 2, 7):
        alone = EXCHANGE.with_parameters(k=rates[run]).run(method=method)
        assert alone.series("C").tolist() == ensemble.series("C")[run].tolist()


@pytest.mark.parametrize("method", ["auto", "stiff"])
def test_events_in_a_stiff_run(method):
    interventions = {
        "plug": change({"leak": 0}, when="C > 0.25", duration=1000),
        "pulse": vaccination("A", "C", pace="pulse", start=15, coverage=1),
    }
    summary = last(EXCHANGE.with_tables(interventions=interventions).run(method=method))
    assert summary["windows"]["plug"] == [[pytest.approx(-20 * np.log(0.75), rel=1e-6), 20]]
    assert summary["final"] == pytest.approx({"A": 0.1875, "B": 0.1875, "C": 0.625}, rel=1e-6)


def test_a_long_run_that_is_not_stiff_still_ends():
    model = brote.Model(compartments={"x": 1, "y": 0}, derivatives={"x": "-y", "y": "x"}, run={"until": 30_000})
    summary = last(model.run())
    assert summary["steps"] > 200_000
    assert summary["final"]["x"] == pytest.approx(np.cos(30_000), abs=1e-4)


def test_an_explicit_pair_recommends_auto():
    with pytest.raises(brote.BroteError, match='If the model is stiff, use method = "auto"'):
        EXCHANGE.run(method="rk23")
