"""What is kept of a run. It is plain data, so that showing it needs neither the model nor the engine."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from brote.errors import BroteError
from brote.language import _
from brote.model.evaluation import Array
from brote.model.infection import infected_compartments
from brote.model.spec import ModelSpec
from brote.simulation.outcome import Simulation
from brote.text.headlines import watched_compartment
from brote.text.results import is_timeless, title

MAX_NUMBERS = 5_000_000  # in all the series of a run


@dataclass(frozen=True)
class Outline:
    """All that a list of runs needs. Its fields are stored by name: a new one needs a default."""

    title: str
    time_unit: str
    timeless: bool
    start_date: str | None
    compartments: list[str]
    infected: list[str]
    plain_values: list[str]  # definitions and variables of plain equations, which need not count people
    own_scenarios: bool  # whether the user named them
    files: dict[str, dict[str, Any]]  # the bytes and sha256 of each
    series: list[str] = field(default_factory=list)
    scenarios: dict[str, dict[str, Any]] = field(default_factory=dict)  # the headline numbers
    warnings: list[str] = field(default_factory=list)
    not_run: str | None = None  # why it has no series

    def label(self, scenario: str) -> str:
        made_up = {"baseline": _("baseline"), "intervention": _("intervention")}
        return scenario if self.own_scenarios else made_up.get(scenario, scenario)


@dataclass(frozen=True)
class Entry:
    id: int
    name: str
    saved_at: datetime
    version: str
    seed: int | None
    settings: dict[str, Any]
    outline: Outline


@dataclass(frozen=True)
class Inputs:
    text: str
    files: Mapping[str, bytes]


@dataclass(frozen=True)
class Recording:
    summary: dict[str, Any]  # as `brote run --json` printed it
    times: Array
    series: Mapping[str, Mapping[str, Array]]  # by scenario, then by label


def recording_of(simulation: Simulation, summary: dict[str, Any]) -> Recording:
    series = {
        name: {label: values[0] for label, values in outcome.series.items()}
        for name, outcome in simulation.outcomes.items()
    }
    return Recording(summary, simulation.times, series)


def check_size(numbers: int) -> None:
    if numbers > MAX_NUMBERS:
        message = _('a saved run holds up to {limit} numbers, and this has {count}. Make "every" larger.')
        raise BroteError(message.format(limit=MAX_NUMBERS, count=numbers))


def outline_of(spec: ModelSpec, files: Mapping[str, bytes], found: Recording | str) -> Outline:
    """`found` is the results, or why there are none."""
    infected = list(infected_compartments(spec))
    results: dict[str, Any] = {"not_run": found, "warnings": list(spec.warnings)}
    if isinstance(found, Recording):
        watched = watched_compartment(spec)
        results = {
            "series": list(next(iter(found.series.values()))),
            "scenarios": {name: _headline(each, watched) for name, each in found.summary["scenarios"].items()},
            "warnings": found.summary["warnings"],
        }
    return Outline(
        title(spec),
        spec.time_unit,
        is_timeless(spec),
        spec.start_date.isoformat() if spec.start_date else None,
        list(spec.compartments),
        infected,
        [*spec.definitions, *spec.derivatives],
        bool(spec.source.document.get("scenarios")),
        {name: {"bytes": len(each), "sha256": hashlib.sha256(each).hexdigest()} for name, each in files.items()},
        **results,
    )


def _headline(scenario: Mapping[str, Any], watched: str) -> dict[str, Any]:
    counts = {key: scenario.get(key) for key in ("infections", "deaths", "infections_averted", "deaths_averted")}
    return {**counts, "peak": {"series": watched, **scenario["peak"][watched]}}
