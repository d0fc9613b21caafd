"""A map as the JSON that Plotly draws, with a slider for the time.

Each region is a filled line. Plotly's own kinds of map fetch outlines or tiles, and some need WebGL.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from brote.plots.maps.scene import BORDER, NO_VALUE, RAMP, Map, Rings, Scale
from brote.plots.plotly.figure import base_layout, configuration
from brote.plots.plotly.playback import HEADING, arrangement, playback
from brote.plots.plotly.values import QUIET_INK, Json, text
from brote.text.numbers import number

COLOUR_SCALE = [[place / (len(RAMP) - 1), colour] for place, colour in enumerate(RAMP)]

_GRID = 1500  # points along the longer side; finer detail cannot be seen


def map_figure(picture: Map, log: bool, most_columns: int | None) -> Json:
    scale, count = picture.scale(picture.frames, log=log), len(picture.values)
    rows, columns, room = arrangement(count, most_columns)
    (width, height), across = picture.size, room / columns
    tall = float(np.clip(across * height / width, 150, 480)) + HEADING
    layout: Json = base_layout(picture.title) | {"annotations": [], "showlegend": False, "hovermode": "closest"}
    layout["margin"] |= {"b": 90 if len(picture.frames) > 1 else 8}
    layout["height"] = round(rows * tall + layout["margin"]["t"] + layout["margin"]["b"])
    lines = [_outline(rings, len(picture.shapes)) for rings in picture.shapes]
    drawn = [place for place, rings in enumerate(picture.atlas.outlines) if rings]
    data: list[Json] = []
    backdrop: list[Json] = []
    for index, name in enumerate(picture.values):
        x, y = (f"{axis}{index + 1}" if index else axis for axis in "xy")
        row, column = divmod(index, columns)
        top = 1 - row / rows - HEADING / (rows * tall)
        domains = [column / columns + 0.005, (column + 1) / columns - 0.005], [max(0, 1 - (row + 1) / rows), top]
        for axis, domain, length in zip((x, y), domains, picture.size, strict=True):
            layout[f"{axis[0]}axis{axis[1:]}"] = _axis(axis, domain, length) | {"anchor": y if axis == x else x}
        layout["annotations"] += _words(picture, name, x, y, (domains[0][0], top))
        data += [lines[place] | {"xaxis": x, "yaxis": y} for place in drawn]
        grey = {"xaxis": x, "yaxis": y, "fillcolor": NO_VALUE, "hoverinfo": "skip"}
        backdrop += [line | grey for line in lines[len(picture.atlas.outlines) :]]
    frames = [{"name": str(time), "data": _painted(picture, scale, drawn, time)} for time in picture.frames]
    data = [line | paint for line, paint in zip(data, _painted(picture, scale, drawn, picture.start), strict=True)]
    if len(frames) > 1:
        moments = {str(time): picture.moments[time] for time in picture.frames}
        layout |= playback(moments, list(picture.frames).index(picture.start))
    else:
        layout["title"]["text"] += f": {text(picture.moments[picture.start])}"
    bar: Json = {"type": "scatter", "mode": "markers", "x": [None], "y": [None], "hoverinfo": "skip"}
    bar |= {"marker": {"color": [0], "cmin": 0, "cmax": 1} | colour_bar(scale, picture.quantity)}
    return {"data": [*data, *backdrop, bar], "layout": layout, "frames": frames, "config": configuration()}


def colour_bar(scale: Scale, label: str) -> Json:
    """For colours given by their position on the scale."""
    ticks = {"tickvals": scale.position(scale.ticks).tolist(), "ticktext": [number(each) for each in scale.ticks]}
    title = {"text": text(label, 260), "side": "right", "font": {"size": 12, "color": QUIET_INK}}
    look = {"thickness": 10, "outlinewidth": 0, "tickfont": {"size": 11, "color": QUIET_INK}, "x": 1, "title": title}
    return {"colorscale": COLOUR_SCALE, "showscale": True, "colorbar": ticks | look}


def _outline(rings: Rings, regions: int) -> Json:
    """Points are moved to a grid, which thins them and leaves neighbours with the same border."""
    points: list[list[Any]] = []
    for ring in rings:
        snapped = np.round(ring * _GRID).astype(int)
        snapped = snapped[np.append(True, np.diff(snapped, axis=0).any(axis=1))]
        if len(snapped) > 3 or not points:
            points += [*snapped.tolist(), [None, None]]
    x, y = ([point[side] for point in points[:-1]] for side in (0, 1))
    line = {"color": BORDER, "width": 0.6 if regions < 300 else 0.2, "simplify": False}
    look = {"type": "scatter", "mode": "lines", "fill": "toself", "hoveron": "fills", "hoverinfo": "text"}
    return look | {"x": x, "y": y, "line": line}


def _painted(picture: Map, scale: Scale, drawn: list[int], time: int) -> list[Json]:
    labels = [text(picture.atlas.labels[place]) for place in drawn]
    return [
        {"fillcolor": colour, "text": f"{label}: {number(value, 3)}"}
        for values in picture.values.values()
        for label, value, colour in zip(labels, values[time, drawn], scale.colours(values[time, drawn]), strict=True)
    ]


def _axis(name: str, domain: list[float], length: float) -> Json:
    axis = {"domain": domain, "range": [-10, length * _GRID + 10], "visible": False}
    if name[1:]:
        return axis | {"matches": name[0]}  # the scenarios zoom together
    return axis | ({"scaleanchor": "x"} if name == "y" else {})


def _words(picture: Map, name: str, x: str, y: str, corner: tuple[float, float]) -> list[Json]:
    plain = {"showarrow": False, "borderpad": 1}
    heading = {"xref": "paper", "yref": "paper", "x": corner[0], "y": corner[1], "xanchor": "left", "yanchor": "bottom"}
    label = {"xref": x, "yref": y, "font": {"size": 11}, "bgcolor": "rgba(255,255,255,0.7)"}
    return [
        *[plain | heading | {"text": text(name), "font": {"size": 13, "weight": 600}}] * bool(name),
        *(
            plain | label | {"text": text(words, 90), "x": round(east * _GRID), "y": round(north * _GRID)}
            for words, (east, north) in picture.names
        ),
    ]
