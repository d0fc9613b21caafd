"""The charts of an optimum."""

from __future__ import annotations

import numpy as np

from brote.language import _, listing
from brote.plots.chart import Bars, Chart, Line, Mark, Markers, Panel
from brote.plots.kinds import Makers, Picture, Plots
from brote.plots.runs import grid_columns
from brote.plots.sensitivity import axis
from brote.sensitivity.optimum import Optimum
from brote.text.optimize import limit_label
from brote.text.results import title

_MOST_CHOICES = 5  # beside a trade-off


class OptimumCharts(Plots):
    def __init__(self, optimum: Optimum) -> None:
        self._optimum, self._question = optimum, optimum.question

    def makers(self) -> Makers:
        return {
            "trade-off": (self._trade_off, self._question.sweep),
            "allocation": (self._allocation, self._question.sharing and self._optimum.best.feasible),
            "profiles": (self._profiles, True),
        }

    def other(self, kind: str) -> Picture:
        if kind == "trade-off":
            self._optimum.require_sweep()
        if kind == "allocation":
            self._optimum.require_sharing()
        return super().other(kind)

    def _allocation(self) -> Chart:
        found = self._optimum.require_sharing()
        labels, by = found.sharing.labels, listing(each.name for each in found.sharing.axes)
        columns = {_("Doses"): found.doses.round(3), _("Coverage (%)"): (100 * found.coverage).round(4)}
        panels = [Panel("", text, by, [Bars(labels, values, values)]) for text, values in columns.items()]
        return Chart(title(self._optimum.spec), panels, 2)

    def _profiles(self) -> Chart:
        optimum, best, panels = self._optimum, self._optimum.best, []
        for each, allowed, value in zip(optimum.profiles, optimum.allowed, best.values, strict=True):
            label, x = axis(each.input, each.x)
            marks: list[Mark] = [Line(_("within the limits"), x, np.where(allowed, each.y, np.nan), 0)]
            if np.isfinite(each.y[~allowed]).any():
                beyond = np.convolve(~allowed, np.ones(3), "same") > 0  # a point more, so that the two parts meet
                marks.append(Line(_("beyond a limit"), x, np.where(beyond, each.y, np.nan), 1, 2))
            name = _("Best") if best.feasible else _("Nearest")
            marks.append(Markers(name, axis(each.input, np.array([value]))[1], np.array([best.outcome]), "filled"))
            panels.append(Panel("", label, self._question.goal.text, marks))
        remark = _("Each value moves alone, with the others at their best.") if len(panels) > 1 else ""
        return Chart(title(optimum.spec), panels, grid_columns(len(panels)), share_y="all", remark=remark)

    def _trade_off(self) -> Chart:
        optimum, question = self._optimum, self._question
        assert question.sweep is not None
        columns = np.array([np.where(each.feasible, [each.outcome, *each.values], np.nan) for each in optimum.curve]).T
        columns[1:][optimum.arbitrary.T] = np.nan
        names = [question.goal.text, *(each.name for each in question.choices[:_MOST_CHOICES])]
        panels = [
            Panel(
                "", limit_label(question.sweep.limit), name, [Line("", optimum.levels, y, min(row, 1), shape="marked")]
            )
            for row, (name, y) in enumerate(zip(names, columns, strict=False))
        ]
        return Chart(title(optimum.spec), panels, grid_columns(len(panels)), lifted=True)
