"""An analysis as pandas tables."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import pandas as pd

_HEADLINE = ("r_initial", "growth_rate", "doubling_time", "herd_immunity", "final_infections")


def frames(document: dict[str, Any]) -> dict[str, Callable[[], pd.DataFrame]]:
    """The tables that this analysis has, from its JSON document."""
    scenarios = document["scenarios"].items()
    rows = {
        "analysis": [{"scenario": name, **_headline(each)} for name, each in scenarios],
        "equilibria": [
            {"scenario": name, "kind": kind, "stable": found["stable"], **_starred(found["state"])}
            for name, each in scenarios
            for kind, listed in each["equilibria"].items()
            for found in (listed if isinstance(listed, list) else filter(None, [listed]))
        ],
        "course": [
            {"scenario": name, "time": course["time"], "r_effective": course["r_effective"]}
            | {f"force({flow})": values for flow, values in course["force_of_infection"].items()}
            for name, each in scenarios
            if (course := each["course"])
        ],
        "groups": [
            {"scenario": name, "axis": axis, "label": label}
            | {key: value for key, value in found.items() if key != "final_size"}
            | {f"final({key})": value for key, value in (found["final_size"] or {}).items()}
            for name, each in scenarios
            for axis, labels in each.get("by", {}).items()
            for label, found in labels.items()
        ],
        "branches": [
            {"scenario": name, "branch": index, "disease_free": branch["disease_free"], "stable": branch["stable"]}
            | {"parameter": found["parameter"], "value": branch["values"], **_starred(branch["state"])}
            for name, each in scenarios
            if (found := each.get("bifurcation"))
            for index, branch in enumerate(found["branches"])
        ],
    }

    def table(key: str) -> Callable[[], pd.DataFrame]:
        if key in ("course", "branches"):
            return lambda: pd.concat(map(pd.DataFrame, rows[key]), ignore_index=True)
        return lambda: pd.DataFrame(rows[key])

    return {key: table(key) for key in rows if rows[key]}


def _headline(found: dict[str, Any]) -> dict[str, Any]:
    labels = {"critical_coverage": "critical_coverage", "critical_doses": "critical_doses"}
    labels |= {"elasticities": "elasticity", "final_size": "final"}
    return {
        "r0": found["r0"]["value"],
        "r0_formula": found["r0"]["formula"],
        **({"r0_periodic": found["periodic"]["r0"]} if found["periodic"] else {}),
        **{key: found[key] for key in _HEADLINE},
        **{f"{label}({key})": value for part, label in labels.items() for key, value in (found[part] or {}).items()},
    }


def _starred(state: dict[str, Any]) -> dict[str, Any]:
    return {f"{key}*": value for key, value in state.items()}
