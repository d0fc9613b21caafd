"""Charts as the JSON that Plotly draws. Plotly itself is never imported."""

from __future__ import annotations

from functools import cache

import numpy as np

from brote.language import current_language
from brote.plots.chart import Band, Bundle, Chart, Line, Mark, Markers, Panel, Spans, Surface
from brote.plots.plotly.axes import extent, x_axis, y_axis
from brote.plots.plotly.grid import LINE, Cell, Grid, arranged, scale_leader, strip_count
from brote.plots.plotly.marks import Frame, layer, traces
from brote.plots.plotly.shades import STRIP, origin_shape, shade_shapes, swatch
from brote.plots.plotly.values import INK, QUIET_INK, RULE, Json, line_count, text, text_width
from brote.text.numbers import number

FONT = 'system-ui, -apple-system, "Segoe UI", Roboto, "Helvetica Neue", Arial, sans-serif'
_TOP = 28  # pixels, for the title and Plotly's buttons
_POINTS, _FEWEST_POINTS, _MOST_POINTS = 40_000, 250, 4000  # in a chart; and in each of its lines
_CURVES, _FEWEST_CURVES = 240, 20  # of bundles: in a chart; and in each


def plotly_figure(chart: Chart, most_columns: int | None = None) -> Json:
    grid = arranged(chart, most_columns)
    figure = _Figure(chart, grid)
    for index, cell in enumerate(grid.cells):
        figure.add_panel(index, cell)
    return figure.finished()


def base_layout(title: str) -> Json:
    """The look that every figure shares. `meta.title` is the title as plain text."""
    marks = number(1000.5)
    return {
        "title": {"text": text(title), "x": 0, "y": 1, "yanchor": "top", "pad": {"l": 4, "t": 8}}
        | {"font": {"size": 14, "weight": 600}},
        "meta": {"title": title},
        "template": {},
        "font": {"family": FONT, "size": 12, "color": INK},
        "separators": marks[-2] + marks[1],
        "paper_bgcolor": "rgba(0,0,0,0)",
        "plot_bgcolor": "rgba(0,0,0,0)",
        "margin": {"l": 8, "r": 20, "t": _TOP, "b": 4},
        "hoverlabel": {
            "bgcolor": "white",
            "bordercolor": RULE,
            "font": {"family": FONT, "color": INK},
            "align": "left",
        },
        "modebar": {"bgcolor": "rgba(0,0,0,0)", "color": RULE, "activecolor": INK},
    }


def configuration() -> Json:
    """Plotly takes the names of months from its configuration, and not from the layout."""
    language = current_language()
    months = {"months": list(_months(language, "wide")), "shortMonths": list(_months(language, "abbreviated"))}
    # Plotly would offer a button that uploads the figure.
    buttons = {"showSendToCloud": False, "displaylogo": False, "modeBarButtonsToRemove": ["select2d", "lasso2d"]}
    return buttons | {"locale": language, "locales": {language: {"format": months}}}


@cache
def _months(language: str, width: str) -> tuple[str, ...]:
    from babel.dates import get_month_names

    names = get_month_names("wide" if width == "wide" else "abbreviated", locale=language)
    return tuple(names[month] for month in range(1, 13))


