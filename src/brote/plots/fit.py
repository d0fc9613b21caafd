"""The charts of a fit."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from brote.errors import BroteError
from brote.inference.fitting import Fitted
from brote.language import _
from brote.plots.chart import PALETTE, Band, Chart, Line, Mark, Markers, Panel
from brote.plots.kinds import Makers, Picture, Plots
from brote.plots.runs import band_marks, grid_columns, time_chart, time_label
from brote.text.results import scenario_label, title

_GREY = len(PALETTE) - 1
_SMOOTH_POINTS = 400
_BINS = 40
_MOST_SERIES = 32


class FitCharts(Plots):
    def __init__(self, fit: Fitted) -> None:
        self._fit, self._spec, self._data = fit, fit.spec, fit.likelihood.data
        largest = np.argsort(-np.nansum(np.abs(fit.whole.values), axis=1), kind="stable")[:_MOST_SERIES]
        self._shown = [(index, fit.plan.observed[index]) for index in sorted(largest.tolist())]

    def _chart(self, panels: list[Panel], columns: int) -> Chart:
        chart, count = time_chart(self._spec, panels, columns), len(self._fit.plan.observed)
        if len(self._shown) == count:
            return chart
        remark = _("These are the {shown} largest of {count} series.", shown=len(self._shown), count=count)
        return replace(chart, remark=remark)

    def makers(self) -> Makers:
        return {
            "fit": (self._curves, True),
            "residuals": (self._residuals, True),
            "draws": (self._draws, True),
            "forecast": (self._forecast, self._fit.forecast),
        }

    def preferred(self) -> str:
        return "forecast" if self._fit.forecast else "fit"

    def other(self, kind: str) -> Picture:
        if kind == "forecast":
            raise BroteError(_("this plot needs a forecast. Add, for example, --forecast 8"))
        return super().other(kind)

    def _points(self, index: int) -> list[Mark]:
        whole, fitted = self._fit.whole, self._data.periods.at.size
        marks: list[Mark] = [Markers(_("data"), whole.periods.at[:fitted], whole.values[index, :fitted], "datum")]
        if self._fit.options.holdout:
            marks.append(Markers(_("held out"), whole.periods.at[fitted:], whole.values[index, fitted:], "held"))
        return marks

    def _curves(self) -> Chart:
        fit, periods = self._fit, self._fit.whole.periods
        even = np.allclose(periods.end - periods.start, periods.end[-1] - periods.start[-1])
        if even and not self._spec.run.step:
            periods = periods.placed(np.linspace(periods.at[0], periods.at[-1], _SMOOTH_POINTS))
        means = fit.likelihood.predict(
            fit.best.point[None], predictor=fit.likelihood.predictor_for(fit.plan.scenario, periods)
        )[0]
        panels = [
            Panel(
                each.label or "",
                time_label(self._spec),
                each.header,
                [Line(_("fitted model"), periods.at, means[0, i], 0), *self._points(i)],
            )
            for i, each in self._shown
        ]
        return self._chart(panels, grid_columns(len(panels)))

    def _residuals(self) -> Chart:
        times, panels = self._data.periods.at, []
        for index, each in self._shown:
            band = Band(_("where 95 % should lie"), times[[0, -1]], np.full(2, -1.96), np.full(2, 1.96), _GREY, 0.1)
            marks: list[Mark] = [band, Line("", times[[0, -1]], np.zeros(2), _GREY, shape="thin")]
            marks.append(Markers(_("data"), times, self._fit.residuals[index], "datum"))
            panels.append(Panel(each.column, time_label(self._spec), _("Residual (standard deviations)"), marks))
        return self._chart(panels, grid_columns(len(panels)))

    def _forecast(self) -> Chart:
        found, spec, panels = self._fit.forecast, self._spec, []
        assert found is not None
        times = found.periods.at
        for index, each in self._shown:
            for name, bands in found.bands.items():
                marks: list[Mark] = []
                for rows, colour, label in (
                    (slice(found.fitted), 0, _("fit")),
                    (slice(found.fitted - 1, None), 1, _("forecast")),
                ):
                    marks += band_marks(label, times[rows], bands[:, index, rows], colour)
                heading = scenario_label(spec, name) if len(spec.scenarios) > 1 else ""
                panels.append(Panel(heading, time_label(spec), each.column, [*marks, *self._points(index)]))
        if len(found.bands) == 1 and len(panels) > 3:
            return self._chart(panels, grid_columns(len(panels)))
        if len(found.bands) > 3:
            return self._chart(panels, grid_columns(len(found.bands)))
        return replace(self._chart(panels, len(found.bands)), share_y="row")

    def _draws(self) -> Chart:
        fit = self._fit
        values = fit.likelihood.scale.values(fit.draws)
        columns = {
            each.name: (column, best)
            for each, column, best in zip(fit.plan.unknowns, values.T, fit.values, strict=False)
        }
        if fit.r0_draws is not None:
            columns[fit.r0_name] = fit.r0_draws[np.isfinite(fit.r0_draws)], fit.r0
        panels = []
        for name, (column, best) in columns.items():
            low, high = np.quantile(column, [0.002, 0.998])
            margin = max(high - low, 1e-6 * abs(high), 1e-300) / 20
            counts, edges = np.histogram(column, _BINS, (min(low, best) - margin, max(high, best) + margin))
            marks: list[Mark] = [
                Line(_("posterior") if fit.posterior else _("draws"), edges, counts.astype(float), 0, shape="stairs"),
                Line(_("best fit"), np.full(2, best), np.array([0, counts.max()]), 1, 1),
            ]
            panels.append(Panel("", name, _("Draws"), marks))
        return Chart(title(self._spec), panels, grid_columns(len(panels)))
