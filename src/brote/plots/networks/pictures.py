"""The pictures of one replicate on a network."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from itertools import cycle

import numpy as np

from brote.errors import BroteError
from brote.language import _
from brote.model.evaluation import Array
from brote.model.infection import infected_compartments
from brote.model.networks.population import Population
from brote.model.spec import ModelSpec
from brote.plots.chart import PALETTE, Bars, Chart, Line, Mark, Panel
from brote.plots.maps.runs import moment_label
from brote.plots.networks.layout import by_forces, on_ring
from brote.plots.networks.scene import Scene, Web
from brote.plots.runs import grid_columns, time_chart, time_label
from brote.simulation.stochastic.outbreak import NOBODY, Cases, Outbreak
from brote.text.numbers import number
from brote.text.results import title

MOST_DRAWN, MOST_DRAWN_CONTACTS = 1000, 20_000
_LONGEST_SIDE = 300  # of a lattice; beyond it, only every few rows and columns are drawn
_FRAMES = 60
_TREE_CASES = 100
_OFFSPRING_BARS = 15
_COOL = ("#B3D4E8", "#009E73", "#0A4F8F", "#9E9AC8", "#A6D854", "#56B4E9", "#01665E")
_WARM = ("#D55E00", "#F0C419", "#CC79A7", "#B2182B", "#8C510A", "#F4A582")
_DARK, _LEFT = ("#222222", "#666666"), "#BBBBBB"

Outbreaks = Mapping[str, Outbreak]  # by the label of their scenario


def can_be_drawn(people: Population) -> bool:
    return bool(people.width) or (people.graph.size <= MOST_DRAWN and people.graph.contacts <= MOST_DRAWN_CONTACTS)


def scene(outbreaks: Outbreaks, remark: str) -> Scene:
    first = next(iter(outbreaks.values()))
    spec, people = first.spec, first.population
    if not can_be_drawn(people):
        message = _(
            "a network is drawn if it is a lattice, or has up to {people} people and {contacts} contacts.",
            people=MOST_DRAWN,
            contacts=MOST_DRAWN_CONTACTS,
        )
        raise BroteError(message)
    if len(alike := {key: each for key, each in outbreaks.items() if _same(each.population, people)}) < len(outbreaks):
        remark += " " + _("Scenarios with another network are not shown; run each alone to see it.")
    times, stills = _frames(alike)
    states = {key if len(outbreaks) > 1 else "": each.compartments_at(times) for key, each in alike.items()}
    if people.width:
        grids = {key: each.reshape(times.size, -1, people.width) for key, each in states.items()}
        stride = -(-max(next(iter(grids.values())).shape[1:]) // _LONGEST_SIDE)
        states = {key: each[:, ::stride, ::stride].copy() for key, each in grids.items()}
        if stride > 1:
            remark += " " + _("One in {count} rows and columns is drawn.", count=stride)
    labels, colours = list(spec.compartments), _colours(spec)
    if any(flow.target is None for flow in spec.flows):
        labels, colours = [*labels, _("left the model")], [*colours, _LEFT]
    moments = [moment_label(spec, float(t)) for t in times]
    return Scene(title(spec), remark, labels, colours, states, moments, stills, _web(spec, people))


def transmission_tree(outbreaks: Outbreaks, remark: str) -> Chart:
    spec = next(iter(outbreaks.values())).spec
    panels = [
        Panel(key * (len(outbreaks) > 1), time_label(spec), _("Cases, by branch"), _branches(each.cases))
        for key, each in outbreaks.items()
    ]
    if any(each.cases.times.size > _TREE_CASES for each in outbreaks.values()):
        remark += " " + _("The first {count} cases are shown.", count=_TREE_CASES)
    return replace(time_chart(spec, panels, grid_columns(len(panels))), lifted=True, remark=remark)


def offspring_chart(outbreaks: Outbreaks, remark: str) -> Chart:
    spec = next(iter(outbreaks.values())).spec
    most = max(int(each.cases.offspring.max(initial=0)) for each in outbreaks.values())
    last = min(most, _OFFSPRING_BARS)
    labels = [_("caused {count}", count=f"{count}{'+' * (count == last < most)}") for count in range(last + 1)]
    counts = {
        key: np.bincount(each.cases.offspring.clip(max=last), minlength=last + 1).astype(np.float64)
        for key, each in outbreaks.items()
    }
    panels = [
        Panel(key * (len(counts) > 1), _("Cases, by how many others each caused"), "", [Bars(labels, each, each)])
        for key, each in counts.items()
    ]
    if unfinished := sum(int(each.cases.unfinished.sum()) for each in outbreaks.values()):
        remark += " " + _("Cases that were still infected at the end: {count}.", count=number(unfinished))
    return Chart(title(spec), panels, grid_columns(len(panels)), remark=remark)


def _same(one: Population, other: Population) -> bool:
    pairs = (one.graph.starts, other.graph.starts), (one.graph.neighbours, other.graph.neighbours)
    return one is other or all(np.array_equal(*pair) for pair in pairs)


def _colours(spec: ModelSpec) -> list[str]:
    """Warm for the infected, so that they stand out among so many small marks; the last of them is the strongest."""
    infected, found = infected_compartments(spec), dict[str, str]()
    for keys, colours in (
        ([key for key in spec.compartments if key not in infected], _COOL),
        (infected[::-1], _WARM),
        (spec.dead, _DARK),
    ):
        keys = [key for key in keys if key not in spec.dead or colours is _DARK]
        found |= dict(zip(keys, cycle(colours), strict=False))
    return [found[key] for key in spec.compartments]


def _frames(outbreaks: Outbreaks) -> tuple[Array, list[int]]:
    """Round times up to the last move; and, for paper, some of them spread over the stretch in which most happens."""
    moves = np.concatenate([each.times for each in outbreaks.values()])
    until = next(iter(outbreaks.values())).spec.run.until or 0.0
    last = float(moves.max(initial=0)) or until
    power = 10.0 ** np.floor(np.log10(last / _FRAMES))
    step = next(each * power for each in (1, 2, 3, 4, 5, 10) if last / (each * power) <= _FRAMES * 1.2)
    times = np.minimum(np.arange(int(np.ceil(last / step - 1e-9)) + 1) * step, until)
    busy = float(np.quantile(moves[moves > 0], 0.9)) if moves.any() else last
    count = 6 if len(outbreaks) == 1 else 4
    stills = np.linspace(0, busy / step, count - 1).round().astype(int).clip(max=times.size - 1)
    return times, sorted({*stills.tolist(), times.size - 1})


def _web(spec: ModelSpec, people: Population) -> Web | None:
    assert spec.network is not None
    if people.width:
        return None
    graph = people.graph
    ring = spec.network.kind == "complete" or (spec.network.kind == "small-world" and graph.size <= 100)
    places = on_ring(graph.size) if ring else by_forces(graph)
    return Web(places, *graph.pairs()[:2], [people.name(each) for each in range(graph.size)], graph.degrees)


def _branches(cases: Cases) -> list[Mark]:
    """A row for each case. A later child lies nearer to its parent, so that no lines cross."""
    times, parents = cases.times[:_TREE_CASES], cases.parents[:_TREE_CASES]
    children: dict[int, list[int]] = {}
    for case, parent in enumerate(parents.tolist()):
        children.setdefault(parent, []).append(case)
    rows, waiting = np.zeros(times.size), children.get(NOBODY, [])[::-1]
    for row in range(times.size):
        rows[case := waiting.pop()] = row + 1
        waiting += children.get(case, [])
    child = np.flatnonzero(parents != NOBODY)
    parent, gap = parents[child], np.full(child.size, np.nan)
    x = np.column_stack([times[parent], times[child], times[child], gap]).ravel()
    y = np.column_stack([rows[parent], rows[parent], rows[child], gap]).ravel()
    roots = parents == NOBODY
    marks = [
        Line("", x, y, len(PALETTE) - 1, shape="thin"),
        Line(_("infected by a contact"), times[~roots], rows[~roots], 1, shape="dots"),
        Line(_("at the start, or from outside"), times[roots], rows[roots], 0, shape="dots"),
    ]
    return [mark for mark in marks if mark.x.size]
