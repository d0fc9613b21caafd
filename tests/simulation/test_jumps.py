"""Interventions of the kind "event", against closed forms."""

import math

import numpy as np
import pytest

import brote

SIR = {
    "compartments": {"S": 999, "I": 1, "R": 0},
    "parameters": {"beta": 0.6, "gamma": 0.2},
    "flows": {"infection": "S -> I : beta * S * I / N", "recovery": "I -> R : gamma * I"},
    "run": {"until": 100},
}


def events(**tables):
    return {key: {"kind": "event", **table} for key, table in tables.items()}


def decay(**tables):
    return brote.Model(
        compartments={"A": 100, "B": 0},
        parameters={"k": 0.1, "rate": "2 * k"},
        definitions={"everyone": "N", "seen": 0},
        flows={"loss": "A -> B : rate * A"},
        interventions=events(**tables),
        run={"until": 10},
    )


def final(model, **settings):
    return model.run(**settings).to_dict()["scenarios"]["intervention"]["final"]


@pytest.mark.parametrize(
    ("method", "step"),
    [("auto", None), ("rk89", None), ("stiff", None), ("rk4", 0.1), ("taylor", 0.002), ("discrete", 1)],
)
def test_arrivals_at_intervals_under_each_method(method, step):
    model = decay(arrivals={"start": 0, "every": 3, "duration": 9, "set": {"A": "A + 10"}})
    left = (lambda t: 0.8**t) if method == "discrete" else (lambda t: math.exp(-0.2 * t))
    found = final(model, method=method, step=step)
    assert found["A"] == pytest.approx(110 * left(10) + 10 * left(7) + 10 * left(4), rel=1e-6)
    assert found["everyone"] == pytest.approx(130)


def test_a_trigger_recurs_and_what_follows_a_parameter_follows_it():
    model = decay(refill={"when": "A < 50", "set": {"A": 100, "k": "k + 0.01", "seen": "t"}})
    moments = np.cumsum([math.log(2) / rate for rate in (0.2, 0.22, 0.24)])
    result = model.run()
    found = result.to_dict()["scenarios"]
    assert found["intervention"]["final"]["seen"] == pytest.approx(moments[-1], rel=1e-7)
    assert found["intervention"]["final"]["A"] == pytest.approx(100 * math.exp(-0.26 * (10 - moments[-1])), rel=1e-6)
    assert found["baseline"]["final"]["A"] == pytest.approx(100 * math.exp(-2))
    assert np.ravel(result._simulation.outcomes["intervention"].windows["refill"]) == pytest.approx(moments.repeat(2))
    assert "Times that refill happened" in str(result)


def test_a_fixed_step_sees_a_condition_that_turns_within_each_step():
    assert final(decay(refill={"when": "A < 90", "set": {"A": 100}}), method="discrete")["B"] == pytest.approx(200)


def test_one_moment_has_an_order():
    model = decay(
        swap={"start": 0, "set": {"A": "B", "B": "A"}},
        double={"start": 0, "set": {"B": "2 * B"}},
        cascade={"when": "B > 150", "set": {"B": "B + 1"}},
        already={"when": "k > 0", "at_start": False, "set": {"B": 0}},
        too_late={"when": "t > 5", "duration": 4, "set": {"B": 0}},
    )
    assert final(model)["B"] == pytest.approx(201)


def test_a_short_window_that_an_event_opens_is_not_stepped_over():
    model = brote.Model(
        compartments={"A": 1},
        parameters={"opens": 1e9},
        flows={"in": "-> A : if(opens < t < opens + 0.5, 10, 0)"},
        interventions=events(plan={"start": 1, "set": {"opens": "t + 400"}}),
        run={"until": 1000},
    )
    assert final(model)["A"] == pytest.approx(6, rel=1e-6)


def test_each_run_of_an_ensemble_has_its_own_events():
    model, starts = decay(stop={"start": 1, "set": {"k": 0}}), np.arange(11.0)
    series = model.ensemble({"stop.start": starts}).series("A", "intervention")
    assert series[:, -1] == pytest.approx(100 * np.exp(-0.2 * starts))


def test_analysis_follows_what_events_set():
    model = brote.Model(**SIR, interventions=events(masks={"when": "I > 50", "set": {"beta": "beta / 4"}}))
    analysis = model.analyze(scenarios=["intervention"], budget=0)
    found, end = analysis.to_dict()["scenarios"]["intervention"], final(model, until=1000)
    assert found["r0"]["value"] == pytest.approx(3)
    assert found["final_size"]["S"] == pytest.approx(end["S"], rel=1e-6)
    assert found["course"]["r_effective"][-1] == pytest.approx(0.75 * final(model)["S"] / 1000, rel=1e-6)
    assert not analysis._explanation.findings["intervention"].r0_is_final
    assert "leave out what ends or depends on a trigger: masks" in " ".join(str(analysis).split())


def test_renaming_and_rescaling_keep_it():
    model = decay(a={"start": 1, "every": 4, "set": {"A": "A + 5", "k": 0.3}}, b={"when": "B > 60", "set": {"B": 0}})
    edited = model.renamed("A", "ill").renamed("k", "pace").with_time_unit("week")
    assert final(edited)["ill"] == pytest.approx(final(model)["A"], rel=1e-6)
    assert final(edited)["B"] == pytest.approx(final(model)["B"], rel=1e-6)


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ({"set": {"A": 1}}, "start"),
        ({"start": -1, "set": {"A": 1}}, "0 or more"),
        ({"start": 1, "set": {"a": 1}}, 'Did you mean "A"'),
        ({"start": 1, "duration": 2, "set": {"A": 1}}, "stays set"),
        ({"when": "A < 1", "until": "A > 2", "set": {"A": 1}}, "stays set"),
        ({"when": "A < 1", "every": 2, "set": {"A": 1}}, "either"),
        ({"start": 1, "at_start": False, "set": {"A": 1}}, 'goes with "when"'),
        ({"when": "A == 50", "set": {"A": 1}}, "only an instant"),
        ({"start": 1, "set": {"B": "-5"}}, 'at t = 1, this would leave -5 people in "B"'),
        ({"start": 1, "set": {"k": "log(-A)"}}, 'at t = 1, "k" is not a number'),
        ({"when": "A < 50", "set": {"A": "50 + 1e-11"}}, "again and again"),
    ],
)
def test_faults(table, cause):
    with pytest.raises(brote.BroteError, match=cause):
        decay(bad=table).run()


def test_what_an_event_cannot_go_with():
    model = decay(often={"every": 0.5, "set": {"k": 0}})
    with pytest.raises(brote.BroteError, match="only once in a step"):
        model.run(method="discrete")
    with pytest.raises(brote.BroteError, match='the change "masks" also sets "k"'):
        model.with_tables(interventions={"masks": {"kind": "change", "set": {"k": 0}}})
    with pytest.raises(brote.BroteError, match="lasts for no time"):
        model.with_tables(economics={"per_time": {"often": {"cost": 1}}}).economics()
    with pytest.raises(brote.BroteError, match="sets whole compartments"):
        model.with_tables(groups={"age": ["young", "old"]})
