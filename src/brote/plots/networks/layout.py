"""Where each person of a small network is drawn, in the unit square."""

from __future__ import annotations

import numpy as np

from brote.model.evaluation import Array
from brote.model.networks.graph import Graph

_ROUNDS = 200
_GRAVITY = 1.2  # keeps those with no contacts near the rest
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))


def on_ring(size: int) -> Array:
    angles = 2 * np.pi * np.arange(size) / size
    return np.asarray((1 + np.column_stack([np.sin(angles), np.cos(angles)])) / 2)


def by_forces(graph: Graph) -> Array:
    """Contacts pull people together and everyone pushes everyone away, as Fruchterman and Reingold proposed."""
    size, (first, second, weights) = graph.size, graph.pairs()
    # A dense network would pull itself into a knot, so each person's pulls add up to about the same.
    pulls = np.minimum(weights / weights.mean(), 4) * min(1.0, 1.5 * size / first.size)
    steps = np.arange(size)
    places = (np.sqrt(steps + 0.5) * np.exp(1j * _GOLDEN_ANGLE * steps)).astype(np.complex64)
    for longest_move in np.geomspace(np.sqrt(size) / 2, 0.02, _ROUNDS):
        across, down = (np.subtract.outer(side, side) for side in (places.real, places.imag))
        nearness = 1 / (across * across + down * down + np.float32(1e-3))
        force = (across * nearness).sum(axis=1) + 1j * (down * nearness).sum(axis=1) - _GRAVITY * places
        gaps = places[second] - places[first]
        tension = gaps * np.abs(gaps) * pulls
        np.add.at(force, first, tension)
        np.subtract.at(force, second, tension)
        places += force * (longest_move / np.maximum(np.abs(force), longest_move))
    points = np.column_stack([places.real, places.imag]).astype(np.float64)
    points -= (points.min(axis=0) + points.max(axis=0)) / 2
    return np.asarray(0.5 + points / (2 * np.abs(points).max()))
