"""R0 and what follows from it, against formulas worked by hand."""

import math

import numpy as np
import pytest
from analysed import SIR, VACCINE, analysed, value_of
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import brote

RATES = {"beta": 0.5, "gamma": 0.2}
RECOVERY = {"recovery": "I -> R : gamma * I"}

# Each: the model's tables, and R0 worked out by hand.
MODELS = {
    "asymptomatic branch": (
        {
            "compartments": {"S": 990, "E": 10, "A": 0, "I": 0, "R": 0},
            "parameters": {**RATES, "sigma": 0.3, "p": 0.4, "k": 0.5, "gamma_A": 0.25},
            "flows": {
                "infection": "S -> E : beta * S * (I + k * A) / N",
                "silent": "E -> A : p * sigma * E",
                "onset": "E -> I : (1 - p) * sigma * E",
                "clears": "A -> R : gamma_A * A",
                **RECOVERY,
            },
        },
        "beta * ((1 - p) / gamma + k * p / gamma_A)",
    ),
    "relapse": (
        {
            "compartments": {"S": 990, "I": 10, "L": 0},
            "parameters": {**RATES, "r": 0.01, "mu": 0.02},
            "flows": {
                "births": "-> S : mu * N",
                "infection": "S -> I : beta * S * I / N",
                "latency": "I -> L : gamma * I",
                "relapse": "L -> I : r * L",
                **{f"death_{x}": f"{x} -> : mu * {x}" for x in "SIL"},
            },
        },
        "beta * (r + mu) / (mu * (mu + gamma + r))",
    ),
    "water": (
        {
            "dead": ["W"],
            "compartments": {"S": 990, "I": 10, "R": 0, "W": 5},
            "parameters": {**RATES, "b": 1e-4, "xi": 2, "d": 0.4},
            "flows": {"infection": "S -> I : beta * S * I / N + b * S * W", **RECOVERY},
            "derivatives": {"W": "xi * I - d * W"},
        },
        "(beta + b * 1000 * xi / d) / gamma",
    ),
    "vector": (
        {
            "compartments": {"Sh": 999, "Ih": 1, "Sm": 4000, "Em": 0, "Im": 0},
            "parameters": {"a": 0.3, "b": 0.5, "c": 0.4, "r": 0.05, "g": 0.12, "n": 0.1, "births": 600},
            "definitions": {"H": "Sh + Ih"},
            "flows": {
                "bite": "Sh -> Ih : a * b * Im * Sh / H",
                "recovery": "Ih -> Sh : r * Ih",
                "meal": "Sm -> Em : a * c * Sm * Ih / H",
                "ripening": "Em -> Im : n * Em",
                "emergence": "-> Sm : births",
                **{f"death_{x}": f"{x} -> : g * {x}" for x in ("Sm", "Em", "Im")},
            },
        },
        "sqrt(a^2 * b * c * births / g / 1000 * n / (n + g) / (r * g))",
    ),
    "two strains": (
        {
            "infected": ["I", "J"],
            "compartments": {"S": 990, "I": 5, "J": 5, "R": 0},
            "parameters": {**RATES, "b": 0.9, "g": 0.3},
            "flows": {
                "one": "S -> I : beta * S * I / N",
                "two": "S -> J : b * S * J / N",
                "ends": "J -> R : g * J",
                **RECOVERY,
            },
        },
        "max(beta / gamma, b / g)",
    ),
    "two groups": (
        {
            "compartments": {"S1": 299, "I1": 1, "R1": 0, "S2": 600, "I2": 0, "R2": 100},
            "parameters": {"a": 0.6, "b": 0.1, "c": 0.2, "d": 0.3, "gamma": 0.2},
            "flows": {
                "one": "S1 -> I1 : S1 * (a * I1 + b * I2) / N",
                "two": "S2 -> I2 : S2 * (c * I1 + d * I2) / N",
                **{f"recovery{k}": f"I{k} -> R{k} : gamma * I{k}" for k in "12"},
            },
        },
        "(0.3 * a + 0.7 * d + sqrt((0.3 * a - 0.7 * d)^2 + 4 * 0.21 * b * c)) / (2 * gamma)",
    ),
    "risk groups that share the infected": (
        {
            "compartments": {"Sl": 792, "Sh": 198, "I": 10},
            "parameters": {**RATES, "k": 3},
            "flows": {
                "low": "Sl -> I : beta * Sl * I / N",
                "high": "Sh -> I : k * beta * Sh * I / N",
                "out": "I -> : gamma * I",
            },
        },
        "beta * (0.8 + 0.2 * k) / gamma",
    ),
    "leaky vaccine, some vaccinated and immune at the start": (
        {
            "compartments": {"S": 500, "V": 300, "I": 10, "R": 190},
            "parameters": {**RATES, "leak": 0.3},
            "flows": {
                "infection": "S -> I : beta * S * I / N",
                "leaks": "V -> I : leak * beta * V * I / N",
                **RECOVERY,
            },
            "interventions": {"campaign": {**VACCINE, "to": "V", "duration": 10, "coverage": 0.1}},
        },
        "beta / gamma",
    ),
    "reinfection": (
        {
            "compartments": {"S": 500, "I": 10, "R": 490},
            "parameters": {**RATES, "k": 0.2},
            "flows": {"infection": "S -> I : beta * S * I / N", "again": "R -> I : k * beta * R * I / N", **RECOVERY},
        },
        "beta / gamma",
    ),
    "infected births": (
        {
            "compartments": {"S": 990, "I": 10, "R": 0},
            "parameters": {**RATES, "mu": 0.02, "q": 0.3},
            "flows": {
                "births": "-> S : mu * (N - q * I)",
                "vertical": "-> I : q * mu * I",
                "infection": "S -> I : beta * S * I / N",
                **RECOVERY,
                **{f"death_{x}": f"{x} -> : mu * {x}" for x in "SIR"},
            },
        },
        "(beta + q * mu) / (gamma + mu)",
    ),
    "saturation": (
        {
            **SIR,
            "parameters": {**RATES, "h": 0.1},
            "flows": {"infection": "S -> I : beta * S * I / N / (1 + h * I)", **RECOVERY},
        },
        "beta / gamma",
    ),
    "written as derivatives": (
        {
            "compartments": {"S": 990, "E": 10, "I": 0, "R": 0},
            "parameters": {**RATES, "sigma": 0.3, "mu": 0.01},
            "derivatives": {
                "S": "mu * N - beta * S * I / N - mu * S",
                "E": "I * S * beta / N - (sigma + mu) * E",
                "I": "sigma * E - (gamma + mu) * I",
                "R": "gamma * I - mu * R",
            },
        },
        "beta * sigma / ((sigma + mu) * (gamma + mu))",
    ),
    "one equation": (
        {
            "infected": ["I"],
            "compartments": {"I": 1},
            "parameters": RATES,
            "derivatives": {"I": "beta * I * (1 - I / 50) - gamma * I"},
        },
        "beta / gamma",
    ),
    "logistic births": (
        {
            "compartments": {"S": 100, "I": 1},
            "parameters": {"beta": 0.001, "gamma": 0.2, "r": 0.1, "K": 2000},
            "flows": {
                "growth": "-> S : r * S * (1 - N / K)",
                "infection": "S -> I : beta * S * I",
                "death": "I -> : gamma * I",
            },
        },
        "beta * K / gamma",
    ),
}


