"""The pictures of an analysis."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from brote.analysis.branches import Bifurcation
from brote.analysis.document import Explanation
from brote.analysis.findings import Findings
from brote.analysis.grouped.document import by_label
from brote.analysis.phase import TIME_AXIS, Portrait, phase_axes, portraits
from brote.errors import BroteError
from brote.language import _, listing
from brote.plots.chart import PALETTE, Arrows, Bars, Chart, Line, Mark, Markers, Panel, Sheet
from brote.plots.diagram.flows import flow_diagram
from brote.plots.diagram.shapes import Diagram
from brote.plots.kinds import Makers, Picture, Plots
from brote.plots.runs import grid_columns, time_chart, time_label
from brote.plots.shading import intervention_shades
from brote.simulation.times import output_times
from brote.text.analysis import formula_lines, stability
from brote.text.numbers import unit_name
from brote.text.results import scenario_label, title

_GREY = len(PALETTE) - 1
_MOST_BARS, _MOST_LABELS = 15, 40
_MOST_FORMULAS, _LONGEST_FORMULA = 80, 1200


class AnalysisPictures(Plots):
    """`variables` chooses the axes of the phase plane; the last is also the height of the diagram of equilibria."""

    def __init__(self, explanation: Explanation, variables: tuple[str, ...] | None) -> None:
        self._spec, self._findings, self._bifurcations = (
            explanation.spec,
            explanation.findings,
            explanation.bifurcations,
        )
        self._first = next(iter(self._findings.values()))
        self._variables, self._axes = variables, phase_axes(self._first.dynamics, variables)

    def makers(self) -> Makers:
        every = self._findings.values()
        return {
            "diagram": (self._diagram, True),
            "equations": (self._equations, True),
            "reproduction": (
                self._reproduction,
                any(f.course and np.isfinite(f.course.r_effective).any() for f in every),
            ),
            "force": (self._force, any(f.course and f.course.force_of_infection for f in every)),
            "elasticities": (self._elasticities, any(any(f.elasticities.values()) for f in every)),
            "phase": (self._phase, self._spec.run.until),
            "attack-rate": (
                self._attack_rates,
                self._spec.axes and any(f.ending and f.ending.infections for f in every),
            ),
            "equilibria": (self._equilibria, self._bifurcations),
        }

    def preferred(self) -> str:
        return "equilibria" if self._bifurcations else "phase" if self._variables else "diagram"

    def other(self, kind: str) -> Picture:
        if kind == "equilibria":
            raise BroteError(_("this plot needs a parameter to vary. Add, for example, --vary beta=0.1:0.5:50"))
        return super().other(kind)

    def _label(self, name: str) -> str:
        return scenario_label(self._spec, name) if len(self._spec.scenarios) > 1 else ""

    def _distinct(self) -> dict[str, Findings]:
        """The scenarios whose lasting equations differ."""
        firsts = {id(found.formulas): name for name, found in reversed(list(self._findings.items()))}
        return {name: found for name, found in self._findings.items() if name in firsts.values()}

    def _diagram(self) -> Diagram:
        alone = len(self._findings) == 1
        return flow_diagram(
            self._spec, next(s for s in self._spec.scenarios if s.name in self._findings) if alone else None
        )

    def _equations(self) -> Sheet:
        shown = self._distinct()
        sections = [(self._label(name) * (len(shown) > 1), formula_lines(found)) for name, found in shown.items()]
        lines = [line for _heading, each in sections for line in each]
        if len(lines) > _MOST_FORMULAS or max(map(len, lines)) > _LONGEST_FORMULA:
            raise BroteError(_("the equations are too large for a picture. Save them as LaTeX: --out formulas.tex"))
        return Sheet(title(self._spec), sections)

    def _over_time(self, heading: str, y_label: str, series: Callable[[Findings], np.ndarray]) -> Panel:
        courses = [(i, name, f, f.course) for i, (name, f) in enumerate(self._findings.items()) if f.course]
        lines = [Line(self._label(name), course.times, series(found), i, i) for i, name, found, course in courses]
        windows = [(self._label(name), f.course.windows if f.course else {}) for name, f in self._findings.items()]
        return Panel(heading, time_label(self._spec), y_label, lines, intervention_shades(self._spec, windows))

    def _reproduction(self) -> Chart:
        heading = _("Effective reproduction number")
        panel = self._over_time(
            heading, _("Cases caused by each case"), lambda f: f.course.r_effective if f.course else np.empty(0)
        )
        threshold = Line(_("R = 1"), np.array([0, self._spec.run.until]), np.ones(2), _GREY, shape="thin")
        return time_chart(self._spec, [replace(panel, marks=[*panel.marks, threshold])], 1)

    def _force(self) -> Chart:
        rate = _("Rate per person and {unit}", unit=unit_name(self._spec.time_unit))
        panels = [
            self._over_time(
                _("Force of infection: {flow}", flow=flow),
                rate,
                lambda f, key=flow: f.course.force_of_infection[key] + 0 * f.course.times,  # type: ignore[misc]
            )
            for flow in self._first.forces
        ]
        return time_chart(self._spec, panels, grid_columns(len(panels)))

    def _elasticities(self) -> Chart:
        panels = []
        for name, found in self._distinct().items():
            moving = sorted((each for each in found.elasticities.items() if each[1]), key=lambda each: -abs(each[1]))
            if moving := moving[:_MOST_BARS]:
                bars = Bars([key for key, _value in moving], np.array([value for _key, value in moving]))
                panels.append(Panel(self._label(name), _("Change in R0 (%) for 1 % more"), "", [bars]))
        return Chart(title(self._spec), panels, grid_columns(len(panels)))

    def _attack_rates(self) -> Chart:
        panels = []
        for name, found in self._findings.items():
            for axis, labels in by_label(found).items() if found.ending else ():
                rates = {label: 100 * (each["attack_rate"] or 0) for label, each in labels.items()}
                shown = (
                    sorted(rates, key=lambda label: -rates[label])[:_MOST_LABELS]
                    if len(rates) > _MOST_LABELS
                    else rates
                )
                bars = Bars(
                    list(shown), np.array([rates[label] for label in shown]), np.array([100.0, *rates.values()])
                )
                panels.append(Panel(self._label(name), _("Infections per 100 people"), axis, [bars]))
        return Chart(
            title(self._spec), panels, len(self._spec.axes) if self._spec.axes[1:] else grid_columns(len(panels))
        )

    def _trajectories(self) -> Chart:
        """Sums over groups do not decide where a run goes next, so their plane has no arrows."""
        times, lines = output_times(self._spec), []
        for index, (name, found) in enumerate(self._findings.items()):
            sums = {key: each[0] for key, each in found.dynamics.simulate(times)[1].series.items()}
            x, y = (times if key == TIME_AXIS else sums[key] for key in self._axes)
            lines.append(Line(self._label(name), x, y, index, index))
        x_label, y_label = (time_label(self._spec) if key == TIME_AXIS else key for key in self._axes)
        remark = _("These are sums over the groups, which have no arrows or nullclines.")
        return Chart(title(self._spec), [Panel("", x_label, y_label, lines)], 1, remark=remark)

    def _phase(self) -> Chart:
        if self._spec.axes:
            return self._trajectories()
        found = portraits(list(self._findings.values()), self._axes)
        x_label, y_label = (time_label(self._spec) if key == TIME_AXIS else key for key in self._axes)
        panels = [
            Panel(self._label(name), x_label, y_label, list(_phase_marks(each)), box=each.box)
            for name, each in zip(self._findings, found, strict=True)
        ]
        remarks = []
        if guessed := found[0].approximated:
            remarks.append(
                _("Arrows and nullclines take {names} from the trajectory.", names=listing(guessed))
                if self._axes[0] == TIME_AXIS
                else _(
                    "Arrows and nullclines are approximate, since they also depend on {names}.", names=listing(guessed)
                )
            )
        if any(each.frozen for each in found):
            remarks.append(_("Arrows and nullclines are those of t = 0."))
        if any(f.dynamics.included != f.dynamics.lasting or f.dynamics.pulses for f in self._findings.values()):
            remarks.append(_("Only the trajectory includes pulses and the interventions that end."))
        return Chart(title(self._spec), panels, grid_columns(len(panels)), remark=" ".join(remarks))

    def _equilibria(self) -> Chart:
        dynamics = self._first.dynamics
        shown = dynamics.infected if dynamics.infections and not self._variables else (self._axes[1],)
        panels = [
            Panel(
                self._label(name), found.parameter, " + ".join(shown), list(_branch_marks(found, dynamics.mask(shown)))
            )
            for name, found in self._bifurcations.items()
            if found.branches
        ]
        if not panels:
            raise BroteError(_("there are no equilibria in this range to plot."))
        return Chart(title(self._spec), panels, grid_columns(len(panels)), "all", lifted=True)


def _phase_marks(portrait: Portrait) -> Iterator[Mark]:
    yield Arrows(portrait.arrows)
    for index, (key, lines) in enumerate(portrait.nullclines.items()):
        yield from (Line(f"d{key}/dt = 0", line[:, 0], line[:, 1], 2 - index, 1) for line in lines)
    yield from (Line(_("other starts"), line[:, 0], line[:, 1], 5, shape="thin") for line in portrait.neighbours)
    yield Line(_("trajectory"), portrait.trajectory[:, 0], portrait.trajectory[:, 1], 0)
    yield Markers(_("start"), portrait.trajectory[:1, 0], portrait.trajectory[:1, 1], "start")
    for x, y, stable in portrait.equilibria:
        label = _("equilibrium: {stability}", stability=stability(stable))
        if portrait.axes[0] == TIME_AXIS:
            x = portrait.box[1]
        yield Markers(label, np.array([x]), np.array([y]), "filled" if stable else "open")


def _branch_marks(found: Bifurcation, shown: np.ndarray) -> Iterator[Mark]:
    for branch in found.branches:
        heights = np.nansum(branch.states[:, shown], axis=1)
        if branch.values.size > 1:
            style = {True: 0, False: 1, None: 2}[branch.stable]
            yield Line(stability(branch.stable), branch.values, heights, style, style)
        elif branch.stable is not None or not (branch.disease_free and found.thresholds):
            label = _("equilibrium: {stability}", stability=stability(branch.stable))
            yield Markers(label, branch.values, heights, "filled" if branch.stable else "open")
    free = [branch for branch in found.branches if branch.disease_free]
    if found.thresholds and free:
        values, heights = (
            np.concatenate([b.values for b in free]),
            np.concatenate([b.states[:, shown].sum(axis=1) for b in free]),
        )
        yield Markers("R0 = 1", np.array(found.thresholds), np.interp(found.thresholds, values, heights), "open")
