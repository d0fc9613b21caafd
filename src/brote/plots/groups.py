"""The charts of a single run, label by label along one axis."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from brote.language import _
from brote.model.evaluation import Array
from brote.model.expression import LIVING
from brote.model.groups import Axis
from brote.model.infection import death_flows, infected_compartments, infection_flows
from brote.model.spec import ModelSpec
from brote.plots.chart import Chart, Panel, Spans
from brote.simulation.outcome import Simulation
from brote.text.results import burden_labels, scenario_label, title

_MOST_PANELS, _MOST_BARS = 36, 20


def asked_by_group(spec: ModelSpec, kind: str) -> tuple[str, str] | None:
    """The series and the axis of a kind such as "I by age"."""
    found = re.fullmatch(r"(.+?)\s+(?:by|por)\s+(\w+)", kind.strip())
    return (found[1], found[2]) if found and spec.axes else None


def _largest(axis: Axis, sizes: Array, most: int) -> tuple[list[int], str]:
    """The labels that fit, in their own order, and a remark if some do not."""
    chosen = sorted(np.argsort(-np.nan_to_num(sizes), kind="stable")[:most].tolist())
    remark = _("The highest {shown} of {count}", shown=len(chosen), count=axis.size)
    return chosen, remark if len(chosen) < axis.size else ""


def panels_by_label(
    axis: Axis, curves: Sequence[Array], panel: Callable[[list[Array]], Panel]
) -> tuple[list[Panel], str]:
    """`curves` are [label, time] for each scenario, and `panel` draws those of one label."""
    chosen, remark = _largest(axis, np.nanmax(np.abs(np.nan_to_num(curves)), axis=(0, 2)), _MOST_PANELS)
    return [replace(panel([each[index] for each in curves]), title=axis.labels[index]) for index in chosen], remark


def series_by_label(simulation: Simulation, label: str, axis: str) -> list[Array]:
    return [each.strata.summed(label, [axis])[:, 0] for each in simulation.outcomes.values() if each.strata]


def prevalence_by_label(simulation: Simulation, axis: Axis) -> tuple[str, list[Array]]:
    """What the curves are, and the curves: the infected as a percentage of each group."""
    spec = simulation.spec
    keys = [key for key in infected_compartments(spec) if key not in spec.dead]
    if not keys:
        return spec.compartments[0], series_by_label(simulation, spec.compartments[0], axis.name)
    infected = np.sum([series_by_label(simulation, key, axis.name) for key in keys], axis=0)
    living = np.array(series_by_label(simulation, LIVING.value, axis.name))
    shares = np.divide(100 * infected, living, out=np.zeros_like(living), where=living > 0)
    return _("{names} (% of group)", names=" + ".join(keys) if len(keys) < 3 else _("Infected")), list(shares)


def burden_chart(simulation: Simulation, axis: Axis) -> Chart:
    """Infections and deaths over the whole run, and the doses, with a bar for each scenario."""
    spec, scenarios = simulation.spec, {name: each.strata for name, each in simulation.outcomes.items() if each.strata}
    flows = {"infections": infection_flows(spec), "deaths": death_flows(spec)}
    measures = {
        burden_labels()[key]: [
            sum(each.total(each.totals[name], [axis])[:, 0] for name in names) for each in scenarios.values()
        ]
        for key, names in flows.items()
        if names
    }
    if spec.campaigns:
        doses = [sum(each.total(given, [axis])[:, 0] for given in each.doses.values()) for each in scenarios.values()]
        measures[_("Doses")] = doses
    chosen, remark = _largest(axis, np.array(next(iter(measures.values()))).max(axis=0), _MOST_BARS)
    rows = [axis.labels[index] for index in chosen]
    panels = [
        Panel(
            heading,
            "",
            axis.name,
            [
                Spans(scenario_label(spec, name), rows, 0, np.asarray(values)[chosen], lane, (lane, len(scenarios)))
                for lane, (name, values) in enumerate(zip(scenarios, bars, strict=True))
            ],
        )
        for heading, bars in measures.items()
    ]
    return Chart(title(spec), panels, len(panels), remark=remark)
