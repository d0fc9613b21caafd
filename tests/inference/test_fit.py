"""Fits against closed forms and against SciPy."""

import json
import math

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from scipy.integrate import odeint

import brote
from brote.cli.main import main

pytestmark = pytest.mark.filterwarnings("ignore::brote.BroteWarning")

DROP = stats.chi2.ppf(0.95, 1) / 2
COUNTS = [3, 7, 4, 6, 2, 5, 8, 4, 5, 6]


def arrivals(noise="poisson", value="new(arrival)", estimate=None, **tables):
    """People arrive at a steady rate, so that every answer has a closed form."""
    fit = {
        "estimate": estimate or {"rate": {"min": 0.01, "max": 100}},
        "observe": {"cases": {"value": value, "noise": noise}},
    }
    model = brote.Model(
        compartments={"X": 0}, parameters={"rate": 1, "share": 1}, flows={"arrival": "-> X : rate"}, fit=fit
    )
    return model.with_tables(**tables)


def daily(cases, first=1, spacing=1):
    return pd.DataFrame({"day": first + spacing * np.arange(len(cases)), "cases": cases})


def sir(beta, first, days, gamma=0.2, size=10_000, drop=None):
    """S, I and R from SciPy. `drop` is a time, and the factor on beta from then on."""

    def rates(y, t):
        infections = beta * (drop[1] if drop and t >= drop[0] else 1) * y[0] * y[1] / size
        return -infections, infections - gamma * y[1], gamma * y[1]

    return odeint(rates, (size - first, first, 0), days, rtol=1e-12, atol=1e-12, hmax=0.25).T


def epidemic(estimate, observe, **tables):
    return brote.Model(
        compartments={"S": "10000 - I", "I": 10, "R": 0},
        parameters={"beta": 1, "gamma": 0.2, "reported": 1},
        flows={"infection": "S -> I : beta * S * I / N", "recovery": "I -> R : gamma * I"},
        fit={"estimate": {key: {"min": low, "max": high} for key, (low, high) in estimate.items()}, "observe": observe},
    ).with_tables(**tables)


@pytest.fixture(scope="module")
def outbreak():
    means = -0.3 * np.diff(sir(0.45, 10, np.arange(61.0))[0])
    return daily(np.random.default_rng(0).negative_binomial(20, 20 / (20 + means)))


REPORTED = {"cases": {"value": "reported * new(infection)", "noise": "negative_binomial"}}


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


def test_a_forecast_is_the_negative_binomial_of_a_poisson_rate():
    """With an even prior in its logarithm, the rate is gamma, and the next count negative binomial."""
    fit = arrivals().fit(daily([40, 50]), forecast=3)
    # The spread of the rate widens this by a fifth over the Poisson's, which 1,000 draws show to within 1.5 counts.
    exact = stats.nbinom.ppf([0.025, 0.25, 0.5, 0.75, 0.975], 90, 2 / 3)
    forecast = fit.forecast()
    assert forecast["time"].tolist() == [3, 4, 5]
    assert forecast[["low_95", "low_50", "median", "high_50", "high_95"]].mean().tolist() == pytest.approx(
        exact, abs=1.5
    )
    assert stats.kstest(fit.draws()["rate"], stats.gamma(90, scale=0.5).cdf).pvalue > 0.01


def test_draws_follow_a_curved_ridge():
    estimate = {key: {"min": 0.1, "max": 10} for key in ("rate", "share")}
    draws = arrivals(value="(share + rate) * 1000", estimate=estimate).fit(daily([5000] * 4)).draws()
    assert (draws["rate"] + draws["share"]).std() == pytest.approx(math.sqrt(5000 / 4) / 1000, rel=0.15)
    assert (draws["rate"] > draws["share"]).mean() == pytest.approx(0.5, abs=0.1)


def test_every_scenario_is_forecast(outbreak):
    campaign = {"kind": "vaccination", "pace": "pulse", "from": "S", "to": "R", "start": 20, "coverage": 0.9}
    model = epidemic({"beta": (0.05, 5), "reported": (0.01, 1)}, REPORTED, interventions={"campaign": campaign})
    found = model.fit(outbreak[:18], forecast=10).to_dict()["forecast"]
    without, vaccinated = (found[name]["cases"] for name in ("baseline", "intervention"))
    assert without["median"][:2] == pytest.approx(vaccinated["median"][:2], rel=0.05)
    assert vaccinated["high_95"][-1] < without["low_95"][-1]


