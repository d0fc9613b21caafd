"""Charts drawn with Matplotlib, without pyplot, so that no window or global state is involved."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from datetime import date
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib import dates, ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure

from brote.errors import printable
from brote.language import current_language, speaking
from brote.model.units import moment_at, time_at
from brote.plots.chart import Arrows, Band, Bars, Bundle, Chart, Line, Markers, Panel, Points, Spans, Surface
from brote.plots.marks_drawing import (
    STRIP,
    draw_arrows,
    draw_band,
    draw_bars,
    draw_bundle,
    draw_line,
    draw_markers,
    draw_points,
    draw_shade,
    draw_spans,
    draw_surface,
)
from brote.plots.style import STYLE, NotebookFigure
from brote.text.numbers import calendar_date, number


def draw(chart: Chart) -> Figure:
    rows = -(-len(chart.panels) // chart.columns)
    width, height = (7.5, 4.0) if len(chart.panels) == 1 else (7.0, 2.8) if chart.columns == 1 else (4.6, 3.1)
    if chart.panels[0].box:  # a plane reads best nearly square
        width, height = (6.8, 5.2) if len(chart.panels) == 1 else (4.8, 4.2)
    with mpl.rc_context(STYLE):
        figure = NotebookFigure((width * chart.columns, height * rows + 0.9), layout="constrained")
        grid = figure.subplots(rows, chart.columns, sharey=chart.share_y, squeeze=False).ravel()
        legend: dict[str, Any] = {}
        for axes, panel in zip(grid, chart.panels, strict=False):
            _draw_panel(figure, axes, panel, chart, legend)
        for axes in grid[len(chart.panels) :]:
            axes.remove()
        for index, (axes, panel) in enumerate(zip(grid, chart.panels, strict=False)):
            shared = chart.share_y != "none"
            if shared and index % chart.columns:
                axes.set_ylabel("")
            low, high = axes.get_ylim()
            # A curve that ends near the bottom of a floating axis would look as if it had reached zero.
            if not chart.log_y and low < high / 2 and _never_negative(chart.panels if shared else [panel]):
                axes.set_ylim(bottom=-high / 50 if chart.lifted else 0, auto=None)
            if axes.get_yscale() == "log" and high < 30 * low:  # powers of ten alone would leave one label, or none
                axes.yaxis.set_major_locator(
                    ticker.AutoLocator() if high < 5 * low else ticker.LogLocator(subs=(1, 2, 5))
                )
            if strips := sum(shade.strip is not None for shade in panel.shades):
                scale = axes.yaxis.get_transform()
                low, high = scale.transform(axes.get_ylim())
                axes.set_ylim(top=scale.inverted().transform([low + (high - low) / max(0.5, 1 - strips * STRIP)])[0])
        figure.suptitle(printable(chart.title), fontsize=13, fontweight="bold", wrap=True)
        legend.pop("", None)
        if len(legend) > (0 if chart.name_lone_line else 1):
            columns = max(1, min(len(legend), int(figure.get_figwidth() * 10 / (7 + max(map(len, legend))))))
            remark = textwrap.fill(printable(chart.remark), int(figure.get_figwidth() * 14))
            figure.legend(
                legend.values(),
                legend,
                loc="outside lower center",
                ncols=columns,
                frameon=False,
                title=remark,
                title_fontsize=9,
            )
            # A long legend would otherwise squash the panels.
            figure.set_figheight(figure.get_figheight() + 0.21 * max(0, -(-len(legend) // columns) - 3))
    return figure


def _never_negative(panels: Sequence[Panel]) -> bool:
    marks = [mark for panel in panels for mark in panel.marks]
    return all(isinstance(mark, Line | Bundle | Markers | Band) and not np.any(mark.y < 0) for mark in marks)


def _draw_panel(figure: Figure, axes: Axes, panel: Panel, chart: Chart, legend: dict[str, Any]) -> None:
    axes.set(title=panel.title, xlabel=panel.x_label, ylabel=panel.y_label)
    axes.margins(x=0)
    if chart.log_x:
        axes.set_xscale("log")
        axes.xaxis.set_minor_formatter(ticker.NullFormatter())
        axes.grid(axis="x")
    for mark in panel.marks:
        if isinstance(mark, Line):
            legend.setdefault(mark.label, draw_line(axes, mark))
        elif isinstance(mark, Markers):
            legend.setdefault(mark.label, draw_markers(axes, mark))
        elif isinstance(mark, Points):
            legend.setdefault(mark.label, draw_points(axes, mark))
        elif isinstance(mark, Band):
            legend.setdefault(mark.label, draw_band(axes, mark))
        elif isinstance(mark, Arrows):
            draw_arrows(axes, mark, panel.box or axes.axis())
        elif isinstance(mark, Spans):
            legend.setdefault(mark.label, draw_spans(axes, mark))
        elif isinstance(mark, Bars):
            draw_bars(axes, mark)
        else:
            painted = draw_bundle(axes, mark) if isinstance(mark, Bundle) else draw_surface(axes, mark)
            figure.colorbar(painted, label=mark.label if isinstance(mark, Bundle) else "", format=_Numbers())
    if panel.box:
        axes.axis(panel.box)
    limits = axes.get_xlim()
    for shade in panel.shades:
        legend.setdefault(f"{shade.label} ", draw_shade(axes, shade))  # the space keeps it apart from a line's label
    axes.set_xlim(limits)
    if chart.log_x and limits[1] < 100 * limits[0]:
        axes.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    if not isinstance(panel.marks[0], Surface | Arrows | Spans | Bars):
        axes.grid(axis="y")
        if chart.log_y and not panel.box:
            _use_log_scale(axes)
    if not isinstance(panel.marks[0], Spans | Bars):
        axes.yaxis.set_major_formatter(_Numbers())
    axes.xaxis.set_major_formatter(_Numbers())
    if not chart.log_x and (digits := max(len(number(tick, 9)) for tick in axes.get_xticks())) > 4:
        axes.locator_params("x", nbins=int(figure.get_figwidth() / chart.columns * 8 / (digits + 1)))
    if chart.calendar:
        _label_dates(axes, *chart.calendar)


def _use_log_scale(axes: Axes) -> None:
    if axes.dataLim.y1 > 0:
        axes.set_yscale("log", nonpositive="mask")
        axes.yaxis.set_minor_formatter(ticker.NullFormatter())


class _Numbers(ticker.Formatter):
    """Ticks are worded when the figure is shown, which may be after the language in force has changed."""

    def __init__(self) -> None:
        self._language = current_language()

    def __call__(self, x: float, pos: int | None = None) -> str:
        axis = self.axis
        if isinstance(axis, Axis) and axis.get_scale() == "log" and min(axis.get_view_interval()) < 1e-5 <= x < 1:
            return f"{x:.0e}".replace("e-0", "e-")  # one notation all the way down
        with speaking(self._language):
            return number(x, 9)


def _label_dates(axes: Axes, start_date: date, time_unit: str) -> None:
    first, last = (moment_at(t, start_date, time_unit) for t in axes.get_xlim())
    ticks = dates.AutoDateLocator(minticks=3, maxticks=6, interval_multiples=True).tick_values(first, last)  # type: ignore[no-untyped-call]
    moments = [moment.replace(tzinfo=None) for moment in dates.num2date(ticks)]  # type: ignore[no-untyped-call]
    moments = [moment for moment in moments if first <= moment <= last]
    if any(moment.hour or moment.minute for moment in moments):
        pattern = "HH:mm\nd MMM"
    elif any(moment.day > 1 for moment in moments):
        pattern = "d MMM\ny"
    else:
        pattern = "MMM\ny" if any(moment.month > 1 for moment in moments) else "y"
    labels = [calendar_date(moment, pattern) for moment in moments]
    axes.set_xticks([time_at(moment, start_date, time_unit) for moment in moments], labels)
