"""The series of a data file, a panel for each."""

from __future__ import annotations

from datetime import date

import numpy as np

from brote.data.cells import folded, shown
from brote.data.series import Series
from brote.errors import BroteError, printable, suggestion
from brote.language import _
from brote.plots.chart import Chart, Line, Panel
from brote.plots.kinds import Makers, Picture, Plots
from brote.text.data import title_of

_MOST_PANELS = 12
_MOST_DOTS = 150
_GREY = 6  # in the palette


class DataCharts(Plots):
    """Any series can be plotted by its name too."""

    def __init__(self, series: Series) -> None:
        self._series = series

    def makers(self) -> Makers:
        return {"cleaned": (lambda: data_chart(self._series), True)}

    def picture(self, kind: str | None = None) -> Picture:
        return self.other(kind) if kind is not None and kind in self._series.values else super().picture(kind)

    def other(self, kind: str) -> Chart:
        return data_chart(self._series, kind)


def data_chart(series: Series, name: str | None = None) -> Chart:
    """One series, or all those that have values."""
    names = [each for each, values in series.values.items() if np.isfinite(values).any()]
    if name is not None:
        names = [each for each in series.values if folded(each) == folded(name)][:1]
        if not names:
            raise BroteError(_('there is no column "{name}".', name=name) + " " + suggestion(name, series.values))
    title = title_of(series)
    if len(names) > _MOST_PANELS:
        title = _("{title}: the first {count} series", title=title, count=_MOST_PANELS)
    panels = [_panel(series, each) for each in names[:_MOST_PANELS] or list(series.values)[:1]]
    calendar: tuple[date, str] | None = None if series.starts is None else (series.starts[0].item(), "day")
    columns = 1 if len(panels) < 3 else 2 if len(panels) < 7 else 3
    return Chart(title, panels, columns, calendar=calendar, lifted=True)


def _panel(series: Series, name: str) -> Panel:
    values = np.where(np.abs(series.values[name]) < 1e300, series.values[name], np.nan)
    if series.starts is None or series.ends is None:
        x, label = np.asarray(series.times), printable(shown(series.time_column))
        gaps = np.diff(x) > 1.5 * (series.spacing or 1)
    else:
        x, label = (series.starts - series.starts[0]).astype(float), ""
        gaps = series.starts[1:] > series.ends[:-1]
    # The line breaks where rows are absent, so that a gap is seen as one.
    breaks = np.flatnonzero(gaps) + 1
    x, y = np.insert(x, breaks, x[breaks]), np.insert(values, breaks, np.nan)
    absent = np.pad(np.isnan(y), 1, constant_values=True)
    dotted = ~np.isnan(y) & ((absent[:-2] & absent[2:]) | (len(values) <= _MOST_DOTS))
    # A line at zero gives every panel the whole span of the file, which for dates must be long enough to label.
    span = np.array([x[0], x[-1] if series.starts is None else max(x[-1], 4)])
    zero = Line("", span, np.zeros(2), _GREY, shape="thin")
    marks = [zero, Line("", x, y, 0, shape="thin"), Line("", x[dotted], y[dotted], 0, shape="dots")]
    return Panel(printable(shown(name)), label, "", marks)
