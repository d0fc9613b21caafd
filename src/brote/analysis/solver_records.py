"""A comparison of solvers as plain data: its JSON document and its tables."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from brote.analysis.solvers import Comparison, Entry, Score
from brote.model.evaluation import Array
from brote.model.infection import death_flows, infection_flows
from brote.model.spec import ModelSpec, RunSettings
from brote.simulation.outcome import Outcome

if TYPE_CHECKING:
    import pandas as pd

_SCORES = ("error", "relative_error", "steps", "rejected_steps", "evaluations", "seconds")


def burden_of(spec: ModelSpec, outcome: Outcome) -> dict[str, float]:
    measures = {"infections": infection_flows(spec), "deaths": death_flows(spec)}
    return {key: float(sum(outcome.totals[flow][0] for flow in flows)) for key, flows in measures.items() if flows}


def comparison_document(comparison: Comparison) -> dict[str, Any]:
    spec, truth, reference = comparison.spec, comparison.truth, comparison.truth.reference
    methods = {}
    for label, entry in comparison.entries.items():
        methods[label] = {**_summary(comparison, entry), "convergence": [_score(each) for each in entry.ladder]}
        if entry.trial:
            errors = dict(zip(spec.compartments, comparison.errors(entry.trial).tolist(), strict=True))
            methods[label] |= {**_answers(spec, entry.trial.outcome), "errors": errors}
    differences = []
    for first, second, gaps in comparison.differences():
        size, key, t = comparison.largest(gaps, comparison.dense_times)
        by_compartment = dict(zip(spec.compartments, np.abs(gaps).max(axis=1).tolist(), strict=True))
        differences.append(
            {"first": first, "second": second, "largest": size, "compartment": key, "time": t, "by": by_compartment}
        )
    return {
        "name": spec.name,
        "time_unit": spec.time_unit,
        "scenario": comparison.scenario,
        "reference": reference
        and {
            "method": reference.settings.method,
            "rtol": reference.settings.rtol,
            "accuracy": reference.accuracy,
            **burden_of(spec, reference.outcome),
            **_answers(spec, reference.outcome),
        },
        "exact": {"formulas": dict(truth.exact), "gap": truth.exact_gap} if truth.exact else None,
        "times": comparison.times.tolist(),
        "methods": methods,
        "differences": differences,
        "warnings": list(comparison.warnings),
    }


def _settings(settings: RunSettings) -> dict[str, float | None]:
    adaptive = settings.step is None
    return {
        "step": settings.step,
        "rtol": settings.rtol if adaptive else None,
        "atol": settings.atol if adaptive else None,
    }


def _score(score: Score) -> dict[str, Any]:
    return {**_settings(score.settings), **{key: getattr(score, key) for key in _SCORES}}


def _summary(comparison: Comparison, entry: Entry) -> dict[str, Any]:
    found: dict[str, Any] = _settings(entry.settings)
    found |= dict.fromkeys((*_SCORES, "error_compartment", "error_time", "dense_error"))
    found |= {"observed_order": entry.order, "failure": entry.failure}
    if trial := entry.trial:
        _size, found["error_compartment"], found["error_time"] = comparison.largest(
            comparison.errors(trial), comparison.times
        )
        found["dense_error"] = float(np.abs(trial.values - comparison.truth.values).max())
        found |= _score(trial.score) | burden_of(comparison.spec, trial.outcome)
    return found


def _answers(spec: ModelSpec, outcome: Outcome) -> dict[str, Any]:
    return {
        "final": {key: float(outcome.final[key][0]) for key in spec.compartments},
        "peak": {
            key: {"value": float(outcome.peak_value[key][0]), "time": float(outcome.peak_time[key][0])}
            for key in spec.compartments
        },
        "totals": {key: float(values[0]) for key, values in outcome.totals.items()},
    }


def summary_table(comparison: Comparison) -> pd.DataFrame:
    return _typed([{"method": key, **_summary(comparison, entry)} for key, entry in comparison.entries.items()])


def convergence_table(comparison: Comparison) -> pd.DataFrame:
    rows = [{"method": key, **_score(each)} for key, entry in comparison.entries.items() for each in entry.ladder]
    return _typed(rows, ["method", "step", "rtol", "atol", *_SCORES])


def _typed(rows: list[dict[str, Any]], columns: list[str] | None = None) -> pd.DataFrame:
    """A column keeps its type whatever is missing from it."""
    import pandas as pd

    frame = pd.DataFrame(rows, columns=columns)
    for key in frame:
        if key in ("method", "error_compartment", "failure"):
            frame[key] = frame[key].fillna("")
        else:
            frame[key] = frame[key].astype("Int64" if key in ("steps", "rejected_steps", "evaluations") else "float64")
    return frame


def error_table(comparison: Comparison) -> pd.DataFrame:
    at, true = comparison.outputs, comparison.truth.values
    blocks = [
        {"method": label, "time": comparison.times}
        | _columns(comparison, value=trial.values[:, at], reference=true[:, at], error=comparison.errors(trial))
        for label, trial in comparison.trials.items()
    ]
    return _stacked(blocks, "method", "time")


def difference_table(comparison: Comparison) -> pd.DataFrame:
    blocks = [
        {"first": first, "second": second, "time": comparison.dense_times} | _columns(comparison, difference=gaps)
        for first, second, gaps in comparison.differences()
    ]
    return _stacked(blocks, "first", "second", "time")


def _columns(comparison: Comparison, **kinds: Array) -> dict[str, Any]:
    compartments = comparison.spec.compartments
    return {f"{kind}({key})": values[row] for row, key in enumerate(compartments) for kind, values in kinds.items()}


def _stacked(blocks: list[dict[str, Any]], *columns_if_empty: str) -> pd.DataFrame:
    import pandas as pd

    if not blocks:
        return pd.DataFrame(columns=list(columns_if_empty))
    return pd.concat(map(pd.DataFrame, blocks), ignore_index=True)


TABLES: Mapping[str, Callable[[Comparison], pd.DataFrame]] = {
    "summary": summary_table,
    "errors": error_table,
    "differences": difference_table,
    "convergence": convergence_table,
}
