"""Each kind of mark, drawn on Matplotlib axes. What a function returns stands for it in the legend."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from brote.plots.chart import PALETTE, Arrows, Band, Bars, Bundle, Line, Markers, Points, Shade, Spans, Surface
from brote.plots.inks import DASHES, MARKERS, SHADES
from brote.text.numbers import number

_DASHES = tuple((0, pattern) if pattern else "-" for pattern in DASHES)
STRIP = 0.035  # of a panel's height


def draw_line(axes: Axes, line: Line) -> Any:
    colour = PALETTE[line.colour % len(PALETTE)]
    if line.shape == "dots":
        axes.margins(x=0.03)
        return axes.plot(line.x, line.y, ".", color=colour, markersize=5, alpha=0.7)[0]
    if line.shape == "thin":
        return axes.plot(line.x, line.y, color=colour, linewidth=0.9, zorder=1.9)[0]
    if line.shape == "halo":
        return axes.plot(line.x, line.y, color="#BDBDBD", linewidth=6, solid_capstyle="butt")[0]
    if line.shape == "marked":
        axes.margins(x=0.03)
        dash, marker = _DASHES[line.dash % len(_DASHES)], "os^Dv"[line.colour % 5]
        return axes.plot(line.x, line.y, color=colour, linestyle=dash, linewidth=1.4, marker=marker, markersize=4)[0]
    stairs = line.shape == "stairs"
    return axes.plot(
        line.x,
        np.append(line.y, line.y[-1]) if stairs else line.y,
        color=colour,
        linestyle=_DASHES[line.dash % len(_DASHES)],
        linewidth=1.4 if stairs or line.dash == 2 else 1.9,
        drawstyle="steps-post" if stairs else "default",
    )[0]


def draw_bundle(axes: Axes, bundle: Bundle) -> Any:
    curves = LineCollection([np.column_stack([bundle.x, y]) for y in bundle.y], array=bundle.values, linewidths=1)
    axes.add_collection(curves)
    axes.autoscale_view()
    return curves


def draw_surface(axes: Axes, surface: Surface) -> Any:
    return axes.pcolormesh(surface.x, surface.y, surface.values, vmin=surface.low, vmax=surface.high, rasterized=True)


def draw_shade(axes: Axes, shade: Shade) -> Any:
    if shade.strip is None:
        colour, bottom, height, alpha = SHADES[shade.colour % len(SHADES)], 0.0, 1.0, 0.2
    else:
        colour, bottom, height, alpha = (
            PALETTE[shade.colour % len(PALETTE)],
            1 - STRIP * (shade.strip + 1),
            STRIP * 0.8,
            0.45,
        )
    style: dict[str, Any] = {"color": colour, "transform": axes.get_xaxis_transform()}
    stretches = [(start, end - start) for start, end in shade.windows if end > start]
    moments = [((start, bottom), (start, bottom + height)) for start, end in shade.windows if end == start]
    bars = (
        axes.broken_barh(stretches, (bottom, height), alpha=alpha, linewidth=0, zorder=0, **style)
        if stretches
        else None
    )
    # A pulse at the very start lies on the axis, and must be wider than it to show.
    widths = [4 if line[0][0] == 0 else 1.2 for line in moments] or [1]
    marks = axes.add_collection(LineCollection(moments, linewidths=widths, alpha=0.7, zorder=1, **style), autolim=False)
    return bars or marks


def draw_markers(axes: Axes, markers: Markers) -> Any:
    face, edge, sign, size = MARKERS[markers.shape]
    is_data = markers.shape in ("datum", "held")
    if is_data:
        axes.margins(x=0.015)
        size = size if markers.x.size < 120 else size / 2
    return axes.plot(markers.x, markers.y, sign, mfc=face, mec=edge, mew=1.2, ms=size, zorder=4, clip_on=False)[0]


def draw_points(axes: Axes, points: Points) -> Any:
    colour = PALETTE[points.colour % len(PALETTE)]
    if points.shape == "cloud":
        return axes.plot(points.x, points.y, "o", color=colour, ms=3, mew=0, alpha=0.3, zorder=1, rasterized=True)[0]
    face, edge = (colour, "black") if points.shape == "filled" else ("white", colour)
    sign = "osD^v"[points.colour // len(PALETTE) % 5]
    return axes.plot(points.x, points.y, sign, mfc=face, mec=edge, mew=1.6, ms=9, zorder=4)[0]


def draw_band(axes: Axes, band: Band) -> Any:
    return axes.fill_between(band.x, band.y, band.top, color=PALETTE[band.colour], alpha=band.opacity, linewidth=0)


def draw_arrows(axes: Axes, arrows: Arrows, box: tuple[float, float, float, float]) -> None:
    x, y, dx, dy = arrows.field.T
    length = np.hypot(dx / (box[1] - box[0]), dy / (box[3] - box[2])) * 32
    style: dict[str, Any] = {"color": "#B4B4B4", "width": 0.003, "headwidth": 4, "pivot": "middle", "zorder": 1}
    axes.quiver(x, y, dx / length, dy / length, angles="xy", scale_units="xy", scale=1, **style)


def draw_spans(axes: Axes, spans: Spans) -> Any:
    rows, (lane, lanes) = -np.arange(len(spans.rows)), spans.lane
    height = 0.7 / lanes
    places, colour = rows + 0.35 - height * (lane + 0.5), PALETTE[spans.colour]
    drawn: Any = None
    if spans.whiskers is not None:
        middle, reach = spans.whiskers.mean(axis=0), np.ptp(spans.whiskers, axis=0) / 2
        drawn = axes.errorbar(middle, places, xerr=reach, fmt="none", ecolor="#222222", elinewidth=1, capsize=3)
    if spans.ends is not None:
        drawn = axes.barh(places, spans.ends - spans.origin, height, left=spans.origin, color=colour)
    axes.axvline(spans.origin, color="#777777", linewidth=0.8)
    axes.set_yticks(rows, spans.rows)
    axes.use_sticky_edges = False
    axes.margins(x=0.04)
    axes.set_ylim(rows[-1] - 0.7, 0.7)
    return drawn


def draw_bars(axes: Axes, bars: Bars) -> None:
    places = -np.arange(len(bars.labels))
    drawn = axes.barh(places, bars.values, 0.6, color=[PALETTE[int(value > 0)] for value in bars.values])
    axes.bar_label(drawn, [number(value, 3) for value in bars.values], padding=3, fontsize=9)
    axes.set_yticks(places, bars.labels)
    axes.axvline(0, color="#777777", linewidth=0.8)
    reach = 1.35 * np.abs(bars.values).max()
    across = (-reach, reach)
    if bars.extent is not None:
        low, high = min(bars.extent.min(), 0), max(bars.extent.max(), 0)
        room = 0.2 * (high - low) or 1
        across = (low - room * (low < 0), high + room)
    axes.set(xlim=across, ylim=(min(places[-1], -3) - 0.6, 0.6))
