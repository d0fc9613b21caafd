"""The charts of a sweep or another ensemble."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from brote.language import _
from brote.model.evaluation import Array
from brote.model.infection import infected_compartments
from brote.plots.chart import PALETTE, Bundle, Chart, Line, Mark, Panel, Surface
from brote.plots.kinds import Makers, Plots, unknown_plot
from brote.plots.runs import band_marks, grid_columns, time_chart, time_label
from brote.simulation.draws import quantiles
from brote.simulation.outcome import Simulation
from brote.simulation.runner import Request, simulate
from brote.simulation.series import all_series
from brote.simulation.summary import summary_columns, unmoved_scenarios
from brote.text.results import headline_measures, scenario_label, title

_MOST_CURVES = 120
_MOST_DRAWS = 2000
_FEWEST_CURVES, _MOST_STRATA_AGAIN = 5, 50_000  # every stratum of each run is kept
_MOST_DOTS = 5000
_SMOOTH_POINTS = 500


class EnsembleCharts(Plots):
    def __init__(self, simulation: Simulation) -> None:
        self._simulation, self._spec = simulation, simulation.spec
        moving = {key: values for key, values in simulation.varied.items() if np.ptp(values) > 0}
        self._varied = moving or dict(simulation.varied)
        self._unmoved = unmoved_scenarios(simulation)

    def makers(self) -> Makers:
        drawn = self._simulation.drawn
        return {
            "bands": (self._infected, drawn),
            "outcomes": (self._outcomes, True),
            "curves": (self._infected, not drawn),
        }

    def other(self, kind: str) -> Chart:
        labels = [label for label in all_series(self._spec) if not label.startswith("new(")]
        strata = next(iter(self._simulation.outcomes.values())).strata
        if strata and not strata.has(kind, ()):
            raise strata.not_summable(kind)
        if kind not in labels:
            raise unknown_plot(kind, [*self.kinds, *labels])
        return self._curves([kind])

    def _infected(self) -> Chart:
        return self._curves((infected_compartments(self._spec) or self._spec.compartments)[-3:])

    def _outcomes(self) -> Chart:
        """Headline numbers against what was varied: lines for one parameter, maps for a grid of two, else dots."""
        columns = summary_columns(self._simulation)
        measures = headline_measures(self._spec, [*columns.values()][-1])
        measures = {key: label for key, label in measures.items() if not key.startswith("doses(")}
        axes = [np.unique(values) for values in self._varied.values()]
        cells = np.unique(np.array(list(self._varied.values())), axis=1).shape[1]
        if len(axes) == 2 and axes[0].size * axes[1].size == cells:
            columns = {name: each for name, each in columns.items() if name not in self._unmoved}
            maps = {key: label for key, label in measures.items() if not key.endswith("_averted")}
            panels = [panel for key, label in maps.items() for panel in self._maps(key, label, columns, axes)]
            return Chart(title(self._spec), panels, len(columns) if len(columns) > 1 else grid_columns(len(panels)))
        panels = []
        for key, label in measures.items():
            for parameter, x in self._varied.items():
                order = np.argsort(x) if len(axes) == 1 else _spread(x.size, _MOST_DOTS)
                lines = [
                    Line(scenario_label(self._spec, name), x[order], each[key][order], index, index)
                    for index, (name, each) in enumerate(columns.items())
                    if key in each
                ]
                if len(axes) > 1 or x.size == 1:
                    lines = [replace(line, shape="dots") for line in lines]
                panels.append(Panel(label, parameter, "", lines))
        return Chart(title(self._spec), panels, len(axes) if len(axes) > 1 else grid_columns(len(panels)))

    def _maps(self, key: str, label: str, columns: dict[str, dict[str, Array]], axes: list[Array]) -> Iterator[Panel]:
        (x_name, x), (y_name, y) = self._varied.items()
        everything = np.array([each[key] for each in columns.values()])
        for name, values in zip(columns, everything, strict=True):
            grid = np.empty((axes[1].size, axes[0].size))
            grid[np.searchsorted(axes[1], y), np.searchsorted(axes[0], x)] = values
            heading = f"{label}: {scenario_label(self._spec, name)}" if len(self._spec.scenarios) > 1 else label
            yield Panel(heading, x_name, y_name, [Surface(axes[0], axes[1], grid, everything.min(), everything.max())])

    def _curves(self, labels: Sequence[str]) -> Chart:
        """Some of the runs again, finely, so that the chart does not depend on what the ensemble recorded."""
        simulation, spec = self._simulation, self._spec
        affordable = max(_FEWEST_CURVES, _MOST_STRATA_AGAIN // math.prod(spec.sizes))
        chosen = _spread(simulation.runs, min(affordable, _MOST_DRAWS if simulation.drawn else _MOST_CURVES))
        varied = {key: values[chosen] for key, values in simulation.varied.items()}
        times = np.linspace(simulation.times[0], simulation.times[-1], _SMOOTH_POINTS)
        again = simulate(spec, Request(varied, None if spec.run.step else times, labels, list(simulation.outcomes)))
        parameter = next(iter(self._varied))

        def marks(scenario: str, times: Array, curves: Array) -> list[Mark]:
            if simulation.drawn:
                return band_marks(_("draws"), times, quantiles(curves), 0)
            if scenario in self._unmoved:
                return [Line("", times, curves[0], len(PALETTE) - 1)]
            return [Bundle(parameter, times, curves, varied[parameter])]

        panels = [
            Panel(
                scenario_label(spec, name) if len(spec.scenarios) > 1 else "",
                time_label(spec),
                label,
                marks(name, again.times, outcome.series[label]),
            )
            for label in labels
            for name, outcome in again.outcomes.items()
        ]
        return replace(time_chart(spec, panels, len(again.outcomes)), share_y="row")


def _spread(count: int, most: int) -> np.ndarray:
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)