def test_rows_held_out_do_not_reach_the_fit_and_are_scored(outbreak):
    model = epidemic({"beta": (0.05, 5), "reported": (0.01, 1)}, REPORTED)
    fit = model.fit(outbreak, holdout=30)
    assert dict(fit.estimates) == pytest.approx(dict(model.fit(outbreak[:30]).estimates), rel=1e-3)
    score, rows = fit.to_dict()["holdout"]["cases"], fit.forecast()
    seen = outbreak["cases"][30:].to_numpy()
    assert score["naive_error"] == pytest.approx(np.abs(seen - outbreak["cases"][29]).mean())

    def interval_score(alpha, low, high):
        return high - low + 2 / alpha * (np.maximum(low - seen, 0) + np.maximum(seen - high, 0))

    parts = [np.abs(seen - rows["median"]) / 2, 0.25 * interval_score(0.5, rows["low_50"], rows["high_50"])]
    parts.append(0.025 * interval_score(0.05, rows["low_95"], rows["high_95"]))
    assert score["interval_score"] == pytest.approx(sum(parts).mean() / 2.5)
    assert score["within_95"] > 0.85
    assert "The model beats the naive forecast" in str(fit)


def test_the_posterior_of_a_gamma_prior_is_gamma_and_arviz_reads_it(tmp_path):
    prior = {"distribution": "gamma", "mean": 2, "sd": 0.5}
    fit = arrivals(estimate={"rate": {"min": 0, "max": 50, "prior": prior}}).fit(daily(COUNTS), bayes=True, steps=400)
    found, exact = fit.to_dict()["posterior"]["rate"], stats.gamma(16 + 50, scale=1 / 18)
    assert found["mean"] == pytest.approx(exact.mean(), abs=4 * exact.std() / math.sqrt(found["ess"]))
    assert (found["low"], found["high"]) == pytest.approx(exact.interval(0.95), rel=0.025)
    assert fit.estimates["rate"] == pytest.approx(5, rel=1e-5)

    from brote.inference.bayes import libraries

    stored = libraries()[1].from_netcdf(str(fit.save(tmp_path / "posterior.nc")[0]))
    rates = stored.posterior["rate"].values
    assert rates.mean() == pytest.approx(exact.mean(), rel=0.02)
    np.testing.assert_allclose(stored.log_likelihood["cases"].values[..., 0], stats.poisson.logpmf(3, rates), rtol=1e-6)


def test_short_chains_are_warned_of():
    assert any("has not converged" in each for each in arrivals().fit(daily(COUNTS), bayes=True, steps=20).warnings)


def test_a_seed_repeats_a_forecast():
    first, again, other = (arrivals().fit(daily(COUNTS), forecast=2, seed=seed).draws() for seed in (1, 1, 2))
    assert first.equals(again)
    assert not first.equals(other)


@pytest.fixture
def folder(tmp_path, monkeypatch, outbreak):
    monkeypatch.chdir(tmp_path)
    outbreak.to_csv("cases.csv", index=False)
    model = epidemic({"beta": (0.05, 5), "reported": (0.01, 1)}, REPORTED, fit={"data": "cases.csv"})
    model.save("flu.toml")
    model.with_tables(fit={"observe": {"cases": {"noise": "poisson"}}}).save("poisson.toml")
    return tmp_path


