"""Saved series as pandas tables, with the columns of a result's."""

from __future__ import annotations

from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd

from brote.history.overlay import Overlaid
from brote.history.records import Outline, Recording
from brote.model.units import moment_at
from brote.simulation.frames import renamed


def series_frame(outline: Outline, recording: Recording) -> pd.DataFrame:
    times: dict[str, Any] = {"time": recording.times}
    if outline.start_date:
        start = datetime.fromisoformat(outline.start_date)
        moments = [moment_at(t, start, outline.time_unit) for t in recording.times.tolist()]
        times["date"] = np.array(moments, dtype="datetime64[s]")
    frames = [pd.DataFrame({"scenario": name, **times, **renamed(each)}) for name, each in recording.series.items()]
    return pd.concat(frames, ignore_index=True)


def overlay_frame(overlaid: Overlaid) -> pd.DataFrame:
    """A row for each run, scenario and time. A rate is that of the interval which ends at its time."""
    frames = [
        pd.DataFrame(
            {
                "id": pd.array([curve.outbreak.id] * curve.times.size, dtype="Int64"),
                "run": curve.outbreak.name,
                "scenario": curve.scenario,
                "time": curve.times,
                "time_unit": overlaid.time_unit,
                "series": overlaid.series,
                "value": curve.values,
            }
        )
        for curve in overlaid.curves
    ]
    return pd.concat(frames, ignore_index=True)
