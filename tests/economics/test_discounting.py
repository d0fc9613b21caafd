"""Discounted totals against closed forms."""

import math

import pytest

import brote

RHO = math.log(1.05)
YEAR = {"day": 365.25, "week": 365.25 / 7, "year": 1}


def annuity(start, end, rho=RHO):
    return (math.exp(-rho * start) - math.exp(-rho * end)) / rho


def priced(economics, unit="year", run=(), **tables):
    tables = {"compartments": {"S": 1000, "R": 0}, **tables}
    settings = {"until": "10.5 years", **dict(run)}
    model = brote.Model(time_unit=unit, run=settings, economics={"discount": 0.05, **economics}, **tables)
    return list(model.economics().to_dict()["scenarios"].values())[-1]


def campaign(**keys):
    return {"c": {"kind": "vaccination", "from": "S", "to": "R", **keys}}


STEADY = {"per_event": {"arrival": {"cost": 3}}, "per_time": {"R": {"qaly_loss": "0.1 / year"}}}
ARRIVALS = {"compartments": {"S": 0, "R": 50}, "flows": {"arrival": "-> S : 100 / year"}}


@pytest.mark.parametrize("unit", YEAR)
@pytest.mark.parametrize("step", ["1 week", "1 year"])
@pytest.mark.parametrize("method", ["discrete", "euler", "rk2", "taylor", "rk4"])
def test_neither_the_step_nor_the_unit_moves_a_steady_stream(method, step, unit):
    found = priced(STEADY, unit, {"method": method, "step": step}, **ARRIVALS)
    tolerance = 1e-8 if method == "rk4" else 1e-11  # Simpson's rule errs by (rho h)^4 / 2880
    assert found["cost"] == pytest.approx(300 * annuity(0, 10.5), rel=tolerance)
    assert found["qaly_loss"] == pytest.approx(5 * annuity(0, 10.5), rel=tolerance)


@pytest.mark.parametrize("method", ["auto", "rk89", "stiff"])
def test_a_decay_with_a_rate_each_for_costs_and_effects(method):
    economics = {
        "discount": {"costs": 0.05, "effects": 0.015},
        "per_event": {"exit": {"cost": 7, "life_years": 20, "quality": 0.9}},
    }
    found = priced(economics, "week", {"method": method}, flows={"exit": "S -> R : 0.3 / year * S"})
    slow = math.log(1.015)
    assert found["cost"] == pytest.approx(7 * 300 * annuity(0, 10.5, RHO + 0.3), rel=1e-6)
    lost = 0.9 * annuity(0, 20, slow)
    assert found["qaly_loss"] == pytest.approx(lost * 300 * annuity(0, 10.5, slow + 0.3), rel=1e-6)
    assert found["deaths"] == pytest.approx(1000 * (1 - math.exp(-3.15)), rel=1e-6)


@pytest.mark.parametrize("run", [{}, {"method": "discrete"}])
def test_pulses_are_discounted_at_their_moments_and_failed_doses_cost_too(run):
    pulses = campaign(pace="pulse", start=2, every=4, coverage=0.5, efficacy=0.4)
    found = priced({"per_event": {"c": {"cost": 2}}}, run=run, interventions=pulses)
    assert found["cost"] == pytest.approx(sum(1000 * 0.8**k * 1.05 ** -(2 + 4 * k) for k in range(3)), rel=1e-12)


def test_doses_from_before_the_start_are_paid_for_at_the_start():
    prices = {"per_event": {"c": {"cost": 1, "fixed_cost": 40}}}
    found = priced(prices, interventions=campaign(start=-1, duration=4, coverage=0.4))
    assert found["cost"] == pytest.approx(40 + 100 + 100 * annuity(0, 3), rel=1e-8)


def test_wastage_raises_the_price_of_a_dose_but_not_what_follows_it():
    dose = {"cost": 8, "wastage": 0.2, "fixed_cost": 500, "branches": {"fever": {"probability": 0.1, "cost": 30}}}
    found = priced({"per_event": {"c": dose}}, interventions=campaign(start=2, duration=4, coverage=0.4))
    assert found["cost"] == pytest.approx(500 / 1.05**2 + (10 + 3) * 100 * annuity(2, 6), rel=1e-8)
    assert sum(each["cost"] for each in found["items"]) == pytest.approx(found["cost"])


def test_the_time_under_a_triggered_change_has_a_price():
    closure = {"closure": {"kind": "change", "set": {"k": 0}, "when": "R > 250"}}
    tables = {"parameters": {"k": 100}, "flows": {"move": "-> R : k"}, "interventions": closure}
    found = priced({"per_time": {"closure": {"cost": 9}}}, **tables)
    assert found["cost"] == pytest.approx(9 * annuity(2.5, 10.5), rel=1e-8)


def test_no_discount_leaves_plain_totals():
    prices = {"discount": 0, "per_event": {"arrival": {"cost": 1, "life_years": 4}}}
    found = priced(prices, run={"method": "discrete"}, **ARRIVALS)
    assert (found["cost"], found["qaly_loss"]) == pytest.approx((1050, 4200), rel=1e-13)
