"""The look that every Matplotlib figure shares."""

from __future__ import annotations

import io
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.figure import Figure

from brote.files import replacing

STYLE: Any = {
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


class NotebookFigure(Figure):
    def _repr_png_(self) -> bytes:
        self.savefig(image := io.BytesIO(), format="png", dpi=100)
        return image.getvalue()


def save(figure: Figure, path: Path) -> None:
    with mpl.rc_context(STYLE), replacing(path) as scratch:
        figure.savefig(scratch)
