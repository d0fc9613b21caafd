"""The charts of stochastic replicates: bands, sample paths, distributions and chances."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from brote.language import _
from brote.model.evaluation import Array
from brote.model.infection import infected_compartments
from brote.plots.chart import PALETTE, Band, Chart, Line, Mark, Panel, Shade, Spans
from brote.plots.kinds import Makers
from brote.plots.runs import RunCharts, grid_columns, time_chart, time_label
from brote.simulation.draws import QUANTILES
from brote.simulation.outcome import Simulation
from brote.simulation.stochastic.distribution import Z_95, Distribution
from brote.simulation.stochastic.replicates import Replicated
from brote.text.headlines import watched_compartment
from brote.text.numbers import number, unit_name
from brote.text.results import scenario_label, title

_MOST_BARS = 50
_GREY = len(PALETTE) - 1


class ReplicateCharts(RunCharts):
    """The kinds that a single run has show means, but for those of single series, which show bands."""

    def __init__(self, simulation: Replicated, document: Callable[[], Mapping[str, Any]]) -> None:
        super().__init__(simulation)
        self._summaries, self._document = simulation.summaries[0], document
        self._runs, self._times = simulation.spec.run.runs or 0, simulation.times
        self._names = {name: scenario_label(self._spec, name) for name in self._summaries}

    @cached_property
    def _smooth(self) -> Simulation:
        return self._reported

    def makers(self) -> Makers:
        spec, usual, first = self._spec, dict(super().makers()), next(iter(self._summaries.values()))
        if self._runs == 1:
            return usual
        shown = list(dict.fromkeys([*self._followed(), *(infected_compartments(spec) or spec.compartments)]))[:4]
        sizes = ["infections"] if "infections" in first.measures else []
        means = {kind: (self._of_means(make), possible) for kind, (make, possible) in usual.items()}
        return {
            "bands": (lambda: self._grid(shown, self._bands, self._band_remark()), True),
            "paths": (lambda: self._grid(shown, self._paths, self._path_remark()), True),
            "final-size": (self._final_size, sizes),
            "peak": (self._peaks, True),
            "chances": (self._chances, first.occurrences),
            **means,
            **{kind: usual[kind] for kind in ("each", "incidence")},
        }

    def _followed(self) -> list[str]:
        return list(
            dict.fromkeys([watched_compartment(self._spec), *(each.name for each in self._spec.run.thresholds)])
        )

    def _of_means(self, make: Callable[[], Any]) -> Callable[[], Any]:
        def made() -> Any:
            picture, note = make(), _("Means of {runs} runs", runs=number(self._runs))
            if isinstance(picture, Chart):
                return replace(picture, remark=" · ".join(filter(None, (note, picture.remark))))
            return picture

        return made

    def _series_by_label(self, label: str, axis: str) -> Chart:
        whole = super()._series_by_label
        chart: Chart = self._of_means(lambda: whole(label, axis))()
        return chart

    def _band_remark(self) -> str:
        return _("The median of {runs} runs, with the middle 50 % and 95 %", runs=number(self._runs))

    def _path_remark(self) -> str:
        shown = len(next(iter(next(iter(self._summaries.values())).paths.values())))
        return _("The first {count} of {runs} runs", count=shown, runs=number(self._runs))

    def _apart(self, labels: Sequence[str]) -> Chart:
        return super()._apart(labels) if self._runs == 1 else self._grid(labels, self._bands, self._band_remark())

    def _grid(self, labels: Sequence[str], marks: Callable[[str, str], list[Mark]], remark: str) -> Chart:
        """A row for each series and a column for each scenario: bands that overlap cannot be read."""
        panels, several = [], len(self._names) > 1
        for label in labels:
            usual = self._overlaid(label)
            for name, shown in self._names.items():
                heading = f"{usual.title}: {shown}" if several else usual.title
                own = [*marks(name, label), *self._levels(name, label)]
                shades = self._shades([self._reported.outcomes[name]])
                panels.append(Panel(heading, time_label(self._spec), usual.y_label, own, shades))
        in_rows = several and len(self._names) <= 4
        chart = time_chart(self._spec, panels, len(self._names) if in_rows else grid_columns(len(panels)))
        return replace(chart, share_y="all" if len(labels) == 1 else "row" if in_rows else "none", remark=remark)

    def _per_time(self, label: str, values: Array) -> Array:
        return values / np.diff(self._times, prepend=np.nan) if label.startswith("new(") else values

    def _bands(self, name: str, label: str) -> list[Mark]:
        series = self._summaries[name].series[label]
        low_95, low_50, median, high_50, high_95 = self._per_time(label, series.quantiles([*QUANTILES.values()]))
        return [
            Line(_("median"), self._times, median, 0),
            Line(_("mean"), self._times, self._per_time(label, series.mean), 1, 1),
            Band("50 %", self._times, low_50, high_50, 0, 0.35),
            Band("95 %", self._times, low_95, high_95, 0, 0.15),
        ]

    def _paths(self, name: str, label: str) -> list[Mark]:
        """One line with gaps, so that the legend has one entry."""
        paths = self._summaries[name].paths[label]
        y = np.column_stack([paths, np.full(len(paths), np.nan)]).ravel()
        x = np.tile(np.append(self._times, self._times[-1]), len(paths))
        return [
            Line(_("single runs"), x, y, 0, shape="thin"),
            Line(_("mean"), self._times, self._summaries[name].series[label].mean, 1, 1),
        ]

    def _thresholds(self, name: str, label: str) -> dict[str, float]:
        found = self._document()["scenarios"][name]["thresholds"]
        return {each.text: found[each.text]["level"] for each in self._spec.run.thresholds if each.name == label}

    def _levels(self, name: str, label: str) -> list[Mark]:
        levels = self._thresholds(name, label).items()
        return [Line(text, self._times[[0, -1]], np.full(2, level), _GREY, 2) for text, level in levels]

    def _final_size(self) -> Chart:
        scenarios = self._document()["scenarios"]
        marks = {
            name: {_("early extinction below"): each["early_extinction"]["below"]} for name, each in scenarios.items()
        }
        return self._histograms([("infections", _("Infections"), marks)])

    def _peaks(self) -> Chart:
        rows = [
            (f"peak({key})", _("Peak of {name}", name=key), {name: self._thresholds(name, key) for name in self._names})
            for key in self._followed()
        ]
        key, unit = watched_compartment(self._spec), unit_name(self._spec.time_unit).capitalize()
        return self._histograms(
            [*rows, (f"peak_time({key})", _("{unit} of the peak of {name}", unit=unit, name=key), {})]
        )

    def _histograms(self, rows: Sequence[tuple[str, str, Mapping[str, Mapping[str, float]]]]) -> Chart:
        panels = []
        for key, amount, levels in rows:
            found = {name: each.measures[key] for name, each in self._summaries.items()}
            edges = _bar_edges(list(found.values()))
            for name, values in found.items():
                in_view = {
                    text: level for text, level in levels.get(name, {}).items() if edges[0] <= level <= edges[-1]
                }
                shades = [Shade(text, [(level, level)], _GREY) for text, level in in_view.items()]
                heading = self._names[name] if len(found) > 1 else ""
                panels.append(Panel(heading, amount, _("Share of the runs (%)"), _bars(values, edges), shades))
        several = 1 < len(self._names) <= 4
        columns = len(self._names) if several else grid_columns(len(panels))
        remark = _("{runs} runs", runs=number(self._runs))
        return Chart(title(self._spec), panels, columns, share_y="row" if several else "none", remark=remark)

    def _chances(self) -> Chart:
        scenarios, rows = list(self._document()["scenarios"].values()), list(self._names.values())
        asked = {
            _("Chance of {condition}", condition=text): [e["thresholds"][text] for e in scenarios]
            for text in scenarios[0]["thresholds"]
        }
        if "early_extinction" in scenarios[0]:
            asked = {_("Chance of early extinction"): [each["early_extinction"] for each in scenarios], **asked}
        panels = []
        for heading, found in asked.items():
            chance, low, high, theory = (
                100 * np.array([each.get(key) for each in found], dtype=np.float64)
                for key in ("chance", "low", "high", "branching")
            )
            lanes = 1 + bool(np.isfinite(theory).all())
            marks = [Spans(_("share of the runs"), rows, 0, chance, 0, (0, lanes), np.array([low, high]))]
            marks += [Spans(_("branching process"), rows, 0, theory, 3, (1, 2))] * (lanes - 1)
            panels.append(Panel(heading, _("Chance (%)"), "", marks))
        remark = _("{runs} runs; whiskers are 95 % intervals", runs=number(self._runs))
        return Chart(title(self._spec), panels, min(len(panels), 2), remark=remark)


def _bar_edges(distributions: Sequence[Distribution]) -> Array:
    """Bars of whole numbers hold equally many of them."""
    values = np.concatenate([each.frequencies()[0] for each in distributions])
    values = values[np.isfinite(values)] if np.isfinite(values).any() else np.zeros(1)
    low, high = values.min(), values.max()
    most = min(_MOST_BARS, max(10, 2 * math.isqrt(distributions[0].count)))
    if (values == np.floor(values)).all():
        width = math.ceil((high - low + 1) / (most + 1))
        return np.asarray(low - 0.5 + width * np.arange(math.ceil((high - low + 1) / width) + 1))
    return np.linspace(low, high if high > low else low + 1, most + 1)


def _bars(distribution: Distribution, edges: Array) -> list[Mark]:
    values, counts = distribution.frequencies()
    shares = np.histogram(values, edges, weights=counts)[0] / distribution.count
    reach = Z_95 * np.sqrt(shares * (1 - shares) / distribution.count)
    x = np.repeat(edges, 2)[1:-1]
    top, low, high = (
        100 * np.repeat(each, 2) for each in (shares, (shares - reach).clip(0), (shares + reach).clip(0, 1))
    )
    return [
        Band(_("share of the runs"), x, np.zeros(x.size), top, 0, 0.7),
        Band(_("Monte Carlo error (95 %)"), x, low, high, _GREY, 0.25),
    ]
