"""People coloured by their compartment as time goes on: on a lattice, or joined by their contacts."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from brote.model.evaluation import Array
from brote.model.networks.graph import People
from brote.plots.kinds import SelfDrawn

if TYPE_CHECKING:
    from matplotlib.figure import Figure

CONTACT = "#9AA3AF"


@dataclass(frozen=True, eq=False)
class Web:
    places: Array  # [person, (x, y)], in the unit square
    first: People
    second: People
    names: Sequence[str]
    degrees: People

    @property
    def sizes(self) -> Array:
        """Diameters, as shares of a panel's side. Those with more contacts are larger."""
        relative = np.clip((self.degrees + 1) / (self.degrees.mean() + 1), 0.4, 6) ** 0.4
        return np.asarray(min(0.05, 0.36 / np.sqrt(self.degrees.size)) * relative)

    @property
    def opacity(self) -> float:
        return float(np.clip(12 / np.sqrt(self.first.size), 0.08, 0.9))


@dataclass(frozen=True, eq=False)
class Scene(SelfDrawn):
    """`states` are places in `labels`, for each scenario: [frame, person] with a `web`, else [frame, row, column]."""

    title: str
    remark: str
    labels: Sequence[str]
    colours: Sequence[str]
    states: Mapping[str, People]
    moments: Sequence[str]  # of each frame
    stills: Sequence[int]  # the frames that stand for the rest on paper
    web: Web | None

    @property
    def aspect(self) -> float:
        """Height over width."""
        shape = next(iter(self.states.values())).shape
        return 1.0 if self.web else float(np.clip(shape[1] / shape[2], 0.2, 2))

    def draw(self, *, log: bool) -> Figure:
        from brote.plots.networks.drawing import draw_stills

        return draw_stills(self)

    def to_plotly(self, *, log: bool, columns: int | None) -> dict[str, Any]:
        from brote.plots.networks.plotly import scene_figure

        return scene_figure(self, columns)
