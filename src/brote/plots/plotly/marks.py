"""Each kind of mark as Plotly's traces."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import numpy as np

from brote.model.evaluation import Array
from brote.plots.chart import PALETTE, Arrows, Band, Bars, Bundle, Line, Mark, Markers, Points, Spans, Surface
from brote.plots.inks import DASHES, MARKERS
from brote.plots.plotly.values import INK, Json, dates, drawable, listed, text, thinned, tinted
from brote.text.numbers import number

_POINT = 4 / 3  # in pixels
_SIGNS = {"o": "circle", "s": "square", "^": "triangle-up", "D": "diamond", "v": "triangle-down"}
# Nine even samples of viridis, the scale of colours that both libraries call by that name.
_VIRIDIS = ("440154", "472d7b", "3b528b", "2c728e", "21918c", "28ae80", "5ec962", "addc30", "fde725")
# From the back to the front.
_LAYERS = (Surface, Arrows, Band, "cloud", "halo", "thin", Bundle, Bars, Spans, Line, Points, Markers)


@dataclass(frozen=True)
class Frame:
    """What the marks of one panel need to know of it. `across` and `up` name its axes under the cursor."""

    across: str
    up: str
    calendar: tuple[date, str] | None
    floor: float | None  # the lowest value on a logarithmic y axis; None on a linear one
    unified: bool  # whether one label lists every line at the cursor's x
    box: tuple[float, float, float, float] | None
    most_points: int
    most_curves: int
    _placed: dict[bytes, list[Any]] = field(default_factory=dict)

    def x(self, values: Array) -> list[Any]:
        if self.calendar is None:
            return listed(values)
        if (key := values.tobytes()) not in self._placed:
            self._placed[key] = dates(values, self.calendar)
        return list(self._placed[key])

    def xy(self, x: Array, y: Array, *, whole: bool = False) -> Json:
        y = drawable(y, log=self.floor is not None)
        if whole or x.size <= self.most_points:
            return {"x": self.x(x), "y": listed(y)}
        kept = thinned(self.most_points, *((y,) if np.all(np.diff(x) >= 0) else (y, x)))
        return {"x": self.x(x[kept]), "y": listed(y[kept])}

    def hover(self, label: str, value: str = "%{y}") -> Json:
        if self.unified:
            return {"hovertemplate": f"{_named(label, f'<b>{value}</b>')}<extra></extra>"}
        lines = [f"<b>{text(label, 240)}</b>"] * bool(label) + [_named(self.across, "%{x}"), _named(self.up, value)]
        return {"hovertemplate": "<br>".join(lines) + "<extra></extra>"}


def _named(name: str, value: str) -> str:
    return f"{text(name, 240)}: {value}" if name else value


def layer(mark: Mark) -> int:
    shape = getattr(mark, "shape", None)
    return _LAYERS.index(shape if shape in _LAYERS else type(mark))


def traces(mark: Mark, frame: Frame) -> list[Json]:
    """The last stands for the mark in the legend, or carries its scale of colours."""
    match mark:
        case Line():
            return [_line(mark, frame)]
        case Markers():
            return [_markers(mark, frame)]
        case Points():
            return [_points(mark, frame)]
        case Band():
            return _band(mark, frame)
        case Bundle():
            return list(_bundle(mark, frame))
        case Surface():
            return [_surface(mark, frame)]
        case Arrows():
            return [_arrows(mark, frame)]
        case Bars():
            return [_bars(mark)]
        case Spans():
            return _spans(mark)


def empty_trace(marker: Json) -> Json:
    return {"type": "scatter", "mode": "markers", "x": [None], "y": [None], "marker": marker, "hoverinfo": "skip"}


def colour_at(position: int) -> str:
    return PALETTE[position % len(PALETTE)]


def _line(line: Line, frame: Frame) -> Json:
    colour, stairs = colour_at(line.colour), line.shape == "stairs"
    # The cursor finds a stair at its end, which is where the tables have it.
    y = np.append(line.y[:1], line.y) if stairs else line.y
    trace = {"type": "scatter", "mode": "lines", **frame.xy(line.x, y, whole=line.shape == "dots")}
    # A line of two points is a threshold or an axis, and has no values to read.
    is_rule = line.x.size == 2 and line.shape != "marked" and (line.shape == "thin" or line.x[0] == line.x[1])
    trace |= {"hoverinfo": "skip"} if is_rule else frame.hover(line.label)
    if line.shape == "dots" and frame.unified and not line.label:  # they lie on a line that tells the same
        trace |= {"hoverinfo": "skip", "hovertemplate": ""}
    if line.shape == "dots" or line.x.size == 1:
        return trace | {"mode": "markers", "marker": {"color": colour, "size": 5, "opacity": 0.7}}
    if line.shape == "halo":
        return trace | {"line": {"color": "#C8C8C8", "width": 7}}
    width = 1.1 if line.shape == "thin" else 2.2 if line.shape == "curve" and line.dash != 2 else 1.8
    dash = ",".join(f"{length * width:.1f}px" for length in DASHES[line.dash % len(DASHES)]) or "solid"
    trace["line"] = {"color": colour, "width": width, "dash": dash, "shape": "vh" if stairs else "linear"}
    if line.shape == "marked":
        trace |= {"mode": "lines+markers", "marker": {"symbol": _SIGNS["os^Dv"[line.colour % 5]], "size": 6}}
    return trace


def _dots(label: str, x: Array, y: Array, marker: Json, frame: Frame) -> Json:
    trace = {"type": "scatter", "mode": "markers", "marker": marker, "cliponaxis": False}
    # The nearest dot may not be at the x of the curves that are listed with it.
    return trace | frame.xy(x, y, whole=True) | frame.hover(label, "%{y} (%{x})" if frame.unified else "%{y}")


def _markers(markers: Markers, frame: Frame) -> Json:
    face, edge, sign, size = MARKERS[markers.shape]
    size *= _POINT / 2 if markers.shape in ("datum", "held") and markers.x.size >= 120 else _POINT
    marker = {"color": face, "symbol": _SIGNS[sign], "size": size, "line": {"color": edge, "width": 1.2}}
    return _dots(markers.label, markers.x, markers.y, marker, frame)


def _points(points: Points, frame: Frame) -> Json:
    colour = colour_at(points.colour)
    if points.shape == "cloud":
        marker: Json = {"color": tinted(colour, 0.3), "size": 4}
        # Its dots would keep the cursor from the means among them.
        return {"type": "scatter", "mode": "markers", "marker": marker, "hoverinfo": "skip"} | frame.xy(
            points.x, points.y, whole=True
        )
    face, edge = (colour, "black") if points.shape == "filled" else ("white", colour)
    sign = _SIGNS["osD^v"[points.colour // len(PALETTE) % 5]]
    marker = {"color": face, "symbol": sign, "size": 12, "line": {"color": edge, "width": 2}}
    return _dots(points.label, points.x, points.y, marker, frame)


def _band(band: Band, frame: Frame) -> list[Json]:
    kept = thinned(frame.most_points, band.y, band.top)
    x, low, top = band.x[kept], band.y[kept], band.top[kept]
    floor = frame.floor / 2 if frame.floor else -np.inf  # zero lies below everything else
    edge = {"type": "scatter", "mode": "lines", "line": {"width": 0, "color": colour_at(band.colour)}}
    fill = {"fill": "tonexty", "fillcolor": tinted(colour_at(band.colour), band.opacity), "customdata": listed(low)}
    digits = significant(top)
    hover = frame.hover(band.label, f"%{{customdata:{digits}}} – %{{y:{digits}}}")
    return [
        edge | frame.xy(x, np.maximum(low, floor), whole=True) | {"hoverinfo": "skip"},
        edge
        | frame.xy(x, np.maximum(top, floor), whole=True)
        | fill
        | (hover if x.size > 2 else {"hoverinfo": "skip"}),
    ]


def significant(values: Array, digits: int = 5) -> str:
    """The format that shows so many digits, and all the whole ones."""
    largest = np.nanmax(np.abs(drawable(values)), initial=1)
    return f",.{max(digits, int(np.log10(largest)) + 1) if largest < 1e13 else digits}~g"


def _bundle(bundle: Bundle, frame: Frame) -> Iterator[Json]:
    low, high = float(bundle.values.min()), float(bundle.values.max())
    stops = np.array([list(bytes.fromhex(each)) for each in _VIRIDIS]).T
    count = bundle.values.size
    for row in np.linspace(0, count - 1, min(count, frame.most_curves)).round().astype(int).tolist():
        place = (bundle.values[row] - low) / (high - low or 1) * (len(_VIRIDIS) - 1)
        colour = "#" + bytes(round(float(np.interp(place, range(each.size), each))) for each in stops).hex()
        trace = {"type": "scatter", "mode": "lines", "line": {"color": colour, "width": 1.3}}
        yield trace | frame.xy(bundle.x, bundle.y[row]) | frame.hover(f"{bundle.label} = {number(bundle.values[row])}")
    scale = {"color": [low], "cmin": low, "cmax": high, "colorscale": "Viridis", "showscale": False}
    yield empty_trace(scale)


def _surface(surface: Surface, frame: Frame) -> Json:
    lines = [f"<b>%{{z:{significant(surface.values)}}}</b>", _named(frame.across, "%{x}"), _named(frame.up, "%{y}")]
    low, high = listed(np.array([surface.low, surface.high]))
    return {
        "type": "heatmap",
        "x": frame.x(surface.x),
        "y": listed(surface.y),
        "z": listed(surface.values),
        "zmin": low,
        "zmax": high,
        "colorscale": "Viridis",
        "showscale": False,
        "hoverongaps": False,
        "hovertemplate": "<br>".join(lines) + "<extra></extra>",
    }


def _arrows(arrows: Arrows, frame: Frame) -> Json:
    x, y, dx, dy = arrows.field.reshape(-1, 4).T
    left, right, bottom, top = frame.box or (x.min(), x.max(), y.min(), y.max())
    length = np.hypot(dx / (right - left), dy / (top - bottom)) * 56
    moving = np.isfinite(length) & (length > 0)
    ends = np.array([-1, 1, np.nan])  # the tail, the head, and a break
    xs, ys = (
        (at[moving, None] + (by[moving] / length[moving])[:, None] * ends).ravel() for at, by in ((x, dx), (y, dy))
    )
    return {
        "type": "scatter",
        "mode": "lines+markers",
        "x": listed(xs),
        "y": listed(ys),
        "line": {"color": "#BCC1C8", "width": 1},
        "marker": {"symbol": "arrow", "angleref": "previous", "size": [0, 5, 0] * int(moving.sum()), "opacity": 1}
        | {"line": {"width": 0}},
        "hoverinfo": "skip",
    }


def _bars(bars: Bars) -> Json:
    return {
        "type": "bar",
        "orientation": "h",
        "x": listed(bars.values),
        "y": [-row for row in range(len(bars.labels))],
        "width": 0.6,
        "marker": {"color": [PALETTE[int(value > 0)] for value in bars.values]},
        "text": [number(value, 3) for value in bars.values],
        "textposition": "outside",
        "textfont": {"size": 11},
        "constraintext": "none",
        "cliponaxis": False,
        "hovertext": [
            _named(name, f"<b>{number(value)}</b>") for name, value in zip(bars.labels, bars.values, strict=True)
        ],
        "hoverinfo": "text",
    }


def _spans(spans: Spans) -> list[Json]:
    lane, lanes = spans.lane
    height = 0.7 / lanes
    places = listed(0.35 - np.arange(len(spans.rows)) - height * (lane + 0.5))
    values = ["" if spans.ends is None else f"<b>{number(spans.ends[row])}</b> " for row in range(len(spans.rows))]
    if spans.whiskers is not None:
        values = [f"{value}[{number(a)}; {number(b)}]" for value, (a, b) in zip(values, spans.whiskers.T, strict=True)]
    hover = [f"{text(row, 240)}<br>{_named(spans.label, value)}" for row, value in zip(spans.rows, values, strict=True)]
    shared: Json = {"y": places, "hovertext": hover, "hoverinfo": "text"}
    found = []
    if spans.whiskers is not None:
        reach = {"array": listed(np.ptp(spans.whiskers, axis=0) / 2), "color": INK, "thickness": 1.2, "width": 4}
        whiskers = {
            "type": "scatter",
            "mode": "markers",
            "marker": {
                "symbol": "line-ew",
                "size": 0.1 if spans.ends is not None else 10,
                "line": {"color": INK, "width": 1.2},
            },
            "error_x": reach,
        }
        found.append(shared | whiskers | {"x": listed(spans.whiskers.mean(axis=0))})
    if spans.ends is not None:
        bars = {"type": "bar", "orientation": "h", "width": height, "marker": {"color": colour_at(spans.colour)}}
        found.append(shared | bars | {"x": listed(spans.ends - spans.origin), "base": float(spans.origin)})
    return found