class _Figure:
    def __init__(self, chart: Chart, grid: Grid) -> None:
        self._chart, self._grid = chart, grid
        self._data: list[Json] = []
        self._layout: Json = base_layout(chart.title) | {"shapes": [], "annotations": []}
        self._legend: dict[str, Json] = {}
        self._spans = [extent([panel], "x", log=chart.log_x) for panel in chart.panels]
        self._unified = not chart.log_x and all(map(_reads_by_x, chart.panels))
        marks = [mark for panel in chart.panels for mark in panel.marks]
        bundles = [len(mark.y) for mark in marks if isinstance(mark, Bundle)]
        self._most_curves = max(_FEWEST_CURVES, _CURVES // max(1, len(bundles)))
        lines = len(marks) + sum(min(count, self._most_curves) for count in bundles)
        self._most_points = min(_MOST_POINTS, max(_FEWEST_POINTS, _POINTS // max(1, lines)))

    def add_panel(self, index: int, cell: Cell) -> None:
        chart, panel, span = self._chart, self._chart.panels[index], self._spans[index]
        x, y = _name("x", index), _name("y", index)
        floor = self._add_axes(index, cell)
        up = panel.y_label or panel.title
        frame = Frame(
            panel.x_label, up, chart.calendar, floor, self._unified, panel.box, self._most_points, self._most_curves
        )
        drawn = [(mark, traces(mark, frame)) for mark in panel.marks]
        for mark, parts in drawn:
            self._enter(mark, parts, cell)
        for _mark, parts in sorted(drawn, key=lambda each: layer(each[0])):
            for part in parts:
                part.update(xaxis=x, yaxis=y)
            self._data += parts
        shapes = []
        for shade in panel.shades if span.size else ():
            parts = list(shade_shapes(shade, frame, (span[0], span[1])))
            if parts and (key := f"shade {shade.label}") not in self._legend:
                self._data.append(swatch(shade) | {"xaxis": x, "yaxis": y})
                self._list(key, shade.label, self._data[-1:])
            shapes += parts
        if cell.rows:
            shapes.append(origin_shape(first.origin if isinstance(first := panel.marks[0], Spans) else 0))
        self._layout["shapes"] += [{**shape, "xref": x, "yref": f"{y} domain"} for shape in shapes]
        if cell.title:
            place = {
                "xref": f"{x} domain",
                "yref": f"{y} domain",
                "x": 0,
                "y": 1,
                "xanchor": "left",
                "yanchor": "bottom",
            }
            look = {"font": {"size": 13, "weight": 600}, "yshift": 3 + STRIP * strip_count(panel)}
            self._annotate(cell.title, place | look)

    def _add_axes(self, index: int, cell: Cell) -> float | None:
        """Gives the lowest value of the y axis, if that is logarithmic."""
        chart, panel, span = self._chart, self._chart.panels[index], self._spans[index]
        leader = scale_leader(chart, index)
        sharing = [each for other, each in enumerate(chart.panels) if scale_leader(chart, other) == leader]
        across = x_axis(chart, panel, cell, span) | {"domain": list(cell.across), "anchor": _name("y", index)}
        up = y_axis(chart, panel, cell, sharing) | {"domain": list(self._grid.up(cell)), "anchor": _name("x", index)}
        if self._unified and panel.x_label and not chart.calendar:
            across["unifiedhovertitle"] = {"text": f"{text(panel.x_label)}: %{{x:{across['hoverformat']}}}"}
        if leader != index:
            up["matches"] = _name("y", leader)
        # Panels over the same stretch of the same thing zoom together.
        for other, each in enumerate(chart.panels[:index] if "range" not in across else ()):
            if each.x_label == panel.x_label and np.array_equal(self._spans[other], span):
                across["matches"] = _name("x", other)
                break
        self._layout |= {_name("xaxis", index): across, _name("yaxis", index): up}
        return float(extent(sharing, "y", log=True)[0]) if up.get("type") == "log" else None

    def _enter(self, mark: Mark, parts: list[Json], cell: Cell) -> None:
        """In the legend, or beside its scale of colours."""
        label = getattr(mark, "label", "")
        self._list(f"mark {label}", "" if isinstance(mark, Bundle) else label, parts)
        if cell.colour_bar and isinstance(mark, Bundle | Surface):
            bottom, top = self._grid.up(cell)
            bar = {"x": cell.across[1], "xanchor": "left", "xpad": 8, "y": bottom, "yanchor": "bottom", "ypad": 0}
            bar |= {"len": top - bottom, "thickness": 10, "outlinewidth": 0, "tickformat": ",.12~g"}
            bar |= {"tickfont": {"size": 11, "color": QUIET_INK}}
            bar |= {"title": {"text": text(label), "side": "right", "font": {"size": 12, "color": QUIET_INK}}}
            parts[-1].get("marker", parts[-1]).update(showscale=True, colorbar=bar)

    def _list(self, key: str, label: str, parts: list[Json]) -> None:
        """Whatever has the same label shares one entry, which hides it in every panel."""
        for part in parts:
            part["showlegend"] = False
            if label:
                part.update(name=text(label, min(self._grid.width - 90, 380)), legendgroup=key)
        if label and parts and key not in self._legend:
            self._legend[key] = parts[-1]
            parts[-1].update(showlegend=True, legendrank=len(self._legend) + 500 * key.startswith("shade"))

    def _annotate(self, words: str, settings: Json) -> None:
        self._layout["annotations"].append(
            {"text": words, "showarrow": False, "align": "left", "borderpad": 0} | settings
        )

    def finished(self) -> Json:
        chart, layout, width = self._chart, self._layout, self._grid.width
        names = [each["name"] for each in self._legend.values()]
        listed = len(names) > (0 if chart.name_lone_line else 1)
        if remark := text(chart.remark, width - 80):
            place = {"xref": "paper", "yref": "paper", "x": 0, "y": 0, "xanchor": "left", "yanchor": "top"}
            self._annotate(remark, place | {"font": {"size": 11, "color": QUIET_INK}})
            layout["margin"]["b"] += LINE * line_count(remark)
        legend = {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "traceorder": "normal"}
        margin = layout["margin"]
        margin["t"] += listed * _legend_height(names, width - 70)
        layout |= {
            "height": round(self._grid.height + margin["t"] + margin["b"]),
            "showlegend": listed,
            "legend": legend | {"bgcolor": "rgba(0,0,0,0)"},
            "hovermode": "x unified" if self._unified else "closest",
            "barmode": "overlay",
        }
        return {"data": self._data, "layout": layout, "config": configuration()}


def _name(stem: str, index: int) -> str:
    return f"{stem}{index + 1}" if index else stem


def _reads_by_x(panel: Panel) -> bool:
    """Whether each mark has one value at each x, so that the cursor can show them together."""
    return not panel.box and all(
        isinstance(mark, Line | Band | Markers) and np.all(mark.x[1:] >= mark.x[:-1]) for mark in panel.marks
    )


def _legend_height(names: list[str], width: float) -> float:
    widths = [50 + text_width(name) for name in names] or [0]
    across = len(widths) if sum(widths) < width - 30 else max(1, int((width - 30) // max(widths)))
    rows = [names[first : first + across] for first in range(0, len(names), across)]
    return 10 + sum(3 + 16 * max(map(line_count, row)) for row in rows)
