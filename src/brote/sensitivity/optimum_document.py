"""An optimum as plain data and as tables."""

from __future__ import annotations

from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from brote.sensitivity.optimum import Allocation, Choice, Optimum
from brote.simulation.summary import plain_data


def optimum_document(optimum: Optimum) -> dict[str, Any]:
    """What breaks the limits is never given as `best`, so that a script cannot take it for an answer."""
    question, best = optimum.question, optimum.best
    names = [each.name for each in question.choices]

    def described(choice: Choice) -> dict[str, Any]:
        return {"value": choice.outcome, "choice": dict(zip(names, choice.values, strict=True))}

    document = {
        "name": optimum.spec.name,
        "time_unit": optimum.spec.time_unit,
        "outcome": question.goal.text,
        "goal": "minimize" if question.sign > 0 else "maximize",
        "scenario": question.scenario.name,
        "feasible": best.feasible,
        "best": described(best) if best.feasible else None,
        "nearest": None if best.feasible else described(best),
        "as_written": {**described(optimum.written), "feasible": optimum.written.feasible},
        "ranges": {
            each.name: {"low": each.low, "high": each.high, "at_end": end if best.feasible else None}
            for each, end in zip(question.choices, optimum.ends, strict=True)
        },
        "limits": [
            {
                "outcome": limit.measure.text,
                "relation": limit.relation,
                "bound": limit.bound,
                "value": value,
                "binds": binds,
                "best_without": without.outcome if without.feasible else None,
            }
            for limit, value, binds, without in zip(
                question.limits, best.limited, optimum.binds, optimum.without, strict=False
            )
        ],
        "trade_off": question.sweep
        and {
            "outcome": question.sweep.limit.measure.text,
            "relation": question.sweep.limit.relation,
            "points": [
                {"level": level, "feasible": each.feasible, "arbitrary": list(compress(names, arbitrary))}
                | ({"used": each.limited[-1], **described(each)} if each.feasible else {})
                for level, each, arbitrary in zip(optimum.levels, optimum.curve, optimum.arbitrary, strict=True)
            ],
        },
        **({"allocation": _allocation(optimum.allocation) if best.feasible else None} if optimum.allocation else {}),
        "seed": optimum.seed,
        "runs": optimum.response.runs,
        "failed_runs": optimum.response.failed,
        "warnings": optimum.warnings,
    }
    return dict(plain_data(document))


def _allocation(found: Allocation) -> dict[str, Any]:
    sharing = found.sharing
    rows = zip(sharing.labels, sharing.people, found.coverage, found.doses, strict=True)
    return {
        "campaign": sharing.campaign,
        "by": [axis.name for axis in sharing.axes],
        "stock": sharing.stock.bound,
        "used": found.doses.sum(),
        "value_if_even": found.even,
        "groups": {
            label: {"people": people, "coverage": coverage, "doses": doses} for label, people, coverage, doses in rows
        },
    }


def allocation_frame(found: Allocation) -> pd.DataFrame:
    return pd.DataFrame([{"group": label, **row} for label, row in _allocation(found)["groups"].items()])


def choice_frame(optimum: Optimum) -> pd.DataFrame:
    best = optimum.best
    rows = [
        (each.name, value if best.feasible else np.nan, each.base, each.low, each.high, end if best.feasible else None)
        for each, value, end in zip(optimum.question.choices, best.values, optimum.ends, strict=True)
    ]
    goal = optimum.question.goal.text, best.outcome if best.feasible else np.nan, optimum.written.outcome
    columns = ["name", "best", "as_written", "low", "high", "at_end"]
    return pd.DataFrame([*rows, (*goal, np.nan, np.nan, None)], columns=columns)


def limit_frame(optimum: Optimum) -> pd.DataFrame:
    columns = ["outcome", "relation", "bound", "value", "binds", "best_without"]
    return pd.DataFrame(optimum_document(optimum)["limits"], columns=columns)


def trade_off_frame(optimum: Optimum) -> pd.DataFrame:
    own = ["level", "feasible", "used", "value"]
    names = [f"{each.name} (model)" if each.name in own else each.name for each in optimum.question.choices]
    rows = [
        [level, each.feasible, *np.where(each.feasible, [each.limited[-1], each.outcome, *each.values], np.nan)]
        for level, each in zip(optimum.levels, optimum.curve, strict=True)
    ]
    return pd.DataFrame(rows, columns=[*own, *names])
