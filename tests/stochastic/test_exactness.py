"""Both methods against closed forms and the master equation."""

import math

import numpy as np
import pytest
from sampled import METHODS, assert_chance, assert_distribution, assert_mean, binomial, poisson, sir, small
from scipy.integrate import quad, solve_ivp

import brote

both_methods = pytest.mark.parametrize("settings", METHODS.values(), ids=METHODS)


def final_sizes(people, infection_share):
    """The chances of 0, 1, … infections from one case. `infection_share(S, I)` is that of the next event."""
    reached, sizes = np.zeros((people, people + 2)), np.zeros(people)
    reached[people - 1, 1] = 1
    for s in reversed(range(people)):
        for i in reversed(range(1, people - s + 1)):
            share = infection_share(s, i)
            reached[s - 1, i + 1] += reached[s, i] * share if s else 0
            reached[s, i - 1] += reached[s, i] * (1 - share)
        sizes[people - 1 - s] = reached[s, 0]
    return sizes


def test_the_final_size_in_a_household():
    result = sir(50).run(runs=20_000)
    sizes = final_sizes(50, lambda s, _i: 0.25 * s / 50 / (0.25 * s / 50 + 0.1))
    assert_distribution(result.values("infections"), sizes)
    early = result.to_dict()["scenarios"]["baseline"]["early_extinction"]
    assert early["below"] == math.ceil(49 ** (2 / 3))
    assert_chance(early["chance"], sizes[: early["below"]].sum(), 20_000)


def test_a_threshold_is_passed_as_often_as_a_gambler_wins():
    flows = {"birth": "-> I : 1.2 * I * (I < 8)", "death": "I -> : I"}
    result = small({"I": 2}, flows, 300).run(thresholds=["I >= 6", "I > 6"], runs=10_000)
    found = result.to_dict()["scenarios"]["baseline"]["thresholds"]
    for text, top in (("I >= 6", 6), ("I > 6", 7)):
        assert_chance(found[text]["chance"], (1 - 1.2**-2) / (1 - 1.2**-top), 10_000)


def test_a_trigger_acts_at_the_very_event():
    change = {"kind": "change", "when": "I >= 4", "until": "I <= 2", "set": {"beta": 0}}
    model = sir(50, beta=1, interventions={"closure": change})
    result = model.run(runs=500, scenarios=["intervention"])
    assert result.values("peak(I)").max() == 4
    assert np.array_equal(result.values("begun(closure)") > 0, result.values("peak(I)") == 4)


@pytest.mark.parametrize(
    ("text", "rate"),
    [
        ("3 * (1 + sin(2 * t))", lambda t: 3 * (1 + math.sin(2 * t))),
        ("900 * exp(-((t - 7.3) / 0.01)^2)", lambda t: 900 * math.exp(-(((t - 7.3) / 0.01) ** 2))),
        ("if(t > 0, abs(sin(t)) / t, 1) + 5000 * (t > 7.3 and t < 7.301)", None),
        (
            "2 / sqrt(abs(t - 7.3) + 1e-6) + max(0, cos(t))^3",
            lambda t: 2 / (abs(t - 7.3) + 1e-6) ** 0.5 + max(0, math.cos(t)) ** 3,
        ),
    ],
)
def test_arrivals_at_a_rate_that_varies_are_poisson(text, rate):
    pieces = {"points": [7.25, 7.3, 7.35, math.pi, 2 * math.pi, 3 * math.pi], "limit": 500}
    mean = quad(rate or (lambda t: abs(math.sin(t)) / t), 0, 10, **pieces)[0] + (0 if rate else 5)
    assert_distribution(small({"X": 0}, {"arrival": f"-> X : {text}"}, 10).run().values("final(X)"), poisson(mean))


def test_a_seasonal_epidemic_follows_its_master_equation():
    people, cases = 12, np.arange(13)

    def master(t, p):
        up, down = (
            (1 + 0.9 * math.sin(3 * t)) * 2 * cases * (people - cases) / people * p,
            (cases + (cases > t) * 2) * p,
        )
        return np.append(0, up[:-1]) + np.append(down[1:], 0) - up - down

    flows = {
        "infection": "S -> I : 2 * (1 + 0.9 * sin(3 * t)) * S * I / N",
        "recovery": "I -> S : I + if(I > t, 2, 0)",
    }
    exact = solve_ivp(master, (0, 4), cases == 6, rtol=1e-7, atol=1e-10).y[:, -1]
    assert_distribution(small({"S": 6, "I": 6}, flows, 4).run(runs=20_000).values("final(I)"), exact)


