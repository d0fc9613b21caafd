"""Results as pandas and xarray objects."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from brote.model.evaluation import Array
from brote.model.labels import RESULT_COLUMNS
from brote.simulation.outcome import Simulation
from brote.simulation.summary import date_at, summary_columns

if TYPE_CHECKING:
    import xarray as xr


def series_frame(simulation: Simulation, *, long: bool = False) -> pd.DataFrame:
    """A row for each scenario, run and time, with a column for each series; or, if `long`, a row for each value."""
    times = {key: np.tile(values, simulation.runs) for key, values in time_columns(simulation).items()}
    runs = {key: np.repeat(values, simulation.times.size) for key, values in run_columns(simulation).items()}
    frames = [
        pd.DataFrame({"scenario": name, **runs, **times, **{k: v.ravel() for k, v in renamed(outcome.series).items()}})
        for name, outcome in simulation.outcomes.items()
    ]
    frame = pd.concat(frames, ignore_index=True)
    return frame.melt(["scenario", *runs, *times]) if long else frame


def summary_frame(simulation: Simulation) -> pd.DataFrame:
    """A row for each scenario and run."""
    runs = run_columns(simulation)
    frames = [pd.DataFrame({"scenario": name, **runs, **each}) for name, each in summary_columns(simulation).items()]
    return pd.concat(frames, ignore_index=True)[list(frames[-1].columns)]


def dataset(simulation: Simulation) -> xr.Dataset:
    """Series over (scenario, run, time), and summaries over (scenario, run). A single run has no run axis."""
    import xarray as xr

    series = [renamed(outcome.series) for outcome in simulation.outcomes.values()]
    summaries = list(summary_columns(simulation).values())
    missing = np.full(simulation.runs, np.nan)
    variables: dict[str, Any] = {
        **{
            key: (("scenario", "run"), np.stack([each.get(key, missing) for each in summaries]))
            for key in summaries[-1]
        },
        **{key: (("scenario", "run", "time"), np.stack([each[key] for each in series])) for key in series[0]},
    }
    coordinates: dict[str, Any] = {
        "scenario": list(simulation.outcomes),
        **{key: ("run", values) for key, values in run_columns(simulation).items()},
        **{key: ("time", values) for key, values in time_columns(simulation).items()},
    }
    data = xr.Dataset(variables, coordinates, {"name": simulation.spec.name, "time_unit": simulation.spec.time_unit})
    return data if simulation.varied else data.squeeze("run", drop=True)


def time_columns(simulation: Simulation) -> dict[str, Any]:
    if simulation.spec.start_date is None:
        return {"time": simulation.times}
    dates = np.array([date_at(simulation.spec, t) for t in simulation.times.tolist()], dtype="datetime64[s]")
    return {"time": simulation.times, "date": dates}


def run_columns(simulation: Simulation) -> dict[str, Any]:
    if not simulation.varied:
        return {}
    taken = {*RESULT_COLUMNS, *simulation.spec.definitions, *(axis.name for axis in simulation.spec.axes)}
    return {"run": np.arange(simulation.runs), **renamed(simulation.varied, taken)}


def renamed(columns: Mapping[str, Array], taken: Collection[str] = RESULT_COLUMNS) -> dict[str, Array]:
    """A user's name that is taken gets a suffix, which no name in a model can have."""
    return {f"{key} (model)" if key in taken else key: values for key, values in columns.items()}
