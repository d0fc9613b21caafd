"""A sensitivity analysis as plain data and as tables."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from brote.sensitivity.prcc import Estimates
from brote.sensitivity.study import Study
from brote.simulation.summary import plain_data


def study_document(study: Study) -> dict[str, Any]:
    names, found = [each.name for each in study.inputs], study.map
    document = {
        "name": study.spec.name,
        "time_unit": study.spec.time_unit,
        "outcome": study.outcome.text,
        "scenario": study.scenario.name,
        "base": study.base,
        "inputs": {
            each.name: {
                "base": each.base,
                "low": each.low,
                "high": each.high,
                "origin": each.origin,
                "distribution": each.distribution.description
                if each.distribution
                else ("log-uniform" if each.log else "uniform"),
            }
            for each in study.inputs
        },
        "tornado": None,
        "map": found
        and {
            "x": {"name": found.across.name, "values": found.x},
            "y": {"name": found.up.name, "values": found.y},
            "values": found.values,
        },
        "prcc": None,
        "sobol": None,
        "samples": study.plan.samples,
        "seed": study.plan.seed,
        "runs": study.response.runs,
        "failed_runs": study.response.failed,
        "warnings": study.warnings,
    }
    if study.tornado:
        document["tornado"] = {
            each.input.name: {
                "at_low": each.y[0],
                "at_high": each.y[-1],
                "min": each.lowest,
                "max": each.highest,
                "swing": each.swing,
            }
            for each in study.tornado
        }
    if study.prcc and study.monotone is not None:
        document["prcc"] = {
            name: {**_estimate(study.prcc, index), "monotone": study.monotone[index]}
            for index, name in enumerate(names)
        }
    if study.sobol:
        first, total = study.sobol
        document["sobol"] = {
            name: {"first": _estimate(first, index), "total": _estimate(total, index)}
            for index, name in enumerate(names)
        }
    return dict(plain_data(document))


def _estimate(estimates: Estimates, index: int) -> dict[str, float]:
    return {key: getattr(estimates, key)[index] for key in ("value", "low", "high")}


def summary_frame(study: Study) -> pd.DataFrame:
    document, rows = study_document(study), []
    for name, described in document["inputs"].items():
        row = {"input": name, **described, **(document["tornado"] or {}).get(name, {})}
        estimates = dict((document["sobol"] or {}).get(name, {}))
        if document["prcc"]:
            row["monotone"] = document["prcc"][name].pop("monotone")
            estimates = {"prcc": document["prcc"][name], **estimates}
        for kind, each in estimates.items():
            row |= {kind: each["value"], f"{kind}_low": each["low"], f"{kind}_high": each["high"]}
        rows.append(row)
    return pd.DataFrame(rows)


def curve_frame(study: Study) -> pd.DataFrame:
    parts = [{"input": each.input.name, "value": each.x, "outcome": each.y} for each in study.tornado or ()]
    return pd.concat(map(pd.DataFrame, parts), ignore_index=True)


def map_frame(study: Study) -> pd.DataFrame:
    found = study.map
    assert found is not None
    columns = [each.ravel() for each in (*np.meshgrid(found.x, found.y), found.values)]
    return _with_outcome([found.across.name, found.up.name], np.column_stack(columns))


def sample_frame(study: Study) -> pd.DataFrame:
    assert study.sample is not None
    return _with_outcome([each.name for each in study.inputs], np.column_stack(study.sample))


def _with_outcome(names: list[str], values: Any) -> pd.DataFrame:
    return pd.DataFrame(
        values, columns=[*(f"{each} (model)" if each == "outcome" else each for each in names), "outcome"]
    )