def test_a_condition_on_time_and_state_turns_between_events():
    change = {"kind": "change", "when": "t^2 > X and t < 2.1", "duration": 0.5, "set": {"k": 20}}
    model = small({"X": 4, "Y": 0}, {"arrival": "-> Y : k"}, 5, parameters={"k": 0}, interventions={"c": change})
    result = model.run(scenarios=["intervention"], runs=1000, times=[2, 2.5, 5])
    assert result.values("in_force(c)") == pytest.approx(0.5, abs=1e-9)
    assert result.series("Y")[0] == 0
    assert_distribution(result.values("final(Y)"), poisson(10))


@both_methods
def test_exits_compete(settings):
    flows = {"recovery": "I -> R : 30 * I", "death": "I -> D : 10 * I", "leaving": "I -> : 10 * I"}
    result = small({"I": 100, "R": 0, "D": 0}, flows, 10).run(**settings)
    assert_distribution(result.values("final(D)"), binomial(100, 0.2))
    assert (sum(result.values(f"total({key})") for key in flows) == 100).all()


@pytest.mark.parametrize("step", [0.1, 0.7, 3])
def test_the_chance_of_leaving_follows_the_step(step):
    result = small({"I": 40}, {"exit": "I -> : 0.5 * I"}, 2).run(method="binomial", step=step)
    assert_distribution(result.values("final(I)"), binomial(40, math.exp(-1)))


def test_steps_as_long_as_the_infection_give_reed_and_frost():
    flows = {"infection": "S -> I : -log(0.7) * S * I", "recovery": "I -> R : 1000 * I"}
    with pytest.warns(brote.BroteWarning, match="the step of 1 distorts"):
        result = small({"S": 2, "I": 1, "R": 0}, flows, 4).run(method="binomial", step=1)
    p, q = 0.3, 0.7
    assert_distribution(result.values("infections"), [q**2, 2 * p * q**2, p**2 + 2 * p**2 * q])


@both_methods
def test_a_flow_stops_when_its_source_is_empty(settings):
    flows = {"steady": "A -> B : 50", "also": "A -> : 30 * B / N"}
    result = small({"A": 7, "B": 0}, flows, 10).run(runs=300, **settings)
    assert (result.values("final(A)") == 0).all()
    assert (result.values("total(steady)") + result.values("total(also)") == 7).all()


@both_methods
@pytest.mark.filterwarnings("ignore:.*step could not be checked")
def test_a_run_ends_at_extinction(settings):
    result = sir(50, until=5e6).run(runs=100, **settings)
    assert len(result.warnings) == (settings["method"] == "binomial")
    assert result.values("steps").max() < 3000
    assert (result.values("final(I)") == 0).all()


@both_methods
def test_a_window_shorter_than_a_step_is_not_missed(settings):
    change = {"kind": "change", "start": 3.01, "duration": 0.002, "set": {"k": 5000}}
    model = small({"X": 0}, {"arrival": "-> X : k"}, 10, parameters={"k": 0}, interventions={"c": change})
    assert_distribution(model.run(**settings).values("final(X)", "intervention"), poisson(10))


@pytest.mark.parametrize(
    ("people", "settings"), [(1e5, METHODS["gillespie"]), (1e9, {"method": "binomial", "step": 0.01})]
)
def test_large_populations_approach_the_equations(people, settings):
    model = sir(people, people / 100, until=100, beta=0.3)
    result, equations = model.run(runs=10, **settings), model.run(method="auto")
    for label in "SIR":
        # A run strays by about 3 / √N of the population, and a step by about its length times the growth rate.
        tolerance = 4 * 3 / math.sqrt(10 * people) + 0.3 * settings.get("step", 0)
        assert result.series(label) / people == pytest.approx(equations.series(label) / people, abs=tolerance)


@both_methods
@pytest.mark.filterwarnings("ignore:.*could not be checked")  # as equations, the pairing overdraws P
def test_parts_of_a_flow_fire_together(settings):
    flows = {"pairing": "2 P -> Q : 0.1 * P * (P - 1) + 1", "burst": "-> 5 X : 2"}
    result = small({"P": 9, "Q": 0, "X": 0}, flows, 20).run(runs=2000, **settings)
    assert (result.values("final(P)") + 2 * result.values("final(Q)") == 9).all()
    assert result.values("final(P)").min() == 1
    assert_distribution(result.values("final(X)") / 5, poisson(40))


@both_methods
def test_an_event_keeps_people_whole_and_their_number(settings):
    event = {"kind": "event", "start": 1.3, "set": {"A": "0.3 * A", "B": "B + 0.7 * A"}}
    model = small({"A": 5, "B": 0}, {"none": "A -> B : 0"}, 2, interventions={"move": event})
    result = model.run(scenarios=["intervention"], **settings)
    assert set(result.values("final(A)")) == {1, 2}
    assert_mean(result.values("final(A)"), 1.5)
    assert (result.values("final(A)") + result.values("final(B)") == 5).all()