@pytest.mark.filterwarnings("ignore::brote.BroteWarning")
@pytest.mark.parametrize("name", MODELS)
def test_r0_and_its_formula_match_the_textbook(name):
    tables, by_hand = MODELS[name]
    model = brote.Model(**tables)
    found = analysed(model, scenarios="baseline")
    assert found["r0"]["value"] == pytest.approx(value_of(by_hand, model), rel=1e-9)
    assert found["equilibria"]["disease_free"]["stable"] is False
    # The formula is one in the parameters, so it must hold at others too; the size of the population stays.
    nudged = model.with_parameters(
        {key: value * (1.03 + 0.01 * k) for k, (key, value) in enumerate(model.parameters.items())}
    )
    symbols = analysed(nudged, scenarios="baseline")["symbols"]
    assert value_of(found["r0"]["formula"], nudged, symbols) == pytest.approx(value_of(by_hand, nudged), rel=1e-9)


def test_the_matrices_of_seir():
    found = analysed(brote.load("seir"))["matrices"]
    assert found["F"]["formula"] == [["0", "beta"], ["0", "0"]]
    assert found["V"]["formula"] == [["sigma", "0"], ["-sigma", "gamma"]]
    assert found["FV^-1"]["formula"] == [["beta / gamma", "beta / gamma"], ["0", "0"]]
    np.testing.assert_allclose(np.array(found["FV^-1"]["value"]) @ found["V"]["value"], found["F"]["value"], atol=1e-14)


