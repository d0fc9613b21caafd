"""Options set against the comparator, and against each other along the efficiency frontier."""

from __future__ import annotations

from itertools import pairwise
from typing import Any

import numpy as np

from brote.model.evaluation import Array


def levelled(values: Array, noise: float) -> Array:
    """Values that only rounding tells apart are made equal, so that no ratio is taken of two errors."""
    values = np.array(values, dtype=np.float64)  # [option], or [option, draw]
    for i in range(1, len(values)):
        own = values[i].copy()
        for earlier in values[i - 1 :: -1]:  # the first that matches has the last word
            values[i] = np.where(np.abs(earlier - own) <= noise * np.abs(own), earlier, values[i])
    return values


def against_comparator(extra_cost: float, gain: float) -> dict[str, Any]:
    """There is a ratio only where one thing is traded for the other."""
    if extra_cost == 0 and gain == 0:
        return {"verdict": "same", "icer": None}
    if extra_cost < 0 <= gain:
        return {"verdict": "cost_saving", "icer": None}
    if gain <= 0 <= extra_cost:
        return {"verdict": "dominated", "icer": None}
    return {"verdict": "costlier_and_better" if gain > 0 else "cheaper_and_worse", "icer": extra_cost / gain}


def frontier(names: list[str], cost: Array, loss: Array) -> list[dict[str, Any]]:
    """From the cheapest up. `against` is what a ratio is taken against, or what beats the option."""
    order = sorted(range(len(names)), key=lambda i: (cost[i], loss[i], i))
    rows: dict[int, dict[str, Any]] = {
        i: {"scenario": names[i], "status": "efficient", "icer": None, "against": []} for i in order
    }
    undominated: list[int] = []
    for i in order:
        if undominated and loss[best := undominated[-1]] <= loss[i]:
            status = "same" if (cost[i], loss[i]) == (cost[best], loss[best]) else "dominated"
            rows[i] |= {"status": status, "against": [names[best]]}
        else:
            undominated.append(i)

    def ratio(first: int, second: int) -> float:
        return float((cost[second] - cost[first]) / (loss[first] - loss[second]))

    hull: list[int] = []
    for i in undominated:
        while hull[1:] and ratio(hull[-2], hull[-1]) > ratio(hull[-1], i) * (1 + 1e-12):
            hull.pop()
        hull.append(i)
    for cheaper, dearer in pairwise(hull):
        rows[dearer] |= {"icer": ratio(cheaper, dearer), "against": [names[cheaper]]}
        for i in undominated[undominated.index(cheaper) + 1 : undominated.index(dearer)]:
            rows[i] |= {"status": "extended_dominance", "against": [names[cheaper], names[dearer]]}
    return list(rows.values())


def comparison(
    names: list[str], cost: Array, loss: Array, willingness: float | None, noise: float
) -> dict[str, dict[str, Any]]:
    """Each option against the first."""
    extra, gain = levelled(cost, noise) - cost[0], loss[0] - levelled(loss, noise)
    return {
        name: {
            "cost": float(cost[i]),
            "qaly_loss": float(loss[i]),
            "incremental_cost": float(extra[i]),
            "qalys_gained": float(gain[i]),
            **(against_comparator(float(extra[i]), float(gain[i])) if i else {"verdict": "comparator", "icer": None}),
            "net_benefit": None if willingness is None else float(willingness * gain[i] - extra[i]),
        }
        for i, name in enumerate(names)
    }


def decision(names: list[str], cost: Array, loss: Array, willingness: float | None, noise: float) -> dict[str, Any]:
    """The comparison, the frontier, and the option with the highest net benefit; of equals, the healthiest."""
    scenarios = comparison(names, cost, loss, willingness, noise)
    merits = {name: (each["net_benefit"], each["qalys_gained"]) for name, each in scenarios.items()}
    best = None if willingness is None else max(names, key=merits.__getitem__)
    return {
        "scenarios": scenarios,
        "frontier": frontier(names, levelled(cost, noise), levelled(loss, noise)),
        "best": best,
    }
