import numpy as np
import pytest
from reference import Vaccinated, change, last, vaccination

import brote

START = {"S": 900, "I": 10, "R": 90, "V": 0, "W": 0, "D": 50}
FLOWS = {
    "infection": ("S", "I", "0.4 * S * I / N", lambda t, x: 0.4 * x["S"] * x["I"] / x["N"]),
    "recovery": ("I", "R", "0.15 * I", lambda t, x: 0.15 * x["I"]),
    "death": ("I", "D", "0.05 * I", lambda t, x: 0.05 * x["I"]),
    "waning": ("V", "S", "0.01 * V", lambda t, x: 0.01 * x["V"]),
    "births": (None, "S", "20 * (1 + sin(t / 3))", lambda t, x: 20 * (1 + np.sin(t / 3))),
}
# Each form is a set of campaigns. Its variants differ only in their numbers, and so share one kernel.
FORMS = {
    "steady": [
        [vaccination(start=5, duration=20, coverage=0.3, efficacy=0.8)],
        [vaccination(start=-5, duration=20, coverage=0.4, efficacy=0.8)],
        [vaccination(start=-30, duration=20, coverage=0.4, efficacy=0.8)],
        [vaccination(start=-30, duration=20, coverage=1, efficacy=0.95)],
        [vaccination(start=2, duration=4, coverage=1, efficacy=1)],
        [vaccination(start=-2, duration=10, coverage=0.5, efficacy=0)],
    ],
    "doses": [
        [vaccination(start=3, doses=5, efficacy=0.5)],
        [vaccination(start=-28, doses=40, efficacy=0.9)],
        [vaccination(start=0, doses=300, efficacy=1)],
    ],
    "everyone": [
        [vaccination(start=start, duration=20, coverage=0.9, efficacy=0.7, reach="everyone")] for start in (4, -5, -25)
    ],
    "proportional": [
        [vaccination(pace="proportional", start=start, duration=20, coverage=0.6, efficacy=efficacy)]
        for start, efficacy in ((4, 0.7), (-5, 0.7), (-25, 1), (4, 0))
    ],
    "proportional to everyone": [
        [vaccination(pace="proportional", start=start, duration=20, coverage=0.6, efficacy=0.7, reach="everyone")]
        for start in (4, -5)
    ],
    "pulse": [[vaccination(pace="pulse", start=start, coverage=0.5, efficacy=0.8)] for start in (7, 0, -3)],
    "pulses": [
        [vaccination(pace="pulse", start=start, every=6, duration=duration, coverage=coverage, efficacy=efficacy)]
        for start, duration, coverage, efficacy in (
            (2, 18, 0.5, 0.8),
            (-14, 31, 0.3, 0.8),
            (-12, 30, 0.3, 0),
            (-40, 13, 0.3, 1),
            (4, 100, 1, 1),
        )
    ],
    "pulses to everyone": [
        [vaccination(pace="pulse", start=start, every=6, coverage=0.4, efficacy=0.8, reach="everyone")]
        for start in (3, -13)
    ],
    "newborns": [
        [vaccination(None, pace="newborns", flow="births", start=start, duration=20, coverage=0.8, efficacy=0.9)]
        for start in (5, -5)
    ],
    "rivals": [
        [
            vaccination(start=start, doses=40, efficacy=0.9),
            vaccination(to="W", start=-2, duration=25, doses=second, efficacy=0.5),
            vaccination(to="W", pace="pulse", start=10, coverage=0.5),
            vaccination(None, pace="newborns", flow="births", coverage=0.3),
        ]
        for start, second in ((0, 60), (-20, 300), (12, 5))
    ],
    "two doses": [
        [vaccination(start=0, doses=first, efficacy=0.9), vaccination("V", "W", start=start, doses=second)]
        for first, start, second in ((60, 7, 100), (20, 0, 50), (100, -3, 25))
    ],
}


def both(campaigns):
    tables = {f"c{i}": table for i, table in enumerate(campaigns)}
    model = brote.Model(
        dead=["D"],
        compartments=START,
        flows={key: f"{source or ''} -> {target} : {text}" for key, (source, target, text, _) in FLOWS.items()},
        interventions=tables,
        scenarios={"all": {"interventions": list(tables)}},
        run={"until": 40},
    )
    flows = {key: (source, target, rate) for key, (source, target, _, rate) in FLOWS.items()}
    return model, Vaccinated(START, flows, tables, dead=["D"])


def check(result, expected, tolerance):
    for label, values in expected.items():
        np.testing.assert_allclose(result.series(label), values, rtol=0, atol=tolerance, err_msg=label)
    people = np.array([result.series(key) for key in START])
    assert people.min() >= 0
    np.testing.assert_allclose(people.sum(axis=0), 1050 + result.series("cumulative(births)"), rtol=1e-10)


