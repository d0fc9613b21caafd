"""Single replicates of a result on a network, run again to see what happened to each person."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from brote.errors import BroteError
from brote.language import _
from brote.simulation.stochastic.network_runs import NetworkMethod
from brote.simulation.stochastic.outbreak import Outbreak
from brote.simulation.stochastic.replicates import Replicated


class Retracing:
    def __init__(self, simulation: Replicated) -> None:
        self._simulation = simulation
        self._latest: dict[str, tuple[int, Outbreak]] = {}

    @cached_property
    def methods(self) -> dict[str, NetworkMethod]:
        """By scenario. They have the result's own times, so they use its kernel."""
        spec, times = self._simulation.spec, self._simulation.times
        scenarios = {each.name: each for each in spec.scenarios}
        return {name: NetworkMethod(spec, scenarios[name], {}, times) for name in self._simulation.outcomes}

    @cached_property
    def typical(self) -> int:
        """The replicate with the median number of infections in the first scenario; the first, if they are not kept."""
        sizes = next(iter(self._simulation.summaries[0].values())).measures.get("infections")
        if sizes is None or sizes.values is None:
            return self._simulation.first
        return self._simulation.first + int(np.argsort(sizes.values, kind="stable")[sizes.values.size // 2])

    def outbreak(self, scenario: str, run: int) -> Outbreak:
        settings, first = self._simulation.spec.run, self._simulation.first
        assert settings.seed is not None
        if not first <= run <= (last := first + (settings.runs or 1) - 1):
            raise BroteError(
                _("the replicates of this result are numbered from {first} to {last}.", first=first, last=last)
            )
        if scenario not in self._latest or self._latest[scenario][0] != run:
            self._latest[scenario] = run, self.methods[scenario].outbreak(settings.seed, run)
        return self._latest[scenario][1]
