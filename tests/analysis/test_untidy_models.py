"""Models as people really write them, against answers worked by hand or by a long run."""

import math

import numpy as np
import pytest
from analysed import SIR, VACCINE, analysed, value_of

import brote

pytestmark = pytest.mark.filterwarnings("ignore::brote.BroteWarning")

RATES = SIR["parameters"]
SEIR = {
    **SIR,
    "compartments": {"S": 990, "E": 0, "A": 0, "I": 10, "R": 0},
    "flows": {
        "infection": "S -> E : beta * S * (I + A) / N",
        "onset": "E -> I : 0.1 * E",
        "silent": "E -> A : 0.3 * E",
        "recovery": "I -> R : gamma * I",
        "clearing": "A -> R : gamma * A",
    },
}


def sir(**tables):
    return brote.Model(**SIR).with_tables(**tables)


def deaths(keys, rate=0.01, into=""):
    return {f"death_{key}": f"{key} -> {into} : {rate} * {key}" for key in keys}


def numbers(model):
    return analysed(model, model.scenarios[-1], budget=0)


def noted(found, words):
    return any(words in note for note in found["notes"])


@pytest.mark.parametrize("listed", ["I", "E", "EI", "EAIR"])
def test_a_partial_list_of_the_infected_is_completed(listed):
    found = numbers(brote.Model(**SEIR, infected=list(listed)))
    assert (found["r0"]["value"], found["epidemic"]) == (pytest.approx(2.5), True)
    assert noted(found, "The infected here")


def test_listing_the_susceptible_gives_no_r0():
    found = numbers(brote.Model(**SEIR, infected=["S", "I"]))
    assert (found["r0"]["value"], found["epidemic"]) == (None, None)
    assert "not the susceptible" in found["r0"]["reason"]


def test_the_latent_are_infected_though_they_can_be_infected_again():
    flows = {
        "births": "-> S : 160",
        "infection": "S -> L : 8 * S * I / N",
        "disease": "L -> I : 0.005 * L + 3.2 * L * I / N",
        "cure": "I -> T : 2 * I",
        "again": "T -> L : 7.2 * T * I / N",
        **deaths("SLIT", 0.016),
    }
    found = numbers(brote.Model(compartments={"S": 200, "L": 9000, "I": 800, "T": 0}, flows=flows, run={"until": 3000}))
    assert found["r0"]["value"] == pytest.approx(8 * 0.005 / 0.021 / 2.016)
    assert [each["stable"] for each in found["equilibria"]["endemic"]] == [False, True]
    assert None not in found["course"]["r_effective"]
    assert found["course"]["r_effective"][-1] == pytest.approx(1, abs=1e-6)


def test_infection_from_outside_does_not_make_the_susceptible_infected():
    flows = {"spill": "S -> I : 0.001 * S", "waning": "R -> S : 0.01 * R", "again": "R -> I : 0.05 * R * I / N"}
    assert numbers(sir(flows=flows))["r0"]["value"] == pytest.approx(2.5)


def test_slow_growth_is_not_lost_beside_a_fast_rate():
    flows = {
        "infection": "S -> E : 1.5e-6 * S * I",
        "onset": "E -> I : 1e4 * E",
        "recovery": "I -> R : 1e-6 * I",
        "waning": "R -> S : 1e-6 * R",
    }
    found = analysed(brote.Model(compartments={"S": 0.999, "E": 0, "I": 0.001, "R": 0}, flows=flows))
    free, (endemic,) = found["equilibria"]["disease_free"], found["equilibria"]["endemic"]
    assert (free["stable"], endemic["stable"]) == (False, True)
    assert free["eigenvalues"][0]["real"] == pytest.approx(5e-7, rel=1e-4)
    assert "N_S" not in found["symbols"]


@pytest.mark.parametrize(
    "tables",
    [
        {"flows": {"infection": "S -> I : if(I > 0, beta * S * I / N, 0)"}},
        {"flows": {"births": "-> S : mu * N", **deaths("SIR", "mu")}, "parameters": {"mu": 0}},
        {
            "compartments": {"Q": 0},
            "parameters": {"q": 0},
            "flows": {"infection": "S -> I : beta * S * (I + Q) / N", "in": "I -> Q : q * I", "out": "Q -> R : q * Q"},
        },
    ],
)
def test_guards_and_zero_rates_change_nothing(tables):
    found, plain = numbers(sir(**tables)), numbers(sir())
    assert (found["r0"]["value"], found["r_initial"]) == pytest.approx((2.5, 2.475))
    assert found["equilibria"]["disease_free"]["stable"] is False
    assert found["final_size"]["S"] == pytest.approx(plain["final_size"]["S"])


