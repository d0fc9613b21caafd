"""A map of regions coloured by a series, with no word of how it is drawn."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from brote.model.evaluation import Array
from brote.model.group_files import Atlas
from brote.plots.kinds import SelfDrawn

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# From light to dark at an even pace, so that the order survives grey print and colour blindness.
RAMP = ("#FFF8E1", "#FDD58A", "#F7A254", "#E5653F", "#B93349", "#7A1B54", "#380F45")
NO_VALUE, BORDER = "#DADDE1", "#7C8490"

_DECADES = 4  # of a logarithmic scale
_MOST_NAMED = 12

Rings = Sequence[Array]


@dataclass(frozen=True)
class Scale:
    low: float
    high: float
    log: bool

    @classmethod
    def of(cls, values: Array, *, log: bool) -> Scale:
        known = values[np.isfinite(values)]
        low, high = float(known.min(initial=0)), float(known.max(initial=0))
        if log and high > 0:
            return cls(min(max(float(known[known > 0].min()), high / 10**_DECADES), high / 10), high, True)
        low = low if low < -1e-9 * high else 0  # a solver's rounding is no negative value
        return cls(low, high if high > low else low + 1, False)

    def position(self, values: Array) -> Array:
        """From 0 to 1; NaN stays."""
        values, ends = np.clip(values, self.low, self.high), np.array([self.low, self.high])
        if self.log:
            values, ends = np.log(values), np.log(ends)
        return np.asarray((values - ends[0]) / (ends[1] - ends[0]))

    def colours(self, values: Array) -> list[str]:
        stops = np.array([list(bytes.fromhex(each[1:])) for each in RAMP])
        places = self.position(values) * (len(RAMP) - 1)
        mixed = np.column_stack([np.interp(np.nan_to_num(places), range(len(RAMP)), part) for part in stops.T])
        codes = ["#" + each.tobytes().hex() for each in mixed.round().astype(np.uint8)]
        return [NO_VALUE if absent else code for code, absent in zip(codes, np.isnan(places), strict=True)]

    @property
    def ticks(self) -> Array:
        """Round values along it."""
        if self.log:
            steps = (1, 2, 5) if self.high < 100 * self.low else (1,)
            found = np.outer(10.0 ** np.arange(np.floor(np.log10(self.low)), np.log10(self.high) + 1), steps).ravel()
        else:
            unit = 10 ** np.floor(np.log10((self.high - self.low) / 6))
            step = next(unit * each for each in (1, 2, 5, 10) if (self.high - self.low) / (unit * each) <= 6)
            found = step * np.arange(np.ceil(self.low / step), self.high / step + 1)
        return np.asarray(found[(found >= self.low * (1 - 1e-9 * self.log)) & (found <= self.high * (1 + 1e-9))])


@dataclass(frozen=True, eq=False)
class Map(SelfDrawn):
    """`values` is [time, region] under the title of each scenario.

    On paper it shows the times at `stills`. On a screen it has a slider over `frames`, which stands at `start`.
    """

    title: str
    quantity: str
    atlas: Atlas
    values: Mapping[str, Array]
    moments: Mapping[int, str]  # in words, for each still and frame
    stills: Sequence[int]
    frames: Sequence[int]
    start: int
    remark: str = ""

    def draw(self, *, log: bool) -> Figure:
        from brote.plots.maps.drawing import draw_map

        return draw_map(self, log)

    def to_plotly(self, *, log: bool, columns: int | None) -> dict[str, Any]:
        from brote.plots.maps.plotly import map_figure

        return map_figure(self, log, columns)

    def scale(self, times: Sequence[int], *, log: bool) -> Scale:
        """One for all the scenarios, at these times."""
        drawn = [bool(rings) for rings in self.atlas.outlines]
        return Scale.of(np.array([each[list(times)][:, drawn] for each in self.values.values()]), log=log)

    @cached_property
    def shapes(self) -> list[Rings]:
        """Each group's, then those of no group, in a box whose corner is at 0 and whose longer side is 1."""
        regions = [*self.atlas.outlines, *self.atlas.others]
        points = np.concatenate([ring for rings in regions for ring in rings])
        low, high = points.min(axis=0), points.max(axis=0)
        # A degree of longitude shortens away from the equator.
        stretch = np.array([max(0.2, np.cos(np.radians((low[1] + high[1]) / 2))) if self.atlas.in_degrees else 1, 1])
        stretch /= ((high - low) * stretch).max() or 1
        return [[(ring - low) * stretch for ring in rings] for rings in regions]

    @cached_property
    def size(self) -> tuple[float, float]:
        width, height = np.max([ring.max(axis=0) for rings in self.shapes for ring in rings], axis=0)
        return max(float(width), 0.01), max(float(height), 0.01)

    @property
    def names(self) -> list[tuple[str, Array]]:
        """Where to write the labels, if they are few enough to fit."""
        from brote.data.boundaries import centroid, signed_area

        if len(self.shapes) > _MOST_NAMED:
            return []
        drawn = zip(self.atlas.labels, self.shapes, strict=False)
        return [(label, centroid([max(rings, key=signed_area)])) for label, rings in drawn if rings]
