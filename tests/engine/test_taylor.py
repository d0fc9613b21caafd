"""Taylor's method, against closed forms, Euler's method and series derived by SymPy."""

import math
from functools import partial

import numpy as np
import pytest
import sympy
from reference import change, last, ode, sir, vaccination

import brote
from brote.engine import taylor

pytestmark = pytest.mark.filterwarnings("ignore:.*distorts the answer")

BUSY = sir(
    compartments={"V": 0},
    interventions={
        "campaign": vaccination(start=10, duration=40, coverage=1, efficacy=0.9),  # it empties S
        "pulse": vaccination(pace="pulse", start=5, coverage=0.1),
        "lockdown": change({"beta": "0.2 * beta"}, when="I > 300", until="I < 200"),
    },
)


def test_order_1_is_eulers_method():
    euler, first = (BUSY.run(step=0.5, **how) for how in ({"method": "euler"}, {"method": "taylor", "order": 1}))
    np.testing.assert_allclose(first.to_pandas().iloc[:, 1:], euler.to_pandas().iloc[:, 1:], rtol=1e-11, atol=1e-9)
    assert last(first)["windows"] == last(euler)["windows"]


@pytest.mark.parametrize("order", [2, 5])
def test_interventions_converge_to_the_adaptive_answer(order):
    found, accurate = last(BUSY.run(method="taylor", order=order, step=0.002)), last(BUSY.run())
    for part in ("totals", "doses", "final"):
        assert found[part] == pytest.approx(accurate[part], rel=2e-3, abs=1e-3)
    assert len(found["windows"]["lockdown"]) == len(accurate["windows"]["lockdown"]) > 0


@pytest.mark.parametrize("order", [None, 1, 3, 7, 20])
def test_a_step_of_growth_is_the_truncated_exponential_and_so_is_its_dense_output(order):
    def truncated(x):
        return sum(x**k / math.factorial(k) for k in range((order or 2) + 1))

    result = ode("y", start=1, until=5).run(method="taylor", order=order, step=2, times=[0.7, 2, 3.5, 5])
    expected = [truncated(0.7), truncated(2), truncated(2) * truncated(1.5), truncated(2) ** 2 * truncated(1)]
    np.testing.assert_allclose(result.series("y"), expected, rtol=1e-14)
    assert result.to_dict()["run"]["order"] == (order or 2)


@pytest.mark.parametrize("order", [1, 2, 3, 4, 6, 8])
def test_halving_the_step_shows_the_order(order):
    model, times = ode("y^2 * cos(t)", start=0.5, until=4), np.arange(17) / 4
    steps = [1 / 64, 1 / 128] if order < 6 else [1 / 16, 1 / 32]
    run = partial(model.run, method="taylor", order=order, times=times)
    coarse, fine = (abs(run(step=h).series("y") - 1 / (2 - np.sin(times))).max() for h in steps)
    assert np.log2(coarse / fine) == pytest.approx(order, abs=0.25)


def test_a_step_is_the_textbook_formula_for_states_and_totals():
    t, s, i, total = variables = sympy.symbols("t S I C")
    infection = (1 + sympy.sin(t)) * s * i**0.9 / (s + i)
    rates = [1, -infection, infection - i / 2, infection]
    start, expected = {t: 0, s: 9, i: 1, total: 0}, []
    for derivative in (s, i, total):
        expected.append(0)
        for k in range(4):
            expected[-1] += float(derivative.subs(start)) * 0.3**k / math.factorial(k)
            derivative = sum(derivative.diff(x) * rate for x, rate in zip(variables, rates, strict=True))
    flows = {"infection": "S -> I : (1 + sin(t)) * S * I^0.9 / N", "death": "I -> : I / 2"}
    model = brote.Model(compartments={"S": 9, "I": 1}, flows=flows, run={"until": 0.3})
    found = last(model.run(method="taylor", order=3, step=0.3))
    assert [*found["final"].values(), found["totals"]["infection"]] == pytest.approx(expected, rel=1e-13)


def test_a_large_model_reaches_its_closed_form():
    flows = {f"f{k}": f"x{k} -> x{k + 1} : x{k}" for k in range(20)}
    model = brote.Model(compartments={f"x{k}": int(k == 0) for k in range(21)}, flows=flows, run={"until": 8})
    final = last(model.run(method="taylor", order=14, step=0.25))["final"]
    assert list(final.values())[:20] == pytest.approx([8**k * math.exp(-8) / math.factorial(k) for k in range(20)])


def test_a_corner_on_a_step_costs_nothing():
    assert last(ode("max(0, t - 1)", until=3).run(method="taylor", step=1))["final"]["y"] == 2


def test_a_rate_with_no_derivative_is_named():
    with pytest.raises(brote.BroteError, match=r'at t = 0, "y" has no finite derivative of order 1.*rk4'):
        ode("sqrt(t)").run(method="taylor", step=0.1)


@pytest.mark.parametrize("order", [0, -1, 2.5, 21, "x"])
def test_a_bad_order_is_refused(order):
    with pytest.raises(brote.BroteError, match='"order"'):
        ode("y").run(method="taylor", step=0.1, order=order)


def test_a_series_too_large_to_compile_gives_an_order_that_works(monkeypatch):
    monkeypatch.setattr(taylor, "MOST_OPERATIONS", 100)
    model = ode("sin(y) * cos(3 * y)", start=1).with_settings(method="taylor", step=0.1)
    with pytest.raises(brote.BroteError, match="too large to compile beyond order") as caught:
        model.run(order=20)
    model.run(order=int(caught.value.message.split("order ")[1].split(".")[0]))
