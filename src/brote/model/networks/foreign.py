"""A NetworkX graph as the keys of [network]. It is read through its methods, so NetworkX is never imported."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterable, Sequence
from typing import Any

from brote.errors import BroteError
from brote.language import _
from brote.model.editing import plain
from brote.model.networks.plan import COMMON_KEYS, TRAITS
from brote.model.reader import read_model
from brote.model.spec import ModelSpec


def on_graph(spec: ModelSpec, graph: Any, weight: str | None) -> ModelSpec:
    """The model with the method "network" on this graph. It keeps the keys of [network] that suit any kind."""
    old = spec.source.value_at(("network",)) or {}
    kept = {key: old[key] for key in COMMON_KEYS if key in old and key not in ("kind", "people")}
    kept = {key: value for key, value in kept.items() if not (key in TRAITS and "column" in value)}
    if kept.get("first") in ("centre", "center"):
        del kept["first"]
    table = {**kept, **plain(_network_table(graph, weight))}
    return read_model(spec.source.edited({("network",): table, ("run", "method"): "network"}))


def _network_table(graph: Any, weight: str | None) -> dict[str, Any]:
    """The tables are held as text, so that the model can still be copied quickly, saved and sent."""
    if not all(hasattr(graph, each) for each in ("nodes", "edges", "is_directed", "is_multigraph")):
        raise BroteError(_("with_network takes a NetworkX graph, not {kind}.", kind=type(graph).__name__))
    nodes = dict(graph.nodes(data=True))
    names = {node: str(node) for node in nodes}
    traits = [trait for trait in TRAITS if any(trait in values for values in nodes.values())]
    people = ([names[node], *(values.get(trait, 1) for trait in traits)] for node, values in nodes.items())
    edges = list(graph.edges(data=True))
    if not edges:
        raise BroteError(_("nobody in this network has a contact."))
    weighted = weight is not None and any(weight in values for *_ends, values in edges)
    if weight not in (None, "weight") and not weighted:
        raise BroteError(_('no edge of the graph has "{name}".', name=weight))
    rows = ([names[one], names[other], *[values.get(weight, 1)] * weighted] for one, other, values in edges)
    return {
        "edges": _as_text(["from", "to", *["weight"] * weighted], rows),
        "people": {"rows": _as_text(["id", *traits], people)},
        **({"directed": True} if graph.is_directed() else {}),
        **({"duplicates": "sum"} if graph.is_multigraph() else {}),
    }


def _as_text(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    writer = csv.writer(text := io.StringIO(), lineterminator="\n")
    writer.writerow(header)
    writer.writerows(rows)
    return text.getvalue()
