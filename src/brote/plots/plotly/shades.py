"""What lies behind the marks of a panel, as Plotly's shapes."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from brote.plots.chart import Shade
from brote.plots.inks import SHADES
from brote.plots.plotly.marks import Frame, colour_at, empty_trace
from brote.plots.plotly.values import RULE, Json, tinted

STRIP = 7  # pixels


def origin_shape(origin: float) -> Json:
    line = {"color": RULE, "width": 1}
    return {"type": "line", "x0": float(origin), "x1": float(origin), "y0": 0, "y1": 1, "line": line}


def _tint(shade: Shade) -> tuple[str, float]:
    return (SHADES[shade.colour % len(SHADES)], 0.2) if shade.strip is None else (colour_at(shade.colour), 0.45)


def swatch(shade: Shade) -> Json:
    """An empty trace that stands for a shade in the legend."""
    colour, opacity = _tint(shade)
    marker: Json = {"symbol": "square", "color": tinted(colour, opacity)}
    if all(start == end for start, end in shade.windows):
        marker = {"symbol": "line-ns", "line": {"color": colour, "width": 1.5}}
    return empty_trace(marker | {"size": 13})


def shade_shapes(shade: Shade, frame: Frame, span: tuple[float, float]) -> Iterator[Json]:
    """One path for all its stretches, and one for its moments. A strip lies above the panel."""
    (colour, opacity), bottom, top = _tint(shade), 0, 1
    shape: Json = {"type": "path", "layer": "below"}
    if shade.strip is not None:
        bottom, top = STRIP * shade.strip + 2, STRIP * (shade.strip + 1)
        shape |= {"ysizemode": "pixel", "yanchor": 1}
    windows = np.array([each for each in shade.windows if each[1] >= span[0] and each[0] <= span[1]]).reshape(-1, 2)
    # In a path, T is a command.
    starts, ends = ([str(x).replace("T", "_") for x in frame.x(each)] for each in windows.clip(*span).T)
    pairs = list(zip(starts, ends, strict=True))
    if path := "".join(f"M{a},{bottom}L{a},{top}L{b},{top}L{b},{bottom}Z" for a, b in pairs if a != b):
        yield shape | {"path": path, "fillcolor": tinted(colour, opacity), "line": {"width": 0}}
    if path := "".join(f"M{a},{bottom}L{a},{top}" for a, b in pairs if a == b):
        # A pulse at the very start lies on the axis, and must be wider than it to show.
        width = 4 if windows.max() <= span[0] else 1.5
        yield shape | {"path": path, "line": {"color": tinted(colour, 0.7), "width": width}}
