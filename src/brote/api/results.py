"""Results: of one run of each scenario, and of an ensemble."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

from brote.api.arguments import checked_names
from brote.api.export import Exhibits
from brote.api.shown import Savable
from brote.errors import BroteError
from brote.language import _
from brote.model.evaluation import Array
from brote.model.labels import no_groups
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


class _Results(Savable):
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

    @property
    def labels(self) -> tuple[str, ...]:
        """The series that `series` gives without `by`."""
        return tuple(next(iter(self._simulation.outcomes.values())).series)

    def series(self, label: str, scenario: str | None = None, *, by: str | Sequence[str] = ()) -> Array:
        """A series such as "I" or "new(infection)", by default in the comparator: [time], or [run, time].

        It is summed over groups, but for the axes in `by`, which come before the time and in that order.
        """
        outcomes = self._simulation.outcomes
        outcome = outcomes.get(self.scenarios[0] if scenario is None else scenario)
        if outcome is None:
            raise unknown_scenario(str(scenario), outcomes)
        if (names := self._axes(by)) or outcome.strata:
            assert outcome.strata is not None
            kept = [axis.name for axis in outcome.strata.named(names)]
            values = outcome.strata.summed(label, names).transpose(-2, *map(kept.index, names), -1)
        elif label in outcome.series:
            values = outcome.series[label]
        else:
            raise unknown_series(label, outcome.series)
        return _read_only(values if self._simulation.varied else values[0])

    def _axes(self, by: str | Sequence[str] | None) -> list[str]:
        axes = self._simulation.spec.axes
        names = [axis.name for axis in axes] if by is None else checked_names("by", by) or ()
        if names and not axes:
            raise BroteError(no_groups().message)
        return list(dict.fromkeys(names))

    def to_dict(self) -> dict[str, Any]:
        """The document that `brote run --json` prints."""
        return summary_document(self._simulation)

    def summary(self, *, by: str | None = None) -> pd.DataFrame:
        """A row for each scenario and run: infections, deaths, peaks, final values, totals and doses.

        It is summed over groups, or has a row for each label of the axis `by`.
        """
        from brote.simulation.frames import summary_frame
        from brote.simulation.group_frames import summary_by_group

        if not (names := self._axes(by or ())):
            return summary_frame(self._simulation)
        if len(names) > 1:
            raise BroteError(_("a summary is by one axis. For every stratum, use to_xarray."))
        return summary_by_group(self._simulation, names[0])

    def to_pandas(self, *, long: bool = False, by: str | Sequence[str] | None = None) -> pd.DataFrame:
        """A row for each scenario, run and time, and a column for each series; or, if `long`, a row for each value.

        With groups there is a row for each stratum. `by` keeps only some axes, and sums over the rest: [] gives totals.
        """
        from brote.simulation.frames import series_frame
        from brote.simulation.group_frames import series_by_group

        if names := self._axes(by):
            return series_by_group(self._simulation, names, long=long)
        return series_frame(self._simulation, long=long)

    def to_xarray(self) -> xr.Dataset:
        """The series and the summaries, over the axes scenario, run (in an ensemble), time, and those of the groups."""
        from brote.simulation.frames import dataset
        from brote.simulation.group_frames import dataset_by_group

        return (dataset_by_group if self._simulation.spec.axes else dataset)(self._simulation)

    def _exhibits(self) -> Exhibits:
        simulation = self._simulation
        return Exhibits(self._tables(), self._plots(), (*simulation.spec.source.inputs, simulation.draws_file))

    def _tables(self) -> dict[str, Callable[[], pd.DataFrame]]:
        simulation = self._simulation
        tables: dict[str, Callable[[], pd.DataFrame]] = {"series": self.to_pandas, "summary": self.summary}
        if simulation.varied:
            recorded = next(iter(simulation.outcomes.values())).series
            tables = {key: tables[key] for key in ("summary", "series")[: 1 + bool(recorded)]}
        axes = [axis.name for axis in simulation.spec.axes]
        tables |= {f"summary-by-{axis}": partial(self.summary, by=axis) for axis in axes}
        if axes and "series" in tables:
            tables["series-total"] = partial(self.to_pandas, by=())
            tables |= {f"series-by-{axis}": partial(self.to_pandas, by=axis) for axis in axes if len(axes) > 1}
        return tables

    def _plots(self) -> RunCharts | EnsembleCharts:
        # Kept, so that the plots of one result share their finer run.
        self._charts = self._charts or (EnsembleCharts if self._simulation.varied else RunCharts)(self._simulation)
        return self._charts

    def _page(self) -> Page:
        return result_page(self._simulation)


class Result(_Results):
    """One run of each scenario, from `Model.run`.

    Plots: compartments, each, incidence, scenarios; with groups, by-AXIS, burden-by-AXIS and "I by AXIS".
    """


class Ensemble(_Results):
    """Many runs of each scenario, from `Model.ensemble` or `Model.sweep`. Plots: outcomes, curves."""

    def __len__(self) -> int:
        return self._simulation.runs


def result_of(simulation: Simulation) -> Result:
    if not simulation.spec.run.is_stochastic:
        return Result(simulation)
    if simulation.spec.run.method == "network":
        from brote.api.networks import NetworkReplicates

        return NetworkReplicates(simulation)
    from brote.api.replicates import Replicates

    return Replicates(simulation)


def ensemble_of(simulation: Simulation) -> Ensemble:
    if not simulation.spec.run.is_stochastic:
        return Ensemble(simulation)
    from brote.api.replicates import MeanEnsemble

    return MeanEnsemble(simulation)


def _read_only(values: Array) -> Array:
    view = values.view()
    view.flags.writeable = False
    return view
