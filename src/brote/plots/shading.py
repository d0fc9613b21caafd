"""How a plot over time shows when interventions act."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from brote.language import listing
from brote.model.spec import ModelSpec
from brote.plots.chart import Shade

Windows = Mapping[str, Sequence[tuple[float, float]]]  # by intervention


def intervention_shades(spec: ModelSpec, scenarios: Sequence[tuple[str, Windows]]) -> list[Shade]:
    """Where scenarios intervene at different times, each gets a strip: shading them all would read as one."""
    acting = [(index, label, windows) for index, (label, windows) in enumerate(scenarios) if any(windows.values())]
    shared = acting[0][2] if acting else {}
    if any(windows != shared for _index, _label, windows in acting):
        return [
            Shade(f"{label}: {listing(windows)}", [span for spans in windows.values() for span in spans], index, strip)
            for strip, (index, label, windows) in enumerate(acting)
        ]
    order = [each.name for each in spec.interventions]
    return [Shade(name, spans, order.index(name)) for name, spans in shared.items() if spans]
