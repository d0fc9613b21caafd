"""What replicates say about chance: spreads, early extinction and thresholds, each with its Monte Carlo error."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from brote.model.constants import constant_values, scenario_quantities
from brote.model.evaluation import Array
from brote.model.spec import initial_name
from brote.simulation.draws import QUANTILES
from brote.simulation.stochastic.branching import extinction_chance
from brote.simulation.stochastic.distribution import Distribution, chance_of
from brote.simulation.stochastic.replicates import Replicated
from brote.simulation.stochastic.summary import EARLY_EXTINCTION, EXTINCTION, UNDECIDED, Summary
from brote.simulation.stochastic.whole_people import whole_start
from brote.simulation.summary import plain_data, summary_document


def replicated_document(simulation: Replicated) -> dict[str, Any]:
    """That of the means, and more. As there, a sweep has a list in place of each number."""
    document, run = summary_document(simulation), simulation.spec.run
    document["run"] |= {"runs": run.runs, "seed": run.seed, "first_replicate": simulation.first}
    for name, found in document["scenarios"].items():
        parts = [_scenario(simulation, name, each[name]) for each in simulation.summaries]
        _add(found, plain_data(_listed(parts) if simulation.varied else parts[0]))
    return document


def _scenario(simulation: Replicated, name: str, summary: Summary) -> dict[str, Any]:
    found: dict[str, Any] = {
        "final_sd": {key: summary.measures[f"final({key})"].sd for key in simulation.outcomes[name].final},
        "spread": {key: spread(each) for key, each in summary.measures.items() if key != "steps"},
        "thresholds": {
            text: {**chance_of(summary.occurrences[text], summary.runs), "level": level}
            for text, level in summary.levels.items()
        },
    }
    if EARLY_EXTINCTION in summary.occurrences:
        found["extinction"] = chance_of(summary.occurrences[EXTINCTION], summary.runs)
        found["early_extinction"] = {
            **chance_of(summary.occurrences[EARLY_EXTINCTION], summary.runs),
            "below": summary.minor_below,
            "undecided": summary.occurrences[UNDECIDED] / summary.runs,
            **({} if simulation.varied else {"branching": branching(simulation, name)}),
        }
    labels = {axis.name: axis.labels for axis in simulation.spec.axes}
    for (axis, key), each in summary.finals_by.items():
        for label, sd in zip(labels[axis], each.sd, strict=True):
            found.setdefault("by", {}).setdefault(axis, {}).setdefault(label, {"final_sd": {}})["final_sd"][key] = sd
    return found


def chances_in(scenario: Mapping[str, Any]) -> dict[str, Any]:
    """All those in a scenario's part of the document."""
    return {key: scenario[key] for key in ("early_extinction", "extinction") if key in scenario} | dict(
        scenario["thresholds"]
    )


def spread(values: Distribution) -> dict[str, Any]:
    found = {"mean": values.mean, "sd": values.sd, "standard_error": values.standard_error}
    if not values.bins:
        return found
    quantiles, errors = (
        dict(zip(QUANTILES, each, strict=True)) for each in values.quantiles_with_errors(list(QUANTILES.values()))
    )
    return {**found, **quantiles, "quantile_errors": errors}


def branching(simulation: Replicated, name: str) -> float | None:
    """It is for people who mix at random, so a network has none."""
    spec, outcome = simulation.spec, simulation.outcomes[name]
    if spec.run.method == "network":
        return None
    scenario = next(each for each in spec.scenarios if each.name == name)
    start: dict[str, Array]
    if simulation.times[0] == 0:  # this has the doses given at t = 0
        series = outcome.strata.series if outcome.strata else outcome.series
        start = {key: series[key][..., 0] for key in spec.compartments}
    else:
        constants = whole_start(spec, constant_values(spec.source, scenario_quantities(spec, scenario)))[0]
        start = {key: np.broadcast_to(constants[initial_name(key)], (*spec.sizes, 1)) for key in spec.compartments}
    return extinction_chance(spec, scenario, start)


def _listed(parts: list[Any]) -> Any:
    return {key: _listed([each[key] for each in parts]) for key in parts[0]} if isinstance(parts[0], dict) else parts


def _add(document: dict[str, Any], more: dict[str, Any]) -> None:
    for key, value in more.items():
        if key in document:
            _add(document[key], value)
        else:
            document[key] = value
