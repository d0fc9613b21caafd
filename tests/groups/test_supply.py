"""A limited supply of doses, against what can be worked out by hand."""

import numpy as np
import pytest
from grouped import PEOPLE, by, waiting
from scipy.integrate import solve_ivp

BOTH = ["age", "region"]
OLDEST_FIRST = {"age": ["old", "adult", "child"]}
METHODS = [{}, {"method": "rk4", "step": 0.25, "every": 1}]


def in_turn(given, sizes):
    """What each tier has had, when they take `sizes` one after another."""
    return np.clip(given - (np.cumsum(sizes) - sizes)[:, None], 0, np.asarray(sizes)[:, None])


@pytest.mark.parametrize("settings", METHODS)
@pytest.mark.parametrize(("start", "efficacy"), [(0, 0.9), (-20, 1)])
def test_the_supply_passes_on_when_a_group_is_empty(settings, start, efficacy):
    result = waiting(
        {"c": {"doses": 1000, "priority": OLDEST_FIRST, "start": start, "efficacy": efficacy}}, **settings
    ).run()
    sizes = PEOPLE.sum(axis=1)[::-1] / efficacy
    expected = in_turn(1000 * np.maximum(result.times - start, 0), sizes)[::-1]
    # Within an age, the regions are served in proportion to their people.
    expected = expected[:, None] * (PEOPLE / PEOPLE.sum(axis=1, keepdims=True))[..., None]
    assert result.series("doses(c)", by=BOTH) == pytest.approx(expected, abs=1e-5)
    assert result.series("V", by=BOTH) == pytest.approx(expected * efficacy, abs=1e-5)


@pytest.mark.parametrize("settings", METHODS)
@pytest.mark.parametrize("reach", ["from", "everyone"])
def test_a_group_is_done_at_its_coverage(settings, reach):
    campaign = {
        "doses": 700,
        "coverage": by("age", [0.2, 0.5, 0.8]),
        "priority": {"age": ["old"]},
        "start": -2,
        "reach": reach,
    }
    result = waiting({"c": campaign}, **settings).run()
    doses = result.series("doses(c)", by="age")
    old, rest = in_turn(700 * (result.times + 2), [12_000, 34_000])
    assert doses[2] == pytest.approx(old, abs=1e-5)
    assert doses[0] == pytest.approx(np.minimum(rest / 4, 4000), abs=1e-5)
    assert doses[0] + doses[1] == pytest.approx(rest, abs=1e-5)


def test_each_region_can_have_a_supply_of_its_own():
    result = waiting({"c": {"doses": by("region", [100, 400]), "priority": OLDEST_FIRST}}).run()
    for region, pace in enumerate([100, 400]):
        expected = in_turn(pace * result.times, PEOPLE[::-1, region])[::-1]
        assert result.series("doses(c)", by=BOTH)[:, region] == pytest.approx(expected, abs=1e-5)


def test_tiers_can_cross_axes_and_where_leaves_groups_out():
    tiers = [{"age": "old", "region": "south"}, {"region": "north"}]
    result = waiting({"c": {"doses": 1000, "priority": tiers, "where": {"age": ["adult", "old"]}}}).run()
    first, second, last = in_turn(1000 * result.times, [5_000, 45_000, 25_000])
    doses = result.series("doses(c)", by=BOTH)
    assert np.array([doses[2, 1], doses[1:, 0].sum(axis=0), doses[1, 1]]) == pytest.approx(
        np.array([first, second, last]), abs=1e-5
    )
    assert not doses[0].any()


def test_a_group_with_nobody_is_passed_over():
    result = waiting({"c": {"doses": 1000, "priority": OLDEST_FIRST}}, PEOPLE * [[1], [1], [0]]).run()
    assert result.series("doses(c)", by="age")[:, 10] == pytest.approx([0, 10_000, 0])


@pytest.mark.parametrize(("settings", "error"), [({}, 1e-3), ({"method": "rk4", "step": 0.02, "every": 1}, 0.1)])
def test_those_who_return_to_a_finished_group_come_first(settings, error):
    flows = {"waning": "V -> S : 0.02 * V"}
    result = waiting({"c": {"doses": 1000, "priority": OLDEST_FIRST}}, flows=flows, **settings).run()
    protected = 1000 / 0.02 * (1 - np.exp(-0.02 * result.times))
    assert result.series("V", by="age")[::-1] == pytest.approx(in_turn(protected, PEOPLE.sum(axis=1)[::-1]), abs=error)
    assert result.series("doses(c)") == pytest.approx(1000 * result.times, abs=1e-5)


def test_a_finished_group_refills_when_more_enter_it_than_the_supply_can_serve():
    people = np.array([[1e6, 1e6], [0, 0], [300, 100]])
    flows = {"arrivals": "-> S[old] : t * if(sum(N, age) > 0, 1, 0)"}
    result = waiting({"c": {"doses": 100, "priority": OLDEST_FIRST}}, people, flows).run()
    emptied = 50 - np.sqrt(2500 - 400)
    t = result.times
    assert result.series("S", by="age")[2] == pytest.approx(
        np.where(t < emptied, 400 - 100 * t + t**2, np.maximum(t - 50, 0) ** 2), abs=1e-4
    )
    assert result.series("doses(c)") == pytest.approx(100 * t, abs=1e-5)


def test_two_campaigns_on_one_source_never_give_more_than_they_have():
    campaigns = {
        "a": {"doses": 600, "priority": OLDEST_FIRST},
        "b": {"doses": 900, "priority": {"age": ["child"]}, "start": 5},
    }
    result = waiting(campaigns, flows={"waning": "V -> S : 0.005 * V"}).run()

    def everyone_protected(t, v):
        return v[0] - PEOPLE.sum()

    everyone_protected.terminal = True
    early = solve_ivp(
        lambda t, v: 600 + 900 * (t > 5) - 0.005 * v, (0, 120), [0], events=everyone_protected, rtol=1e-11, atol=1e-9
    )
    end, t = early.t[-1], result.times
    assert result.series("doses(b)") == pytest.approx(900 * np.clip(t - 5, 0, end - 5), abs=1e-2)
    assert result.series("doses(a)") == pytest.approx(600 * np.minimum(t, end) + 475 * np.maximum(t - end, 0), abs=1e-2)
