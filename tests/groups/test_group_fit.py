"""Fits to series by group, against SciPy and against the same fit with no groups. The data are invented."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from grouped import AGES, CONTACTS, PEOPLE, by, country
from scipy.integrate import solve_ivp
from scipy.optimize import minimize
from scipy.stats import poisson

import brote
from brote.cli.holding import holding
from brote.inference.observations import read_observations
from brote.inference.plan import read_plan

Q, WEEKS, N = np.array([0.03, 0.035, 0.02]), 7 * np.arange(13), PEOPLE.sum(axis=1)
COUNTED = {"value": "new(infection)", "noise": "poisson"}


def weekly(q):
    def rates(t, y):
        new = q * y[:3] * (CONTACTS @ (y[3:] / N))
        return np.concatenate([-new, new - 0.2 * y[3:]])

    return -np.diff(solve_ivp(rates, (0, 84), [*(N - 5), 5, 5, 5], "DOP853", WEEKS, rtol=1e-9, atol=1e-8).y[:3])


@cache
def cases():
    return np.random.default_rng(3).poisson(weekly(Q))


def long_table():
    rows = [
        (day, age, count)
        for age, row in zip(AGES, cases(), strict=True)
        for day, count in zip(WEEKS[1:], row, strict=True)
    ]
    return pd.DataFrame(rows, columns=["day", "who", "cases"])


def ages(**fit):
    return brote.Model(
        groups={"age": AGES},
        parameters={"q": by("age", [0.03] * 3), "contacts": by(["age"] * 2, CONTACTS), "people": by("age", N)},
        compartments={"S": "people - I", "I": 5, "R": 0},
        flows={"infection": "S -> I : q * S * mix(contacts, I / N)", "recovery": "I -> R : 0.2 * I"},
        fit={"time": "day", "estimate": {"q": {"min": 0.005, "max": 0.1}}, "observe": {"cases": COUNTED}, **fit},
    )


def read(model, table):
    return read_observations(model._spec, read_plan(model._spec), table)


@pytest.mark.filterwarnings("ignore::brote.BroteWarning")
def test_a_long_table_is_fitted_as_scipy_fits_it(monkeypatch):
    monkeypatch.setattr("brote.inference.fitting.DRAWS", 400)
    table = long_table().sample(frac=1, random_state=0).replace({"who": {"old": "OLD "}})
    fit = ages(by="age").fit(table, starts=4, forecast=2)
    found = np.array([fit.estimates[f"q[{age}]"] for age in AGES])

    def loss(hundredths):
        return -poisson.logpmf(cases(), weekly(hundredths / 100)).sum()

    best = minimize(
        loss,
        100 * Q,
        method="Nelder-Mead",
        options={"xatol": 1e-5, "initial_simplex": 100 * Q * (1 + 0.003 * np.eye(4, 3))},
    )
    assert found == pytest.approx(best.x / 100, rel=1e-4)
    document = fit.to_dict()
    assert document["log_likelihood"] == pytest.approx(-best.fun, abs=1e-3)
    assert document["r0"]["value"] == pytest.approx(
        np.linalg.eigvals(found[:, None] * CONTACTS / 0.2).real.max(), rel=1e-8
    )
    assert document["r0"]["low"] < document["r0"]["value"] < document["r0"]["high"]
    assert fit.model.value("q[old]") == pytest.approx(found[2])
    low, high = (document["estimates"]["q[old]"][end] for end in ("low", "high"))
    # The sd of 400 draws has a standard error of 3.5 %.
    assert fit.draws()["q[old]"].std() == pytest.approx((high - low) / 3.92, rel=0.12)
    ahead = document["forecast"]["baseline"]["cases[old]"]
    expected = fit.model.run(until=98, every=7).series("new(infection)", by="age")[2, -1]
    assert ahead["low_95"][-1] <= expected <= ahead["high_95"][-1]


@pytest.mark.filterwarnings("ignore::brote.BroteWarning")
def test_columns_observe_one_group_or_the_total():
    exact = weekly(np.array([0.03, 0.03, 0.02]))
    table = pd.DataFrame({"day": WEEKS[1:], "elderly": exact[2], "cases": exact.sum(axis=0)})
    observe = {
        key: {"value": value, "noise": "normal", "sd": 1}
        for key, value in (("elderly", "new(infection)[old]"), ("cases", "new(infection)"))
    }
    estimate = {"q[old]": {"min": 0.005, "max": 0.1}, "contacts[child, child]": {"min": 1, "max": 20}}
    fit = ages(observe=observe, estimate=estimate).fit(table, starts=4)
    assert dict(fit.estimates) == pytest.approx({"q[old]": 0.02, "contacts[child, child]": 9}, rel=1e-5)
    assert fit.to_dict()["r0"]["value"] == pytest.approx(fit.model.analyze(budget=0).r0(), rel=1e-8)


@pytest.mark.filterwarnings("ignore::brote.BroteWarning")
def test_identical_groups_with_one_noise_give_the_fit_of_none():
    tables = {
        "parameters": {"beta": 0.4},
        "compartments": {"S": 95_000, "I": 15, "R": 0},
        "flows": {"infection": "S -> I : beta * S * I / N", "recovery": "I -> R : 0.2 * I"},
    }
    fit = {
        "time": "day",
        "estimate": {"beta": {"min": 0.1, "max": 1}},
        "observe": {"cases": {**COUNTED, "noise": "negative_binomial"}},
    }
    table = pd.DataFrame({"day": WEEKS[1:], "cases": cases().sum(axis=0)})
    alone = brote.Model(**tables, fit=fit).fit(table, starts=4)
    twice = pd.concat([table.assign(copy=label) for label in ("a", "b")])
    both = brote.Model(**tables, groups={"copy": ["a", "b"]}, fit={**fit, "by": "copy"}).fit(twice, starts=4)
    assert dict(both.estimates) == pytest.approx(dict(alone.estimates), rel=2e-3)
    assert both.to_dict()["log_likelihood"] == pytest.approx(2 * alone.to_dict()["log_likelihood"], abs=1e-4)


def test_rows_are_matched_by_label_and_a_missing_one_stays_missing():
    table = long_table().drop(index=[13]).query("who != 'child'").replace({"who": {"old": "65 y más"}})
    table = pd.concat([table, pd.DataFrame({"day": [7], "who": ["Total"], "cases": [9]})])
    found = read(ages(by="age", rename={"65 y más": "old"}), table)
    assert [each.column for each in found.observed] == ["cases[adult]", "cases[old]"]
    assert np.isnan(found.values[0, 1])
    assert found.values[1].tolist() == cases()[2].tolist()
    assert any("not fitted: child" in note for note in found.notes)
    with pytest.raises(brote.BroteError, match='"65 y más" is not a group of "age"'):
        read(ages(by="age"), table)


def test_a_list_of_cases_has_zeros_where_a_group_has_no_row():
    table = pd.DataFrame({"day": [1, 1, 2, 4, 3], "age": ["child", "child", "child", "child", "old"]})
    assert read(ages(by="age", observe={"count": COUNTED}), table).values.tolist() == [[2, 1, 0, 1], [0, 0, 1, 0]]


@pytest.mark.parametrize(
    ("fit", "message"),
    [
        ({"observe": {"cases": {**COUNTED, "value": "I / N"}}}, "cannot be summed"),
        ({"by": "age", "observe": {"cases": {**COUNTED, "value": "sum(I)"}}}, "one number for all its groups"),
        ({"by": "agee"}, 'Did you mean "age"'),
        ({"estimate": {"q[olde]": {"min": 0.01, "max": 1}}}, 'Did you mean "old"'),
        ({"estimate": {"contacts": {"min": 0.01, "max": 1}}}, "is a matrix"),
    ],
)
def test_mistakes_are_explained(fit, message):
    model = country(fit={"estimate": {"q": {"min": 0.01, "max": 1}}, "observe": {"cases": COUNTED}, **fit})
    with pytest.raises(brote.BroteError, match=message):
        model.fit(long_table())


def test_setting_an_entry_holds_it_and_no_other():
    left = holding(ages(), "q[adult]")
    assert [each.name for each in read_plan(left._spec).unknowns] == ["q[child]", "q[old]"]
    with pytest.raises(brote.BroteError, match="nothing to estimate"):
        holding(left, "q")
