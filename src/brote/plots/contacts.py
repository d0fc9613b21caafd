"""A contact matrix as a heat map."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from brote.data.cells import shown
from brote.errors import printable
from brote.language import _
from brote.model.group_files.mixing import ContactMatrix
from brote.plots.kinds import Makers, Plots, SelfDrawn
from brote.plots.maps.scene import Scale
from brote.text.numbers import number

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_WRITTEN = 8  # groups, for the numbers to fit in their cells
_MOST_TICKS = 24


@dataclass(frozen=True)
class ContactPlots(Plots):
    title: str
    matrix: ContactMatrix

    def makers(self) -> Makers:
        return {"contacts": (lambda: HeatMap(self.title, self.matrix), True)}


@dataclass(frozen=True)
class HeatMap(SelfDrawn):
    """Laid out as the table is: the person down the side, from the top."""

    title: str
    matrix: ContactMatrix

    def draw(self, *, log: bool) -> Figure:
        import matplotlib as mpl

        from brote.plots.maps.drawing import COLOURS, draw_scale
        from brote.plots.style import STYLE, NotebookFigure

        scale, (ticks, labels) = Scale.of(self.matrix.values, log=log), self._ticks()
        places = scale.position(self.matrix.values)
        with mpl.rc_context(STYLE):
            figure = NotebookFigure((6.8, 5.8), layout="constrained")
            axes = figure.subplots()
            axes.imshow(places, cmap=COLOURS, vmin=0, vmax=1, interpolation="nearest")
            axes.set_xticks(ticks, labels, rotation=90 if sum(map(len, labels)) > 45 else 0)
            axes.set_yticks(ticks, labels)
            axes.set(xlabel=_("Group of the contact"), ylabel=_("Group of the person"))
            axes.spines[:].set_visible(False)
            for (row, column), value in np.ndenumerate(self.matrix.values) if len(places) <= _MOST_WRITTEN else ():
                ink = "white" if places[row, column] > 0.55 else "black"
                axes.text(column, row, number(value, 3), ha="center", va="center", color=ink)
            draw_scale(figure, [axes], scale, _("Contacts of one person"))
            figure.suptitle(printable(self.title), fontsize=13, fontweight="bold", wrap=True)
        return figure

    def to_plotly(self, *, log: bool, columns: int | None) -> dict[str, Any]:
        from brote.plots.maps.plotly import colour_bar
        from brote.plots.plotly.figure import base_layout, configuration
        from brote.plots.plotly.values import text

        scale, (ticks, labels) = Scale.of(self.matrix.values, log=log), self._ticks()
        names = [text(each) for each in self.matrix.labels]
        cells = {"type": "heatmap", "z": scale.position(self.matrix.values).round(4).tolist(), "zmin": 0, "zmax": 1}
        cells["hovertext"] = [
            [f"{person} → {contact}: {number(value, 3)}" for contact, value in zip(names, row, strict=True)]
            for person, row in zip(names, self.matrix.values, strict=True)
        ]
        cells |= {"hoverinfo": "text"} | colour_bar(scale, _("Contacts of one person"))
        axis = {"tickvals": ticks, "ticktext": list(map(text, labels)), "automargin": True, "constrain": "domain"}
        axis |= {"showgrid": False, "zeroline": False}
        layout = base_layout(self.title) | {"height": 480}
        layout["xaxis"] = axis | {"title": {"text": _("Group of the contact")}, "constraintoward": "right"}
        layout["yaxis"] = axis | {
            "title": {"text": _("Group of the person")},
            "autorange": "reversed",
            "scaleanchor": "x",
        }
        return {"data": [cells], "layout": layout, "config": configuration()}

    def _ticks(self) -> tuple[list[int], list[str]]:
        labels = self.matrix.labels
        ticks = list(range(0, len(labels), -(-len(labels) // _MOST_TICKS)))
        return ticks, [printable(shown(labels[each], 24)) for each in ticks]
