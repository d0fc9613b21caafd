"""The analysis of models with groups, against NumPy, closed forms and the same models with no groups."""

import numpy as np
import pytest
from grouped import AGES, CONTACTS, PEOPLE, REGIONS, TRAVEL, by, country
from scipy.optimize import brentq

import brote

GAMMA = np.array([0.25, 0.2, 0.15]) + 0.002


def analysed(model, scenario=-1, budget=0, **options):
    name = model.scenarios[scenario]
    return model.analyze(budget=budget, scenarios=[name], **options).to_dict()["scenarios"][name]


def near(expected, rel):
    """As pytest.approx, which takes neither text nor None."""
    if isinstance(expected, dict):
        return {key: near(value, rel) for key, value in expected.items()}
    return expected if expected is None or isinstance(expected, str) else pytest.approx(expected, rel=rel)


def radius(matrix):
    return np.abs(np.linalg.eigvals(matrix)).max()


def infections(susceptible, people=PEOPLE, contacts=CONTACTS, travel=TRAVEL):
    """F of `country`, with the regions of an age together."""
    blocks = [
        [contacts[a, b] * (travel / (people[b] @ travel)) @ travel.T for b in range(len(people))]
        for a in range(len(people))
    ]
    return 0.03 * susceptible.reshape(-1, 1) * np.block(blocks)


def number(susceptible, gamma=GAMMA, **others):
    return radius(infections(susceptible, **others) / np.repeat(gamma, susceptible.shape[1]))


def test_r0_growth_and_final_size_agree_with_numpy():
    found, seed = analysed(country(flows={"death": "I -> R : 0.002 * I"})), np.zeros((3, 2))
    seed[1, 0] = 10
    leaving = np.diag(np.repeat(GAMMA, 2))
    assert found["r0"]["value"] == pytest.approx(number(PEOPLE), rel=1e-12)
    assert found["r_initial"] == pytest.approx(number(PEOPLE - seed), rel=1e-10)
    assert found["growth_rate"] == pytest.approx(np.linalg.eigvals(infections(PEOPLE) - leaving).real.max(), rel=1e-10)
    assert found["matrices"]["F"]["value"] == pytest.approx(infections(PEOPLE), rel=1e-12)
    assert found["matrix_rows"][1] == "I[child, south]"
    hazards, left = infections(np.ones((3, 2))) / np.repeat(GAMMA, 2), np.zeros(6)
    for _ in range(300):
        left = (PEOPLE - seed).ravel() * np.exp(-hazards @ (PEOPLE.ravel() - left))
    left = left.reshape(3, 2)
    assert found["final_size"]["S"] == pytest.approx(left.sum(), rel=1e-8)
    assert found["by"]["age"]["old"]["final_size"]["S"] == pytest.approx(left[2].sum(), rel=1e-8)
    assert found["by"]["region"]["south"]["attack_rate"] == pytest.approx(1 - left[:, 1].sum() / 38_000, rel=1e-8)


def test_elasticities_of_wholes_and_of_entries():
    found = analysed(country())["elasticities"]
    assert (found["q"], found["contacts"], found["people"]) == (1, 1, 0)
    nudged = [number(PEOPLE, GAMMA + np.array([0, 0, 0.15 * step])) for step in (1e-5, -1e-5)]
    assert found["gamma[old]"] == pytest.approx((nudged[0] - nudged[1]) / 2e-5 / number(PEOPLE), abs=2e-6)
    assert found["gamma"] == pytest.approx(sum(found[f"gamma[{age}]"] for age in AGES), abs=3e-6)


