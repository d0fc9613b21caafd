"""The headline numbers of a simulation, and its JSON document."""

from __future__ import annotations

import math
from collections.abc import Mapping
from datetime import datetime
from typing import Any

import numpy as np

from brote.model.evaluation import Array
from brote.model.infection import death_flows, infected_compartments, infection_flows
from brote.model.spec import ModelSpec
from brote.model.units import moment_at
from brote.simulation.draws import QUANTILES, quantiles
from brote.simulation.outcome import Outcome, Simulation


def burden(simulation: Simulation) -> dict[str, dict[str, Array]]:
    """By scenario: infections and deaths, where the model has them, and how many the comparator has more."""
    spec = simulation.spec
    measures = {"infections": infection_flows(spec), "deaths": death_flows(spec)}
    found = {
        name: {key: np.sum([outcome.totals[f] for f in flows], axis=0) for key, flows in measures.items() if flows}
        for name, outcome in simulation.outcomes.items()
    }
    comparator, *others = found.values()
    for counts in others:
        counts |= {f"{key}_averted": comparator[key] - counts[key] for key in comparator}
    return found


def date_at(spec: ModelSpec, t: float) -> datetime | None:
    return moment_at(t, spec.start_date, spec.time_unit) if spec.start_date else None


def summary_document(simulation: Simulation) -> dict[str, Any]:
    """Plain data. An ensemble has the keys of a single run, with a list in place of each number."""
    spec, settings = simulation.spec, simulation.spec.run
    shown = ("until", "method", "step", *["order"] * (settings.method == "taylor"), "rtol", "atol")

    def numbers(values: Array) -> Any:
        listed = [value if math.isfinite(value) else None for value in values.tolist()]
        return listed if simulation.varied else listed[0]

    def each(columns: Mapping[str, Array]) -> dict[str, Any]:
        return {key: numbers(values) for key, values in columns.items()}

    def results(outcome: Outcome, counts: Mapping[str, Array]) -> dict[str, Any]:
        peaks = {key: each({"value": outcome.peak_value[key], "time": outcome.peak_time[key]}) for key in outcome.final}
        for peak in () if simulation.varied else peaks.values():
            if moment := date_at(spec, peak["time"]):
                peak["date"] = moment.date().isoformat()
        sums = {"totals": each(outcome.totals), "doses": each(outcome.doses)}
        return {"final": each(outcome.final), "peak": peaks, **sums, **each(counts)}

    scenarios = {}
    for name, counts in burden(simulation).items():
        outcome = simulation.outcomes[name]
        scenarios[name] = {**results(outcome, counts), "steps": numbers(outcome.steps.astype(int))}
        if not simulation.varied:
            scenarios[name]["windows"] = {key: list(map(list, spans)) for key, spans in outcome.windows.items()}
    for axis in spec.axes:
        for label, part in simulation.along(axis.name).items():
            for name, counts in burden(part).items():
                scenarios[name].setdefault("by", {}).setdefault(axis.name, {})[label] = results(
                    part.outcomes[name], counts
                )
    for name, columns in summary_columns(simulation).items() if simulation.drawn else ():
        spreads = {key: dict(zip(QUANTILES, quantiles(values), strict=True)) for key, values in columns.items()}
        scenarios[name]["quantiles"] = plain_data(spreads)
    return {
        "name": spec.name,
        "time_unit": spec.time_unit,
        "start_date": spec.start_date and spec.start_date.isoformat(),
        "run": {key: getattr(settings, key) for key in shown},
        "infected": list(infected_compartments(spec)),
        **({"groups": {axis.name: list(axis.labels) for axis in spec.axes}} if spec.axes else {}),
        "comparator": next(iter(scenarios)),
        **({"sweep": each(simulation.varied)} if simulation.varied else {}),
        "scenarios": scenarios,
        "warnings": list(simulation.warnings),
    }


def summary_columns(simulation: Simulation) -> dict[str, dict[str, Array]]:
    """By scenario: every summary number under a flat label, such as peak(I)."""
    columns = burden(simulation)
    for name, outcome in simulation.outcomes.items():
        kinds = {
            "peak": outcome.peak_value,
            "peak_time": outcome.peak_time,
            "final": outcome.final,
            "total": outcome.totals,
            "doses": outcome.doses,
        }
        columns[name] |= {f"{kind}({key})": value for kind, values in kinds.items() for key, value in values.items()}
    return columns


def unmoved_scenarios(simulation: Simulation) -> list[str]:
    """Those that an ensemble leaves alone while it moves others, as a sweep of a campaign leaves the baseline."""
    unmoved = [
        name
        for name, outcome in simulation.outcomes.items()
        # Stops at the times of a campaign that the scenario lacks still move its results within the tolerance.
        if all(
            np.allclose(values, values[0], rtol=1e-6, atol=0, equal_nan=True)
            for part in (outcome.final, outcome.peak_value, outcome.totals, outcome.doses)
            for values in part.values()
        )
    ]
    return unmoved if len(unmoved) < len(simulation.outcomes) else []


def plain_data(value: Any) -> Any:
    """Python's own types, with null for what is not finite."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: plain_data(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [plain_data(each) for each in value]
    return (value + 0.0 if math.isfinite(value) else None) if isinstance(value, float) else value
