"""What every result can do to show itself: as tables, as figures, and in a notebook."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from brote.api.arguments import checked_count
from brote.api.export import Exhibits, export, figure, image_html
from brote.errors import BroteError
from brote.language import _
from brote.plots.chart import Chart
from brote.plots.kinds import Picture, Plots, SelfDrawn

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from brote.text.tables import Page


class Shown:
    """A result gives its `_page` and its `_plots`."""

    def _page(self) -> Page:
        raise NotImplementedError

    def _plots(self) -> Plots:
        raise NotImplementedError

    @property
    def plots(self) -> tuple[str, ...]:
        """The kinds of plot that this result has, the default first."""
        return self._plots().kinds

    def plot(self, kind: str | None = None, *, log: bool = False) -> Figure:
        """A Matplotlib figure of one of `plots`."""
        return figure(self._plots().picture(kind), log=log)

    def to_plotly(self, kind: str | None = None, *, log: bool = False, columns: int | None = None) -> dict[str, Any]:
        """The same figure as the "data" and "layout" that Plotly takes, with at most `columns` panels in a row."""
        return interactive(self._plots().picture(kind), log=log, columns=columns)

    def to_html(self) -> str:
        """The tables, as a piece of HTML."""
        return self._page().to_html()

    def __repr__(self) -> str:
        return str(self._page())

    def _repr_html_(self) -> str:
        return self.to_html() + self._image()

    def _image(self) -> str:
        try:
            return image_html(self._plots().picture())
        except BroteError:  # nothing to draw, or too much
            return ""


class Savable(Shown):
    """A result that also gives its `_exhibits`, or has a `save` of its own for other formats."""

    def _exhibits(self) -> Exhibits:
        raise NotImplementedError

    @property
    def warnings(self) -> tuple[str, ...]:
        raise NotImplementedError

    def to_dict(self) -> dict[str, Any]:
        raise NotImplementedError

    def save(
        self,
        path: str | os.PathLike[str],
        *,
        plot: str | None = None,
        formats: Sequence[str] = ("csv", "png"),
        log: bool = False,
    ) -> list[Path]:
        """Write one .csv, .xlsx, .png, .svg or .pdf file; or fill a folder with every table and plot in `formats`."""
        return export(self._exhibits(), path, plot, formats, log=log)


def interactive(picture: Picture, *, log: bool, columns: int | None) -> dict[str, Any]:
    from brote.plots.plotly.figure import plotly_figure

    most = None if columns is None else checked_count("columns", columns)
    if isinstance(picture, SelfDrawn):
        return picture.to_plotly(log=log, columns=most)
    if not isinstance(picture, Chart):
        raise BroteError(_("this picture has no form for Plotly. Draw it with plot."))
    return plotly_figure(replace(picture, log_y=True) if log else picture, most)
