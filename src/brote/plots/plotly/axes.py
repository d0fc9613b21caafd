"""The axes of a panel for Plotly. They find their own ranges, so that hiding a line makes room for the others."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from brote.model.evaluation import Array
from brote.model.units import HOURS
from brote.plots.chart import Band, Bars, Bundle, Chart, Line, Markers, Panel, Points, Spans, Surface
from brote.plots.plotly.grid import Cell
from brote.plots.plotly.marks import significant
from brote.plots.plotly.values import GRID, QUIET_INK, RULE, Json, drawable, listed, text_width
from brote.text.numbers import number

_DAY = 86_400_000  # milliseconds
_DATE_TICKS = (
    (None, _DAY - 1, "%H:%M\n%-d %b"),
    (_DAY, 27 * _DAY, "%-d %b\n%Y"),
    ("M1", "M11", "%b\n%Y"),
    ("M12", None, "%Y"),
)


def extent(panels: Sequence[Panel], axis: str, *, log: bool = False) -> Array:
    """The lowest and the highest value along "x" or "y"; empty if there is none."""
    marks = [mark for panel in panels for mark in panel.marks]
    parts = [getattr(m, axis) for m in marks if isinstance(m, Line | Bundle | Markers | Band | Points | Surface)]
    parts += [mark.top for mark in marks if isinstance(mark, Band) and axis == "y"]
    values = drawable(np.concatenate([np.empty(0), *map(np.ravel, parts)]), log=log)
    values = values[~np.isnan(values)]
    return np.array([values.min(), values.max()]) if values.size else values


def x_axis(chart: Chart, panel: Panel, cell: Cell, span: Array) -> Json:
    axis = _axis(cell.x_label, span, log=chart.log_x, digits=4)
    axis |= {"showline": True, "ticks": "outside", "showgrid": chart.log_x, "tickangle": 0, "automargin": False}
    axis |= {"linecolor": RULE, "tickcolor": RULE, "ticklen": 4}
    axis |= {"spikecolor": RULE, "spikethickness": -1, "spikedash": "solid"}
    if chart.calendar:
        hourly = span.size and np.ptp(span) * HOURS[chart.calendar[1]] < 24 * 10
        stops = [{"dtickrange": [low, high], "value": value} for low, high, value in _DATE_TICKS]
        axis |= {"type": "date", "tickformat": "", "tickformatstops": stops}
        axis["hoverformat"] = "%-d %b %Y, %H:%M" if hourly else "%-d %b %Y"
    elif panel.box:
        axis["range"] = listed(np.array(panel.box[:2]))
    elif cell.rows and isinstance(bars := panel.marks[0], Bars):
        axis["range"] = listed(span := _reach(bars, cell.width))
    elif cell.rows:
        axis["range"] = listed(span := _spanned([mark for mark in panel.marks if isinstance(mark, Spans)]))
    widest = 40 if chart.calendar else max((text_width(number(end, 2)) for end in span), default=0)
    axis["nticks"] = int(np.clip(cell.width / (widest + 12), 3, 4 if chart.log_x else 9))
    return axis


def y_axis(chart: Chart, panel: Panel, cell: Cell, sharing: Sequence[Panel]) -> Json:
    if cell.rows:
        count = len(cell.rows)
        places = {"tickvals": [-row for row in range(count)], "ticktext": list(cell.rows), "range": [0.4 - count, 0.6]}
        return places | {
            "showgrid": False,
            "zeroline": False,
            "fixedrange": True,
            "automargin": True,
            "ticklabelstandoff": 6,
        }
    painted = any(isinstance(mark, Surface) for mark in panel.marks)
    log = chart.log_y and not (painted or panel.box) and bool(extent(sharing, "y", log=True).size)
    span = extent(sharing, "y", log=log)
    axis = _axis(cell.y_label, span, log=log, digits=5)
    axis |= {"showticklabels": cell.y_ticks, "showgrid": not painted, "automargin": True, "ticklabelstandoff": 4}
    if panel.box:
        axis["range"] = listed(np.array(panel.box[2:]))
    elif span.size and not (log or painted) and 0 <= span[0] <= span[1] / 2:
        # A curve that ends near the bottom of a floating axis would look as if it had reached zero.
        axis |= {"autorangeoptions": {"include": float(-span[1] / 50)}} if chart.lifted else {"rangemode": "tozero"}
    return axis


def _axis(label: str, span: Array, *, log: bool, digits: int) -> Json:
    axis = {
        "type": "log" if log else "linear",
        "title": {"text": label, "standoff": 8, "font": {"size": 12, "color": QUIET_INK}},
        "tickfont": {"size": 11, "color": QUIET_INK},
        "tickformat": ",.12~g",
        "hoverformat": significant(span, digits),
        "zeroline": False,
        "gridcolor": GRID,
    }
    if log and span.size and span[0] < 1e-5:  # one notation all the way down
        axis |= {"tickformat": "", "exponentformat": "power"}
    elif not log and span.size and 0 < np.abs(span).max() < 1e-4:
        axis["tickformat"] = ".6~e"
    return axis


def _reach(bars: Bars, width: float) -> Array:
    """With room for the number at the end of each bar."""
    values = np.concatenate([-bars.values, bars.values]) if bars.extent is None else bars.extent.ravel()
    low, high = values.min(initial=0), values.max(initial=0)
    left, right = (min(0.35, (12 + text_width(number(end, 3))) / width) for end in (low, high))
    left *= low < 0
    whole = (high - low) / (1 - left - right) or 1
    return np.array([low - left * whole, high + right * whole])


def _spanned(marks: Sequence[Spans]) -> Array:
    parts = [np.ravel(part) for each in marks for part in (each.origin, each.ends, each.whiskers) if part is not None]
    values = drawable(np.concatenate(parts))
    values = values[~np.isnan(values)] if np.isfinite(values).any() else np.zeros(1)
    margin = 0.04 * np.ptp(values) or 1
    return np.array([values.min() - margin, values.max() + margin])
