"""Charts drawn with Matplotlib, without pyplot, so that no window or global state is involved."""

from __future__ import annotations

import io
from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib import dates, ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from brote.errors import printable
from brote.files import replacing
from brote.language import current_language, speaking
from brote.model.units import moment_at, time_at
from brote.plots.chart import PALETTE, Bundle, Chart, Line, Panel, Shade, Surface
from brote.text.numbers import calendar_date, number

_DASHES = ("-", (0, (5, 1.5)), (0, (1, 1.5)), (0, (5, 1.5, 1, 1.5)))
_SHADES = ("#7A869A", "#C9A227", "#5FA88F", "#A87BB5")
_STRIP = 0.035  # of a panel's height
_STYLE: Any = {
    "text.parse_math": False,  # a $ in a user's name is text
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#777777",
    "axes.titlesize": 11,
    "axes.axisbelow": True,
    "grid.color": "#E4E4E4",
    "xtick.color": "#444444",
    "ytick.color": "#444444",
    "savefig.dpi": 150,
}


class _NotebookFigure(Figure):
    def _repr_png_(self) -> bytes:
        self.savefig(image := io.BytesIO(), format="png", dpi=100)
        return image.getvalue()


def draw(chart: Chart) -> Figure:
    rows = -(-len(chart.panels) // chart.columns)
    width, height = (7.5, 4.0) if len(chart.panels) == 1 else (7.0, 2.8) if chart.columns == 1 else (4.6, 3.1)
    with mpl.rc_context(_STYLE):
        figure = _NotebookFigure((width * chart.columns, height * rows + 0.9), layout="constrained")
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
                axes.set_ylim(bottom=0, auto=None)
            if strips := sum(shade.strip is not None for shade in panel.shades):
                scale = axes.yaxis.get_transform()
                low, high = scale.transform(axes.get_ylim())
                axes.set_ylim(top=scale.inverted().transform([low + (high - low) / max(0.5, 1 - strips * _STRIP)])[0])
        figure.suptitle(printable(chart.title), fontsize=13, fontweight="bold", wrap=True)
        legend.pop("", None)
        if len(legend) > (0 if chart.name_lone_line else 1):
            columns = max(1, min(len(legend), int(figure.get_figwidth() * 10 / (7 + max(map(len, legend))))))
            figure.legend(legend.values(), legend, loc="outside lower center", ncols=columns, frameon=False)
    return figure


def save(chart: Chart, path: Path) -> None:
    figure = draw(chart)
    with mpl.rc_context(_STYLE), replacing(path) as scratch:
        figure.savefig(scratch)


def _never_negative(panels: Sequence[Panel]) -> bool:
    return not any(isinstance(mark, Surface) or np.any(mark.y < 0) for panel in panels for mark in panel.marks)


def _draw_panel(figure: Figure, axes: Axes, panel: Panel, chart: Chart, legend: dict[str, Any]) -> None:
    axes.set(title=panel.title, xlabel=panel.x_label, ylabel=panel.y_label)
    axes.margins(x=0)
    if chart.log_x:
        axes.set_xscale("log")
        axes.xaxis.set_minor_formatter(ticker.NullFormatter())
        axes.grid(axis="x")
    for mark in panel.marks:
        if isinstance(mark, Line):
            legend.setdefault(mark.label, _draw_line(axes, mark))
        else:
            painted = _draw_bundle(axes, mark) if isinstance(mark, Bundle) else _draw_surface(axes, mark)
            figure.colorbar(painted, label=mark.label if isinstance(mark, Bundle) else "", format=_Numbers())
    limits = axes.get_xlim()
    for shade in panel.shades:
        legend.setdefault(f"{shade.label} ", _draw_shade(axes, shade))  # the space keeps it apart from a line's label
    axes.set_xlim(limits)
    if chart.log_x and limits[1] < 100 * limits[0]:
        axes.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    if not isinstance(panel.marks[0], Surface):
        axes.grid(axis="y")
        if chart.log_y:
            _use_log_scale(axes)
    axes.yaxis.set_major_formatter(_Numbers())
    axes.xaxis.set_major_formatter(_Numbers())
    if chart.calendar:
        _label_dates(axes, *chart.calendar)


def _use_log_scale(axes: Axes) -> None:
    if axes.dataLim.y1 > 0:
        axes.set_yscale("log", nonpositive="mask")
        axes.yaxis.set_minor_formatter(ticker.NullFormatter())


def _draw_line(axes: Axes, line: Line) -> Any:
    colour = PALETTE[line.colour % len(PALETTE)]
    if line.shape == "dots":
        axes.margins(x=0.03)
        return axes.plot(line.x, line.y, ".", color=colour, markersize=5, alpha=0.7)[0]
    if line.shape == "halo":
        return axes.plot(line.x, line.y, color="#BDBDBD", linewidth=6, solid_capstyle="butt")[0]
    if line.shape == "marked":
        axes.margins(x=0.03)
        dash, marker = _DASHES[line.dash % len(_DASHES)], "os^Dv"[line.colour % 5]
        return axes.plot(line.x, line.y, color=colour, linestyle=dash, linewidth=1.4, marker=marker, markersize=4)[0]
    stairs = line.shape == "stairs"
    return axes.plot(
        line.x,
        np.append(line.y, line.y[-1]) if stairs else line.y,
        color=colour,
        linestyle=_DASHES[line.dash % len(_DASHES)],
        linewidth=1.4 if stairs or line.dash == 2 else 1.9,
        drawstyle="steps-post" if stairs else "default",
    )[0]


def _draw_bundle(axes: Axes, bundle: Bundle) -> Any:
    curves = LineCollection([np.column_stack([bundle.x, y]) for y in bundle.y], array=bundle.values, linewidths=1)
    axes.add_collection(curves)
    axes.autoscale_view()
    return curves


def _draw_surface(axes: Axes, surface: Surface) -> Any:
    return axes.pcolormesh(surface.x, surface.y, surface.values, vmin=surface.low, vmax=surface.high, rasterized=True)


def _draw_shade(axes: Axes, shade: Shade) -> Any:
    if shade.strip is None:
        colour, bottom, height, alpha = _SHADES[shade.colour % len(_SHADES)], 0.0, 1.0, 0.2
    else:
        colour, bottom, height, alpha = (
            PALETTE[shade.colour % len(PALETTE)],
            1 - _STRIP * (shade.strip + 1),
            _STRIP * 0.8,
            0.45,
        )
    style: dict[str, Any] = {"color": colour, "transform": axes.get_xaxis_transform()}
    stretches = [(start, end - start) for start, end in shade.windows if end > start]
    moments = [((start, bottom), (start, bottom + height)) for start, end in shade.windows if end == start]
    bars = (
        axes.broken_barh(stretches, (bottom, height), alpha=alpha, linewidth=0, zorder=0, **style)
        if stretches
        else None
    )
    # A pulse at the very start lies on the axis, and must be wider than it to show.
    widths = [4 if line[0][0] == 0 else 1.2 for line in moments] or [1]
    marks = axes.add_collection(LineCollection(moments, linewidths=widths, alpha=0.7, zorder=1, **style), autolim=False)
    return bars or marks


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
