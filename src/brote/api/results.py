"""Results: of one run of each scenario, and of an ensemble."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from brote.api.export import Exhibits, export
from brote.api.shown import Shown
from brote.model.evaluation import Array
from brote.plots.ensembles import EnsembleCharts
from brote.plots.runs import RunCharts
from brote.simulation.outcome import Simulation
from brote.simulation.runner import unknown_scenario
from brote.simulation.series import unknown_series
from brote.simulation.summary import summary_document
from brote.text.results import result_page
from brote.text.tables import Page

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr


class _Results(Shown):
    def __init__(self, simulation: Simulation) -> None:
        self._simulation = simulation
        self._charts: RunCharts | EnsembleCharts | None = None

    @property
    def scenarios(self) -> tuple[str, ...]:
        """The names of the scenarios; the first is the comparator."""
        return tuple(self._simulation.outcomes)

    @property
    def times(self) -> Array:
        return _read_only(self._simulation.times)

    @property
    def warnings(self) -> tuple[str, ...]:
        return self._simulation.warnings

    def series(self, label: str, scenario: str | None = None) -> Array:
        """A series such as "I" or "new(infection)", by default in the comparator: [time], or [run, time]."""
        outcomes = self._simulation.outcomes
        outcome = outcomes.get(self.scenarios[0] if scenario is None else scenario)
        if outcome is None:
            raise unknown_scenario(str(scenario), outcomes)
        if label not in outcome.series:
            raise unknown_series(label, outcome.series)
        return _read_only(outcome.series[label] if self._simulation.varied else outcome.series[label][0])

    def to_dict(self) -> dict[str, Any]:
        """The document that `brote run --json` prints."""
        return summary_document(self._simulation)

    def summary(self) -> pd.DataFrame:
        """A row for each scenario and run: infections, deaths, peaks, final values, totals and doses."""
        from brote.simulation.frames import summary_frame

        return summary_frame(self._simulation)

    def to_pandas(self, *, long: bool = False) -> pd.DataFrame:
        """A row for each scenario, run and time, and a column for each series; or, if `long`, a row for each value."""
        from brote.simulation.frames import series_frame

        return series_frame(self._simulation, long=long)

    def to_xarray(self) -> xr.Dataset:
        """The series and the summaries, over the axes scenario, run (in an ensemble) and time."""
        from brote.simulation.frames import dataset

        return dataset(self._simulation)

    def save(
        self,
        path: str | os.PathLike[str],
        *,
        plot: str | None = None,
        formats: Sequence[str] = ("csv", "png"),
        log: bool = False,
    ) -> list[Path]:
        """Write one .csv, .xlsx, .png, .svg or .pdf file; or fill a folder with every table and plot in `formats`."""
        simulation = self._simulation
        tables: dict[str, Callable[[], pd.DataFrame]] = {"series": self.to_pandas, "summary": self.summary}
        if simulation.varied:
            recorded = next(iter(simulation.outcomes.values())).series
            tables = {key: tables[key] for key in ("summary", "series")[: 1 + bool(recorded)]}
        exhibits = Exhibits(tables, self._plots(), (*simulation.spec.source.inputs, simulation.draws_file))
        return export(exhibits, path, plot, formats, log=log)

    def _plots(self) -> RunCharts | EnsembleCharts:
        # Kept, so that the plots of one result share their finer run.
        self._charts = self._charts or (EnsembleCharts if self._simulation.varied else RunCharts)(self._simulation)
        return self._charts

    def _page(self) -> Page:
        return result_page(self._simulation)


class Result(_Results):
    """One run of each scenario, from `Model.run`. Plots: compartments, each, incidence, scenarios."""


class Ensemble(_Results):
    """Many runs of each scenario, from `Model.ensemble` or `Model.sweep`. Plots: outcomes, curves."""

    def __len__(self) -> int:
        return self._simulation.runs


def _read_only(values: Array) -> Array:
    view = values.view()
    view.flags.writeable = False
    return view
