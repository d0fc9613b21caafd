"""The spread of stochastic replicates as pandas and xarray objects."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from brote.simulation.draws import QUANTILES
from brote.simulation.frames import renamed, time_columns
from brote.simulation.stochastic.chances import chances_in, spread
from brote.simulation.stochastic.distribution import Distribution
from brote.simulation.stochastic.replicates import Replicated

if TYPE_CHECKING:
    import xarray as xr


def _flat(found: Mapping[str, Any]) -> dict[str, Any]:
    errors = {f"{key}_error": value for key, value in found["quantile_errors"].items()}
    return {**{key: value for key, value in found.items() if key != "quantile_errors"}, **errors}


def band_frame(simulation: Replicated, series: Distribution) -> pd.DataFrame:
    return pd.DataFrame({**time_columns(simulation), **_flat(spread(series))})


def tables(simulation: Replicated, document: Mapping[str, Any]) -> dict[str, Callable[[], pd.DataFrame]]:
    """Those that a folder or a workbook gets beside the means. The one of every run is there while all are kept."""
    summaries, scenarios = simulation.summaries[0], document["scenarios"]

    def bands() -> pd.DataFrame:
        frames = {
            (name, key): band_frame(simulation, e) for name, s in summaries.items() for key, e in s.series.items()
        }
        return pd.concat(frames, names=["scenario", "variable"]).reset_index(["scenario", "variable"])

    def paths() -> Iterator[pd.DataFrame]:
        for name, summary in summaries.items():
            for run in range(len(next(iter(summary.paths.values())))):
                series = renamed({key: each[run] for key, each in summary.paths.items()})
                yield pd.DataFrame(
                    {"scenario": name, "run": simulation.first + run, **time_columns(simulation), **series}
                )

    def runs() -> Iterator[pd.DataFrame]:
        for name, summary in summaries.items():
            values = {key: each.values for key, each in summary.measures.items()}
            yield pd.DataFrame({"scenario": name, "run": simulation.first + np.arange(summary.runs), **values})

    spreads = [
        {"scenario": name, "measure": key, **_flat(found)}
        for name, each in scenarios.items()
        for key, found in each["spread"].items()
    ]
    chances = [
        {"scenario": name, "event": key, **found}
        for name, each in scenarios.items()
        for key, found in chances_in(each).items()
    ]
    made: dict[str, tuple[Callable[[], pd.DataFrame], object]] = {
        "bands": (bands, True),
        "paths": (lambda: pd.concat(paths(), ignore_index=True), True),
        "spread": (lambda: pd.DataFrame(spreads), True),
        "chances": (lambda: pd.DataFrame(chances), chances),
        "runs": (
            lambda: pd.concat(runs(), ignore_index=True),
            all(e.measures["steps"].kept for e in summaries.values()),
        ),
    }
    return {key: make for key, (make, possible) in made.items() if possible}


def with_spreads(data: xr.Dataset, simulation: Replicated) -> xr.Dataset:
    summaries, shares, run = list(simulation.summaries[0].values()), list(QUANTILES.values()), simulation.spec.run
    more: dict[str, Any] = {}
    for key in summaries[0].series:
        series = [each.series[key] for each in summaries]
        more[f"quantiles({key})"] = ("scenario", "share", "time"), np.array([each.quantiles(shares) for each in series])
        more[f"sd({key})"] = ("scenario", "time"), np.array([each.sd for each in series])
    return data.assign(more).assign_coords(share=shares).assign_attrs(runs=run.runs, seed=run.seed)
