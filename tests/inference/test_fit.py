"""Fits against closed forms and against SciPy."""

import math

import numpy as np
import pandas as pd
import pytest
from fitted import COUNTS, REPORTED, arrivals, daily, epidemic, sir
from scipy import optimize, stats

pytestmark = pytest.mark.filterwarnings("ignore::brote.BroteWarning")

DROP = stats.chi2.ppf(0.95, 1) / 2


def test_a_poisson_rate_has_its_exact_profile_interval():
    found = arrivals().fit(daily(COUNTS)).to_dict()

    def drop(rate):
        return stats.poisson.logpmf(COUNTS, 5).sum() - stats.poisson.logpmf(COUNTS, rate).sum() - DROP

    exact = [5, optimize.brentq(drop, 1, 5), optimize.brentq(drop, 5, 20)]
    assert [found["estimates"]["rate"][key] for key in ("value", "low", "high")] == pytest.approx(exact, rel=2e-5)
    assert found["aic"] == pytest.approx(2 - 2 * stats.poisson.logpmf(COUNTS, 5).sum())
    assert found["series"]["cases"]["residual"] == pytest.approx((np.array(COUNTS) - 5) / math.sqrt(5), abs=1e-4)
    assert found["r0"]["value"] is None


def test_least_squares_has_the_exact_interval_of_student():
    found = arrivals("normal").fit(daily(COUNTS)).to_dict()["estimates"]
    half = stats.t.ppf(0.975, 9) * stats.sem(COUNTS)
    assert [found["rate"][key] for key in ("value", "low", "high")] == pytest.approx([5, 5 - half, 5 + half], rel=2e-5)
    assert found["cases.sd"]["value"] == pytest.approx(np.std(COUNTS), rel=2e-5)


def test_an_epidemic_agrees_with_scipy_in_its_optimum_and_in_the_profile_of_r0(outbreak):
    found = epidemic({"beta": (0.05, 5), "gamma": (0.02, 2), "reported": (0.01, 1)}, REPORTED).fit(outbreak).to_dict()

    def loss(r0, logs):
        gamma, reported, k = np.exp(logs)
        means = -reported * np.diff(sir(r0 * gamma, 10, np.arange(61.0), gamma)[0])
        return -stats.nbinom.logpmf(outbreak["cases"], k, k / (k + means)).sum()

    start = np.log([found["estimates"][key]["value"] for key in ("gamma", "reported", "cases.dispersion")])
    for key, rise in (("value", 0), ("low", DROP), ("high", DROP)):
        profile = optimize.minimize(lambda logs, r0=found["r0"][key]: loss(r0, logs), start, method="Powell")
        assert profile.fun + found["log_likelihood"] == pytest.approx(rise, abs=0.01)
    assert found["r0"]["low"] < 2.25 < found["r0"]["high"]
    assert found["warnings"] == []


def test_several_series_a_start_value_and_the_time_of_a_change_are_recovered():
    days = np.arange(0, 81, 2.0)
    s, i, r = sir(0.5, 25, days, drop=(17.3, 0.4))
    table = pd.DataFrame({"day": days[1:], "new": -0.6 * np.diff(s), "ill": i[1:], "total": r[1:]})
    values = {"new": "reported * new(infection)", "ill": "I", "total": "cumulative(recovery)"}
    model = epidemic(
        {"beta": (0.05, 5), "I": (0.1, 1000), "reported": (0, 1), "lockdown.start": (0, 80), "factor": (0, 1)},
        {column: {"value": value, "noise": "normal", "sd": 1} for column, value in values.items()},
        parameters={"factor": 1},
        interventions={"lockdown": {"kind": "change", "set": {"beta": "factor * beta"}, "start": 1}},
    )
    fit = model.fit(table)
    truth = {"beta": 0.5, "I": 25, "reported": 0.6, "lockdown.start": 17.3, "factor": 0.4}
    assert dict(fit.estimates) == pytest.approx(truth, rel=1e-5)
    assert fit.to_dict()["r0"]["value"] == pytest.approx(2.5, rel=1e-5)  # before the lockdown
    assert fit.model.value("lockdown.start") == pytest.approx(17.3, rel=1e-5)


def test_a_missing_row_is_not_merged_into_the_next():
    assert arrivals().fit(daily([35] * 8, 7, 7).drop([2, 5])).estimates["rate"] == pytest.approx(5, rel=1e-5)


def test_the_first_row_does_not_swallow_the_time_before_it():
    assert arrivals().fit(daily(COUNTS, first=100)).estimates["rate"] == pytest.approx(5, rel=1e-5)


