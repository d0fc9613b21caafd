"""The contacts and the people that [network] takes from tables, in files or written in the model."""

from __future__ import annotations

import io
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from brote.data import body
from brote.data.individuals import read_edges, read_individuals
from brote.data.settings import Settings
from brote.errors import BroteError, Location
from brote.language import _
from brote.model.evaluation import Array
from brote.model.group_files.reading import Reading, left_out_notes
from brote.model.networks.graph import MAX_PEOPLE, Graph
from brote.model.networks.plan import TRAITS, NetworkPlan

_SPANISH = dict(zip(TRAITS, ("susceptibilidad", "infecciosidad", "mortalidad"), strict=True))


@dataclass(frozen=True, eq=False)
class Listed:
    """`graph` is None where only the people are listed. The warnings are not yet located in the model."""

    names: list[str]
    graph: Graph | None
    traits: Mapping[str, Array]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def read_tables(plan: NetworkPlan) -> Listed:
    network = Reading(plan.table, {})
    names, graph, traits = None, None, {}
    if "people" in plan.table:
        people = replace(network, table=plan.table.table("people"))
        with _opened(people, "rows") as (origin, settings):
            found = read_individuals(origin, settings, people.name("id"), _trait_columns(plan))
        _account(people, found.table)
        names, traits = found.names, found.values
    if plan.kind == "table":
        if "from" in plan.table or "to" in plan.table:
            plan.table.require("from", '"person"')
            plan.table.require("to", '"contact"')
        ends = (network.name("from") or "", network.name("to") or "") if "from" in plan.table else None
        weight, directed = network.name("weight"), network.flag("directed")
        with _opened(network, "edges") as (origin, settings):
            edges = read_edges(origin, settings, ends, weight, directed=directed, everyone=names)
        _account(network, edges.table)
        names = edges.names
        if len(names) > MAX_PEOPLE:
            raise plan.table.error(None, _("a network has at most {limit} people.", limit=MAX_PEOPLE))
        graph = Graph.of(len(names), edges.first, edges.second, edges.weights, directed=directed)
    return Listed(names or [], graph, traits, tuple(network.notes), tuple(network.warnings))


def _trait_columns(plan: NetworkPlan) -> dict[str, tuple[str, ...]]:
    """A column that is named after a trait gives it, unless the model says otherwise."""
    given = {trait: plan.table.table(trait) for trait in TRAITS if trait in plan.table}
    columns = {trait: (table.text("column"),) for trait, table in given.items() if "column" in table}
    return {**{trait: (trait, _SPANISH[trait]) for trait in TRAITS if trait not in given}, **columns}


@contextmanager
def _opened(reading: Reading, inline: str) -> Iterator[tuple[Path | pd.DataFrame, Settings]]:
    table, settings = reading.table, reading.settings
    file = None if inline in table else reading.file
    with reading.pointing():
        try:
            yield (file, settings) if file else (_frame(table.text(inline)), replace(settings, decimal="point"))
        except BroteError as error:
            if file:
                raise error if error.file else BroteError(error.message, Location(str(file), 1)) from None
            fault = _('in "{key}", {fault}', key=inline, fault=error.message)
            row = _("This is in row {row}.", row=error.line) if error.line else ""
            raise table.error(None, f"{fault} {row}".strip()) from None


def _frame(text: str) -> pd.DataFrame:
    try:
        cells = pd.read_csv(io.StringIO(text), header=None, dtype=object, na_filter=False, skipinitialspace=True)
    except ValueError:
        raise BroteError(_("each row must have as many cells as the first, with commas between them.")) from None
    return cells.iloc[1:].set_axis(cells.iloc[0].tolist(), axis=1)


def _account(reading: Reading, table: body.Table) -> None:
    place = Location(reading.table.text("file") or ".".join(reading.table.path))
    reading.notes += map(place.annotate, table.account.notes)
    # A row of names can look like a note or a total, and a contact that is lost would not show.
    (reading.warnings if _lost_a_row(table) else reading.notes).extend(map(place.annotate, left_out_notes(table)))
    reading.warnings += map(place.annotate, table.account.warnings)


def _lost_a_row(table: body.Table) -> bool:
    return any(line > (table.header_line or 0) and why != _("it is empty") for line, why in table.account.left_out)
