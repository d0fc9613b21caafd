import numpy as np
import pytest
from reference import ADAPTIVE, change, crossing, integrate, last, ode, sir, sir_peak, sir_rates

import brote

METHODS = pytest.mark.parametrize("method", ["auto", "stiff", "discrete"])
SOLVERS = pytest.mark.parametrize("method", ["auto", "rk89", "stiff"])
LOCKDOWN = {"beta": "0.2 * beta"}


def counter(**interventions):
    """y integrates `speed`, which is derived from `k`."""
    return ode(
        "speed", parameters={"k": 1, "speed": "2 * k"}, definitions={"shown": "speed"}, interventions=interventions
    )


def first_time(level):
    return integrate(sir_rates(), 0, 100, [9990, 10, 0], events=crossing(level, 1), max_step=0.05).t[-1]


@METHODS
def test_derived_parameters_follow_and_overlaps_compose_in_file_order(method):
    model = counter(add=change({"k": "k + 1"}, start=2, duration=4), scale=change({"k": "3 * k"}, start=4, duration=4))
    result, speeds = model.run(method=method), [2, 2, 4, 4, 12, 12, 6, 6, 2, 2, 2]
    assert result.series("shown", "intervention").tolist() == speeds
    np.testing.assert_allclose(result.series("y", "intervention")[1:], np.cumsum(speeds[:-1]))
    assert last(result)["windows"] == {"add": [[2, 6]], "scale": [[4, 8]]}
    assert last(result)["peak"]["shown"] == {"value": 12, "time": 4}
    assert result.series("y", "baseline")[-1] == pytest.approx(20)


def test_a_scenario_sets_values_beneath_the_changes_and_on_top_of_a_sweep():
    scenario = {"interventions": ["half"], "set": {"k": "10 * k", "y": 7, "half.start": 8}}
    model = counter(half=change({"k": "k / 2"}, start=5)).with_tables(scenarios={"s": scenario})
    assert last(model.ensemble({"k": [1, 2]}))["final"]["y"] == pytest.approx([7 + 180, 7 + 360])


@pytest.mark.parametrize("method", ADAPTIVE)
def test_a_recurring_trigger_switches_where_scipy_does(method):
    t, y, edges = 0, [9990, 10, 0], []
    while t < 200:
        active = len(edges) % 2
        event = crossing(lambda t, y, level=(800, 200)[active]: y[1] - level, -1 if active else 1)
        piece = integrate(sir_rates(0.1 if active else 0.5), t, 200, y, events=event, max_step=1)
        t, y = piece.t[-1], piece.y[:, -1]
        edges += piece.t_events[0].tolist()
    model = sir(200, interventions={"lockdown": change(LOCKDOWN, when="I > 800", until="I < 200")})
    assert len(edges) == 4
    for rtol, every in ((1e-10, 1), (1e-10, 200), (1e-6, 0.1)):
        summary = last(model.run(method=method, rtol=rtol, every=every))
        np.testing.assert_allclose(np.ravel(summary["windows"]["lockdown"]), edges, rtol=200 * rtol)
        assert summary["peak"]["I"]["value"] == pytest.approx(800, rel=1e-12)


@SOLVERS
@pytest.mark.parametrize("when", ["I > level", "alarm >= 1", "alarm", "not I < level"])
def test_a_threshold_that_the_peak_barely_passes(method, when):
    model = sir(
        parameters={"level": 1, "k": 0},
        definitions={"alarm": "if(I > level, 1, 0)", "fired": "k"},
        interventions={"c": change({"k": 1}, when=when)},
    )
    betas = np.tile(np.linspace(0.4, 1.5, 4 if method == "stiff" else 40), 2)
    passes = np.arange(betas.size) < betas.size / 2
    levels = sir_peak(betas) * np.where(passes, 1 - 1e-7, 1 + 1e-7)
    ensemble = model.ensemble({"beta": betas, "level": levels}, method=method, rtol=1e-10)
    assert last(ensemble)["final"]["fired"] == passes.tolist()


@SOLVERS
@pytest.mark.parametrize(
    "when",
    [
        "800 < I < 800.001",
        "floor(I / 100) >= 8",
        "floor(I) == 800",
        "min(I, 800) >= 800",
        "prevalence > 0.08",
        "I > 800 or (R - R) / (R - R) > 1",
    ],
)
def test_conditions_that_first_hold_at_one_level(method, when):
    model = sir(definitions={"prevalence": "I / N"}, interventions={"c": change(LOCKDOWN, when=when)})
    began = first_time(lambda t, y: y[1] - 800)
    assert last(model.run(method=method))["windows"]["c"] == [[pytest.approx(began, rel=1e-6), 100]]


@METHODS
def test_a_trigger_that_holds_at_the_start(method):
    summary = last(counter(c=change({"k": 2}, when="y >= 0", until="y >= 11.5")).run(method=method))
    assert summary["windows"]["c"] == [[0, pytest.approx(3 if method == "discrete" else 2.875)]]


@METHODS
def test_triggers_on_time(method):
    model = counter(c=change({"k": 0}, when="mod(t, 4) >= 1", until="mod(t, 4) >= 3 or mod(t, 4) < 1"))
    summary = last(model.run(method=method))
    assert (summary["windows"]["c"], summary["final"]["y"]) == ([[1, 3], [5, 7], [9, 10]], pytest.approx(10))


@METHODS
def test_start_is_the_earliest_time_of_a_trigger(method):
    assert last(counter(c=change({"k": 0}, when="y > 1", start=4)).run(method=method))["windows"]["c"] == [[4, 10]]


@METHODS
def test_a_duration_begins_again_while_the_condition_holds(method):
    model = counter(c=change({"k": 0.5}, when="3.999999999 <= y < 6.5", duration=2))
    summary = last(model.run(method=method))
    np.testing.assert_allclose(summary["windows"]["c"], [[2, 6]])
    assert summary["final"]["y"] == pytest.approx(16)


@SOLVERS
def test_a_trigger_sees_at_once_what_a_later_one_changes(method):
    model = counter(first=change({"k": "k"}, when="shown > 5 and y < 4.001"), second=change({"k": 3}, when="y > 4"))
    windows = last(model.run(method=method))["windows"]
    np.testing.assert_allclose([windows["first"], windows["second"]], [[[2, 10]]] * 2)


@SOLVERS
@pytest.mark.parametrize(
    "keys", [{"when": "I > 800", "until": "I < 800"}, {"when": "beta * I > 400", "until": "beta * I < 300"}]
)
def test_chattering_is_refused(method, keys):
    with pytest.raises(brote.BroteError, match=r'at t = 15\.44.*"c" switches on and off without end'):
        sir(interventions={"c": change(LOCKDOWN, **keys)}).run(method=method)


def test_a_gap_too_narrow_to_follow_is_refused():
    with pytest.raises(brote.BroteError, match="Leave a gap"):
        sir(interventions={"c": change(LOCKDOWN, when="I > 800", until="I < 799.9999")}).run()


def test_a_trigger_on_an_equality_is_refused():
    with pytest.raises(brote.BroteError, match="only an instant"):
        sir(interventions={"c": change(LOCKDOWN, when="I == 800")}).run()
