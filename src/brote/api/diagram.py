"""The flow diagram of a model, which needs no analysis."""

from __future__ import annotations

from typing import TYPE_CHECKING

from brote.api.export import figure
from brote.model.spec import ModelSpec
from brote.plots.diagram.flows import flow_diagram, outline_diagram

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def diagram_figure(spec: ModelSpec, *, rates: bool) -> Figure:
    return figure(flow_diagram(spec) if rates else outline_diagram(spec))
