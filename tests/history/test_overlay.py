"""Past outbreaks on one plot."""

import numpy as np
import pytest

import brote


def lines(overlay, kind=None):
    return {line.label: line for line in overlay._plots().picture(kind).panels[0].marks}


@pytest.mark.parametrize(("ids", "unit", "week"), [([1, 2, 3], "day", 7), ([2, 1, 3], "week", 1)])
def test_one_epidemic_in_three_units_is_one_curve(history, decay, ids, unit, week):
    for each in ("day", "week", "year"):
        history.save(decay(each), "decay")
    overlay = history.overlay(ids)
    assert (overlay.series, overlay.to_dict()["time_unit"]) == ("I", unit)
    assert list(lines(overlay)) == [f"decay ({id})" for id in ids]
    exact = 100 * np.exp(-np.arange(5))
    for line in lines(overlay).values():
        np.testing.assert_allclose(line.x, np.arange(5) * week)
        np.testing.assert_allclose(line.y, exact, rtol=1e-7)
    for line in lines(overlay, "new(recovery)").values():
        np.testing.assert_allclose(line.y, -np.diff(exact) / week, rtol=1e-7)


def test_the_default_sums_the_infected_of_unlike_models(history, decay):
    history.save(decay(), "decay")
    result = brote.load("seir").run()
    overlay = history.overlay([1], current=result)
    assert overlay.series == "sum(infected)"
    np.testing.assert_array_equal(lines(overlay)["Current run"].y, result.series("E") + result.series("I"))
    assert "Current run: E + I; decay: I" in overlay.to_html()
    assert {"Current run", "decay"} <= {trace.get("name") for trace in overlay.to_plotly()["data"]}


def test_a_run_that_lacks_the_series_is_named(history, decay):
    history.save(decay(definitions={"half": "I / 2"}), "has")
    history.save(decay(), "<b>lacks</b>")
    history.save(decay().with_settings(until=None), "never run")
    with pytest.warns(brote.BroteWarning) as heard:
        overlay = history.overlay([1, 2, 3], series="half")
    assert [str(each.message) for each in heard] == [
        '"<b>lacks</b>" is not drawn: it has no series "half".',
        '"never run" is not drawn: it was saved without results.',
    ]
    assert "Not drawn: &lt;b&gt;lacks&lt;/b&gt;, never run" in overlay.to_html()
    assert overlay.plot().legends[0].get_title().get_text() == "Not drawn: <b>lacks</b>, never run"
    with pytest.raises(brote.BroteError, match='Did you mean "half"'):
        history.overlay([1], series="halph")
    with pytest.raises(brote.BroteError, match="nothing to draw"):
        history.overlay([3])


def test_people_and_shares_are_not_mixed_silently(history, decay):
    history.save(decay(), "people")
    history.save(decay().with_parameters(I=1), "shares")
    with pytest.warns(brote.BroteWarning, match="do not count the same thing"):
        history.overlay([1, 2])


@pytest.mark.parametrize("ids", [[], range(1, 16)])
def test_the_number_of_runs_is_limited(history, ids):
    with pytest.raises(brote.BroteError, match="from 1 to 14"):
        history.overlay(ids)