def test_a_fixed_number_treated_leaves_no_r0():
    found = numbers(sir(flows={"treatment": "I -> R : if(I > 0, 1, 0)"}, run={"until": 5}))
    assert (found["r0"]["value"], found["equilibria"]["disease_free"]["stable"]) == (None, None)


def test_reed_frost_keeps_its_effective_number_when_cases_are_few():
    model = sir(flows={"infection": "S -> I : S * (1 - exp(-0.002 * I))", "recovery": "I -> R : I"})
    found = numbers(model.with_settings(method="discrete"))
    assert found["course"]["r_effective"][-1] == pytest.approx(0.002 * found["final_size"]["S"])
    assert numbers(model.with_parameters(I=0))["r_initial"] == pytest.approx(1.98)


@pytest.mark.parametrize(
    ("tables", "epidemic", "words"),
    [
        ({"compartments": {"I": 0}, "flows": {"visit": "S -> I : if(20 < t < 21, 1, 0)"}}, True, "cases arrive"),
        (
            {
                "infected": ["I", "J"],
                "compartments": {"J": 0},
                "parameters": {"beta": 0.1},
                "flows": {"other": "S -> J : 0.6 * S * J / N", "over": "J -> R : gamma * J"},
            },
            False,
            "never reaches",
        ),
        (
            {"interventions": {"shut": {"kind": "change", "set": {"beta": 0.15}, "duration": 400}}},
            False,
            "once the interventions end",
        ),
    ],
)
def test_the_verdict_is_about_the_cases_that_there_are(tables, epidemic, words):
    found = numbers(sir(**tables))
    assert found["epidemic"] is epidemic
    assert words in found["verdict"]


def test_with_no_run_the_verdict_still_waits_for_a_late_change():
    tables = {key: table for key, table in SIR.items() if key != "run"}
    found = numbers(
        brote.Model(**tables, interventions={"masks": {"kind": "change", "set": {"beta": 0.1}, "start": 20}})
    )
    assert (found["r0"]["value"], found["epidemic"], found["course"]) == (pytest.approx(0.5), True, None)
    assert noted(found, "in force from the beginning")


def test_rates_that_drift_say_nothing_of_the_long_run():
    found = numbers(
        sir(flows={"infection": "S -> I : if(t < 5, 0.1, beta) * S * I / N", "waning": "R -> S : 0.01 * R"})
    )
    assert found["epidemic"] is True
    assert "dies out" not in found["verdict"]


@pytest.mark.parametrize(
    ("campaign", "key"), [({"doses": 2}, "doses"), ({"pace": "pulse", "every": 30, "coverage": 0.1}, "coverage")]
)
def test_any_endless_campaign_is_enough_in_a_closed_population(campaign, key):
    found = numbers(sir(interventions={"shots": {**VACCINE, **campaign}}))
    assert found[f"critical_{key}"] == {"shots": 0}
    assert noted(found, "any amount above 0")


def test_pulses_from_the_start_settle():
    pulses = {**VACCINE, "pace": "pulse", "every": 30, "coverage": 0.2}
    found = numbers(sir(flows={"waning": "R -> S : 0.01 * R"}, interventions={"rounds": pulses}))
    mean = 1 - 0.2 * (1 - math.exp(-0.3)) / 0.3 / (1 - 0.8 * math.exp(-0.3))
    assert found["periodic"]["r0"] == pytest.approx(2.5 * mean, rel=1e-6)
    assert not noted(found, "never settles")


def test_the_dead_have_no_value_while_they_keep_rising():
    model = sir(dead=["D"], compartments={"D": 0}, flows={"births": "-> S : 10", **deaths("SIR", into="D")})
    assert numbers(model)["equilibria"]["disease_free"]["state"] == pytest.approx(
        {"S": 1000, "I": 0, "R": 0, "D": None}
    )


def test_a_growing_population():
    model = sir(flows={"births": "-> S : 0.03 * N", **deaths("SIR")})
    found = analysed(model)
    assert found["r0"]["formula"] == "beta / (gamma + 0.01)"
    assert noted(found, "no endemic equilibrium")
    # Under mass action, R0 is below 1 only until there are enough people.
    crowding = numbers(model.with_tables(flows={"infection": "S -> I : 1e-4 * S * I"}))
    assert crowding["equilibria"]["disease_free"] is None
    assert crowding["epidemic"] is True
    assert "dies out" not in crowding["verdict"]


def test_a_quarantine_that_infection_fills_is_not_in_the_formula():
    model = sir(compartments={"Q": 0}, flows={"traced": "S -> Q : S * I / N", "released": "Q -> S : 0.1 * Q"})
    assert analysed(model)["r0"]["formula"] == "beta / gamma"


