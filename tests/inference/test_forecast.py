"""Draws, forecasts and posteriors against closed forms."""

import math

import numpy as np
import pytest
from fitted import COUNTS, REPORTED, arrivals, daily, epidemic
from scipy import stats

pytestmark = pytest.mark.filterwarnings("ignore::brote.BroteWarning")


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