def test_growth_is_that_of_the_characteristic_equation():
    model = brote.load("seir")
    beta, sigma, gamma = (model.value(key) for key in ("beta", "sigma", "gamma"))
    rate = (math.sqrt((sigma - gamma) ** 2 + 4 * sigma * beta) - sigma - gamma) / 2
    found = analysed(model)
    assert (found["growth_rate"], found["doubling_time"]) == pytest.approx((rate, math.log(2) / rate))
    stepped = analysed(model.with_settings(method="discrete", step=0.5))
    assert stepped["growth_rate"] == pytest.approx(math.log(1 + 0.5 * rate) / 0.5)


def test_r_initial_uses_the_population_as_it_is():
    model = brote.Model(**SIR).with_parameters(S=500, I=300, R=200)
    assert analysed(model)["r_initial"] == pytest.approx(2.5 * 0.5, rel=1e-10)
    saturating = brote.Model(**MODELS["saturation"][0])
    assert analysed(saturating)["r_initial"] == pytest.approx(2.5 * 0.99 / 2, rel=1e-10)


def test_the_effective_number_follows_the_susceptible_and_a_triggered_change():
    lockdown = {"kind": "change", "set": {"beta": "0.2 * beta"}, "when": "I > 100", "until": "I < 30"}
    model = brote.Model(**SIR, interventions={"lockdown": lockdown})
    course = analysed(model, "intervention")["course"]
    run = model.run(times=course["time"])
    times, beta = run.times, np.full(run.times.size, 0.5)
    for start, end in run.to_dict()["scenarios"]["intervention"]["windows"]["lockdown"]:
        beta[(start <= times) & (times < end)] = 0.1
    assert (beta == 0.1).any()
    np.testing.assert_allclose(course["r_effective"], beta / 0.2 * run.series("S", "intervention") / 1000, rtol=1e-8)
    np.testing.assert_allclose(
        course["force_of_infection"]["infection"], beta * run.series("I", "intervention") / 1000, rtol=1e-8
    )


def test_the_effective_number_is_one_at_the_peak():
    found, run = analysed(brote.load("sir")), brote.load("sir").run().to_dict()
    assert found["course"]["first_below_1"] == pytest.approx(
        run["scenarios"]["baseline"]["peak"]["I"]["time"], rel=1e-4
    )


def test_a_change_counts_only_if_it_never_ends():
    masks = {"kind": "change", "set": {"contacts": "0.5 * contacts"}, "start": 20}
    model = brote.Model(
        **{**SIR, "parameters": {"contacts": 10, "beta": "0.05 * contacts", "gamma": 0.2}},
        interventions={"masks": masks},
    )
    assert analysed(model, "intervention")["r0"]["value"] == pytest.approx(1.25)
    assert analysed(model, "intervention")["r0"]["formula"] == "0.025 * contacts / gamma"
    passing = analysed(model.with_tables(interventions={"masks": {"duration": 5}}), "intervention")
    assert passing["r0"]["value"] == pytest.approx(2.5)
    assert "masks" in passing["notes"][0]


