"""The charts of a comparison of solvers."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from brote.analysis.solvers import Comparison, Score
from brote.language import _
from brote.model.evaluation import Array
from brote.plots.chart import PALETTE, Chart, Line, Panel, Shade
from brote.plots.kinds import Makers, Plots
from brote.plots.runs import grid_columns, time_chart, time_label
from brote.text.results import scenario_label, title
from brote.text.solvers import decimals

_MOST_PAIR_PANELS = 6
_MOST_COMPARTMENT_PANELS = 12


class SolverCharts(Plots):
    def __init__(self, comparison: Comparison) -> None:
        self._comparison, self._spec, self._trials = comparison, comparison.spec, comparison.trials
        self._ladders = {
            label: rungs
            for label, entry in comparison.entries.items()
            if (rungs := [each for each in entry.ladder if each.relative_error > 0])
        }

    def makers(self) -> Makers:
        erring = any(trial.score.error > 0 for trial in self._trials.values())
        makers = {
            "errors": (self._errors, erring),
            "solutions": (self._solutions, True),
            "differences": (self._differences, len(self._trials) > 1),
            "convergence": (self._convergence, bool(self._ladders)),
            "work-precision": (self._work_precision, bool(self._ladders)),
        }
        return {kind: (partial(self._titled, make), possible) for kind, (make, possible) in makers.items()}

    def _titled(self, make: Callable[[], Chart]) -> Chart:
        heading = title(self._spec)
        if len(self._spec.scenarios) > 1:
            heading += f" ({scenario_label(self._spec, self._comparison.scenario)})"
        return replace(make(), title=heading, name_lone_line=True)

    def _line(self, label: str, x: Array, y: Array) -> Line:
        """A method looks the same in every chart. Dashes tell apart curves that coincide."""
        position = list(self._comparison.entries).index(label)
        return Line(label, x, y, position, position % 4)

    def _over_time(self, heading: str, amount: str, lines: Sequence[Line]) -> Panel:
        reference = self._comparison.truth.reference
        windows = reference.outcome.windows if reference else {}
        shades = [Shade(name, spans, index) for index, (name, spans) in enumerate(windows.items()) if spans]
        return Panel(heading, time_label(self._spec), amount, lines, shades)

    def _solutions(self) -> Chart:
        times, truth, panels = self._comparison.dense_times, self._comparison.truth, []
        for row, key in enumerate(self._spec.compartments[:_MOST_COMPARTMENT_PANELS]):
            label = _("exact") if len(truth.exact) == len(truth.values) else _("reference")
            lines = [Line(label, times, truth.values[row], 0, shape="halo")]
            lines += [self._line(method, times, trial.values[row]) for method, trial in self._trials.items()]
            panels.append(self._over_time(key, _("Value"), lines))
        return time_chart(self._spec, panels, grid_columns(len(panels)))

    def _errors(self) -> Chart:
        comparison, compartments = self._comparison, self._spec.compartments
        lines = [
            self._line(label, comparison.times, comparison.errors(trial).max(axis=0))
            for label, trial in self._trials.items()
        ]
        if comparison.times.size < 3:
            lines = [replace(line, shape="marked") for line in lines]
        heading = (
            _("Error of {name}", name=compartments[0])
            if len(compartments) == 1
            else _("Largest error of any compartment")
        )
        return replace(time_chart(self._spec, [self._over_time(heading, _("Absolute error"), lines)], 1), log_y=True)

    def _differences(self) -> Chart:
        """A panel for each pair; if they are too many, for each method, with the size of its differences."""
        times, pairs = self._comparison.dense_times, list(self._comparison.differences())
        if len(pairs) <= _MOST_PAIR_PANELS:
            panels = []
            for first, second, gaps in pairs:
                lines = [
                    Line(key, times, gaps[row], row, row // len(PALETTE))
                    for row, key in enumerate(self._spec.compartments)
                ]
                panels.append(self._over_time(f"{first} − {second}", _("Difference"), lines))
            return time_chart(self._spec, panels, grid_columns(len(panels)))
        sizes = {frozenset((first, second)): np.abs(gaps).max(axis=0) for first, second, gaps in pairs}
        panels = []
        for method in self._trials:
            # Its difference from itself does not show, and keeps the legend in order.
            lines = [
                self._line(other, *_crests(times, sizes.get(frozenset((method, other)), 0 * times)))
                for other in self._trials
            ]
            heading = _("{method} against the others", method=method)
            panels.append(self._over_time(heading, _("Largest difference"), lines))
        columns = 4 if len(panels) in (7, 8) else grid_columns(len(panels))
        return replace(time_chart(self._spec, panels, columns), log_y=True, share_y="all")

    def _rungs(self, label: str, measure: Callable[[Score], float]) -> Line:
        x, y = np.array([(measure(each), each.relative_error) for each in self._ladders[label]]).T
        return replace(self._line(label, x, y), shape="marked")

    def _convergence(self) -> Chart:
        until, lines = self._spec.run.until or 0, []
        for label in self._ladders:
            line = self._rungs(label, lambda score: score.settings.step or until / score.steps)
            if (order := self._comparison.entries[label].order) is not None:
                line = replace(line, label=_("{method}, order {order}", method=label, order=decimals(order, 1)))
            lines.append(line)
        fixed = all(rungs[0].settings.step for rungs in self._ladders.values())
        panel = Panel(_("Convergence"), _("Step") if fixed else _("Mean step"), _("Relative error"), lines)
        return Chart("", [panel], log_x=True, log_y=True)

    def _work_precision(self) -> Chart:
        measures: dict[str, Callable[[Score], float]] = {
            _("Evaluations of the rates"): lambda score: score.evaluations,
            _("Time to solve (µs)"): lambda score: score.seconds * 1e6,
        }
        panels = [
            Panel("", name, _("Relative error"), [self._rungs(label, measure) for label in self._ladders])
            for name, measure in measures.items()
        ]
        return Chart("", panels, 2, share_y="all", log_x=True, log_y=True)


def _crests(times: Array, sizes: Array, count: int = 60) -> tuple[Array, Array]:
    """The highest point of each stretch: on a logarithmic scale, every change of sign would be a spike."""
    at = [part[sizes[part].argmax()] for part in np.array_split(np.arange(times.size), count)]
    return times[[0, *at]], sizes[[0, *at]]
