"""Networks made to a pattern. None has a pair twice, or a person in contact with themself."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from brote.model.networks.graph import Graph, People

_REWIRING_ATTEMPTS = 50
_GROWTH = 100  # newcomers join in batches of one for each so many people
LATTICE_STEPS = {4: ((0, 1), (1, 0)), 8: ((0, 1), (1, 0), (1, 1), (1, -1))}


def complete(size: int) -> Graph:
    return Graph.of(size, *_pairs_numbered(size, np.arange(size * (size - 1) // 2)))


def random_graph(size: int, contacts: float, chance: Generator) -> Graph:
    """Erdős and Rényi's, with a fixed number of contacts."""
    return Graph.of(size, *_random_pairs(size, round(size * contacts / 2), chance))


def small_world(size: int, contacts: int, rewiring: float, chance: Generator) -> Graph:
    """Watts and Strogatz's: a ring on which each contact may move its far end to anyone."""
    first, second = _pairs_numbered(size, np.arange(size * contacts // 2))
    moving = np.flatnonzero(chance.random(first.size) < rewiring)
    taken = np.sort(_keys(size, first, second))
    for _attempt in range(_REWIRING_ATTEMPTS):  # in a network that is nearly complete, some find nowhere to go
        if not moving.size:
            break
        wanted = (first[moving] + chance.integers(1, size, moving.size)) % size
        keys, earliest = np.unique(_keys(size, first[moving], wanted), return_index=True)
        free = taken[np.searchsorted(taken, keys).clip(max=taken.size - 1)] != keys
        moved = moving[earliest[free]]
        left = np.searchsorted(taken, _keys(size, first[moved], second[moved]))
        second[moved], taken[left] = wanted[earliest[free]], keys[free]
        taken.sort()
        moving = np.delete(moving, earliest[free])
    return Graph.of(size, first, second)


def scale_free(size: int, contacts: int, chance: Generator) -> Graph:
    """Barabási and Albert's: each newcomer takes half of `contacts` people, by how many contacts they have."""
    each = contacts // 2
    joined, made = each + 1, each * (each + 1) // 2
    ends = np.empty((made + (size - joined) * each, 2), dtype=np.int32)
    ends[:made] = np.transpose(np.triu_indices(joined, 1))
    while joined < size:
        count = min(size - joined, max(1, joined // _GROWTH))
        chosen, again = np.empty((count, each), dtype=np.int32), np.ones((count, each), dtype=bool)
        while again.any():
            chosen[again] = ends.ravel()[chance.integers(0, 2 * made, again.sum())]
            chosen.sort(axis=1)
            again = np.diff(chosen, axis=1, prepend=-1) == 0
        ends[made : made + chosen.size, 0] = np.repeat(np.arange(joined, joined + count), each)
        ends[made : made + chosen.size, 1] = chosen.ravel()
        joined, made = joined + count, made + chosen.size
    return Graph.of(size, ends[:, 0], ends[:, 1])


def household_sizes(size: int, shares: Sequence[float], chance: Generator) -> People:
    """`shares` are of the households with 1, 2, … members. The last household takes whoever is left."""
    members = chance.choice(len(shares), size, p=np.divide(shares, sum(shares))) + 1
    ends = np.cumsum(members)
    return np.diff(ends[ends < size], prepend=0, append=size)


def households(members: People, weight: float, contacts: float, chance: Generator) -> Graph:
    """Everyone is in contact with all at home, and with `contacts` people from other homes on average."""
    size, ends = int(members.sum()), np.cumsum(members)
    end = np.repeat(ends, members)
    later = end - np.arange(size) - 1  # the housemates who come after each person
    # Numbering the pairs person by person lets those of different households be drawn without repeats.
    inside = _later_pairs(np.arange(later.sum()), later, np.arange(size) + 1)
    possible = int((size - end).sum())
    drawn = chance.choice(possible, min(possible, round(size * contacts / 2)), replace=False, shuffle=False)
    outside = _later_pairs(np.sort(drawn), size - end, end)
    first, second = (np.concatenate(side) for side in zip(inside, outside, strict=True))
    weights = None if weight == 1 else np.repeat([weight, 1.0], [inside[0].size, drawn.size])
    return Graph.of(size, first, second, weights)


def lattice(width: int, height: int, contacts: int, *, wrap: bool) -> Graph:
    """People are numbered row by row."""
    size = width * height
    row, column = np.divmod(np.arange(size), width)
    keys = []
    for down, across in LATTICE_STEPS[contacts]:
        other = (row + down) % height * width + (column + across) % width
        inside = (row + down < height) & (column + across >= 0) & (column + across < width)
        here = np.flatnonzero((inside | wrap) & (other != np.arange(size)))
        keys.append(_keys(size, here, other[here]))
    found = np.sort(np.concatenate(keys))  # a narrow lattice that wraps meets the same person on both sides
    return Graph.of(size, *np.divmod(found[np.diff(found, prepend=-1) > 0], size))


def _keys(size: int, first: People, second: People) -> People:
    return np.asarray(np.minimum(first, second).astype(np.int64) * size + np.maximum(first, second))


def _pairs_numbered(size: int, numbers: People) -> tuple[People, People]:
    """Pairs are numbered around a ring: first all those one step apart, then two, and so on."""
    distance, first = np.divmod(numbers, size)
    return first.astype(np.int32), ((first + distance + 1) % size).astype(np.int32)


def _random_pairs(size: int, count: int, chance: Generator) -> tuple[People, People]:
    return _pairs_numbered(size, chance.choice(size * (size - 1) // 2, count, replace=False, shuffle=False))


def _later_pairs(numbers: People, counts: People, firsts: People) -> tuple[People, People]:
    """Pairs by their number, where person i has `counts[i]` partners, from `firsts[i]` on."""
    ends = np.cumsum(counts)
    person = np.searchsorted(ends, numbers, side="right")
    return person.astype(np.int32), (firsts[person] + numbers - (ends - counts)[person]).astype(np.int32)
