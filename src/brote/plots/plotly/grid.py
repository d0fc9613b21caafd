"""Where each panel goes. Heights are in pixels; the width is the page's to choose, and is only guessed here."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from brote.plots.chart import Bars, Bundle, Chart, Panel, Spans, Surface
from brote.plots.plotly.shades import STRIP
from brote.plots.plotly.values import line_count, text, text_width

_WIDE, _NARROW = 900, 340
_MOST_COLUMNS = 3
_TICKS = 70  # the room for the numbers and the name of a y axis
LINE = 17


@dataclass(frozen=True)
class Cell:
    """`top` is measured down from the top of the grid. The words are wrapped, and empty where a neighbour has them."""

    across: tuple[float, float]
    top: float
    width: float
    height: float
    title: str
    x_label: str
    y_label: str
    rows: Sequence[str]  # the names of its bars
    y_ticks: bool
    colour_bar: bool


@dataclass(frozen=True)
class Grid:
    cells: Sequence[Cell]
    width: float
    height: float

    def up(self, cell: Cell) -> tuple[float, float]:
        return max(0, 1 - (cell.top + cell.height) / self.height), 1 - cell.top / self.height


def bar_names(panel: Panel) -> Sequence[str]:
    first = panel.marks[0] if panel.marks else None
    return first.labels if isinstance(first, Bars) else first.rows if isinstance(first, Spans) else ()


def strip_count(panel: Panel) -> int:
    return max((shade.strip + 1 for shade in panel.shades if shade.strip is not None), default=0)


def scale_leader(chart: Chart, index: int) -> int:
    """The first of the panels that share this one's y axis."""
    return {"all": 0, "row": index - index % chart.columns, "none": index}[chart.share_y]


def arranged(chart: Chart, most_columns: int | None) -> Grid:
    panels, width = chart.panels, _NARROW if most_columns == 1 else _WIDE
    columns = _columns(chart, most_columns or _MOST_COLUMNS)
    inner = [index for index in range(len(panels)) if index % columns]
    shared = {i for i in inner if scale_leader(chart, i) == scale_leader(chart, i - 1)}
    repeated = {i - 1 for i in inner if _colours(panels[i]) == _colours(panels[i - 1])}
    barred = {i for i, panel in enumerate(panels) if _colours(panel) and i not in repeated}
    named = any(panels[i].y_label not in ("", panels[i - 1].y_label) for i in inner)
    gap = 38 + 32 * (len(shared) < len(inner)) + 28 * named + _TICKS * any(i - 1 in barred for i in inner)
    paper = width - _TICKS - _TICKS * bool(barred)
    each = (paper - gap * (columns - 1)) / columns
    cells, y = [], 0.0
    for first in range(0, len(panels), columns):
        row = range(first, min(first + columns, len(panels)))
        titles = [text(panels[i].title, each * 0.92) for i in row]
        names = [text(name, min(260, width * 0.36)) for name in bar_names(panels[first])]
        room = each - max(0, max(map(text_width, names), default=0) - 30)
        labels = ["" if _said_below(panels, i, columns) else text(panels[i].x_label, room) for i in row]
        height = _height(panels[first], names, alone=len(panels) == columns, narrow=each < 330)
        y += 10 + LINE * max(map(line_count, titles)) + STRIP * max(strip_count(panels[i]) for i in row)
        for i, title, x_label in zip(row, titles, labels, strict=True):
            left = (i - first) * (each + gap) / paper
            said = i > first and panels[i].y_label == panels[i - 1].y_label
            y_label = "" if said else text(panels[i].y_label, height)
            across = left, min(1, left + each / paper)
            cells.append(Cell(across, y, room, height, title, x_label, y_label, names, i not in shared, i in barred))
        y += height + 36 + LINE * (max(map(line_count, labels)) + bool(chart.calendar))
    return Grid(cells, width, y)


def _columns(chart: Chart, most: int) -> int:
    panels = chart.panels
    if any(bar_names(panel) for panel in panels):  # their names need the margin
        return 1
    if len({_colours(panel) for panel in panels[: chart.columns]} - {None}) > 1:
        most = min(most, 2)
    if chart.columns <= most:
        return min(chart.columns, len(panels))
    return 2 if chart.columns == 4 and most > 1 else most


def _colours(panel: Panel) -> tuple[float, float] | None:
    """The ends of its scale of colours, if it has one."""
    for mark in panel.marks:
        if isinstance(mark, Surface):
            return mark.low, mark.high
        if isinstance(mark, Bundle):
            return mark.values.min(), mark.values.max()
    return None


def _said_below(panels: Sequence[Panel], index: int, columns: int) -> bool:
    below = index + columns
    return columns > 1 and below < len(panels) and panels[below].x_label == panels[index].x_label


def _height(panel: Panel, names: Sequence[str], *, alone: bool, narrow: bool) -> float:
    """`alone` is for the only row."""
    if names:
        return 12 + len(names) * max(34, 8 + 15 * max(map(line_count, names)))
    if narrow:
        return 260 if alone or panel.box else 190
    return (420 if alone else 330) if panel.box else 340 if alone else 270