def test_a_row_from_before_the_start_is_left_out_and_reported():
    found = arrivals().fit(daily([999, *COUNTS], first=0)).to_dict()
    assert found["estimates"]["rate"]["value"] == pytest.approx(5, rel=1e-5)
    assert ["before t = 0" in each["reason"] for each in found["data"]["left_out"]] == [True]


@pytest.mark.parametrize(
    ("value", "fitted"), [("X", [7, 14, 21]), ("cumulative(arrival)", [14, 21, 28]), ("new(arrival)", [7, 7, 7])]
)
def test_a_date_is_the_period_counted_and_the_state_is_read_at_its_start(value, fitted):
    table = pd.DataFrame({"date": ["2025-01-08", "2025-01-15", "2025-01-22"], "cases": [3 * each for each in fitted]})
    fit = arrivals(value=value, start_date="2025-01-01").fit(table)
    assert fit.residuals()["fitted"].tolist() == pytest.approx(table["cases"].tolist(), rel=1e-5)


def test_months_keep_their_lengths_in_the_fit_and_in_the_forecast():
    table = pd.DataFrame({"month": ["2024-10-01", "2024-11-01", "2024-12-01"], "cases": [3.1e7, 3e7, 3.1e7]})
    fit = arrivals(estimate={"rate": {"min": 1, "max": 1e8}}).fit(table, forecast=2)
    assert fit.model.to_toml().count("2024-10-01") == 1
    assert fit.forecast()["date"].astype(str).tolist() == ["2025-01-01", "2025-02-01"]
    assert fit.forecast()["median"].tolist() == pytest.approx([3.1e7, 2.8e7], rel=1e-4)


@pytest.mark.parametrize(
    ("model", "cases", "words"),
    [
        (arrivals(estimate={"rate": {"min": 0.01, "max": 4}}), COUNTS, 'at its bound, "max"'),
        (arrivals(estimate={"rate": {"min": 4.5, "max": 40}}), COUNTS, "reaches the end of its range"),
        (
            arrivals(
                value="share * new(arrival)", estimate={key: {"min": 0.1, "max": 99} for key in ("rate", "share")}
            ),
            COUNTS,
            "cannot separate rate, share",
        ),
        (
            arrivals(
                value="new(arrival) + 0 * share", estimate={key: {"min": 0.1, "max": 99} for key in ("rate", "share")}
            ),
            COUNTS,
            '"share" makes no difference',
        ),
        (arrivals(), [1, 40, 3, 0, 22, 5, 60, 2], "overdispersion"),
        (arrivals("normal"), [*range(10), *range(10, 0, -1)], "long stretches"),
        (arrivals(value="cumulative(arrival)"), np.cumsum(COUNTS), "cumulative = true"),
        (arrivals("negative_binomial"), [1, 5, 20, 60, 90, 99, 102, 103], "running total"),
        (arrivals(value="1 + (rate - 5)^2"), COUNTS, "quite different values"),
        (arrivals(), [0] * 14, 'every value of "cases" is 0'),
        (arrivals("normal"), [5] * 14, "exactly"),
        (arrivals(value="floor(rate)"), COUNTS, "only in jumps"),
    ],
)
def test_what_should_be_doubted_is_warned_of(model, cases, words):
    assert [warning for warning in model.fit(daily(cases)).warnings if words in warning]


def test_no_cases_give_a_rate_of_zero_and_an_upper_limit():
    found = arrivals(estimate={"rate": {"min": 0, "max": 10}}).fit(daily([0] * 14)).to_dict()["estimates"]["rate"]
    assert found["value"] == 0
    assert found["high"] == pytest.approx(DROP / 14, rel=1e-4)


def test_a_perfect_fit_has_no_pattern():
    assert arrivals().fit(daily([5] * 14)).warnings == ()


def test_calendar_years_taken_for_the_time_of_the_model_are_warned_of():
    assert "long before the data" in arrivals().fit(daily(COUNTS, first=2001)).warnings[0]


def ends(found, name):
    return [found["estimates"][name][key] for key in ("low", "high")]


def poisson_ends(counts):
    def drop(rate):
        return (stats.poisson.logpmf(counts, np.mean(counts)) - stats.poisson.logpmf(counts, rate)).sum() - DROP

    return optimize.brentq(drop, 1e-3, np.mean(counts)), optimize.brentq(drop, np.mean(counts), 1e3)


