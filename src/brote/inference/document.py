"""A fit as plain data and as tables."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from brote.errors import BroteError
from brote.inference.fitting import Fitted
from brote.inference.observations import Periods
from brote.inference.profiles import correlations
from brote.inference.sampling import describe_prior
from brote.language import _
from brote.model.evaluation import Array
from brote.simulation.draws import QUANTILES
from brote.simulation.summary import date_at, plain_data


def fit_document(fit: Fitted) -> dict[str, Any]:
    likelihood, names = fit.likelihood, [each.name for each in fit.likelihood.unknowns]
    estimates = [
        {"value": value, **asdict(interval), "min": unknown.low, "max": unknown.high}
        for unknown, value, interval in zip(likelihood.unknowns, fit.values, fit.intervals, strict=False)
    ]
    correlation = correlations(fit.best.information, likelihood.in_model)
    r0_interval = asdict(fit.intervals[-1]) if len(fit.intervals) > len(names) else {"low": None, "high": None}
    document = {
        "name": fit.spec.name,
        "time_unit": fit.spec.time_unit,
        "start_date": fit.spec.start_date and fit.spec.start_date.isoformat(),
        "scenario": fit.plan.scenario.name,
        "data": {
            "file": fit.whole.series.file,
            "notes": fit.whole.notes,
            "left_out": [{"line": line, "reason": reason} for line, reason in fit.whole.left_out],
        },
        "estimates": dict(zip(names, estimates, strict=True)),
        "r0": {"value": fit.r0, **r0_interval},
        "log_likelihood": -fit.best.loss,
        "aic": fit.aic,
        "observations": fit.observations,
        "correlation": {
            name: dict(zip(names, row, strict=False)) for name, row in zip(names, correlation, strict=False)
        },
        "search": {"starts": fit.best.starts, "reached": fit.best.reached, "failed_share": fit.failed_share},
        "seed": fit.options.seed,
        "series": _by_series(residual_frame(fit)),
        "warnings": fit.warnings,
    }
    if fit.posterior:
        document["posterior"] = posterior_summary(fit)
    if fit.forecast:
        scenarios = forecast_frame(fit).groupby("scenario", sort=False)
        document["forecast"] = {name: _by_series(rows.drop(columns="scenario")) for name, rows in scenarios}
    if fit.scores:
        document["holdout"] = {
            each.column: score and asdict(score) for each, score in zip(fit.plan.observed, fit.scores, strict=True)
        }
    return dict(plain_data(document))


def posterior_summary(fit: Fitted) -> dict[str, dict[str, Any]]:
    """By unknown, and then for R0."""
    assert fit.posterior is not None
    values = fit.likelihood.scale.values(fit.posterior.chains.reshape(-1, len(fit.values)))

    def described(draws: Array) -> dict[str, Any]:
        low, median, high = np.nanquantile(draws, [0.025, 0.5, 0.975])
        return {"mean": np.nanmean(draws), "sd": np.nanstd(draws), "median": median, "low": low, "high": high}

    checks = zip(fit.likelihood.unknowns, values.T, fit.posterior.r_hat, fit.posterior.ess, strict=True)
    found = {
        u.name: {**described(draws), "r_hat": r_hat, "ess": ess, "prior": describe_prior(u)}
        for u, draws, r_hat, ess in checks
    }
    if fit.r0_draws is not None:
        found[fit.r0_name] = described(fit.r0_draws)
    return found


def _by_series(frame: pd.DataFrame) -> dict[Any, Any]:
    if "date" in frame:
        frame = frame.assign(date=[each.isoformat().removesuffix("T00:00:00") for each in frame["date"]])
    return {name: rows.drop(columns="series").to_dict("list") for name, rows in frame.groupby("series", sort=False)}


def _times(fit: Fitted, periods: Periods) -> dict[str, Any]:
    dates = [date_at(fit.spec, t) for t in periods.at.tolist()]
    return {"time": periods.at, **({"date": np.array(dates, dtype="datetime64[s]")} if fit.spec.start_date else {})}


def estimate_frame(fit: Fitted) -> pd.DataFrame:
    names = [*(each.name for each in fit.likelihood.unknowns), fit.r0_name]
    rows = zip(names, [*fit.values, fit.r0], fit.intervals, strict=False)
    return pd.DataFrame([{"name": name, "value": value, **asdict(interval)} for name, value, interval in rows])


def residual_frame(fit: Fitted) -> pd.DataFrame:
    data = fit.likelihood.data
    frames = [
        pd.DataFrame(
            {"series": each.column, **_times(fit, data.periods), "observed": seen, "fitted": mean, "residual": error}
        )
        for each, seen, mean, error in zip(fit.plan.observed, data.values, fit.means, fit.residuals, strict=True)
    ]
    return pd.concat(frames).dropna(subset="observed").reset_index(drop=True)


def forecast_frame(fit: Fitted) -> pd.DataFrame:
    """The rows after those that were fitted, with what was held out under "observed"."""
    found = fit.forecast
    if found is None:
        raise BroteError(_("no forecast was asked for. Give the number of periods, as in forecast=8."))
    ahead, frames = slice(found.fitted, None), []
    seen = np.pad(fit.whole.values, ((0, 0), (0, fit.options.forecast)), constant_values=np.nan)[:, ahead]
    for name, bands in found.bands.items():
        for index, each in enumerate(fit.plan.observed):
            columns = {**_times(fit, found.periods[ahead]), **dict(zip(QUANTILES, bands[:, index, ahead], strict=True))}
            held_out = {"observed": seen[index]} if fit.options.holdout else {}
            frames.append(pd.DataFrame({"scenario": name, "series": each.column, **columns, **held_out}))
    return pd.concat(frames, ignore_index=True)


def draw_frame(fit: Fitted) -> pd.DataFrame:
    """Only the model's own unknowns, so that every column is something that a run can set."""
    values = fit.likelihood.scale.values(fit.draws)
    return pd.DataFrame({each.name: column for each, column in zip(fit.plan.unknowns, values.T, strict=False)})


def comparison_frame(fits: Sequence[Fitted], labels: Sequence[str]) -> pd.DataFrame:
    """Best first. AIC compares only likelihoods of the very same observations."""
    for fit, label in zip(fits, labels, strict=True):
        if _observations(fit) != _observations(fits[0]):
            message = _(
                '"{name}" and "{first}" are fitted to different observations, so their AIC cannot be compared. '
                "Give them the same data, columns and start.",
                name=label,
                first=labels[0],
            )
            raise BroteError(message)
    aic = np.array([fit.aic for fit in fits])
    support = np.exp((aic.min() - aic) / 2)
    frame = pd.DataFrame(
        {
            "model": labels,
            "unknowns": [len(fit.values) for fit in fits],
            "log_likelihood": [-fit.best.loss for fit in fits],
            "aic": aic,
            "delta_aic": aic - aic.min(),
            "weight": support / support.sum(),
            "r0": [fit.r0 for fit in fits],
        }
    )
    return frame.sort_values("aic", kind="stable", ignore_index=True)


def _observations(fit: Fitted) -> list[list[float]]:
    return sorted(row[~np.isnan(row)].tolist() for row in fit.likelihood.data.values)
