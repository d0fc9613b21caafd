"""How far chance moves the costs and the health of each scenario, and the Monte Carlo errors of their means."""

from __future__ import annotations

from typing import Any

import numpy as np

from brote.economics.valuation import Valuation
from brote.simulation.stochastic.chances import spread
from brote.simulation.stochastic.distribution import Distribution, chance_of
from brote.simulation.summary import plain_data

_KEPT_RUNS, _BINS = 100_000, 16_384


def replicates_document(valuation: Valuation) -> dict[str, Any]:
    """Differences are between runs that share a stream. Scenarios that tie in a run share being its best."""
    run, found = valuation.plan.spec.run, dict[tuple[str, str], Distribution]()
    wins = np.zeros(len(valuation.scenarios))
    for block in valuation.by_replicate():
        first = next(iter(block.values()))
        for name, own in block.items():
            gains = {
                "incremental_cost": own["cost"] - first["cost"],
                "qalys_gained": first["qaly_loss"] - own["qaly_loss"],
            }
            for key, values in (own | gains).items():
                part = Distribution.of(values, _KEPT_RUNS, _BINS)
                found[name, key] = found[name, key].merged(part) if (name, key) in found else part
        if "net_benefit" in first:
            benefits = np.array([each["net_benefit"] for each in block.values()])
            best = benefits == benefits.max(axis=0)
            wins += (best / best.sum(axis=0)).sum(axis=1)
    scenarios: dict[str, dict[str, Any]] = {each.name: {} for each in valuation.scenarios}
    for (name, key), whole in found.items():
        scenarios[name][key] = spread(whole)
    for row, count in zip(scenarios.values(), wins, strict=True):
        row["best"] = chance_of(count, run.runs or 1) if wins.any() else None
    return {"method": run.method, "runs": run.runs, "seed": run.seed, "scenarios": plain_data(scenarios)}