def test_an_interval_spans_the_slopes_of_a_second_optimum():
    half = math.sqrt(poisson_ends(COUNTS)[1] - 1)
    found = arrivals(value="1 + (rate - 5)^2").fit(daily(COUNTS)).to_dict()
    assert ends(found, "rate") == pytest.approx([5 - half, 5 + half], rel=1e-4)


def test_an_end_just_inside_a_bound_is_found():
    """The likelihood is steep at the optimum and then nearly level, so the first pulls go far beyond the bound."""
    low = poisson_ends(COUNTS)[0] - 0.01
    model = arrivals(value=f"{low} + rate^8", estimate={"rate": {"min": 0.3, "max": 3}})
    assert ends(model.fit(daily(COUNTS)).to_dict(), "rate")[0] == pytest.approx(0.01 ** (1 / 8), rel=0.02)


@pytest.mark.parametrize(("low", "high"), [(0, 1e12), (-1e9, 1e9), (1e-100, 1e100)])
def test_the_width_of_a_range_changes_nothing(low, high):
    found = arrivals(estimate={"rate": {"min": low, "max": high}}).fit(daily(COUNTS)).to_dict()
    assert ends(found, "rate") == pytest.approx(poisson_ends(COUNTS), rel=1e-4)
    assert found["warnings"] == []


def test_a_tiny_rate_is_found_in_a_range_from_zero(outbreak):
    usual = epidemic({"beta": (0.05, 5), "reported": (0.01, 1)}, REPORTED).fit(outbreak).to_dict()
    flows = {"infection": "S -> I : 1e8 * beta * S * I / N"}
    tiny = epidemic({"beta": (0, 1), "reported": (0, 1)}, REPORTED, flows=flows).fit(outbreak).to_dict()
    assert 1e8 * np.array(ends(tiny, "beta")) == pytest.approx(ends(usual, "beta"), rel=1e-4)
    assert tiny["warnings"] == []


def test_a_stiff_truth_is_reached_though_the_starts_avoid_it():
    model = arrivals(
        value="1e6 * X",
        estimate={"share": {"min": 0.1, "max": 1e5}},
        flows={"leaving": "X -> : share * X"},
        compartments={"X": 1},
    )
    assert model.fit(daily([1000] * 5), starts=4).estimates["share"] == pytest.approx(1000, rel=1e-4)


def test_the_day_of_a_change_is_found_under_a_fixed_step_and_shown_as_a_date():
    model = arrivals(
        estimate={"rate": {"min": 1, "max": 1e4}, "cut.start": {"min": 0, "max": 300}},
        start_date="2025-01-01",
        run={"method": "discrete"},
        interventions={"cut": {"kind": "change", "set": {"rate": "rate / 2"}, "start": 1}},
    )
    fit = model.fit(daily([1000] * 200 + [500] * 100), starts=2)
    assert 199 < fit.estimates["cut.start"] <= 200
    assert "cut.start falls on 19 Jul 2025" in str(fit)
    assert any("only in jumps" in each for each in fit.warnings)


def test_the_middle_of_each_month_stays_so_in_the_forecast():
    table = pd.DataFrame({"date": ["2024-10-15", "2024-11-15", "2024-12-15"], "cases": [31, 30, 31]})
    dates = arrivals().fit(table, forecast=3).forecast()["date"]
    assert dates.astype(str).tolist() == ["2025-01-15", "2025-02-15", "2025-03-15"]


def test_names_that_clash_are_kept_apart(outbreak):
    model = epidemic(
        {"R0": (0.1, 10)},
        {"chain": {"value": "0.3 * new(infection)", "noise": "poisson"}},
        parameters={"R0": 1, "beta": "2 * R0 * gamma"},
    )
    fit = model.fit(outbreak.rename(columns={"cases": "chain"}), bayes=True, steps=20)
    values, groups = fit.summary().set_index("name")["value"], fit.to_arviz()
    assert values["R0.model"] == pytest.approx(2 * values["R0"])
    assert list(fit.to_dict()["posterior"]) == list(groups["posterior"].data_vars) == ["R0", "R0.model"]
    assert list(groups["log_likelihood"].data_vars) == ["chain_"]


def test_values_at_which_the_model_fails_are_impossible_and_counted(outbreak):
    found = epidemic({"beta": (0.05, 5), "I": (0.1, 50_000), "reported": (0.01, 1)}, REPORTED).fit(outbreak).to_dict()
    assert found["estimates"]["I"]["low"] < 10 < found["estimates"]["I"]["high"] < 30
    assert 0 < found["search"]["failed_share"] < 0.5
