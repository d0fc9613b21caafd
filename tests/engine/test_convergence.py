"""The order of each method, measured; and errors that follow the tolerance."""

import numpy as np
import pytest
from reference import ADAPTIVE, distorted, integrate, last, ode, sir, sir_rates

import brote

# Nonlinear and not autonomous, so that every order condition matters: y = 1 / (2 - sin t).
WAVE = ode("y^2 * cos(t)", start=0.5, until=4)


def wave(t):
    return 1 / (2 - np.sin(t))


def slope(x, y):
    return np.polyfit(np.log(x), np.log(y), 1)[0]


@pytest.mark.parametrize(("method", "order"), [("euler", 1), ("discrete", 1), ("rk2", 2), ("rk4", 4)])
def test_halving_a_fixed_step_shows_the_order(method, order):
    steps, times = [1 / 32, 1 / 64, 1 / 128], np.arange(17) / 4
    errors = [abs(WAVE.run(method=method, step=h, times=times).series("y") - wave(times)).max() for h in steps]
    assert slope(steps, errors) == pytest.approx(order, abs=0.15)


@pytest.mark.parametrize(("method", "order"), [("euler", 1), ("rk2", 2), ("rk4", 3)])
def test_output_within_a_fixed_step_has_its_order(method, order):
    steps, model = [0.02, 0.01, 0.005], ode("y^2 * cos(t)", start=0.5, until=4)
    errors = [abs(model.run(method=method, step=h, times=[0.4 * h]).series("y")[0] - wave(0.4 * h)) for h in steps]
    assert slope(steps, errors) == pytest.approx(order + 1, abs=0.15)  # the error of one step


@pytest.mark.parametrize(
    ("method", "order", "tolerances"),
    [
        ("rk23", 3, (-5, -9)),
        ("rk45", 5, (-7, -12)),
        ("auto", 5, (-7, -12)),
        ("rk78", 8, (-7, -12)),
        ("rk89", 9, (-7, -12)),
    ],
)
def test_adaptive_error_falls_with_the_number_of_steps(method, order, tolerances):
    """A rotation keeps the steps even, and its error has a leading term that nothing cancels."""
    model = brote.Model(compartments={"x": 1, "y": 0}, derivatives={"x": "-y", "y": "x"}, run={"until": 200})
    times = np.linspace(0, 200, 4001)
    steps, at_end, between = [], [], []
    for atol in np.logspace(*tolerances, 6):
        result = model.run(method=method, rtol=1e-14, atol=atol, times=times)
        error = np.hypot(result.series("x") - np.cos(times), result.series("y") - np.sin(times))
        steps.append(last(result)["steps"])
        at_end.append(error[-1])
        between.append(error.max())
    # Pairs are tuned to make the leading term small, so the next may still show.
    assert order - 0.3 < -slope(steps, at_end) < order + 1.3
    assert order - 0.3 < -slope(steps, between) < order + 1.3


@pytest.mark.parametrize(("method", "order"), [("rk23", 3), ("rk45", 4), ("auto", 4), ("rk78", 7), ("rk89", 8)])
def test_dense_output_is_exact_for_a_polynomial_of_its_order(method, order):
    chain = {f"x{k}": f"{k} * x{k - 1}" if k > 1 else "1" for k in range(1, order + 1)}
    model = brote.Model(compartments=dict.fromkeys(chain, 0), derivatives=chain, run={"until": 1, "every": 0.01})
    result = model.run(method=method, rtol=0.1, atol=1)
    assert last(result)["steps"] < 10
    np.testing.assert_allclose(result.series(f"x{order}"), result.times**order, rtol=0, atol=1e-11)


@pytest.mark.parametrize("method", ADAPTIVE)
@pytest.mark.parametrize("rtol", [1e-4, 1e-7, 1e-10])
def test_error_follows_the_tolerance(method, rtol):
    result = sir().run(method=method, rtol=rtol)
    exact = integrate(sir_rates(), 0, 100, [9990, 10, 0], rtol=3e-14, max_step=0.25).sol(result.times)
    # The tolerance bounds the error of one step, and the run has some tens or hundreds.
    np.testing.assert_allclose([result.series(key) for key in "SIR"], exact, rtol=50 * rtol)


@pytest.mark.parametrize("method", ADAPTIVE)
def test_output_times_do_not_move_the_steps(method):
    fine, coarse = (sir().run(method=method, every=every) for every in (0.125, 25))
    assert last(fine) == last(coarse)
    assert fine.series("I")[::200].tolist() == coarse.series("I").tolist()


def test_discrete_is_the_difference_equation():
    y = [np.array([9990.0, 10, 0])]
    for _ in range(100):
        y.append(y[-1] + sir_rates()(0, y[-1]))
    result = sir().run(method="discrete")
    np.testing.assert_allclose([result.series(key) for key in "SIR"], np.transpose(y), rtol=1e-12)
    assert last(result)["peak"]["I"]["time"] == np.argmax(np.transpose(y)[1])


def test_the_last_fixed_step_is_shortened():
    with distorted():
        result = ode("y", start=1, until=2.5).run(method="euler", step=1)
    assert (result.times.tolist(), result.series("y").tolist()) == ([0, 1, 2, 2.5], [1, 2, 4, 6])
