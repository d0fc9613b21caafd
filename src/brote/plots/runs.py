"""The charts of a single run."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from brote.language import _
from brote.model.evaluation import Array
from brote.model.groups import Axis
from brote.model.infection import death_flows, infected_compartments, infection_flows
from brote.model.spec import ModelSpec
from brote.plots.chart import PALETTE, Band, Chart, Line, Mark, Panel, Shade
from brote.plots.groups import asked_by_group, burden_chart, panels_by_label, prevalence_by_label, series_by_label
from brote.plots.kinds import Makers, Picture, Plots, unknown_plot
from brote.plots.shading import intervention_shades
from brote.simulation.outcome import Outcome, Simulation
from brote.simulation.runner import Request, simulate
from brote.simulation.series import all_series
from brote.text.numbers import unit_name
from brote.text.results import is_timeless, scenario_label, title

_SMOOTH_POINTS = 1000
_MOST_SMOOTH_SERIES = 20_000


def time_label(spec: ModelSpec) -> str:
    if is_timeless(spec):
        return "t"
    return _("Date") if spec.start_date else _("Time ({units})", units=unit_name(spec.time_unit, plural=True))


def time_chart(spec: ModelSpec, panels: Sequence[Panel], columns: int) -> Chart:
    return Chart(title(spec), panels, columns, calendar=(spec.start_date, spec.time_unit) if spec.start_date else None)


def grid_columns(panels: int) -> int:
    return 2 if panels == 4 else min(panels, 3 if panels < 13 else 4)


def band_marks(label: str, times: Array, bands: Array, colour: int) -> list[Mark]:
    """The median within its 50 and 95 % bands, from the five quantiles."""
    return [
        Line(label, times, bands[2], colour),
        Band(f"{label}: 50 %", times, bands[1], bands[3], colour, 0.35),
        Band(f"{label}: 95 %", times, bands[0], bands[4], colour, 0.15),
    ]


class RunCharts(Plots):
    """Any series can be plotted by its label too."""

    def __init__(self, simulation: Simulation) -> None:
        self._reported, self._spec = simulation, simulation.spec

    @cached_property
    def _smooth(self) -> Simulation:
        return _on_fine_grid(self._reported)

    def makers(self) -> Makers:
        spec = self._spec
        by_group: dict[str, tuple[Callable[[], Picture], object]] = {}
        for axis in spec.axes:
            by_group[f"by-{axis.name}"] = partial(self._prevalence_by_label, axis), True
            burden = infection_flows(spec) or death_flows(spec) or spec.campaigns
            by_group[f"burden-by-{axis.name}"] = partial(burden_chart, self._reported, axis), burden
        return {
            "compartments": (lambda: self._side_by_side(spec.compartments), True),
            "each": (lambda: self._apart(list(next(iter(self._reported.outcomes.values())).final)), True),
            "incidence": (self._incidence, spec.flows and self._reported.times.size > 1),
            "scenarios": (self._scenarios, len(self._reported.outcomes) > 1),
            **by_group,
            "map": (lambda: self.other("map"), spec.atlas),
        }

    def other(self, kind: str) -> Picture:
        from brote.plots.maps.runs import is_map, map_picture

        if is_map(kind):
            return map_picture(self._reported, kind)
        if asked := asked_by_group(self._spec, kind):
            return self._series_by_label(*asked)
        outcome = next(iter(self._smooth.outcomes.values()))
        labels = outcome.series
        if kind not in labels and outcome.strata and kind in outcome.strata.series:
            raise outcome.strata.not_summable(kind)
        if kind not in labels:
            raise unknown_plot(kind, [*self.kinds, *labels])
        return self._apart([kind])

    def all(self, skipped: Callable[[str], None]) -> Iterator[tuple[str, Picture]]:
        yield from super().all(skipped)
        # Numbered, since S and s would be one file on some systems.
        for position, label in enumerate(self._spec.compartments, start=1):
            yield f"compartment-{position}-{label}", self._apart([label])

    def _apart(self, labels: Sequence[str]) -> Chart:
        return time_chart(self._spec, [self._overlaid(label) for label in labels], grid_columns(len(labels)))

    def _prevalence_by_label(self, axis: Axis) -> Chart:
        amount, curves = prevalence_by_label(self._smooth, axis)
        return self._by_label(axis, curves, lambda own: replace(self._overlaid("", own), y_label=amount))

    def _series_by_label(self, label: str, axis: str) -> Chart:
        curves = series_by_label(self._reported if label.startswith("new(") else self._smooth, label, axis)
        (chosen,) = (each for each in self._spec.axes if each.name == axis)
        chart = self._by_label(chosen, curves, partial(self._overlaid, label))
        return replace(chart, title=f"{chart.title}: {label}")

    def _by_label(self, axis: Axis, curves: Sequence[Array], panel: Callable[[list[Array]], Panel]) -> Chart:
        # An intervention may act in only some groups, so none is shaded.
        panels, remark = panels_by_label(axis, curves, lambda own: replace(panel(own), shades=()))
        return replace(time_chart(self._spec, panels, grid_columns(len(panels))), share_y="all", remark=remark)

    def _incidence(self) -> Chart:
        spec = self._spec
        flows = (*infection_flows(spec), *death_flows(spec)) or [flow.name for flow in spec.flows]
        return self._apart([f"new({flow})" for flow in flows])

    def _side_by_side(self, labels: Sequence[str]) -> Chart:
        """A panel for each scenario, on one scale."""
        panels = []
        for name, outcome in self._smooth.outcomes.items():
            lines = []
            for label in labels:
                dash, colour = divmod(self._spec.compartments.index(label), len(PALETTE))
                lines.append(Line(label, self._smooth.times, outcome.series[label][0], colour, dash))
            heading = scenario_label(self._spec, name) if len(self._spec.scenarios) > 1 else ""
            panels.append(Panel(heading, time_label(self._spec), self._amount(labels), lines, self._shades([outcome])))
        return replace(time_chart(self._spec, panels, grid_columns(len(panels))), share_y="all")

    def _scenarios(self) -> Chart:
        """The infected of each scenario side by side, over the comparator's."""
        labels = infected_compartments(self._spec) or self._spec.compartments
        chart = self._side_by_side(labels)
        name, comparator = next(iter(self._smooth.outcomes.items()))
        behind = [
            Line(scenario_label(self._spec, name), self._smooth.times, comparator.series[label][0], len(PALETTE) - 1, 2)
            for label in labels
        ]
        first, *others = chart.panels
        return replace(chart, panels=[first, *(replace(panel, marks=[*panel.marks, *behind]) for panel in others)])

    def _overlaid(self, label: str, curves: Sequence[Array] = ()) -> Panel:
        """One series in every scenario, or these curves of it. New cases are counted over the reported intervals."""
        counted = label.startswith("new(")
        simulation = self._reported if counted else self._smooth
        lines = []
        for index, (name, outcome) in enumerate(simulation.outcomes.items()):
            line = Line(
                scenario_label(self._spec, name),
                simulation.times,
                curves[index] if curves else outcome.series[label][0],
                index,
                index,
            )
            lines.append(replace(line, y=line.y[1:] / np.diff(line.x), shape="stairs", dash=0) if counted else line)
        heading, amount = label, self._amount([label])
        if counted:
            heading = _("Incidence: {flow}", flow=label[4:-1])
            amount = _("{amount} per {unit}", amount=amount, unit=unit_name(self._spec.time_unit))
        return Panel(heading, time_label(self._spec), amount, lines, self._shades(simulation.outcomes.values()))

    def _amount(self, labels: Sequence[str]) -> str:
        if any(label in self._spec.derivatives or label in self._spec.definitions for label in labels):
            return _("Value")
        if labels[0].startswith("doses("):
            return _("Doses")
        outcome = next(iter(self._smooth.outcomes.values()))
        population = sum(outcome.series[key][0, 0] for key in self._spec.compartments)
        return _("Share of the population") if abs(population - 1) < 1e-3 else _("People")

    def _shades(self, outcomes: Iterable[Outcome]) -> list[Shade]:
        scenarios = [(scenario_label(self._spec, each.scenario), each.windows) for each in outcomes]
        return intervention_shades(self._spec, scenarios)


def _on_fine_grid(simulation: Simulation) -> Simulation:
    """The same solution at enough times to draw its true shape, with both sides of every jump."""
    first, last = simulation.times[0], simulation.times[-1]
    size = math.prod(simulation.spec.sizes) * len(all_series(simulation.spec)) * len(simulation.outcomes)
    if simulation.spec.run.step or simulation.times.size == 1 or size > _MOST_SMOOTH_SERIES:
        return simulation
    outcomes = simulation.outcomes.values()
    edges = np.array([t for each in outcomes for spans in each.windows.values() for span in spans for t in span])
    peaks = [t[0] for each in outcomes for t in each.peak_time.values()]
    times = np.concatenate(
        [simulation.times, np.linspace(first, last, _SMOOTH_POINTS), edges, edges - last * 1e-9, peaks]
    )
    return simulate(
        simulation.spec, Request({}, np.unique(times.clip(first, last)), scenarios=list(simulation.outcomes))
    )
