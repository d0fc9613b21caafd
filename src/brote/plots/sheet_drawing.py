"""Formulas typeset by Matplotlib, which needs no LaTeX on the machine."""

from __future__ import annotations

import matplotlib as mpl
import numpy as np
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.figure import Figure

from brote.errors import printable
from brote.plots.chart import Sheet
from brote.plots.style import STYLE, NotebookFigure

_MARGIN, _GAP = 0.3, 0.14  # inches


def draw_sheet(sheet: Sheet) -> Figure:
    with mpl.rc_context(STYLE):
        figure = NotebookFigure()
        ruler = RendererAgg(1, 1, figure.dpi)  # type: ignore[no-untyped-call]
        texts = [figure.text(0, 0, printable(sheet.title), fontsize=13, fontweight="bold")]
        for heading, lines in sheet.sections:
            texts += [figure.text(0, 0, printable(heading), fontsize=11, color="#444444")] if heading else []
            for line in lines:
                formula = "$" + line.replace(r"\frac", r"\dfrac") + "$"
                texts.append(figure.text(0, 0, formula, fontsize=14, parse_math=True, math_fontfamily="stix"))
        sizes = [np.divide(text.get_window_extent(ruler).size, figure.dpi) for text in texts]
        width, height = (
            max(size[0] for size in sizes) + 2 * _MARGIN,
            sum(size[1] + _GAP for size in sizes) + 2 * _MARGIN,
        )
        figure.set_size_inches(width, height)
        top = height - _MARGIN
        for text, size in zip(texts, sizes, strict=True):
            text.set(position=(_MARGIN / width, top / height), verticalalignment="top")
            top -= size[1] + _GAP
    return figure
