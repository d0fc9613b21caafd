"""The result of the method "network"."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

from brote.api.arguments import checked_count
from brote.api.replicates import Replicates
from brote.plots.networks.charts import NetworkCharts
from brote.simulation.runner import unknown_scenario
from brote.simulation.stochastic.chances import replicated_document
from brote.simulation.stochastic.outbreak import Outbreak
from brote.simulation.stochastic.retracing import Retracing
from brote.simulation.summary import plain_data
from brote.text.networks import network_paragraphs
from brote.text.tables import Page

if TYPE_CHECKING:
    import pandas as pd


class NetworkReplicates(Replicates):
    """Stochastic runs on a network, from `Model.run`.

    More plots: network, transmission-tree and offspring; "network:7" is of replicate 7.
    """

    def transmissions(self, scenario: str | None = None, *, replicate: int | None = None) -> pd.DataFrame:
        """Who infected whom: a row for each case of one replicate, by default that of median size."""
        return self._outbreak(scenario, replicate).transmissions()

    def offspring(self, scenario: str | None = None, *, replicate: int | None = None) -> pd.DataFrame:
        """How many cases of that replicate infected 0, 1, 2… others."""
        return self._outbreak(scenario, replicate).offspring()

    @cached_property
    def _again(self) -> Retracing:
        return Retracing(self._simulation)

    @cached_property
    def _document(self) -> dict[str, Any]:
        document = replicated_document(self._simulation)
        document["run"]["typical_replicate"] = self._again.typical
        for name, method in self._again.methods.items():
            document["scenarios"][name]["network"] = plain_data(method.described())
        return document

    def _outbreak(self, scenario: str | None, replicate: int | None) -> Outbreak:
        if (name := self.scenarios[0] if scenario is None else scenario) not in self.scenarios:
            raise unknown_scenario(str(name), self.scenarios)
        run = self._again.typical if replicate is None else checked_count("replicate", replicate)
        return self._again.outbreak(name, run)

    def _in_each_scenario(self, table: Callable[[str], pd.DataFrame]) -> pd.DataFrame:
        import pandas as pd

        frames = {(name, self._again.typical): table(name) for name in self.scenarios}
        return pd.concat(frames, names=["scenario", "replicate"]).reset_index([0, 1]).reset_index(drop=True)

    def _tables(self) -> dict[str, Callable[[], pd.DataFrame]]:
        own = {"transmissions": self.transmissions, "offspring": self.offspring}
        return super()._tables() | {key: partial(self._in_each_scenario, table) for key, table in own.items()}

    def _plots(self) -> NetworkCharts:
        return NetworkCharts(self._simulation, lambda: self._document, self._again)

    def _page(self) -> Page:
        page = super()._page()
        paragraphs = network_paragraphs(self._simulation.spec, self._document)
        return replace(page, parts=[page.parts[0], *paragraphs, *page.parts[1:]])
