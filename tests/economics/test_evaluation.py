"""The base case: ratios, the frontier, and the static evaluation."""

import numpy as np
import pytest
from priced import by_scipy, scenario, spain

import brote
from brote.economics.frontier import frontier


def test_the_spanish_study_agrees_with_scipy():
    without, found = spain().economics().to_dict()["scenarios"].values()
    before, after, static = by_scipy(0), by_scipy(0.2), by_scipy(0.2, static=True)
    for row, expected in ((without, before), (found, after), (found["static"], static)):
        assert [row["cost"], row["qaly_loss"], row["infections"]] == pytest.approx(expected, rel=1e-7)
    extra, lost, more = after - before
    assert found["icer"] == pytest.approx(extra / -lost, rel=1e-6)
    assert found["net_benefit"] == pytest.approx(-30_000 * lost - extra, rel=1e-6)
    assert found["cost_per_infection_averted"] == pytest.approx(extra / -more, rel=1e-6)
    assert found["number_needed_to_vaccinate"] == pytest.approx(20_000 / -more, rel=1e-6)
    spent = found["items"][0]["cost"]
    assert found["benefit_cost_ratio"] == pytest.approx((-30_000 * lost + spent - extra) / spent, rel=1e-6)
    assert found["deaths_averted"] is None


def test_the_prices_at_which_a_dose_breaks_even_do_so():
    def at(price):
        return scenario(spain(per_event={"campaign": {"cost": price, "wastage": 0.1, "fixed_cost": 1e4}}))

    prices = at(60)["dose_prices"]["campaign"]
    assert at(prices["break_even"])["net_benefit"] == pytest.approx(0, abs=1e-3)
    assert at(prices["cost_neutral"])["incremental_cost"] == pytest.approx(0, abs=1e-3)


def test_a_saving_is_never_a_negative_ratio():
    found = spain(per_event={"campaign": {"cost": 1}}).economics()
    row = found.to_dict()["scenarios"]["intervention"]
    assert (row["verdict"], row["icer"], row["cost_per_infection_averted"]) == ("cost_saving", None, None)
    assert "cost-saving" in repr(found)


def test_a_useless_vaccine_has_no_ratio_of_rounding_errors():
    row = scenario(spain().with_parameters({"campaign.efficacy": 0}))
    assert (row["verdict"], row["icer"], row["number_needed_to_vaccinate"]) == ("dominated", None, None)


def test_society_counts_what_others_bear():
    model = spain(per_time={"I": {"cost": 0, "societal_cost": "20 / day"}})
    payer, society = scenario(model), scenario(model, perspective="societal")
    assert society["cost"] == pytest.approx(by_scipy(0.2)[0], rel=1e-7)
    assert payer["cost"] < payer["perspectives"]["societal"]["cost"] == society["cost"]


def test_extended_dominance_is_found_again_after_each_removal():
    # C falls to D, and only then does B.
    cost, gain = np.array([0, 100, 210, 220, 300, 1220, 220.0]), np.array([0, 1, 2, 10, 9, 11, 10.0])
    rows = {each["scenario"]: each for each in frontier(list("ABCDEFG"), cost, -gain)}
    assert {key: (each["status"], each["icer"], each["against"]) for key, each in rows.items()} == {
        "A": ("efficient", None, []),
        "B": ("extended_dominance", None, ["A", "D"]),
        "C": ("extended_dominance", None, ["A", "D"]),
        "D": ("efficient", 22, ["A"]),
        "E": ("dominated", None, ["D"]),
        "F": ("efficient", 1000, ["D"]),
        "G": ("same", None, ["D"]),
    }


@pytest.mark.parametrize("seed", range(10))
def test_the_frontier_is_what_some_willingness_to_pay_would_choose(seed):
    cost, loss = np.random.default_rng(seed).random((2, 12))
    chosen = {str(np.argmin(cost + worth * loss)) for worth in np.geomspace(1e-5, 1e5, 5000)}
    rows = frontier([str(i) for i in range(12)], cost, loss)
    assert {each["scenario"] for each in rows if each["status"] == "efficient"} == chosen


@pytest.mark.parametrize("run", [{}, {"method": "stiff"}, {"method": "discrete"}, {"method": "taylor", "step": 0.125}])
@pytest.mark.filterwarnings("ignore:the step of .* distorts")
def test_the_static_evaluation_of_the_comparators_twin_is_the_comparator(run):
    both = {"interventions": ["lockdown", "pulse"]}
    model = brote.Model(
        compartments={"S": 990, "I": 10, "R": 0, "D": 0, "x": -1},
        dead=["D", "x"],
        parameters={"beta": 0.2},
        flows={"infection": "S -> I : beta * S * I / N", "recovery": "I -> R : I / 10", "death": "I -> D : I / 100"},
        derivatives={"x": "cos(t / 30)"},
        interventions={
            "lockdown": {"kind": "change", "set": {"beta": 0.05}, "when": "I > 40", "until": "I < 20"},
            "pulse": {"kind": "vaccination", "from": "S", "to": "R", "pace": "pulse", "every": 30, "coverage": 0.02},
        },
        scenarios={"first": both, "twin": both, "nothing": {}},
        run={"until": 100, **run},
        economics={
            "discount": 0.03,
            "per_event": {"death": {"life_years": 30}, "infection": {"cost": 1}, "pulse": {"cost": 2}},
        },
    )
    first, twin, nothing = model.economics().to_dict()["scenarios"].values()
    for key in ("cost", "qaly_loss", "infections", "deaths"):
        assert twin["static"][key] == pytest.approx(first[key], rel=1e-5)
    # It has the comparator's lockdowns in its force of infection, and lacks only the doses.
    assert first["infections"] < nothing["static"]["infections"] < 1.1 * first["infections"] < nothing["infections"]


def test_the_vaccinated_meet_the_comparators_force_though_it_has_none_of_them():
    model = brote.Model(
        compartments={"S": 990, "V": 0, "I": 10, "R": 0},
        parameters={"beta": 0.2, "leak": 1},
        flows={
            "infection": "S -> I : beta * S * I / N",
            "breakthrough": "V -> I : leak * beta * I * V / N",
            "recovery": "I -> R : I / 10",
        },
        interventions={"c": {"kind": "vaccination", "from": "S", "to": "V", "pace": "pulse", "coverage": 0.5}},
        scenarios={"none": {}, "leaky": {"interventions": ["c"], "set": {"leak": 0.3}}},
        run={"until": 100},
        economics={"per_event": {"infection": {"cost": 1}, "c": {"cost": 0}}},
    )
    none, leaky = model.economics().to_dict()["scenarios"].values()
    escape = 1 - none["infections"] / 990
    assert leaky["static"]["infections"] == pytest.approx(495 * (2 - escape - escape**0.3), rel=1e-7)
