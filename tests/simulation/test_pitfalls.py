"""Mistakes for which other tools of the field are known."""

import numpy as np
import pytest
from reference import last, sir, vaccination

import brote


def decay(flows, until=10, **tables):
    return brote.Model(compartments={"A": 1000, "B": 0, "C": 0}, flows=flows, run={"until": until}, **tables)


def test_competing_exits_share_what_there_is():
    model = decay({"b": "A -> B : 30 * A", "c": "A -> C : 10 * A"})
    result = model.run()
    assert last(result)["final"] == pytest.approx({"A": 0, "B": 750, "C": 250})
    assert result.series("A").min() >= 0
    with pytest.raises(brote.BroteError, match='overdraws "A"'):
        decay({"b": "A -> B : 0.6 * A", "c": "A -> C : 0.5 * A"}).run(method="discrete")


def test_doses_a_day_are_not_a_rate_per_head_and_failed_doses_count():
    result = decay({"b": "B -> C : 0 * B"}, interventions={"c": vaccination("A", "B", doses=20, efficacy=0.25)}).run()
    np.testing.assert_allclose(result.series("A", "intervention"), 1000 - 5 * result.times)
    np.testing.assert_allclose(result.series("doses(c)", "intervention"), 20 * result.times)


def test_incidence_is_the_integral_of_the_flow_and_not_the_fall_in_its_source():
    result = decay({"b": "A -> B : 0.3 * A", "c": "A -> C : 0.2 * A"}).run(times=[4, 5, 7])
    passed = 600 * (1 - np.exp(-0.5 * result.times))
    np.testing.assert_allclose(result.series("cumulative(b)"), passed, rtol=1e-7)
    # The first value does not swallow all that came before it.
    np.testing.assert_allclose(result.series("new(b)"), [np.nan, *np.diff(passed)], rtol=1e-6)


@pytest.mark.parametrize("unit", ["hour", "day", "week", "month", "year"])
def test_a_rate_per_year_is_the_same_in_any_unit(unit):
    result = decay({"b": "A -> B : 0.5 / year * A"}, until="2 years", time_unit=unit).run()
    assert last(result)["final"]["A"] == pytest.approx(1000 / np.e, rel=1e-7)


def test_a_discrete_step_scales_the_rates():
    result = decay({"b": "A -> B : 0.2 * A"}).run(method="discrete", step=0.5)
    assert last(result)["final"]["A"] == pytest.approx(1000 * 0.9**20)


def test_two_flows_with_the_same_ends_each_count_once():
    summary = last(decay({"one": "A -> B : 0.1 * A", "two": "A -> B : A / 10"}).run())
    gone = 1000 * (1 - np.exp(-2))
    assert (summary["final"]["B"], *summary["totals"].values()) == pytest.approx((gone, gone / 2, gone / 2))


def test_compartments_are_matched_by_their_whole_names():
    model = brote.Model(
        compartments={"I10": 10, "I1": 1, "I": 0},
        derivatives={"I10": "-I10"},
        flows={"out": "I1 -> I : 2 * I1"},
        run={"until": 1},
    )
    summary = last(model.run())
    assert summary["final"] == pytest.approx({"I10": 10 / np.e, "I1": np.exp(-2), "I": 1 - np.exp(-2)})
    assert summary["peak"]["I10"] == {"value": 10, "time": 0}


def test_an_empty_population_is_an_error_and_not_a_table_of_nan():
    with pytest.raises(brote.BroteError, match='"infection" is not a number'):
        sir().with_parameters(S=0, I=0).run()


def test_a_misspelt_name_is_not_ignored():
    with pytest.raises(brote.BroteError, match='Did you mean "gamma"'):
        sir().ensemble({"gama": [0.1, 0.2]})


def test_the_order_of_flows_does_not_matter():
    flows = {"b": "A -> B : 0.3 * A", "c": "B -> C : 0.2 * B", "a": "C -> A : 0.1 * C"}
    forwards, backwards = (last(decay(dict(order)).run()) for order in (flows.items(), reversed(flows.items())))
    assert forwards["final"] == pytest.approx(backwards["final"], rel=1e-12)


@pytest.mark.parametrize("method", ["auto", "stiff"])
def test_a_run_goes_on_long_after_extinction(method):
    final = last(sir(1e5).run(method=method))["final"]
    assert final["I"] < 1e-90
    assert np.log(final["S"] / 9990) == pytest.approx(-2.5 * final["R"] / 1e4, rel=1e-6)


def test_no_infection_comes_from_nowhere():
    assert last(sir(1e4).with_parameters(I=0).run())["final"] == {"S": 9990, "I": 0, "R": 0}


def test_the_dead_leave_the_population():
    model = decay({"b": "A -> B : 0.1 * A", "c": "-> C : 0 * A"}, dead=["B"], definitions={"living": "N"})
    result = model.run()
    np.testing.assert_allclose(result.series("living"), 1000 * np.exp(-0.1 * result.times), rtol=1e-7)