def test_r_over_time_follows_a_trigger_region_by_region():
    change = {"kind": "change", "set": {"q": 0.024}, "when": "sum(I, age) > 500"}
    model = country(interventions={"closure": {**change, "until": "t > 1000"}})
    course = analysed(model)["course"]
    run = model.run(times=course["time"], scenarios=["intervention"])
    s, i, r = (run.series(key, by=["age", "region"]) for key in "SIR")
    closed = np.maximum.accumulate(i.sum(axis=0), axis=-1) > 500
    uneven = np.flatnonzero(closed[0] & ~closed[1])
    assert uneven.size > 5
    for at in (0, uneven[uneven.size // 2], 900):
        expected = number(s[..., at] * np.where(closed[:, at], 0.8, 1), people=(s + i + r)[..., at])
        assert course["r_effective"][at] == pytest.approx(expected, rel=1e-6)


def test_critical_amounts_with_where_and_with_priorities():
    common = {"kind": "vaccination", "from": "S", "to": "R", "duration": 10, "efficacy": 0.9}
    younger = analysed(country(interventions={"c": {**common, "coverage": 0.1, "where": {"age": AGES[:2]}}}))
    expected = brentq(lambda c: number(PEOPLE * (1 - 0.9 * c * np.array([[1], [1], [0]]))) - 1, 0, 1)
    assert younger["critical_coverage"]["c"] == pytest.approx(expected, rel=1e-8)

    supply = {**common, "doses": 100, "coverage": 0.8, "priority": {"age": ["old", "child"]}}
    found = analysed(country(interventions={"c": supply}))
    to_adults = brentq(lambda c: number(PEOPLE * (1 - 0.9 * np.array([[0.8], [c], [0.8]]))) - 1, 0, 0.8)
    assert found["critical_doses"]["c"] == pytest.approx((0.8 * 35_000 + to_adults * 60_000) / 10, rel=1e-8)


@pytest.mark.filterwarnings("ignore:this contact matrix")
def test_a_large_model_with_migration_agrees_with_dense_matrices():
    random, ages, regions = np.random.default_rng(1), 6, 30
    people, contacts = random.uniform(1e4, 1e5, (ages, regions)), random.uniform(0, 3, (ages, ages))
    travel = 0.001 * random.uniform(size=(regions, regions)) * (1 - np.eye(regions))
    moves, both = 0.3 * travel, ["age", "region"]
    travel += np.diag(1 - travel.sum(axis=1))
    model = brote.Model(
        groups={"age": [f"a{i}" for i in range(ages)], "region": [f"r{i}" for i in range(regions)]},
        parameters={
            "people": by(both, people),
            "contacts": by(["age"] * 2, contacts),
            "travel": by(["region"] * 2, travel),
            "moves": by(["region"] * 2, moves),
        },
        compartments={"S": "people - 1", "E": 0, "I": 1, "R": 0},
        flows={
            "infection": "S -> E : 0.03 * S * mix(contacts, commute(travel, I, N))",
            "onset": "E -> I : 0.5 * E",
            "recovery": "I -> R : 0.2 * I",
            "migration": {"along": "region", "rate": "moves", "compartments": ["E", "I"]},
        },
        run={"until": 20},
    )
    found, size = analysed(model), ages * regions
    moving, one = np.kron(np.eye(ages), np.diag(moves.sum(axis=1)) - moves.T), np.eye(size)
    new = np.block([[0 * one, infections(people, people, contacts, travel)], [0 * one, 0 * one]])
    leaving = np.block([[0.5 * one + moving, 0 * one], [-0.5 * one, 0.2 * one + moving]])
    assert found["r0"]["value"] == pytest.approx(radius(new @ np.linalg.inv(leaving)), rel=1e-9)
    assert found["growth_rate"] == pytest.approx(np.linalg.eigvals(new - leaving).real.max(), rel=1e-8)
    waning = analysed(model.with_tables(flows={"waning": "R -> S : 0.01 * R"}, run={"until": 1}))
    assert any("Endemic equilibria and eigenvalues are left out" in note for note in waning["notes"])
    with pytest.raises(brote.BroteError, match="cannot be followed"):
        model.analyze(vary={"contacts[a0, a1]": [1, 2]}, budget=0)


def ageing():
    return brote.Model(
        groups={"age": ["young", "old"]},
        parameters={"beta": by("age", [0.6, 0.3]), "mu": 0.001, "a": 0.004},
        compartments={"S": 400, "I": 1, "R": 99},
        flows={
            "births": "-> S[young] : 1000 * mu",
            "infection": "S -> I : beta * S * sum(I) / sum(N)",
            "recovery": "I -> R : 0.1 * I",
            "ageing": {"along": "age", "rate": "a"},
            **{f"death_{key}": f"{key} -> : mu * {key}" for key in "SIR"},
        },
        run={"until": 100},
    )


def test_births_and_ageing_set_the_disease_free_state_and_the_endemic_one():
    model = ageing()
    found = analysed(model, budget=20, vary={"beta[old]": [0.01, 0.3]})
    free, (endemic,) = found["equilibria"]["disease_free"], found["equilibria"]["endemic"]
    assert free["by"]["age"]["young"]["state"]["S"] == pytest.approx(200, rel=1e-8)
    assert found["r0"]["value"] == pytest.approx((0.6 * 0.2 + 0.3 * 0.8) / 0.101, rel=1e-8)
    assert "beta[young]" in found["r0"]["formula"]
    assert found["elasticities"]["a"] == pytest.approx(-0.3 * 0.2 * 0.8 / 0.36, abs=1e-5)
    final = model.run(until=60_000, every=60_000).to_dict()["scenarios"]["baseline"]["by"]["age"]["old"]["final"]
    assert endemic["stable"]
    assert endemic["by"]["age"]["old"]["state"] == pytest.approx(final, rel=1e-5)
    assert found["bifurcation"]["branches"][-1]["state"]["I"][-1] == pytest.approx(endemic["state"]["I"], rel=1e-6)
    assert found["equations"]["R"]["formula"] == "0.1 * I + from(ageing_R) - ageing_R - mu * R"


def in_identical_groups(model):
    """Two copies of the population."""
    return model.with_tables(groups={"copy": ["one", "two"]})


@pytest.mark.parametrize("name", ["seir", "sirs-vaccination", "leaky-vaccine", "lockdown", "pulses", "seasonal"])
def test_identical_groups_give_the_answers_of_none(name):
    model = brote.load(name)
    alone, found = analysed(model), analysed(in_identical_groups(model))
    for key in ("r_initial", "growth_rate", "herd_immunity", "critical_coverage", "periodic"):
        assert found[key] == near(alone[key], 1e-6), key
    assert found["r0"]["value"] == near(alone["r0"]["value"], 1e-8)
    assert found["verdict"] == alone["verdict"]
    assert found["elasticities"] == pytest.approx(alone["elasticities"], abs=2e-5)
    assert found["course"]["r_effective"] == pytest.approx(alone["course"]["r_effective"], rel=1e-5)
    assert found["final_size"] == (
        alone["final_size"] and pytest.approx({k: 2 * v for k, v in alone["final_size"].items()}, rel=1e-6)
    )


def test_the_order_of_labels_and_an_empty_group_change_nothing():
    people = np.column_stack([PEOPLE[::-1, ::-1], np.zeros(3)])
    travel = np.block([[TRAVEL[::-1, ::-1], np.zeros((2, 1))], [np.zeros((1, 2)), np.ones((1, 1))]])
    other = country(
        groups={"age": AGES[::-1], "region": [*REGIONS[::-1], "desert"]},
        parameters={
            "gamma": by("age", [0.15, 0.2, 0.25]),
            "contacts": by(["age", "age"], CONTACTS[::-1, ::-1]),
            "travel": by(["region", "region"], travel),
            "people": by(["age", "region"], people),
        },
    )
    expected, found = analysed(country()), analysed(other)
    for key in ("r_initial", "growth_rate", "final_size", "verdict"):
        assert found[key] == near(expected[key], 1e-8)
    assert found["course"]["r_effective"][-1] == pytest.approx(expected["course"]["r_effective"][-1], rel=1e-6)
    assert found["by"]["age"]["old"]["final_size"] == pytest.approx(expected["by"]["age"]["old"]["final_size"])
    assert found["by"]["region"]["desert"]["attack_rate"] is None


def test_a_region_that_infection_never_reaches_is_not_in_the_verdict():
    apart = {"travel": by(["region"] * 2, np.eye(2)), "q": by("region", [0.005, 0.05])}
    found = analysed(country(parameters=apart))
    assert found["r0"]["value"] > 2
    assert not found["epidemic"]
    assert "never reaches" in found["verdict"]


@pytest.mark.parametrize("groups", [{}, {"groups": {"copy": ["one", "two"]}}])
def test_cases_from_outside_and_an_efficacy_of_one(groups):
    flows = {"infection": "S -> I : S * (0.001 + 0.5 * I / N)", "recovery": "I -> R : 0.1 * I"}
    model = brote.Model(compartments={"S": 600, "I": 400, "R": 0}, flows=flows, **groups)
    assert analysed(model)["r_initial"] == pytest.approx(5 * 0.6)
    births = {
        "births": "-> S : 10",
        "infection": "S -> I : 0.5 * S * I / N",
        **{key * 2: f"{key} -> : 0.01 * {key}" for key in "SIR"},
    }
    campaign = {"kind": "vaccination", "from": "S", "to": "R", "pace": "newborns", "flow": "births"}
    model = model.with_tables(flows=births, interventions={"c": {**campaign, "coverage": 0.8, "efficacy": 1}})
    assert analysed(model)["elasticities"]["c.efficacy"] == pytest.approx(-0.8 / 0.2, abs=1e-4)
