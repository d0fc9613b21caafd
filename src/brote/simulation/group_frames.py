"""The results of a model with groups as pandas and xarray objects."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from brote.errors import BroteError
from brote.language import _
from brote.model.evaluation import Array
from brote.model.groups import Axis, in_model_order
from brote.model.infection import death_flows, infection_flows
from brote.simulation.frames import renamed, run_columns, summary_frame, time_columns
from brote.simulation.outcome import Simulation
from brote.simulation.strata import Strata

if TYPE_CHECKING:
    import xarray as xr

MAX_CELLS = 200_000_000


def strata_of(simulation: Simulation) -> dict[str, Strata]:
    return {name: outcome.strata for name, outcome in simulation.outcomes.items() if outcome.strata}


def series_by_group(simulation: Simulation, names: Sequence[str], *, long: bool) -> pd.DataFrame:
    """A row for each scenario, run, group and time. A definition that has no value by these axes is left out."""
    scenarios = strata_of(simulation)
    first = next(iter(scenarios.values()))
    kept = first.named(names)
    shape = (simulation.runs, *(axis.size for axis in kept), simulation.times.size)
    if math.prod(shape) * len(scenarios) * len(first.series) > MAX_CELLS:
        message = _("this table would have over {limit} cells. Ask for fewer axes, or for to_xarray.", limit=MAX_CELLS)
        raise BroteError(message)

    def column(values: Any, dimension: int) -> Any:
        index = np.arange(shape[dimension]).reshape(-1, *[1] * (len(shape) - 1 - dimension))
        return np.asarray(values)[np.broadcast_to(index, shape).ravel()]

    keys = {key: column(values, 0) for key, values in run_columns(simulation).items()}
    keys |= {axis.name: column(np.array(axis.labels, dtype=object), at) for at, axis in enumerate(kept, start=1)}
    keys |= {key: column(values, len(shape) - 1) for key, values in time_columns(simulation).items()}
    frames = []
    for name, strata in scenarios.items():
        found = {label: _at_level(strata, label, kept) for label in strata.series}
        series = {
            label: np.broadcast_to(np.moveaxis(values, -2, 0), shape).ravel()
            for label, values in found.items()
            if values is not None
        }
        frames.append(pd.DataFrame({"scenario": name, **keys, **renamed(series)}))
    frame = pd.concat(frames, ignore_index=True)
    return frame.melt(["scenario", *keys]) if long else frame


def _at_level(strata: Strata, label: str, kept: Sequence[Axis]) -> Array | None:
    if strata.has(label, kept):
        return strata.summed(label, [axis.name for axis in kept])
    # What has fewer axes than the table is repeated in each row that it covers.
    return strata.total(strata.series[label], kept) if strata.definitions[label] <= set(kept) else None


def summary_by_group(simulation: Simulation, axis: str) -> pd.DataFrame:
    """A row for each scenario, label and run."""
    frames = {label: summary_frame(part) for label, part in simulation.along(axis).items()}
    for label, frame in frames.items():
        frame.insert(1, axis, label)
    order = {name: at for at, name in enumerate(simulation.outcomes)}
    whole = pd.concat(frames.values(), ignore_index=True)
    return whole.sort_values("scenario", key=lambda names: names.map(order), kind="stable", ignore_index=True)


def dataset_by_group(simulation: Simulation) -> xr.Dataset:
    """Series over (scenario, run, time, *axes), and summaries over (scenario, run, *axes)."""
    import xarray as xr

    spec, scenarios = simulation.spec, strata_of(simulation)

    def variable(values: Array, axes: Sequence[Axis], *dimensions: str) -> Any:
        whole = xr.Variable([*(axis.name for axis in axes), *dimensions], values)
        return whole.transpose(*dimensions, ...)

    parts = []
    for strata in scenarios.values():
        own = {key: in_model_order(strata.definitions.get(key, spec.axes)) for key in (*strata.series, *strata.final)}
        series = {key: strata.summed(key, [axis.name for axis in own[key]]) for key in strata.series}
        variables = {key: variable(each, spec.axes, "run") for key, each in _summaries(simulation, strata).items()}
        for key, values in strata.final.items():
            variables[f"final({key})"] = variable(strata.total(values, own[key]), own[key], "run")
        for key, (label, values) in zip(series, renamed(series).items(), strict=True):
            variables[label] = variable(values, own[key], "run", "time")
        parts.append(xr.Dataset(variables))
    data = xr.concat(parts, "scenario", data_vars="all")
    for key in (each for each in ("infections", "deaths") if each in data and len(parts) > 1):
        averted = data[key][0] - data[key]
        data[f"{key}_averted"] = averted.transpose("scenario", ...).where(
            xr.DataArray(range(len(parts)), dims="scenario") > 0
        )
    data = data.assign_coords(
        {
            "scenario": list(scenarios),
            **{axis.name: list(axis.labels) for axis in spec.axes},
            **{key: ("run", values) for key, values in run_columns(simulation).items()},
            **{key: ("time", values) for key, values in time_columns(simulation).items()},
        }
    ).assign_attrs(name=spec.name, time_unit=spec.time_unit)
    return data if simulation.varied else data.squeeze("run", drop=True)


def _summaries(simulation: Simulation, strata: Strata) -> Mapping[str, Array]:
    measures = {"infections": infection_flows(simulation.spec), "deaths": death_flows(simulation.spec)}
    kinds = {"peak": strata.peak_value, "peak_time": strata.peak_time, "total": strata.totals, "doses": strata.doses}
    return {
        **{key: np.sum([strata.totals[flow] for flow in flows], axis=0) for key, flows in measures.items() if flows},
        **{f"{kind}({key})": value for kind, values in kinds.items() for key, value in values.items()},
    }
