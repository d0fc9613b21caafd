"""Vaccination and groups among whole people."""

import math

import numpy as np
import pytest
from sampled import METHODS, assert_distribution, assert_mean, binomial, poisson, sir, small

import brote

both_methods = pytest.mark.parametrize("settings", METHODS.values(), ids=METHODS)
AGES = {"age": ["young", "middle", "old"]}


def by_age(*values):
    return {"by": "age", "values": list(values)}


def campaign(people=100, flows=None, groups=None, **keys):
    return small(
        {"S": people, "V": 0, "R": 50},
        flows or {"none": "R -> : 0"},
        10,
        interventions={"c": {"kind": "vaccination", "from": "S", "to": "V", **keys}},
        scenarios={"on": {"interventions": ["c"]}},
        **({"groups": groups} if groups else {}),
    )


@both_methods
def test_steady_doses_are_given_as_planned_and_protect_by_chance(settings):
    result = campaign(start=1, duration=8, coverage=0.4, efficacy=0.7).run(**settings)
    assert (result.values("doses(c)") == 60).all()
    assert_distribution(result.values("final(V)"), binomial(60, 0.7))
    assert np.abs(result.paths("doses(c)") - np.clip(result.times - 1, 0, 8) * 7.5).max() < 1


@both_methods
def test_doses_stop_when_nobody_is_left(settings):
    result = campaign(10, doses=20, efficacy=0.5).run(**settings)
    assert (result.values("final(V)") == 10).all()
    if not settings.get("step"):
        assert_mean(result.values("doses(c)"), 20)
    assert result.values("doses(c)").mean() == pytest.approx(20, abs=1)


@both_methods
def test_a_pulse_gives_its_share_at_once(settings):
    result = campaign(25, pace="pulse", start=2.51, coverage=0.5, efficacy=0.8).run(times=[2.5, 2.51], **settings)
    assert set(result.values("doses(c)")) == {12, 13}
    assert result.series("V")[0] == 0
    assert_distribution(result.values("final(V)"), (np.append(binomial(12, 0.8), 0) + binomial(13, 0.8)) / 2)
    assert result.series("V")[1] == result.values("final(V)").mean()


@both_methods
def test_a_proportional_pace_is_a_hazard(settings):
    result = campaign(pace="proportional", duration=5, coverage=0.9, efficacy=0.5).run(**settings)
    assert_distribution(result.values("final(V)"), binomial(100, 1 - math.exp(-0.45)))


@both_methods
def test_newborns_are_protected_as_they_are_born(settings):
    model = campaign(0, {"births": "-> S : 4"}, pace="newborns", flow="births", coverage=0.5, efficacy=0.6)
    result = model.run(**settings)
    assert_distribution(result.values("final(V)"), poisson(12))
    assert_distribution(result.values("doses(c)"), poisson(20))
    assert np.array_equal(result.values("final(S)") + result.values("final(V)"), result.values("total(births)"))


CAMPAIGNS = {
    "head start": {"start": -3, "duration": 8, "coverage": 0.4, "efficacy": 0.7},
    "everyone": {"duration": 8, "coverage": 0.9, "efficacy": 0.7, "reach": "everyone"},
    "pulses": {"pace": "pulse", "start": -3, "every": 2, "coverage": 0.2, "efficacy": 0.7, "reach": "everyone"},
    "growing supply": {"doses": "40 * t", "efficacy": "0.5 + t / 25"},
    "priority": {"doses": 1500, "efficacy": 0.8, "priority": {"age": ["old", "middle"]}},
    "ceiling": {
        "doses": 900,
        "start": -1,
        "coverage": 0.5,
        "priority": {"age": ["old"]},
        "where": {"age": ["young", "old"]},
    },
}


@both_methods
@pytest.mark.parametrize("keys", CAMPAIGNS.values(), ids=CAMPAIGNS)
def test_many_people_are_vaccinated_as_the_equations_have_it(keys, settings):
    grouped = "priority" in keys
    flows = {"births": "-> S : 100", "waning": "V -> R : 0.05 * V"}
    model = campaign(by_age(9000, 4000, 2000) if grouped else 5000, flows, AGES if grouped else None, **keys)
    fine = {"step": 0.02} if "step" in settings else {}
    result, equations = model.run(runs=16, **settings | fine), model.run(method="auto")
    for label in ("S", "V", "doses(c)"):
        ours, theirs = (each.series(label, by=["age"] * grouped) for each in (result, equations))
        # A count of up to 8,000 varies by at most its root: 4 errors of a mean of 16 are 90, and a step adds 30 doses.
        assert ours == pytest.approx(theirs, abs=np.sqrt(theirs.max()) + 1500 * fine.get("step", 0) * grouped + 5)
        assert ours.min() >= 0