@pytest.mark.parametrize("form", FORMS)
def test_campaigns_in_continuous_time(form):
    for campaigns in FORMS[form]:
        model, reference = both(campaigns)
        expected = reference.continuous(np.arange(41.0))
        for method in ("auto", "stiff"):
            check(model.run(method=method, rtol=1e-10), expected, 1e-5)


@pytest.mark.parametrize("form", FORMS)
def test_campaigns_in_discrete_time(form):
    for campaigns in FORMS[form]:
        model, reference = both(campaigns)
        check(model.run(method="discrete", step=0.25), reference.discrete(40, 0.25), 1e-9)


@pytest.mark.parametrize(("form", "method"), [("steady", "rk4"), ("rivals", "rk2"), ("two doses", "rk4")])
def test_campaigns_under_fixed_steps(form, method):
    for campaigns in FORMS[form]:
        model, reference = both(campaigns)
        # A step across a switch smears it, which costs at most the doses of one step: 340 a day.
        check(model.run(method=method, step=1 / 1024, every=1), reference.continuous(np.arange(41.0)), 340 / 1024)


@pytest.mark.parametrize("method", ["rk23", "rk45", "rk78", "rk89"])
def test_every_pair_follows_a_source_that_empties_and_refills(method):
    model, reference = both([vaccination(start=-28, doses=40, efficacy=0.9)])
    expected = reference.continuous(np.arange(41.0))
    assert np.count_nonzero(np.diff(expected["S"] > 1e-6)) >= 4
    check(model.run(method=method, rtol=1e-10), expected, 1e-5)


def quiet(until=20, parameters=None, **interventions):
    return brote.Model(
        compartments={"S": 1000, "V": 0}, parameters=parameters or {}, interventions=interventions, run={"until": until}
    )


METHODS = pytest.mark.parametrize("method", ["auto", "stiff", "discrete"])


@METHODS
def test_doses_stop_when_the_source_is_empty(method):
    summary = last(quiet(c=vaccination(doses=300, efficacy=0.5)).run(method=method))
    assert summary["final"] == pytest.approx({"S": 0, "V": 1000}, abs=1e-8)
    assert summary["doses"]["c"] == pytest.approx(2000)


@METHODS
def test_no_dose_is_given_to_an_empty_source_even_if_none_would_work(method):
    model = quiet(a=vaccination(doses=10, efficacy=0, start=-3), b=vaccination(doses=10, reach="everyone"))
    assert last(model.with_parameters(S=0, V=100).run(method=method))["doses"] == {"a": 0, "b": 0}


def test_the_last_short_step_may_empty_the_source():
    assert last(quiet(3.5, c=vaccination(doses=300)).run(method="discrete"))["final"] == {"S": 0, "V": 1000}


@METHODS
def test_coverage_follows_a_change(method):
    model = quiet(
        parameters={"uptake": 0.2},
        c=vaccination(coverage="uptake", duration=20),
        drive=change({"uptake": "3 * uptake"}, start=5, duration=5),
    )
    assert last(model.run(method=method))["doses"]["c"] == pytest.approx(10 * 15 + 30 * 5)


@METHODS
def test_a_pulse_shows_at_its_time_and_none_is_given_at_the_end(method):
    result = quiet(c=vaccination(pace="pulse", start=10, every=5, coverage=0.5)).run(method=method)
    assert result.series("S", "intervention")[[9, 10, 14, 15, 20]].tolist() == [1000, 500, 500, 250, 250]
    assert last(result)["windows"]["c"] == [[10, 10], [15, 15]]


@pytest.mark.parametrize("settings", [{}, {"method": "euler", "step": 0.1}])
def test_pulses_at_times_that_rounding_blurs(settings):
    model = quiet(c=vaccination(pace="pulse", start=0.3, every=0.1, duration=0.7, coverage=0.5))
    summary = last(model.run(every=0.1, **settings))
    assert (summary["final"]["S"], len(summary["windows"]["c"])) == (1000 / 2**7, 7)


@pytest.mark.parametrize("method", ["auto", "stiff"])
def test_a_number_need_be_in_range_only_while_it_is_used(method):
    model = quiet(
        ramp=vaccination(start=10, duration=4, doses="10 * (t - 10)", efficacy="sqrt((t - 9) / 5)"),
        once=vaccination(pace="pulse", start=2, coverage="t / 4"),
    )
    assert last(model.run(method=method))["doses"] == pytest.approx({"ramp": 80, "once": 500})


def test_fixed_steps_warn_of_times_between_steps():
    with pytest.warns(brote.BroteWarning, match="between two steps"):
        quiet(c=vaccination(doses=10, start=2.5)).run(method="discrete")
