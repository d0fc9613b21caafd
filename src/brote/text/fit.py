"""A fit as a page to read."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from itertools import groupby

import pandas as pd

from brote.inference.document import posterior_summary
from brote.inference.fitting import Fitted
from brote.inference.profiles import Interval
from brote.language import _, listing
from brote.model.evaluation import Array
from brote.model.units import moment_at
from brote.simulation.summary import date_at
from brote.text.numbers import MISSING, calendar_date, number, percentage, unit_name
from brote.text.results import scenario_label, title
from brote.text.tables import Heading, Page, Part, Row, Table

_MOST_ROWS = 30
_MOST_SERIES = 6  # that each get a table of their own


def fit_page(fit: Fitted) -> Page:
    parts: list[Part] = [*_data(fit), *_estimates(fit)]
    if fit.posterior:
        parts += _posterior(fit)
    if fit.scores:
        parts += _scores(fit)
    if fit.options.forecast:
        parts += _forecast(fit)
    if fit.warnings:
        parts.append(_("Read the warnings above before you rely on this fit."))
    return Page(title(fit.spec), parts)


def _data(fit: Fitted) -> Iterator[Part]:
    noises = {"normal": _("least squares"), "poisson": _("Poisson"), "negative_binomial": _("negative binomial")}
    series = listing(dict.fromkeys(f"{each.header} ({noises[each.noise.name]})" for each in fit.plan.observed))
    yield _("Fitted to {count} observations of {series}.", count=number(fit.observations), series=series)
    if grouping := fit.plan.grouping:
        count = len({each.label for each in fit.plan.observed})
        yield _('There are series for {count} groups of "{axis}".', count=count, axis=grouping.axis.name)
    if len(fit.spec.scenarios) > 1:
        yield _(
            'The data are taken to come from the scenario "{name}".',
            name=scenario_label(fit.spec, fit.plan.scenario.name),
        )
    yield from fit.whole.notes
    by_reason = sorted(fit.whole.left_out, key=lambda each: each[1])
    for reason, rows in groupby(by_reason, key=lambda each: each[1]):
        lines = [str(line) for line, _reason in rows]
        yield _(
            "Left out, line {lines}: {reason}", lines=listing([*lines[:12], *["…"] * (len(lines) > 12)]), reason=reason
        )


def _range(low: float, high: float) -> str:
    return f"{number(low, 4)} – {number(high, 4)}"


def _band_row(label: str, band: Array) -> list[str]:
    return [label, number(band[2], 4), _range(band[1], band[3]), _range(band[0], band[4])]


def _interval(interval: Interval) -> str:
    low, high = ("*" * is_open for is_open in (interval.low_is_open, interval.high_is_open))
    return f"{number(interval.low, 4)}{low} – {number(interval.high, 4)}{high}"


def _estimates(fit: Fitted) -> Iterator[Part]:
    names = [*(each.name for each in fit.likelihood.unknowns), fit.r0_name]
    rows: list[Row] = [
        [name, number(x), _interval(i)] for name, x, i in zip(names, [*fit.values, fit.r0], fit.intervals, strict=False)
    ]
    own, count = fit.likelihood.in_model, len(fit.values)
    yield Table(
        ["", _("Estimate"), _("95 % interval")], [each for each in (rows[:own], rows[count:], rows[own:count]) if each]
    )
    if any(each.low_is_open or each.high_is_open for each in fit.intervals):
        yield _("* The data set no limit there: the interval ends where the search does.")
    yield from _dates(fit)
    if len(rows) > count and fit.plan.scenario.interventions:
        yield _("R0 is that of the model without its interventions.")
    yield _(
        "Log-likelihood {likelihood}; AIC {aic}. {reached} of {starts} starts reached this fit.",
        likelihood=number(round(-fit.best.loss, 2), 9),
        aic=number(round(fit.aic, 2), 9),
        reached=fit.best.reached,
        starts=fit.best.starts,
    )
    if not fit.posterior and any(each.prior for each in fit.plan.unknowns):
        yield _("The priors in the file count only with --bayes.")


def _dates(fit: Fitted) -> Iterator[str]:
    starts = {each.key("start") for each in fit.spec.interventions}
    for unknown, value, interval in zip(fit.plan.unknowns, fit.values, fit.intervals, strict=False):
        if (unknown.key or "").partition("[")[0] in starts and fit.spec.start_date:
            with suppress(OverflowError):  # a range beyond the calendar
                day, low, high = (
                    calendar_date(moment_at(t, fit.spec.start_date, fit.spec.time_unit))
                    for t in (value, interval.low, interval.high)
                )
                yield _("{name} falls on {date} ({low} – {high}).", name=unknown.name, date=day, low=low, high=high)


def _posterior(fit: Fitted) -> Iterator[Part]:
    yield Heading(_("Posterior"), 2)
    rows = [
        [
            name,
            each.get("prior", ""),
            number(each["mean"], 4),
            _range(each["low"], each["high"]),
            *([number(each["r_hat"], 3), number(each["ess"], 2)] if "ess" in each else ["", ""]),
        ]
        for name, each in posterior_summary(fit).items()
    ]
    yield Table(["", _("Prior"), _("Mean"), _("95 % interval"), "R-hat", _("Effective draws")], [rows], 2)


def _scores(fit: Fitted) -> Iterator[Part]:
    yield Heading(_("The last {count} rows, held out and forecast", count=fit.options.holdout), 2)
    if len(fit.scores) > _MOST_SERIES:
        yield _scores_in_one_table(fit)
        return
    for observed, score in zip(fit.plan.observed, fit.scores, strict=True):
        if score is None:
            yield _('"{column}" has too few values to be scored.', column=observed.column)
            continue
        rows = [
            [_("Mean absolute error"), number(score.error, 3), number(score.naive_error, 3)],
            [_("Weighted interval score"), number(score.interval_score, 3), number(score.naive_interval_score, 3)],
            [_("Within the 50 % band"), percentage(score.within_50, 0), MISSING],
            [_("Within the 95 % band"), percentage(score.within_95, 0), MISSING],
        ]
        yield Table([observed.column, _("Model"), _("Last value again")], [rows])
        better = score.interval_score < score.naive_interval_score
        yield _("The model beats the naive forecast.") if better else _("The model does not beat the naive forecast.")


def _scores_in_one_table(fit: Fitted) -> Table:
    rows = [
        [
            observed.column,
            number(score.interval_score, 3),
            number(score.naive_interval_score, 3),
            percentage(score.within_95, 0),
        ]
        for observed, score in zip(fit.plan.observed, fit.scores, strict=True)
        if score
    ]
    return Table(["", _("Weighted interval score"), _("Last value again"), _("Within the 95 % band")], [rows])


def _forecast(fit: Fitted) -> Iterator[Part]:
    assert fit.forecast is not None
    spec, first = fit.spec, fit.whole.periods.at.size
    times = fit.forecast.periods.at[first:][:_MOST_ROWS].tolist()
    labels = [calendar_date(moment) if (moment := date_at(spec, t)) else number(t) for t in times]
    when = _("Date") if spec.start_date else unit_name(spec.time_unit).capitalize()
    for name, bands in fit.forecast.bands.items():
        if len(fit.plan.observed) > _MOST_SERIES:
            heading = _("Forecast for {when}", when=labels[-1] if spec.start_date else f"t = {labels[-1]}")
            yield Heading(f"{heading}: {scenario_label(spec, name)}" if len(spec.scenarios) > 1 else heading, 2)
            last = bands[:, :, first + len(labels) - 1].T
            rows = [_band_row(each.column, band) for each, band in zip(fit.plan.observed, last, strict=True)]
            yield Table(["", _("Median"), "50 %", "95 %"], [rows])
            yield _("Save the results to get every period.")
            continue
        for index, observed in enumerate(fit.plan.observed):
            heading = _("Forecast of {column}", column=observed.column)
            yield Heading(f"{heading}: {scenario_label(spec, name)}" if len(spec.scenarios) > 1 else heading, 2)
            rows = [_band_row(label, band) for label, band in zip(labels, bands[:, index, first:].T, strict=False)]
            yield Table([when, _("Median"), "50 %", "95 %"], [rows])
    if fit.options.forecast > _MOST_ROWS and len(fit.plan.observed) <= _MOST_SERIES:
        yield _("The first {count} periods are shown. Save the results to get them all.", count=_MOST_ROWS)
    yield _("The bands carry the uncertainty of the estimates and of the counts, but not that of the model itself.")


def comparison_page(frame: pd.DataFrame) -> Page:
    rows = [
        [
            each["model"],
            number(each["unknowns"]),
            *(number(round(each[key], 2), 9) for key in ("log_likelihood", "aic", "delta_aic")),
            percentage(each["weight"]),
            number(each["r0"], 4),
        ]
        for each in frame.to_dict("records")
    ]
    header = [_("Model"), _("Unknowns"), _("Log-likelihood"), "AIC", "ΔAIC", _("Weight"), "R0"]
    advice = _(
        "The lowest AIC is best. Models within 2 of it do about as well; those beyond 10 have almost no support."
    )
    return Page(_("Comparison"), [Table(header, [rows]), advice])
