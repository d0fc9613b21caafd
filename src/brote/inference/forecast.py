"""Forecasts that carry the uncertainty of the parameters and of the observations, and their scores."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from brote.inference.likelihood import Likelihood
from brote.inference.observations import Observations, Periods
from brote.model.evaluation import Array
from brote.model.spec import Scenario
from brote.simulation.draws import QUANTILES

_LEVELS = np.array(list(QUANTILES.values()))
_NOISE_DRAWS = 4000


@dataclass(frozen=True)
class Forecast:
    """`bands` is [quantile, series, row] for each scenario. The first `fitted` rows are those of the fit."""

    periods: Periods
    fitted: int
    bands: Mapping[str, Array]
    failures: Mapping[str, int]  # draws whose run failed, by scenario


@dataclass(frozen=True)
class Score:
    """Of one series over the rows held out. Lower is better for the errors and the weighted interval scores."""

    rows: int
    error: float
    naive_error: float
    interval_score: float
    naive_interval_score: float
    within_50: float
    within_95: float


def forecast(
    likelihood: Likelihood, draws: Array, periods: Periods, scenarios: tuple[Scenario, ...], seed: int
) -> Forecast:
    bands, failures = {}, {}
    for scenario in scenarios:
        random = np.random.default_rng(seed)  # the same noise, so that equal scenarios get equal bands
        predictor = likelihood.predictor_for(scenario, periods)
        means, spreads = likelihood.predict(draws, predictor=predictor)
        sound = ~np.isnan(means).all(axis=(1, 2))
        bands[scenario.name] = np.full((_LEVELS.size, *means.shape[1:]), np.nan)
        failures[scenario.name] = predictor.failures
        for index, each in enumerate(likelihood.plan.observed if sound.any() else ()):
            mean, spread = (np.tile(a[sound, index], (-(-_NOISE_DRAWS // len(draws)), 1)) for a in (means, spreads))
            rows = np.isfinite(mean).all(axis=0) & (spread > 0).all(axis=0)
            seen = each.noise.draw(random, mean[:, rows], spread[:, rows])
            if (
                not each.noise.counts
                and np.nanmin(likelihood.data.values[index]) >= 0
                and mean[:, rows].min(initial=0) >= 0
            ):
                seen = np.maximum(seen, 0)
            bands[scenario.name][:, index, rows] = np.quantile(seen, _LEVELS, axis=0, method="inverted_cdf")
    return Forecast(periods, likelihood.data.periods.at.size, bands, failures)


def scores(found: Forecast, scenario: str, whole: Observations) -> list[Score | None]:
    """For each series, against a naive forecast: the last value again, as uncertain as its past changes suggest."""
    results: list[Score | None] = []
    for index, values in enumerate(whole.values):
        rows = np.flatnonzero(~np.isnan(values))
        past, ahead = rows[rows < found.fitted], rows[rows >= found.fitted]
        if past.size < 2 or not ahead.size:
            results.append(None)
            continue
        times, seen = whole.periods.at, values[ahead]
        changes = np.diff(values[past]) / np.sqrt(np.diff(times[past]))
        reach = np.quantile(np.append(changes, -changes), _LEVELS)[:, None] * np.sqrt(times[ahead] - times[past[-1]])
        naive = np.maximum(values[past[-1]] + reach, 0 if values[past].min() >= 0 else -np.inf)
        bands = found.bands[scenario][:, index, ahead]
        errors = (float(np.abs(each[2] - seen).mean()) for each in (bands, naive))
        within = (float(np.mean((bands[k] <= seen) & (seen <= bands[-1 - k]))) for k in (1, 0))
        results.append(Score(ahead.size, *errors, *(_interval_score(each, seen) for each in (bands, naive)), *within))
    return results


def _interval_score(bands: Array, seen: Array) -> float:
    """The weighted interval score, which is twice the mean quantile loss."""
    return float(2 * np.mean(((seen < bands) - _LEVELS[:, None]) * (bands - seen)))
