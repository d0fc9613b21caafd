"""The charts of saved runs: one for each series that any of them has."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from brote.history.overlay import Outbreak, Overlaid, overlaid, series_of
from brote.language import _, listing
from brote.plots.chart import PALETTE, Chart, Line, Panel
from brote.plots.kinds import Makers, Plots
from brote.text.numbers import unit_name

_LONGEST_NAME = 44


class OverlayCharts(Plots):
    def __init__(self, outbreaks: Sequence[Outbreak], series: str | None, title: str) -> None:
        self._outbreaks, self._series, self._title = outbreaks, series, title

    def makers(self) -> Makers:
        return {label: (partial(self.other, label), True) for label in series_of(self._outbreaks)}

    def preferred(self) -> str | None:
        return self._series

    def other(self, kind: str) -> Chart:
        return _chart(overlaid(self._outbreaks, kind), self._title)


def _short(outbreak: Outbreak) -> str:
    name = outbreak.name
    return name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 6].rstrip()}… ({outbreak.id})"


def _chart(found: Overlaid, title: str) -> Chart:
    """A colour for each run and a dash for each of its scenarios; a run alone has a colour for each."""
    lines = []
    positions = {each.id: index for index, each in enumerate(found.outbreaks)}
    for curve in found.curves:
        outline, run = curve.outbreak.outline, positions[curve.outbreak.id]
        scenario, name = list(outline.scenarios).index(curve.scenario), outline.label(curve.scenario)
        line = Line(name, curve.times, curve.values, scenario, scenario)
        if len(positions) > 1:
            label = _short(curve.outbreak) + f": {name}" * (len(outline.scenarios) > 1)
            line = replace(line, label=label, colour=run % len(PALETTE), dash=scenario + run // len(PALETTE))
        lines.append(replace(line, y=line.y[1:], shape="stairs") if found.is_rate and line.y.size > 1 else line)
    amount, *others = {each.amount(found.series) for each in found.drawn}
    amount = _("Value") if others else amount
    if found.is_rate:
        amount = _("{amount} per {unit}", amount=amount, unit=unit_name(found.time_unit))
    time = _("Time from the start ({units})", units=unit_name(found.time_unit, plural=True))
    remark = _("Not drawn: {names}", names=listing(map(_short, found.missing))) if found.missing else ""
    panel = Panel(found.heading, "t" if found.is_timeless else time, amount, lines)
    return Chart(title, [panel], name_lone_line=len(positions) > 1, remark=remark)
