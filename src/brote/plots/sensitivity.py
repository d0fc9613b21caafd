"""The charts of a sensitivity analysis."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from brote.errors import BroteError
from brote.language import _
from brote.model.evaluation import Array
from brote.plots.chart import PALETTE, Chart, Line, Mark, Markers, Panel, Spans, Surface
from brote.plots.kinds import Makers, Picture, Plots, unknown_plot
from brote.plots.runs import grid_columns
from brote.sensitivity.inputs import Input
from brote.sensitivity.prcc import Estimates
from brote.sensitivity.study import Study
from brote.text.results import title
from brote.text.sensitivity import span

_MOST_ROWS, _MOST_PANELS = 20, 12
_KINDS = {"tornado": "tornado", "curves": "tornado", "map": "map", "prcc": "prcc", "sobol": "sobol"}


def axis(each: Input, values: Array) -> tuple[str, Array]:
    """The label and the places. Panels share one kind of scale, so a logarithmic range is drawn as its logarithm."""
    if not each.log:
        return each.name, values
    return f"log10({each.name})", np.log10(np.where(values > 0, values, np.nan))


class SensitivityCharts(Plots):
    def __init__(self, study: Study) -> None:
        self._study, self._outcome = study, study.outcome.text

    def makers(self) -> Makers:
        study = self._study
        return {
            "tornado": (self._tornado, study.tornado),
            "curves": (self._curves, study.tornado),
            "map": (self._map, study.map and np.isfinite(study.map.values).any()),
            "prcc": (self._prcc, study.prcc),
            "sobol": (self._sobol, study.sobol),
        }

    def other(self, kind: str) -> Picture:
        kind = kind or self._study.plan.analyses[0]
        if kind not in _KINDS:
            raise unknown_plot(kind, _KINDS)
        self._study.require(_KINDS[kind])
        raise BroteError(_('"{name}" has no result to plot. The warnings say why.', name=kind))

    def _heading(self, shown: int) -> str:
        count = len(self._study.inputs)
        return _("The first {shown} of {count} values", shown=shown, count=count) if shown < count else ""

    def _rows(self, label: str, marks: Sequence[Spans]) -> Chart:
        return Chart(title(self._study.spec), [Panel(self._heading(len(marks[0].rows)), label, "", marks)])

    def _tornado(self) -> Chart:
        slices, base = (self._study.tornado or [])[:_MOST_ROWS], self._study.base
        rows = [f"{each.input.name} ({span(each.input.low, each.input.high, 3)})" for each in slices]
        whole = np.array([(each.lowest, each.highest) for each in slices]).T
        low, high = np.array([each.y[[0, -1]] for each in slices]).T
        marks = [
            Spans(_("at its low end"), rows, base, low, 0, (0, 2)),
            Spans(_("at its high end"), rows, base, high, 1, (1, 2)),
            Spans(_("over its whole range"), rows, base, None, len(PALETTE) - 1, whiskers=whole),
        ]
        return self._rows(self._outcome, marks)

    def _curves(self) -> Chart:
        study, panels = self._study, []
        for each in (study.tornado or [])[:_MOST_PANELS]:
            label, x = axis(each.input, each.x)
            own = Markers(
                _("the model's value"),
                axis(each.input, np.array([each.input.base]))[1],
                np.array([study.base]),
                "filled",
            )
            panels.append(Panel("", label, self._outcome, [Line(self._outcome, x, each.y, 0), own]))
        remark = self._heading(len(panels))
        return Chart(title(study.spec), panels, grid_columns(len(panels)), share_y="all", remark=remark)

    def _map(self) -> Chart:
        from contourpy import contour_generator

        found = self._study.map
        assert found is not None
        (across, x), (up, y) = axis(found.across, found.x), axis(found.up, found.y)
        low, high = float(np.nanmin(found.values)), float(np.nanmax(found.values))
        marks: list[Mark] = [Surface(x, y, found.values, low, high)]
        # Where a net benefit changes sign, or R0 passes 1, the decision changes.
        level = 1 if self._outcome.lower() == "r0" else 0
        if low < level < high:
            lines = map(np.asarray, contour_generator(x, y, found.values).lines(level))
            marks += [Line(f"{self._outcome} = {level}", line[:, 0], line[:, 1], 1) for line in lines]
        own = [axis(each, np.array([each.base]))[1] for each in (found.across, found.up)]
        if x[0] <= own[0][0] <= x[-1] and y[0] <= own[1][0] <= y[-1]:
            marks.append(Markers(_("the model's values"), own[0], own[1], "open"))
        panel = Panel(self._outcome, across, up, marks, box=(x[0], x[-1], y[0], y[-1]))
        return Chart(title(self._study.spec), [panel], name_lone_line=True)

    def _prcc(self) -> Chart:
        study = self._study
        assert study.prcc is not None
        assert study.monotone is not None
        order = np.argsort(-np.abs(study.prcc.value))[:_MOST_ROWS].tolist()
        names = [study.inputs[index].name for index in order]
        rows = [
            name if study.monotone[index] else _("{name} (not monotone)", name=name)
            for name, index in zip(names, order, strict=True)
        ]
        label = _("PRCC with {name}, and its 95 % interval", name=self._outcome)
        return self._rows(label, [_spans("", rows, study.prcc, order, 0, (0, 1))])

    def _sobol(self) -> Chart:
        assert self._study.sobol is not None
        first, total = self._study.sobol
        order = np.argsort(-total.value)[:_MOST_ROWS].tolist()
        rows = [self._study.inputs[index].name for index in order]
        marks = [
            _spans(_("First order"), rows, first, order, 5, (0, 2)),
            _spans(_("Total"), rows, total, order, 3, (1, 2)),
        ]
        return self._rows(_("Share of the variance of {name}, and its 95 % interval", name=self._outcome), marks)


def _spans(
    label: str, rows: Sequence[str], estimates: Estimates, order: list[int], colour: int, lane: tuple[int, int]
) -> Spans:
    whiskers = np.array([estimates.low[order], estimates.high[order]])
    return Spans(label, rows, 0.0, estimates.value[order], colour, lane, whiskers)
