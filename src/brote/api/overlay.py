"""Past outbreaks on one plot."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from brote.api.export import Exhibits, export
from brote.api.shown import Shown
from brote.language import _
from brote.plots.kinds import Plots

if TYPE_CHECKING:
    import pandas as pd

    from brote.history.overlay import Outbreak
    from brote.text.tables import Page


class Overlay(Shown):
    """One series of several runs, from `History.overlay`. `plots` lists every series that any of them has."""

    def __init__(self, outbreaks: Sequence[Outbreak], series: str | None) -> None:
        from brote.history.overlay import overlaid, told_apart

        self._found = overlaid(told_apart(outbreaks), series)

    @property
    def series(self) -> str:
        return self._found.series

    @property
    def warnings(self) -> tuple[str, ...]:
        return self._found.warnings

    def to_dict(self) -> dict[str, Any]:
        """The document that `brote history overlay --json` prints."""
        from brote.history.pages import overlay_document

        return overlay_document(self._found)

    def to_pandas(self) -> pd.DataFrame:
        """A row for each run, scenario and time, all in one time unit."""
        from brote.history.frames import overlay_frame

        return overlay_frame(self._found)

    def save(
        self,
        path: str | os.PathLike[str],
        *,
        plot: str | None = None,
        formats: Sequence[str] = ("csv", "png"),
        log: bool = False,
    ) -> list[Path]:
        """Write one .csv, .xlsx, .png, .svg or .pdf file; or fill a folder with the table and the plot in `formats`."""
        exhibits = Exhibits({"overlay": self.to_pandas}, self._plots(), None, "overlay")
        return export(exhibits, path, plot or self.series, formats, log=log)

    def _plots(self) -> Plots:
        from brote.history.charts import OverlayCharts

        return OverlayCharts(self._found.outbreaks, self.series, _("Past outbreaks"))

    def _page(self) -> Page:
        from brote.history.pages import overlay_page

        return overlay_page(self._found, _("Past outbreaks"))