def printed(capsys, command):
    assert main([*command.split(), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_the_fitted_model_runs_refits_and_lends_its_draws(folder, capsys):
    found = printed(capsys, "fit flu.toml --forecast 3 --out results")
    pictures, tables = ("fit", "residuals", "draws", "forecast"), ("estimates", "residuals", "draws", "forecast")
    names = {"fitted.toml", *(f"{each}.png" for each in pictures), *(f"{each}.csv" for each in tables)}
    assert {path.name for path in (folder / "results").iterdir()} == names
    beta = found["estimates"]["beta"]
    assert brote.load("results/fitted.toml").value("beta") == pytest.approx(beta["value"], rel=1e-9)
    assert printed(capsys, "fit results/fitted.toml")["aic"] == pytest.approx(found["aic"])

    runs = printed(capsys, "run results/fitted.toml --draws results/draws.csv --out bands.png")
    assert np.quantile(runs["sweep"]["beta"], [0.025, 0.975]) == pytest.approx([beta["low"], beta["high"]], rel=0.004)
    baseline = runs["scenarios"]["baseline"]
    assert baseline["quantiles"]["infections"]["median"] == pytest.approx(np.median(baseline["infections"]))


def test_no_input_or_edited_model_is_written_over(folder, capsys):
    printed(capsys, "fit flu.toml --out fitted.toml")
    printed(capsys, "fit flu.toml --out fitted.toml")
    with open("fitted.toml", "a") as file:
        file.write("# mine\n")
    before = {path: path.read_bytes() for path in folder.iterdir()}
    for command in (
        "fit flu.toml --out cases.csv",
        "fit flu.toml --out flu.toml",
        "fit flu.toml --out fitted.toml",
        "run flu.toml --until 9 --out cases.csv",
    ):
        assert main(command.split()) == 2
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_models_are_ranked_by_aic_on_the_same_data_only(folder, capsys):
    found = printed(capsys, "fit poisson.toml flu.toml")
    best, other = found["comparison"]
    assert (best["model"], best["unknowns"], other["unknowns"]) == ("flu", 3, 2)
    assert other["delta_aic"] == pytest.approx(found["models"]["poisson"]["aic"] - found["models"]["flu"]["aic"])
    assert other["weight"] / best["weight"] == pytest.approx(math.exp(-other["delta_aic"] / 2))
    with pytest.raises(brote.BroteError, match="different observations"):
        brote.compare_fits([brote.load("flu.toml").fit(), brote.load("flu.toml").fit(holdout=1)])


def test_setting_an_unknown_holds_it_fixed(folder, capsys):
    assert list(printed(capsys, "fit flu.toml --set reported=0.3")["estimates"]) == ["beta", "cases.dispersion"]


def test_setting_the_number_of_an_intervention_holds_it_fixed(folder, capsys):
    cut = {"kind": "change", "set": {"beta": "beta / 2"}, "start": 1}
    estimate = {"cut": {"start": {"min": 0, "max": 60}}}
    brote.load("flu.toml").with_tables(interventions={"cut": cut}, fit={"estimate": estimate}).save("cut.toml")
    assert "cut.start" not in printed(capsys, "fit cut.toml --set cut.start=50")["estimates"]
    assert main(["fit", "flu.toml", "--set", "beta=1", "--set", "reported=1"]) == 2
    assert "nothing to estimate" in capsys.readouterr().err


def test_an_unknown_cannot_be_estimated_twice():
    span, cut = {"min": 0, "max": 9}, {"kind": "change", "set": {"rate": 2}, "start": 1}
    with pytest.raises(brote.BroteError, match="twice"):
        arrivals(estimate={"cut.start": span, "cut": {"start": span}}, interventions={"cut": cut}).fit(daily(COUNTS))


def test_a_new_copy_of_the_example_brings_its_data(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert printed(capsys, "new island-fit isla.toml")["files"] == ["isla.toml", "isla.csv"]
    assert main(["fit", "isla.toml", "--lang", "es"]) == 0
    assert "0,39955" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("[fit.estimate.beta]", "[fit.estimate.betta]", '"beta"'),
        ("min = 0.05", "min = 50", 'above "min"'),
        ("max = 5", "max = 1e308", "1e100"),
        ("min = 0.05", "mim = 0.05", '"min"'),
        ("new(infection)", "new(infeccion)", '"infection"'),
        ("new(infection)", "infection", "new(infection)"),
        ("reported * ", "", "nothing in the scenario"),
        ('"negative_binomial"', '"negbin"', "negative_binomial"),
        ('"negative_binomial"', '"poisson"\ndispersion = 3', "no meaning"),
        ('"cases.csv"', '"casos.csv"', "no file"),
        ("max = 5", 'max = 5\nprior = { distribution = "gamma", mean = -1, sd = 1 }', "mean > 0"),
        ("max = 5", 'max = 5\nprior = { distribution = "normal", mean = 1 }', "mean, sd"),
        ("max = 5", 'max = 5\nprior = { distribution = "uniform", min = 8, max = 9 }', "no weight"),
        ("gamma * I", "new(infection)", "only in"),
        ("gamma * I", "gamma * sqrt(-I)", "no values in its ranges"),
    ],
)
def test_a_fault_in_the_fit_table_is_shown_at_its_line(folder, capsys, old, new, words):
    text = (folder / "flu.toml").read_text()
    assert old in text
    (folder / "flu.toml").write_text(text.replace(old, new))
    assert main(["fit", "flu.toml"]) == 2
    message = capsys.readouterr().err
    assert message.split(":")[1].isdigit()
    assert words in message


@pytest.mark.parametrize(
    ("cases", "words"), [([3, 2.5, 4, 1], "whole counts"), ([3, -1, 4, 1], "whole counts"), ([3], "too few")]
)
def test_data_that_cannot_be_fitted(cases, words):
    with pytest.raises(brote.BroteError, match=words):
        arrivals().fit(daily(cases))
