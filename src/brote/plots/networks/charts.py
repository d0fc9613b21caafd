"""The plots of a result on a network: those of any stochastic result, and those of one replicate's people."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from brote.language import _
from brote.model.infection import infection_flows
from brote.plots.chances import ReplicateCharts
from brote.plots.kinds import Makers, Picture
from brote.plots.networks.pictures import Outbreaks, can_be_drawn, offspring_chart, scene, transmission_tree
from brote.simulation.stochastic.replicates import Replicated
from brote.simulation.stochastic.retracing import Retracing

_OF_ONE_REPLICATE: dict[str, Callable[[Outbreaks, str], Picture]] = {
    "network": scene,
    "transmission-tree": transmission_tree,
    "offspring": offspring_chart,
}


class NetworkCharts(ReplicateCharts):
    """A kind such as "network:7" is of that replicate."""

    def __init__(self, simulation: Replicated, document: Callable[[], Mapping[str, Any]], again: Retracing) -> None:
        super().__init__(simulation, document)
        self._again = again

    def makers(self) -> Makers:
        drawable = can_be_drawn(next(iter(self._again.methods.values())).people)
        own = {
            kind: (partial(self._of_replicate, kind), drawable if kind == "network" else infection_flows(self._spec))
            for kind in _OF_ONE_REPLICATE
        }
        return {**super().makers(), **own}

    def other(self, kind: str) -> Picture:
        asked = re.fullmatch(r"([a-z-]+)(?:: *([0-9]{1,12}))?", kind)
        if asked and asked[1] in _OF_ONE_REPLICATE:
            return self._of_replicate(asked[1], int(asked[2]) if asked[2] else None)
        return super().other(kind)

    def _of_replicate(self, kind: str, run: int | None = None) -> Picture:
        remark = _("Replicate {run}.", run=self._again.typical if run is None else run)
        if run is None and self._runs > 1 and infection_flows(self._spec):
            remark = _("Replicate {run}, which is of median size in the first scenario.", run=self._again.typical)
        run = self._again.typical if run is None else run
        outbreaks = {label: self._again.outbreak(name, run) for name, label in self._names.items()}
        return _OF_ONE_REPLICATE[kind](outbreaks, remark)
