"""A map drawn with Matplotlib: a panel for each time, and a row for each scenario."""

from __future__ import annotations

import textwrap

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PathCollection
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.path import Path
from matplotlib.patheffects import withStroke

from brote.errors import printable
from brote.plots.maps.scene import BORDER, NO_VALUE, RAMP, Map, Scale
from brote.plots.style import STYLE, NotebookFigure
from brote.text.numbers import number

COLOURS = LinearSegmentedColormap.from_list("brote", RAMP)

_MARGIN = 0.015


def draw_map(picture: Map, log: bool) -> Figure:
    stills, several = picture.stills, len(picture.values) > 1
    columns = len(stills) if several or len(stills) < 4 else 2 if len(stills) == 4 else 3 if len(stills) < 10 else 4
    panels = [(name, time) for name in picture.values for time in stills]
    rows, scale = -(-len(panels) // columns), picture.scale(stills, log=log)
    side = 6.5 if len(panels) == 1 else 3.6 if columns < 4 else 3.0
    width, height = (side * max(each, 0.35) for each in picture.size)
    paths = [Path.make_compound_path(*(Path(ring, closed=True) for ring in rings)) for rings in picture.shapes]
    with mpl.rc_context(STYLE):
        size = (max(5.5, width * columns + 1.3 + 0.3 * several), (height + 0.3) * rows + 0.6)
        figure = NotebookFigure(size, layout="constrained")
        grid = figure.subplots(rows, columns, squeeze=False).ravel()
        for index, (axes, (name, time)) in enumerate(zip(grid, panels, strict=False)):
            colours = scale.colours(picture.values[name][time]) + [NO_VALUE] * len(picture.atlas.others)
            _draw_regions(axes, picture, paths, colours)
            if not several or index < columns:
                axes.set_title(picture.moments[time])
            if several and index % len(stills) == 0:
                axes.set_ylabel(textwrap.fill(printable(name), max(12, int(height * 11))), fontsize=11)
        for axes in grid[len(panels) :]:
            axes.remove()
        draw_scale(figure, list(grid[: len(panels)]), scale, picture.quantity)
        heading = ": ".join(filter(None, [picture.title, "" if several else panels[0][0]]))
        figure.suptitle(printable(heading), fontsize=13, fontweight="bold", wrap=True)
        if picture.remark:
            figure.supxlabel(printable(picture.remark), fontsize=9, color="#444444", wrap=True)
    return figure


def draw_scale(figure: Figure, beside: list[Axes], scale: Scale, label: str) -> None:
    bar = figure.colorbar(
        ScalarMappable(mpl.colors.Normalize(0, 1), COLOURS), ax=beside, shrink=0.8, aspect=28, pad=0.02
    )
    bar.set_ticks(scale.position(scale.ticks).tolist(), labels=[number(each) for each in scale.ticks])
    bar.set_label(textwrap.fill(printable(label), int(figure.get_figheight() * 11)))
    bar.outline.set_visible(False)


def _draw_regions(axes: Axes, picture: Map, paths: list[Path], colours: list[str]) -> None:
    line = float(np.clip(3 / np.sqrt(len(paths)), 0.05, 0.6))
    axes.add_collection(PathCollection(paths, facecolors=colours, edgecolors=BORDER, linewidths=line), autolim=False)
    for label, (x, y) in picture.names:
        halo = [withStroke(linewidth=2.2, foreground="white")]
        axes.text(x, y, textwrap.fill(printable(label), 14), ha="center", va="center", fontsize=8, path_effects=halo)
    width, height = picture.size
    axes.set(xlim=(-_MARGIN, width + _MARGIN), ylim=(-_MARGIN, height + _MARGIN), aspect=1, xticks=[], yticks=[])
    axes.spines[:].set_visible(False)