def test_elasticities_follow_derived_parameters_and_the_equilibrium():
    model = brote.load("island")
    sigma, gamma, mu = (model.value(key) for key in ("sigma", "gamma", "mu"))
    exact = {"beta": 1, "sigma": mu / (mu + sigma), "gamma": -gamma / (mu + gamma), "omega": 0, "lambda": 0}
    exact |= {"mu": -mu / (mu + sigma) - mu / (mu + gamma), "infants.coverage": -4}
    found = analysed(model, "intervention")["elasticities"]
    assert {key: found[key] for key in exact} == pytest.approx(exact, abs=2e-6)
    assert analysed(brote.load("spain"))["elasticities"] == {"gamma": 0, "beta": 1}  # beta is gamma / 96015


@pytest.mark.parametrize(
    ("campaign", "critical"),
    [
        ({"duration": 10, "coverage": 0.1}, 0.6 / 0.95),
        ({"pace": "pulse", "coverage": 0.1}, 0.6 / 0.95),
        ({"pace": "pulse", "coverage": 0.1, "every": 5, "duration": 15}, (1 - 0.4 ** (1 / 3)) / 0.95),
        ({"pace": "proportional", "duration": 10, "coverage": 0.1}, math.log(2.5) / 0.95),
        ({"reach": "everyone", "duration": 10, "coverage": 0.1}, math.log(2.5) / 0.95),
        ({"duration": 10, "coverage": 0.1, "efficacy": 0.55}, None),
    ],
)
def test_critical_coverage_brings_the_effective_number_to_one(campaign, critical):
    model = brote.Model(**SIR, interventions={"campaign": {**VACCINE, "efficacy": 0.95, **campaign}})
    found = analysed(model, "intervention")
    assert found["herd_immunity"] == pytest.approx(0.6)
    assert found["critical_coverage"] == {"campaign": critical and pytest.approx(critical, rel=1e-8)}
    if critical:
        unseeded = model.with_parameters({"S": 1000, "I": 0, "campaign.coverage": critical})
        assert unseeded.run().series("S", "intervention")[-1] == pytest.approx(400, rel=1e-7)


def test_lasting_doses_against_waning():
    flows = {**SIR["flows"], "waning": "R -> S : 0.01 * R"}
    model = brote.Model(**{**SIR, "flows": flows}, interventions={"clinic": {**VACCINE, "doses": 4, "efficacy": 0.5}})
    found = analysed(model, "intervention")
    assert found["equilibria"]["disease_free"]["state"] == pytest.approx({"S": 800, "I": 0, "R": 200})
    assert (found["r0"]["value"], found["r0"]["all_susceptible"]) == pytest.approx((2, 2.5))
    assert found["critical_doses"]["clinic"] == pytest.approx(12)
    flooded = analysed(model.with_parameters({"clinic.doses": 100}), "intervention")
    assert flooded["r0"]["value"] == 0
    assert flooded["equilibria"]["disease_free"]["state"]["S"] == 0


@pytest.mark.parametrize("births", [0.015, 0.03])
def test_a_population_that_never_settles_is_taken_by_its_shares(births):
    model = brote.Model(
        compartments={"S": 990, "I": 10, "R": 0},
        parameters={**RATES, "b": births},
        flows={"births": "-> S : b * N", **SIR["flows"], **{f"death_{x}": f"{x} -> : 0.02 * {x}" for x in "SIR"}},
        interventions={
            "infants": {"kind": "vaccination", "pace": "newborns", "flow": "births", "to": "R", "coverage": 0.3}
        },
    )
    found = analysed(model, "intervention")
    assert found["r0"]["value"] == pytest.approx(0.7 * 0.5 / 0.22, rel=1e-7)
    assert any("never settles" in note for note in found["notes"])