def test_an_equality_is_a_condition_only_where_no_count_is_skipped():
    model = sir(interventions={"c": {"kind": "change", "when": "I == 3", "until": "I == 0", "set": {"beta": 0}}})
    assert model.run(runs=100).values("peak(I)", "intervention").max() == 3
    with pytest.raises(brote.BroteError, match="exact equality"):
        model.run(**METHODS["binomial"])


def test_an_event_follows_the_firing_that_sets_it_off():
    event = {"kind": "event", "when": "X >= 3", "set": {"X": 0, "Y": "Y + 1"}}
    result = small({"X": 0, "Y": 0}, {"arrival": "-> X : 2"}, 10, interventions={"reset": event}).run(runs=300)
    x, y, arrivals = (result.values(key, "intervention") for key in ("final(X)", "final(Y)", "total(arrival)"))
    assert np.array_equal(x, arrivals % 3)
    assert np.array_equal(y, arrivals // 3)


def branching_and_runs(model, runs, **settings):
    early = model.run(runs=runs, outbreak=60, **settings).to_dict()["scenarios"]["baseline"]["early_extinction"]
    assert early["undecided"] == 0
    assert_chance(early["chance"], early["branching"], runs)
    return early["branching"]


def unlimited(compartments, flows, **tables):
    """So many are susceptible that none are used up; transmission ends once an outbreak is surely a major one."""
    stop = {"stop": {"kind": "change", "when": "sum(R) > 80" if tables else "R > 80", "set": {"beta": 0}}}
    return small(
        {"S": 1e9, "R": 0, **compartments},
        flows,
        400,
        parameters={"beta": 1, **tables.pop("parameters", {})},
        interventions=stop,
        scenarios={"baseline": {"interventions": ["stop"]}},
        **tables,
    )


def test_the_branching_process_of_an_seir_model():
    flows = {
        "infection": "S -> E : 3 * beta * S * I / N",
        "onset": "E -> I : 3 * E",
        "loss": "E -> : E",
        "end": "I -> R : I",
    }
    model = unlimited({"E": 1, "I": 1}, flows)
    infectious = 1 / (3 * 0.75)
    assert branching_and_runs(model, 5000) == pytest.approx(infectious * (0.25 + 0.75 * infectious), rel=1e-8)
    with pytest.warns(brote.BroteWarning, match="the step of 0.5 distorts"):
        assert branching_and_runs(model, 5000, method="binomial", step=0.5) < 0.15


def test_the_branching_process_with_groups_and_moves():
    flows = {
        "infection": "S -> I : beta * S * mix(contacts, I / N)",
        "end": "I -> R : I",
        "ageing": {"along": "age", "rate": 0.3, "compartments": ["I"]},
    }
    contacts = {"by": ["age", "age"], "values": [[2.5, 0.6], [0.6, 0.9]]}
    cases = {"by": "age", "values": [1, 1]}
    model = unlimited({"I": cases}, flows, groups={"age": ["young", "old"]}, parameters={"contacts": contacts})
    young = old = 0
    for _ in range(500):
        young, old = (
            (1 + 0.3 * old) / (1.3 + 2.5 * (1 - young) + 0.6 * (1 - old)),
            1 / (1 + 0.6 * (1 - young) + 0.9 * (1 - old)),
        )
    assert branching_and_runs(model, 3000) == pytest.approx(young * old, rel=1e-8)


@pytest.mark.parametrize(("beta", "expected"), [(0.05, 1), (0.1, 1), (0.2, 0.125)])
def test_the_branching_process_at_and_around_the_threshold(beta, expected):
    early = sir(1000, 3, beta=beta).run(runs=2).to_dict()["scenarios"]["baseline"]["early_extinction"]
    assert early["branching"] == pytest.approx(expected, abs=1e-5)


def test_infection_from_outside_has_no_branching_process():
    model = sir(flows={"imported": "S -> I : 0.001 * S"})
    assert model.run(runs=2).to_dict()["scenarios"]["baseline"]["early_extinction"]["branching"] is None


@pytest.mark.parametrize(
    ("flow", "settings", "words"),
    [
        ("A -> B : A - 8", {}, "below zero"),
        ("A -> B : 0.001 * cos(t)", {}, "below zero"),
        ("A -> B : A - 8", METHODS["binomial"], "below zero"),
        ("A -> B : 1 / B", {}, "no finite value"),
        ("A -> B : sqrt(3 - t) / 1000", {}, "no finite value"),
        ("-> A : 50 * A", METHODS["binomial"], "grows beyond"),
    ],
)
def test_a_run_that_cannot_go_on_says_why(flow, settings, words):
    with pytest.raises(brote.BroteError, match=f"{words}.*replicate 0 of the seed 1"):
        small({"A": 7, "B": 0}, {"move": flow}, 10).run(runs=3, **settings)
