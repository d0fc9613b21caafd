"""An evaluation as tables."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from brote.economics.evaluation import Evaluation


def tables(evaluation: Evaluation) -> dict[str, Callable[[], pd.DataFrame]]:
    """Those that this evaluation has, each made on use."""
    document, drawn = evaluation.document, evaluation.document["probabilistic"]
    scenarios = document["scenarios"]
    found = {"summary": lambda: _by_scenario(scenarios), "frontier": lambda: _frontier(document)}
    if evaluation.spec:
        rows = [{"scenario": name, **item} for name, each in scenarios.items() for item in each["items"]]
        found["items"] = lambda: _numeric(pd.DataFrame(rows))
    if evaluation.spec and evaluation.spec.axes:
        labels = [
            {"scenario": name, "axis": axis, "label": label, **row}
            for name, each in scenarios.items()
            for axis, by_label in each["by"].items()
            for label, row in by_label.items()
        ]
        found["groups"] = lambda: _numeric(pd.DataFrame(labels))
    if static := {name: each["static"] for name, each in scenarios.items() if each.get("static")}:
        found["static"] = lambda: _by_scenario(static)
    if drawn:
        found["probabilistic"] = lambda: _by_scenario(drawn["scenarios"])
        found["acceptability"] = lambda: _acceptability(drawn["acceptability"])
        found["draws"] = lambda: _draws(evaluation)
        if drawn["evppi"]:
            found["evppi"] = lambda: pd.DataFrame(list(drawn["evppi"].items()), columns=["parameter", "evppi"])
    return found


def _numeric(frame: pd.DataFrame) -> pd.DataFrame:
    """A column with no value at all is still one of numbers."""
    return frame.astype({key: float for key in frame if frame[key].isna().all()})


def _by_scenario(scenarios: Mapping[str, Mapping[str, Any]]) -> pd.DataFrame:
    rows = []
    for name, each in scenarios.items():
        row = {key: value for key, value in each.items() if key != "static" and not isinstance(value, dict | list)}
        row |= {f"{key}_{end}": x for key, ends in each.get("intervals", {}).items() for end, x in ends.items()}
        row |= {
            f"{kind}_price_{key}": x for key, both in each.get("dose_prices", {}).items() for kind, x in both.items()
        }
        rows.append({"scenario": name, **row})
    return _numeric(pd.DataFrame(rows))


def _frontier(document: Mapping[str, Any]) -> pd.DataFrame:
    rows = [
        {
            **each,
            "against": " + ".join(each["against"]),
            **{key: document["scenarios"][each["scenario"]][key] for key in ("cost", "qaly_loss")},
        }
        for each in document["frontier"]
    ]
    return _numeric(pd.DataFrame(rows))


def _acceptability(curves: Mapping[str, Any]) -> pd.DataFrame:
    chances = {f"probability_{name}": values for name, values in curves["probability_best"].items()}
    return pd.DataFrame({**{key: curves[key] for key in ("willingness_to_pay", "best", "evpi")}, **chances})


def _draws(evaluation: Evaluation) -> pd.DataFrame:
    draws = evaluation.draws
    assert draws is not None
    columns: dict[str, Any] = {"draw": np.arange(1, draws.usable.size + 1), "failed": (~draws.usable).astype(int)}
    columns |= {f"parameter_{key}": values for key, values in draws.parameters.items()}
    for key, values in (("cost", draws.cost), ("qaly_loss", draws.qaly_loss)):
        columns |= {f"{key}_{name}": row for name, row in zip(draws.names, values, strict=True)}
    return pd.DataFrame(columns)
