"""The result of a stochastic method."""

from __future__ import annotations

from collections.abc import Callable
from copy import deepcopy
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from brote.api.results import Ensemble, Result
from brote.errors import BroteError, suggestion
from brote.language import _
from brote.model.evaluation import Array
from brote.plots.chances import ReplicateCharts
from brote.simulation.runner import unknown_scenario
from brote.simulation.series import unknown_series
from brote.simulation.stochastic.chances import chances_in, replicated_document
from brote.simulation.stochastic.replicates import Replicated
from brote.simulation.stochastic.summary import Summary
from brote.text.chances import replicated_page
from brote.text.tables import Page

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr


class _OfReplicates:
    _simulation: Replicated

    @property
    def seed(self) -> int:
        """The one that was given, or else the one that was chosen."""
        return self._simulation.spec.run.seed or 0

    @property
    def runs(self) -> int:
        """The replicates of each scenario."""
        return self._simulation.spec.run.runs or 0

    @cached_property
    def _document(self) -> dict[str, Any]:
        return replicated_document(self._simulation)

    def to_dict(self) -> dict[str, Any]:
        """The document that `brote run --json` prints."""
        return deepcopy(self._document)

    def _page(self) -> Page:
        return replicated_page(self._simulation, self._document)


class Replicates(_OfReplicates, Result):  # type: ignore[misc]
    """Many stochastic runs of each scenario, from `Model.run`. What any `Result` gives is here their mean.

    Plots: bands, paths, final-size, peak, chances, and those of a `Result`.
    """

    def bands(self, label: str, scenario: str | None = None) -> pd.DataFrame:
        """A row for each time: a series' mean, deviation, median, and middle 50 and 95 %, with standard errors."""
        from brote.simulation.stochastic.frames import band_frame

        return band_frame(self._simulation, self._summary(scenario, label).series[label])

    def paths(self, label: str, scenario: str | None = None) -> Array:
        """A series in each of the first 20 replicates, as [run, time]."""
        return self._summary(scenario, label).paths[label].copy()

    def values(self, measure: str, scenario: str | None = None) -> Array:
        """A column of `summary`, such as "infections" or "peak(I)", in each replicate."""
        measures = self._summary(scenario).measures
        if measure not in measures:
            raise BroteError(
                _('there is no measure "{name}".', name=measure) + " " + suggestion(str(measure), measures)
            )
        if (values := measures[measure].values) is None:
            message = _(
                "the value of each run is kept for up to {limit} runs of this model.", limit=measures[measure].limit
            )
            raise BroteError(message)
        return values

    def to_xarray(self) -> xr.Dataset:
        """The means, as in a `Result`; and each series' quantiles and deviation, summed over groups."""
        from brote.simulation.stochastic.frames import with_spreads

        return with_spreads(super().to_xarray(), self._simulation)

    def _summary(self, scenario: str | None, label: str | None = None) -> Summary:
        summaries = self._simulation.summaries[0]
        if (summary := summaries.get(self.scenarios[0] if scenario is None else scenario)) is None:
            raise unknown_scenario(str(scenario), summaries)
        if label is not None and label not in summary.series:
            raise unknown_series(label, summary.series)
        return summary

    def _tables(self) -> dict[str, Callable[[], pd.DataFrame]]:
        from brote.simulation.stochastic.frames import tables

        return super()._tables() | tables(self._simulation, self._document)

    def _plots(self) -> ReplicateCharts:
        return ReplicateCharts(self._simulation, lambda: self._document)


class MeanEnsemble(_OfReplicates, Ensemble):  # type: ignore[misc]
    """An ensemble in which each parameter set has the mean of its stochastic runs."""

    def summary(self, *, by: str | None = None) -> pd.DataFrame:
        """As for an `Ensemble`. Summed over groups, it also has the chances, and the standard error of each mean."""
        frame, scenarios = super().summary(by=by), self._document["scenarios"].values()
        columns: dict[str, list[Any]] = {}
        for key in () if by else list(scenarios)[-1]["spread"]:
            missing = {"standard_error": [None] * len(self)}
            columns[f"se({key})"] = [each["spread"].get(key, missing)["standard_error"] for each in scenarios]
        for each in () if by else scenarios:
            for text, found in chances_in(each).items():
                columns.setdefault(f"chance({text})", []).append(found["chance"])
                columns.setdefault(f"se(chance({text}))", []).append(found["standard_error"])
        return frame.assign(**{key: np.array(parts, dtype=np.float64).ravel() for key, parts in columns.items()})
