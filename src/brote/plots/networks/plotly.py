"""A scene as the JSON that Plotly draws and plays. Its heat maps and scatter plots need no WebGL."""

from __future__ import annotations

import numpy as np

from brote.language import _
from brote.model.networks.graph import People
from brote.plots.networks.scene import CONTACT, Scene, Web
from brote.plots.plotly.figure import base_layout, configuration
from brote.plots.plotly.playback import HEADING, arrangement, playback
from brote.plots.plotly.values import QUIET_INK, Json, text

_MOST_VALUES = 2_000_000  # in all the frames; beyond it, some frames are left out
_FEWEST_FRAMES = 12


def scene_figure(scene: Scene, most_columns: int | None) -> Json:
    count = len(scene.states)
    rows, columns, room = arrangement(count, most_columns)
    side = float(np.clip(room / columns * scene.aspect, 120, 460))
    layout: Json = base_layout(scene.title) | {"annotations": [], "hovermode": "closest", "showlegend": True}
    remark = text(scene.remark, room - 20)
    lines = remark.count("<br>") + 1 + -(-sum(60 + 7 * len(each) for each in scene.labels) // room)
    layout["margin"] |= {"b": 100 + 20 * lines}
    layout["height"] = round(rows * (side + HEADING) + layout["margin"]["t"] + layout["margin"]["b"])
    heading = {"text": remark, "side": "top", "font": {"size": 12, "color": QUIET_INK}}
    layout["legend"] = {"orientation": "h", "yref": "container", "x": 0, "y": 0, "yanchor": "bottom", "title": heading}
    layout["legend"] |= {"itemclick": False, "itemdoubleclick": False}
    affordable = _MOST_VALUES // sum(states[0].size for states in scene.states.values())
    spread = np.linspace(0, len(scene.moments) - 1, max(_FEWEST_FRAMES, min(affordable, len(scene.moments))))
    start = scene.stills[len(scene.stills) // 2]
    shown = sorted({*spread.round().astype(int).tolist(), start})
    people: list[Json] = []
    backdrop: list[Json] = []
    for index, (name, states) in enumerate(scene.states.items()):
        x, y = (f"{axis}{index + 1}" if index else axis for axis in "xy")
        row, column = divmod(index, columns)
        left, top = column / columns + 0.01, 1 - row / rows - HEADING / (rows * (side + HEADING))
        domains = [left, (column + 1) / columns - 0.01], [max(0, 1 - (row + 1) / rows), top]
        across, down = (
            ([-0.04, 1.04],) * 2 if scene.web else ([0.5, states.shape[2] + 0.5], [states.shape[1] + 0.5, 0.5])
        )
        axis: Json = {"visible": False, "constrain": "domain"}
        layout[f"xaxis{x[1:]}"] = axis | {"domain": domains[0], "range": across, "anchor": y}
        layout[f"yaxis{y[1:]}"] = axis | {"domain": domains[1], "range": down, "anchor": x, "scaleanchor": x}
        layout[f"yaxis{y[1:]}"]["scaleratio"] = scene.aspect * abs(np.diff(across) / np.diff(down)).item()
        place = {"xref": f"{x} domain", "yref": f"{y} domain", "x": 0, "y": 1, "xanchor": "left", "yanchor": "bottom"}
        words = {"text": text(name), "showarrow": False, "font": {"size": 13, "weight": 600}}
        layout["annotations"] += [place | words] * bool(name)
        on_axes = {"xaxis": x, "yaxis": y, "showlegend": False}
        people.append(_people(scene, states[start], side) | on_axes)
        backdrop += [_contacts(scene.web) | on_axes] if scene.web else []
    moving = list(range(len(backdrop), len(backdrop) + count))
    frames = [
        {"name": str(frame), "traces": moving, "data": [_painted(scene, each[frame]) for each in scene.states.values()]}
        for frame in shown
    ]
    layout |= playback({str(frame): scene.moments[frame] for frame in shown}, shown.index(start))
    key: Json = {"type": "scatter", "mode": "markers", "x": [None], "y": [None], "hoverinfo": "skip"}
    keys = [
        key
        | {"name": text(label), "marker": {"color": colour, "size": 11, "symbol": "circle" if scene.web else "square"}}
        for label, colour in zip(scene.labels, scene.colours, strict=True)
    ]
    return {"data": [*backdrop, *people, *keys], "layout": layout, "frames": frames, "config": configuration()}


def _people(scene: Scene, states: People, side: float) -> Json:
    count = len(scene.colours)
    steps = [[(place + end) / count, colour] for place, colour in enumerate(scene.colours) for end in (0, 1)]
    scale, painted = {"colorscale": steps, "showscale": False}, _painted(scene, states)
    if (web := scene.web) is None:
        cells = {"type": "heatmap", "x0": 1, "y0": 1, "zmin": -0.5, "zmax": count - 0.5, "hoverinfo": "skip"}
        return cells | scale | painted
    marker = painted["marker"] | scale | {"cmin": -0.5, "cmax": count - 0.5, "opacity": 1}
    marker |= {"size": (web.sizes * side * 0.92).round(1).tolist(), "line": {"color": "white", "width": 0.5}}
    about = [
        f"{text(name)}<br>{text(_('Contacts: {count}', count=int(degree)))}"
        for name, degree in zip(web.names, web.degrees, strict=True)
    ]
    x, y = web.places.round(4).T.tolist()
    hover = {"customdata": about, "hovertemplate": "%{customdata}<br>%{text}<extra></extra>"}
    return {"type": "scatter", "mode": "markers", "x": x, "y": y} | hover | painted | {"marker": marker}


def _painted(scene: Scene, states: People) -> Json:
    if scene.web is None:
        return {"z": states.tolist()}
    labels = [text(label) for label in scene.labels]
    return {"marker": {"color": states.tolist()}, "text": [labels[state] for state in states.tolist()]}


def _contacts(web: Web) -> Json:
    x, y = (
        [each for pair in np.column_stack([side[web.first], side[web.second]]).tolist() for each in (*pair, None)]
        for side in web.places.round(4).T
    )
    line = {"color": CONTACT, "width": 0.8, "simplify": False}
    return {
        "type": "scatter",
        "mode": "lines",
        "x": x,
        "y": y,
        "line": line,
        "opacity": web.opacity,
        "hoverinfo": "skip",
    }
