"""One series of several outbreaks, on one axis of time."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from brote.errors import BroteError
from brote.history.records import Outline, Recording
from brote.language import _, listing
from brote.model.evaluation import Array
from brote.model.units import HOURS
from brote.simulation.series import unknown_series

MAX_OVERLAID = 14  # each colour twice
ALL_INFECTED = "sum(infected)"  # no name in a model can be this


@dataclass(frozen=True)
class Outbreak:
    id: int | None  # None for the current result
    name: str
    outline: Outline
    recording: Recording | None

    @property
    def labels(self) -> list[str]:
        outline = self.outline
        return [*outline.series, *[ALL_INFECTED] * bool(outline.series and outline.infected)]

    def amount(self, label: str) -> str:
        """What a series counts."""
        assert self.recording is not None
        if label in self.outline.plain_values:
            return _("Value")
        first = next(iter(self.recording.series.values()))
        if abs(sum(first[key][0] for key in self.outline.compartments) - 1) < 1e-3:
            return _("Share of the population")
        return _("Doses") if label.startswith("doses(") else _("People")


@dataclass(frozen=True)
class Curve:
    outbreak: Outbreak
    scenario: str
    times: Array
    values: Array
    peak: tuple[float, float]  # its value and time


@dataclass(frozen=True)
class Overlaid:
    outbreaks: Sequence[Outbreak]
    series: str
    time_unit: str
    curves: Sequence[Curve]

    @property
    def drawn(self) -> list[Outbreak]:
        return [each for each in self.outbreaks if self.series in each.labels]

    @property
    def missing(self) -> list[Outbreak]:
        return [each for each in self.outbreaks if self.series not in each.labels]

    @property
    def is_rate(self) -> bool:
        return self.series.startswith("new(")

    @property
    def is_timeless(self) -> bool:
        return all(each.outline.timeless for each in self.drawn)

    @property
    def heading(self) -> str:
        if self.is_rate:
            return _("Incidence: {flow}", flow=self.series[4:-1])
        return _("All the infected") if self.series == ALL_INFECTED else self.series

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(self._warnings())

    def _warnings(self) -> Iterator[str]:
        for each in self.missing:
            if each.recording is None:
                yield _('"{name}" is not drawn: it was saved without results.', name=each.name)
            else:
                yield _('"{name}" is not drawn: it has no series "{series}".', name=each.name, series=self.series)
        if len({each.amount(self.series) for each in self.drawn}) > 1:
            yield _("these runs do not count the same thing, such as people and shares. Compare only their shapes.")
        several_units = len({each.outline.time_unit for each in self.drawn}) > 1
        if several_units and any(self.series in each.outline.plain_values for each in self.drawn):
            yield _('if "{series}" is a rate, each run has it in its own time unit.', series=self.series)
        if not self.is_timeless and (names := [each.name for each in self.drawn if each.outline.timeless]):
            yield _("t has no stated unit in {names}, and is taken as days.", names=listing(names))


def told_apart(outbreaks: Sequence[Outbreak]) -> list[Outbreak]:
    """Names need not be unique, but those in a legend must."""
    uses = Counter(each.name for each in outbreaks)
    return [replace(e, name=f"{e.name} ({e.id})") if e.id and uses[e.name] > 1 else e for e in outbreaks]


def series_of(outbreaks: Sequence[Outbreak]) -> list[str]:
    """Every series that any has. The default comes first: all the infected, or else what most of the runs have."""
    uses = Counter(label for each in outbreaks for label in each.labels)
    infected = {tuple(each.outline.infected) for each in outbreaks if ALL_INFECTED in each.labels}
    first = [ALL_INFECTED] if infected else []
    if len(infected) == 1 and len(only := infected.pop()) == 1:  # the sum has a name of its own
        first = [*only]
        del uses[ALL_INFECTED]
    return list(dict.fromkeys([*first, *(label for label, _count in uses.most_common())]))


def overlaid(outbreaks: Sequence[Outbreak], series: str | None) -> Overlaid:
    known = series_of(outbreaks)
    if not known:
        raise BroteError(_("there is nothing to draw: these runs were saved without results."))
    label = known[0] if series is None else series
    drawn = [each for each in outbreaks if label in each.labels]
    if not drawn:
        raise unknown_series(label, known)
    unit = next((each for each in drawn if not each.outline.timeless), drawn[0]).outline.time_unit
    return Overlaid(outbreaks, label, unit, [curve for each in drawn for curve in _curves(each, label, unit)])


def _curves(outbreak: Outbreak, label: str, unit: str) -> Iterator[Curve]:
    outline, recording = outbreak.outline, outbreak.recording
    assert recording is not None
    scale = HOURS[outline.time_unit] / HOURS[unit]
    times, summed = recording.times * scale, outline.infected if label == ALL_INFECTED else [label]
    for scenario, series in recording.series.items():
        values = np.sum([series[key] for key in summed], axis=0)
        if label.startswith("new("):  # counted over each run's own intervals, so only rates can be compared
            values = values / np.diff(times, prepend=np.nan)
        highest = int(np.argmax(np.nan_to_num(values, nan=-np.inf)))
        peak = float(values[highest]), float(times[highest])
        exact = recording.summary["scenarios"][scenario]["peak"].get(summed[0]) if len(summed) == 1 else None
        if exact and None not in (exact["value"], exact["time"]):
            peak = exact["value"], exact["time"] * scale
        yield Curve(outbreak, scenario, times, values, peak)