def test_seasons_have_a_threshold_over_the_cycle_and_no_r0():
    beta, sigma, gamma = (lambda t: 0.15 * (1 + 0.9 * math.cos(2 * math.pi * t / 60))), 0.1, 0.1
    model = brote.Model(
        compartments={"S": 990, "E": 0, "I": 10, "R": 0},
        definitions={"beta": "0.15 * (1 + 0.9 * cos(2 * pi * t / 60))"},
        flows={"infection": "S -> E : beta * S * I / N", "onset": "E -> I : 0.1 * E", "recovery": "I -> R : 0.1 * I"},
    )

    def multiplier(r):
        def rates(t, x):
            return (np.array([[-sigma, beta(t) / r], [sigma, -gamma]]) @ x.reshape(2, 2)).ravel()

        end = solve_ivp(rates, (0, 60), np.eye(2).ravel(), rtol=1e-10, atol=1e-14).y[:, -1]
        return np.abs(np.linalg.eigvals(end.reshape(2, 2))).max() - 1

    found = analysed(model)
    assert found["r0"]["value"] is None
    assert "seasons" in found["r0"]["reason"]
    assert found["periodic"] == pytest.approx(
        {"period": 60, "r0": brentq(multiplier, 1, 2), "of_mean_rates": 1.5, "lowest": 0.15, "highest": 2.85}, rel=2e-5
    )
    assert found["periodic"]["r0"] < 1.47  # so the mean alone would mislead


def test_pulses_for_ever_give_the_mean_of_the_susceptible():
    flows = {**SIR["flows"], "waning": "R -> S : 0.01 * R"}
    pulses = {**VACCINE, "pace": "pulse", "every": 50, "coverage": 0.4, "start": 7}
    found = analysed(brote.Model(**{**SIR, "flows": flows}, interventions={"rounds": pulses}), "intervention")

    def over_cycle(p):
        return 2.5 * (1 - p * (1 - math.exp(-0.5)) / 0.5 / (1 - (1 - p) * math.exp(-0.5)))

    # A pulse falls between two of the 2,048 samples of the cycle.
    assert found["periodic"]["r0"] == pytest.approx(over_cycle(0.4), rel=5e-4)
    assert found["critical_coverage"]["rounds"] == pytest.approx(brentq(lambda p: over_cycle(p) - 1, 0, 1), rel=1e-3)


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"compartments": {"I": 9, "R": 0}, "flows": {"recovery": "I -> R : I"}}, "no flow passes an infection on"),
        ({"compartments": {"S": 9, "I": 1}, "flows": {"infection": "S -> I : S * I"}}, "never stop"),
        ({**SIR, "flows": {"infection": "S -> I : beta * S * sqrt(I) / N", **RECOVERY}}, "not proportional"),
    ],
)
def test_where_r0_has_no_meaning_the_reason_is_given(tables, words):
    found = analysed(brote.Model(**tables))
    assert found["r0"]["value"] is None
    assert words in found["r0"]["reason"]


def test_rates_that_drift_are_taken_at_the_start_and_said_to_be():
    model = brote.Model(**{**SIR, "flows": {"infection": "S -> I : beta * exp(-0.1 * t) * S * I / N", **RECOVERY}})
    found = analysed(model)
    assert (found["r0"]["value"], found["r0"]["formula"]) == (pytest.approx(2.5), "beta / gamma")
    assert "t = 0" in found["notes"][0]


@pytest.mark.parametrize(
    ("changes", "epidemic", "words"),
    [
        ({}, True, "There will be an epidemic"),
        ({"parameters": {"beta": 0.1}}, False, "fewer than one"),
        ({"compartments": {"I": 0}}, False, "A first case would start one"),
        ({"compartments": {"S": 300, "R": 690}, "flows": {"waning": "R -> S : 0.01 * R"}}, True, "they will later"),
        (
            {"interventions": {"early": {**VACCINE, "start": -20, "duration": 10, "coverage": 0.7}}},
            False,
            "fewer than one",
        ),
    ],
)
def test_the_verdict(changes, epidemic, words):
    model = brote.Model(**SIR).with_tables(**changes)
    found = analysed(model, model.scenarios[-1])
    assert found["epidemic"] is epidemic
    assert words in found["verdict"]