@both_methods
def test_a_supply_keeps_to_its_order_and_its_ceiling(settings):
    model = campaign(by_age(50, 70, 31), None, AGES, doses=12, coverage=0.5, priority={"age": ["old", "middle"]})
    doses = model.run(runs=200, times=[3, 10], **settings).series("doses(c)", by="age")
    # The old run out of susceptible people, the middle reach half of their 120, and the young get the rest.
    assert doses.T.tolist() == [[0, 5, 31], [29, 60, 31]]


@both_methods
def test_people_move_between_strata_as_a_markov_chain(settings):
    from scipy.linalg import expm

    moves, back = np.array([[0, 0.3, 0.1], [0, 0, 0.2], [0.05, 0, 0]]), np.array([1, 2, 3]) / 10
    model = small(
        {"X": {"default": 0, "at": {"young, north": 60}}, "Y": 0},
        {
            "moving": {"along": "age", "rate": "moves + transpose(back * moves)", "compartments": ["X"]},
            "leaving": "X[old] -> Y[young, south] : 0.2 * X",
        },
        3,
        groups={**AGES, "region": ["north", "south"]},
        parameters={"moves": {"by": ["age", "age"], "values": moves.tolist()}, "back": by_age(*back)},
    )
    rates = moves + (back[:, None] * moves).T
    exits = rates.sum(axis=1) + np.array([0, 0, 0.2])
    chances = expm(3 * (rates - np.diag(exits)))[0]
    if step := settings.get("step"):
        one_step = np.diag(np.exp(-exits * step)) + rates * (-np.expm1(-exits * step) / exits)[:, None]
        chances = np.linalg.matrix_power(one_step, 24)[0]
    result = model.run(**settings)
    final = result.to_dict()["scenarios"]["baseline"]["by"]["age"]
    for label, chance in zip(AGES["age"], chances, strict=True):
        deviation = math.sqrt(60 * chance * (1 - chance))
        assert final[label]["final"]["X"] == pytest.approx(60 * chance, abs=4 * deviation / math.sqrt(4000))
        assert final[label]["final_sd"]["X"] == pytest.approx(deviation, rel=4 / math.sqrt(2 * 4000))
    assert_distribution(result.values("final(Y)"), binomial(60, 1 - chances.sum()))
    arrived = result.series("Y", by=["age", "region"])[..., -1]
    assert arrived[0, 1] == arrived.sum()


@both_methods
def test_groups_that_mix_evenly_are_one_population(settings):
    from scipy import stats

    whole = sir(60, 3, beta="0.25", flows={"infection": "S -> I : beta * (1 + sin(t / 3) / 2) * S * I / N"})
    parts = whole.with_tables(
        groups=AGES,
        compartments={"S": by_age(30, 20, 7), "I": 1},
        flows={"infection": "S -> I : beta * (1 + sin(t / 3) / 2) * S * sum(I) / sum(N)"},
    )
    results = [each.run(runs=1500, until=100, seed=seed, **settings) for seed, each in enumerate((whole, parts))]
    for key in ("infections", "peak(I)", "peak_time(I)"):
        assert stats.ks_2samp(*(each.values(key) for each in results)).pvalue > 1e-4


def test_a_trigger_acts_group_by_group():
    change = {"kind": "change", "when": "X >= cap", "set": {"k": 0}}
    tables = {"groups": AGES, "parameters": {"k": 5, "cap": by_age(2, 5, 9)}, "interventions": {"c": change}}
    result = small({"X": 0}, {"arrival": "-> X : k"}, 20, **tables).run(runs=50)
    assert result.series("X", "intervention", by="age")[:, -1].tolist() == [2, 5, 9]
    assert result.to_dict()["scenarios"]["intervention"]["by"]["age"]["middle"]["peak"]["X"]["value"] == 5


def test_a_share_that_leaves_its_range_is_refused():
    with pytest.raises(brote.BroteError, match=r"c\.efficacy.*from 0 to 1"):
        campaign(doses=3, efficacy="t / 5").run(runs=2)
