"""Answers that would look right and be wrong."""

import numpy as np
import pandas as pd
import pytest
from priced import scenario, spain
from scipy.stats import norm

import brote

GAMMA = '\n[uncertainty]\ngamma = { distribution = "uniform", min = 3.4, max = 3.5 }'


def infection(**keys):
    return {"per_event": {"infection": keys}}


@pytest.mark.parametrize("keys", [("cost", "effect"), ("costs", "qalys"), ("cost", "qaly")])
def test_the_two_rates_have_their_natural_spellings(keys):
    found = spain(discount=dict(zip(keys, (0.04, 0.015), strict=True))).economics()
    assert found.to_dict()["discount"] == {"costs": 0.04, "effects": 0.015}


@pytest.mark.parametrize(
    ("economics", "words"),
    [
        ({"discount": {"cost": 0.03, "costs": 0.04, "qaly": 0}}, "the same rate"),
        ({"discount": {"cost": 3, "qaly": 0}}, "write 0.03"),
        ({"discount": "0.03 / year"}, "yearly already"),
        (infection(life_years="12 years"), "turns this into 626"),
        (infection(life_years="lifespan / 2"), "in years"),
    ],
)
def test_years_are_not_converted_twice(economics, words):
    with pytest.raises(brote.BroteError, match=words):
        spain(**economics).with_tables(parameters={"lifespan": "24 years"}).economics()


def test_a_time_divided_by_a_year_is_in_years():
    worded = spain(**infection(life_years="lifespan / year", qaly_loss="0.3 / gamma / year"))
    plain = spain(**infection(life_years=12, qaly_loss=0.3 / 3.47 * 7 / 365.25))
    found = scenario(worded.with_tables(parameters={"lifespan": "12 years"}))
    assert found["qaly_loss"] == pytest.approx(scenario(plain)["qaly_loss"], rel=1e-12)


def test_a_loss_written_as_a_time_is_warned_of():
    with pytest.warns(brote.BroteWarning, match="comes to 0.3 QALYs"):
        spain(**infection(qaly_loss="0.3 * 7 days")).economics()


def test_the_worth_of_a_parameter_does_not_depend_on_the_comparator():
    """Two close rivals share a large noise against the comparator, and the parameter moves both alike."""
    generator = np.random.default_rng(0)
    for _ in range(20):
        x, shared, gap = generator.standard_normal((3, 500))
        rival = 1000 + 8 * x + 100 * shared
        costs = {"cost_none": 0 * x, "cost_a": -rival, "cost_b": -rival - 1 - 2 * x - gap}
        table = pd.DataFrame({**costs, "effect_none": 0.0, "effect_a": 0.0, "effect_b": 0.0, "x": x})
        found = [
            brote.read_economics(table, willingness_to_pay=1, comparator=first).to_dict()["probabilistic"]["evppi"]["x"]
            for first in ("none", "a")
        ]
        assert found[0] == pytest.approx(found[1], rel=1e-6)
        # The standard error of a mean of 500 such gains is about 0.04.
        assert found[0] == pytest.approx(2 * norm.pdf(0.5) - norm.sf(0.5), abs=0.16)


def test_the_error_of_the_solver_wins_no_draw():
    useless = spain(GAMMA, per_event={"campaign": {"cost": 0}}).with_tables(interventions={"campaign": {"efficacy": 0}})
    # Another start gives the solver other steps.
    moved = {"none": {}, "intervention": {"interventions": ["campaign"], "set": {"campaign.start": 3.3}}}
    found = useless.with_tables(scenarios=moved).economics(runs=64).to_dict()["probabilistic"]
    row = found["scenarios"]["intervention"]
    assert (row["probability_cost_saving"], row["probability_cost_effective"], row["probability_best"]) == (0, 0, 0.5)
    assert found["evpi"] == 0


def test_harm_has_no_benefit_cost_ratio():
    row = scenario(spain(per_event={"campaign": {"qaly_loss": 0.1}}))
    assert (row["verdict"], row["benefit_cost_ratio"]) == ("dominated", None)


def test_a_dominated_option_is_never_the_best():
    table = pd.DataFrame({"cost_a": [5], "effect_a": [1], "cost_b": [5], "effect_b": [2]})
    assert brote.read_economics(table, willingness_to_pay=0).to_dict()["best"] == "b"


def test_the_page_does_not_deny_a_saving_that_costs_health():
    table = pd.DataFrame({"cost_a": [5, 6], "effect_a": [2, 2], "cost_b": [1, 2], "effect_b": [1, 1]})
    assert "Chance of saving money and losing no health" in repr(brote.read_economics(table))


def test_the_page_says_when_health_has_no_weight():
    assert "cost alone decides" in repr(spain(**infection(qaly_loss=0)).economics())
    assert "cost alone decides" not in repr(spain().economics())


def test_no_herd_protection_is_shown_as_none():
    fixed_risk = spain().with_tables(
        flows={"infection": "S -> I : 0.01 * S + 1e-14 * S * I"}, parameters={"beta": None}
    )
    line = next(each for each in repr(fixed_risk.economics()).splitlines() if "difference" in each)
    assert line.split() == ["difference", "0", "0", "0"]


@pytest.mark.parametrize(
    "economics",
    [
        {"willingness_to_pay": 1e308},
        {"per_event": {"campaign": {"fixed_cost": 1e308}}},
        {"per_time": {"I": {"societal_cost": 1e308}}},
        infection(qaly_loss=1e-320),
    ],
)
def test_overflow_is_an_error_and_no_result(economics):
    with pytest.raises(brote.BroteError, match="too large or too small"):
        spain(GAMMA, **economics).economics(runs=8)
