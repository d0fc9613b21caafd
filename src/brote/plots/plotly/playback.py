"""The panels, the slider and the buttons of a Plotly figure that has frames."""

from __future__ import annotations

from collections.abc import Mapping

from brote.language import _
from brote.plots.plotly.values import INK, RULE, Json, text

HEADING = 24  # pixels above a panel
_WIDTH, _NARROW = 760, 340  # pixels that the panels are expected to have
_SECONDS = 8  # that it takes to play


def arrangement(panels: int, most_columns: int | None) -> tuple[int, int, int]:
    """The rows, the columns, and the pixels across them all."""
    columns = min(panels, most_columns or 3, 2 if panels == 4 else 3)
    return -(-panels // columns), columns, _NARROW if most_columns == 1 else _WIDTH


def playback(moments: Mapping[str, str], active: int) -> Json:
    """`moments` are the words for each frame, by its name; `active` is the place of the one that shows first."""

    def animation(milliseconds: float) -> Json:
        return {"mode": "immediate", "frame": {"duration": milliseconds, "redraw": True}, "transition": {"duration": 0}}

    steps = [
        {"label": text(words), "method": "animate", "args": [[name], animation(0)]} for name, words in moments.items()
    ]
    slider = {"active": active, "steps": steps, "x": 0, "y": 0, "len": 1}
    slider |= {"pad": {"t": 8, "l": 84}, "ticklen": 0, "minorticklen": 0, "font": {"color": "rgba(0,0,0,0)", "size": 1}}
    slider |= {"currentvalue": {"font": {"size": 13, "color": INK}}, "bordercolor": RULE, "transition": {"duration": 0}}
    pace = round(min(600, 1000 * _SECONDS / len(steps)))
    buttons = [
        {"label": "▶", "name": _("Play"), "method": "animate", "args": [None, animation(pace) | {"fromcurrent": True}]},
        {"label": "❚❚", "name": _("Pause"), "method": "animate", "args": [[None], animation(0)]},
    ]
    menu = {"type": "buttons", "direction": "left", "showactive": False, "buttons": buttons, "bordercolor": RULE}
    menu |= {"x": 0, "y": 0, "xanchor": "left", "yanchor": "top", "pad": {"t": 26}}
    return {"sliders": [slider], "updatemenus": [menu]}