def test_people_have_a_final_size_though_mosquitoes_are_born():
    model = sir(
        dead=["M", "W"],
        compartments={"M": 2000, "W": 0},
        flows={
            "infection": "S -> I : 0.3 * S * W / N",
            "meal": "M -> W : 0.3 * M * I / N",
            "hatching": "-> M : 200",
            **deaths("MW", 0.1),
        },
    )
    late = model.run(until=5000).to_dict()["scenarios"]["baseline"]["final"]
    assert numbers(model)["final_size"] == pytest.approx(late, abs=1e-4)


def test_a_long_chain_of_immunity_oscillates_and_it_is_said():
    stages = [f"R{k}" for k in range(12)]
    flows = {"infection": "S -> I : 2 * S * I", "recovery": "I -> R0 : I"}
    flows |= {f"on{key}": f"{key} -> {to} : 0.8 * {key}" for key, to in zip(stages, [*stages[1:], "S"], strict=True)}
    model = brote.Model(compartments={"S": 0.99, "I": 0.01, **dict.fromkeys(stages, 0)}, flows=flows)
    found = numbers(model)
    assert [each["stable"] for each in found["equilibria"]["endemic"]] == [False]
    assert noted(found, "repeated waves")
    assert np.ptp(model.run(until=2000).series("I")[-100:]) > 0.01


def test_the_threshold_along_a_rate_of_recovery_is_exact():
    found = analysed(sir(), vary={"gamma": [0.01, 50]}, budget=0)
    assert found["bifurcation"]["r0_is_1_at"] == pytest.approx([0.5], rel=1e-8)


def test_a_lone_equilibrium_along_a_parameter_is_drawn():
    model = brote.Model(compartments={"x": 0}, parameters={"a": 1}, derivatives={"x": "a + x^2"})
    (axes,) = model.analyze(vary={"a": [0, 1]}, budget=0).plot("equilibria").axes
    assert axes.lines[0].get_xydata().tolist() == [[0, 0]]


def test_a_compartment_may_be_called_rho():
    flows = {"infection": "S -> rho : 0.5 * S * rho / N", "recovery": "rho -> R : 0.2 * rho"}
    found = numbers(brote.Model(compartments={"S": 990, "rho": 10, "R": 0}, flows=flows))
    assert found["closed_form"]["threshold"]["symbol"] == "rho_S"


@pytest.mark.parametrize(
    ("start", "derivatives", "infected", "by_hand"),
    [
        (
            {"x": 0.01, "y": 0},
            {"x": "beta * y * (1 - x) - gamma * x", "y": "0.3 * (1 - y) * x - 0.1 * y"},
            {"infected": ["x", "y"]},
            "sqrt(3 * beta / gamma)",
        ),
        (
            {"S": 0.99, "I": 0.01, "W": 0, "R": 0},
            {"S": "-beta * S * W", "I": "beta * S * W - gamma * I", "W": "3 * I - 2 * W", "R": "gamma * I"},
            {},
            "1.5 * beta / gamma",
        ),
        (
            {"S": 0.99, "I": 0.01, "cases": 0},
            {"S": "-beta * S * I", "cases": "beta * S * I", "I": "beta * S * I - gamma * I"},
            {},
            "beta / gamma",
        ),
        (
            {"S": 0.99, "I": 0.01},
            {"S": "0.1 * (1 - S) - beta * S * I", "I": "beta * S * I - gamma * I"},
            {},
            "beta / gamma",
        ),
    ],
)
def test_derivatives_are_read_as_the_right_flows(start, derivatives, infected, by_hand):
    model = brote.Model(compartments=start, parameters=RATES, derivatives=derivatives, **infected)
    assert numbers(model)["r0"]["value"] == pytest.approx(value_of(by_hand, model))


@pytest.mark.parametrize(
    ("derivatives", "expected"),
    [
        ({"x": "x - 0.1 * x * y", "y": "0.075 * x * y - 1.5 * y"}, [(0, False), (20, None)]),
        ({"x": "y", "y": "-9.8 * sin(x) - 0.1 * y"}, [(k * math.pi, k % 2 == 0) for k in range(-2, 3)]),
        ({"x": "-x^3"}, [(0, None)]),
        ({"x": "x * (1 - x) - 0.25"}, [(0.5, None)]),
        ({"x": "exp(-x)"}, []),
        ({"x": "1"}, []),
    ],
)
def test_plain_equations(derivatives, expected):
    found = numbers(brote.Model(compartments={key: float(key == "x") for key in derivatives}, derivatives=derivatives))
    assert found["r0"]["value"] is None
    listed = [(each["state"]["x"], each["stable"]) for each in found["equilibria"]["other"]]
    assert listed == [(pytest.approx(x), stable) for x, stable in expected]
    assert noted(found, "No equilibrium") is (not expected)
