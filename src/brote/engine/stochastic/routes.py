"""People who change their stratum: where each of them arrives."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from brote.engine.ir import Value, Variable
from brote.engine.stochastic.channels import Route
from brote.engine.stochastic.frame import Frame
from brote.engine.stochastic.variates import Stream
from brote.model.evaluation import Array
from brote.model.groups import Matrix


def factor_names(position: int, route: Route | None) -> list[str]:
    """Where the channel at this position keeps each term's factor of the rows, and then that of the columns."""
    return [f"#factor:{position}:{at}" for at in range(2 * route.terms if route else 0)]


def packed_route(terms: Sequence[Matrix]) -> Array:
    """The word at which each row's entries start; then, for each entry, its column and its weight in each term."""
    if not terms:
        return np.empty(0)
    size = terms[0].axis.size
    places = np.unique(np.concatenate([each.rows * size + each.columns for each in terms]))
    entries = np.zeros((places.size, 1 + len(terms)))
    entries[:, 0] = places % size
    for column, each in enumerate(terms, start=1):
        entries[np.searchsorted(places, each.rows * size + each.columns), column] = each.weights
    starts = np.searchsorted(places // size, np.arange(size + 1)) * entries.shape[1] + size + 1
    return np.concatenate([starts, entries.ravel()])


def arrive(frame: Frame, stream: Stream, position: int, route: Route, origin: Value, people: Value) -> None:
    """Share out those who left a stratum. Word `position` of the tables says where the route's own table is."""

    def add(stratum: Value, count: Value) -> None:
        frame.set(route.compartment, stratum, frame.get(route.compartment, stratum) + count)

    if route.axis is None:
        for axis, label in route.labels:
            origin += (label - origin / axis.after % axis.size) * axis.after
        add(origin, people)
        return
    weight_left, people_left, last = frame.number(0), Variable(people), Variable(origin)
    for stratum, weight in _destinations(frame, position, route, origin):
        weight_left.set(weight_left.get() + weight)
        last.set((weight > 0).where(stratum, last.get()))
    for stratum, weight in _destinations(frame, position, route, origin):
        count = stream.binomial(people_left.get(), stratum.equals(last.get()).where(1, weight / weight_left.get()))
        add(stratum, count)
        people_left.set(people_left.get() - count)
        weight_left.set(weight_left.get() - weight)


def _destinations(frame: Frame, position: int, route: Route, origin: Value) -> Iterator[tuple[Value, Value]]:
    assert route.axis is not None
    table, factors = frame.tables.plus_words(frame.tables.load(position).whole()), factor_names(position, route)
    row = origin / route.axis.after % route.axis.size
    for entry in frame.code.range(table.load(row).whole(), table.load(row + 1).whole(), 1 + route.terms):
        stratum = origin + (table.load(entry).whole() - row) * route.axis.after
        weights = [
            frame.get(outer, origin) * table.load(entry + at) * frame.get(inner, stratum)
            for at, (outer, inner) in enumerate(zip(factors[::2], factors[1::2], strict=True), start=1)
        ]
        yield stratum, sum(weights[1:], weights[0]).at_least(0)
