"""Which column and row each compartment takes: the main chain in a line, and the rest where arrows cross least."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Mapping, Sequence

from brote.plots.diagram.shapes import Link, Role, cross

Cell = tuple[int, int]  # column, row
Cells = dict[str, Cell]
Edge = tuple[str, str]

_LONGEST_ROW = 12  # a longer chain would be unreadable on a page, so it is broken like a line of text
_BROKEN_ROW = 8
_BEAM = 14


def populations(names: Sequence[str], links: Sequence[Link]) -> list[list[str]]:
    """The groups of compartments that flows and vaccinations join, in the order of the file."""
    group = {name: index for index, name in enumerate(names)}
    for edge in _edges(links):
        kept, merged = sorted(group[end] for end in edge)
        group = {name: kept if index == merged else index for name, index in group.items()}
    return [[name for name in names if group[name] == index] for index in sorted(set(group.values()))]


def arrange(roles: Mapping[str, Role], links: Sequence[Link]) -> Cells:
    """Each population has rows of its own. Compartments that nothing joins share the last ones."""
    groups = populations(list(roles), links)
    cells: Cells = {}
    for group in (group for group in groups if len(group) > 1):
        own = [link for link in links if link.source in group and link.target in group]
        top = _height(cells)
        found = _around(_main_chain(group, roles, own), group, roles, _edges(own))
        cells |= {name: (column, top + row) for name, (column, row) in found.items()}
    top = _height(cells)
    for name in (group[0] for group in groups if len(group) == 1):
        # A reservoir goes under those who shed into it.
        column = next((cells[link.source][0] for link in links if link.target == name and link.source in cells), 0)
        spots = ((index % _BROKEN_ROW, top + index // _BROKEN_ROW) for index in range(column, column + len(roles) + 1))
        cells[name] = next(spot for spot in spots if spot not in cells.values())
    return _packed(cells)


def is_direct(a: Cell, b: Cell, taken: Collection[Cell]) -> bool:
    """Whether a straight arrow can join two cells: along a free row or column, or to a diagonal neighbour."""
    across, down = b[0] - a[0], b[1] - a[1]
    return abs(across) == abs(down) == 1 if across and down else not any(cell in taken for cell in _passed(a, b))


def _passed(a: Cell, b: Cell) -> Iterator[Cell]:
    steps = math.gcd(b[0] - a[0], b[1] - a[1])
    return ((a[0] + (b[0] - a[0]) * i // steps, a[1] + (b[1] - a[1]) * i // steps) for i in range(1, steps))


def _edges(links: Sequence[Link]) -> list[Edge]:
    ends = ((link.source, link.target) for link in links if link.kind != "influence")
    return list(dict.fromkeys((source, target) for source, target in ends if source and target))


def _height(cells: Cells) -> int:
    return max((row + 1 for _column, row in cells.values()), default=0)


def _packed(cells: Cells) -> Cells:
    columns, rows = (sorted({cell[axis] for cell in cells.values()}) for axis in (0, 1))
    return {name: (columns.index(column), rows.index(row)) for name, (column, row) in cells.items()}


def _main_chain(group: list[str], roles: Mapping[str, Role], links: Sequence[Link]) -> list[str]:
    """The first infection, what leads to it, and the longest course of the disease after it."""
    flows = _edges([link for link in links if link.kind == "flow"]) or _edges(links)
    flows.sort(key=lambda edge: (group.index(edge[0]), group.index(edge[1])))
    infections = [edge for edge in flows if roles[edge[0]] != "infected" and roles[edge[1]] == "infected"]
    chain = list((infections or flows)[0])
    susceptible = {source for source, _target in infections}
    while earlier := [a for a, b in flows if b == chain[0] and a not in chain and group.index(a) < group.index(b)]:
        chain.insert(0, earlier[-1])
    courses: dict[str, list[str]] = {}

    def twins(name: str, earlier: list[str]) -> list[str]:
        """The same stage in the next age group, say, which belongs on a row of its own."""
        return [
            b for a, b in flows if a == name and roles[b] == roles[a] and any((each, b) in flows for each in earlier)
        ]

    def course(name: str, behind: list[str], earlier: list[str]) -> list[str]:
        if name not in courses:
            aside = twins(name, earlier)
            onward = [b for a, b in flows if a == name and b not in behind + aside and roles[b] != "dead"]
            if roles[name] != "infected":  # waning into another susceptible class starts a new story
                onward = [b for b in onward if roles[b] == "infected" or b not in susceptible]
                onward = [b for b in onward if group.index(b) > group.index(name)]
            options = [[each for each in course(b, [*behind, b], aside) if each not in behind] for b in onward]
            courses[name] = [name, *max(options, key=len, default=[])]
        return courses[name]

    beside = [b for a, b in flows if infections and a == chain[-2] and roles[b] == roles[a]]
    chain += course(chain[-1], chain, beside)[1:]
    if roles[chain[-1]] == "infected":
        chain += [b for a, b in flows if a == chain[-1] and roles[b] == "dead" and b not in chain][:1]
    return chain


def _around(chain: list[str], group: list[str], roles: Mapping[str, Role], edges: list[Edge]) -> Cells:
    """Add the other compartments one at a time, keeping the few best arrangements so far."""
    length = len(chain) if len(chain) <= _LONGEST_ROW else math.ceil(len(chain) / math.ceil(len(chain) / _BROKEN_ROW))
    start = {name: (index % length, 3 * (index // length)) for index, name in enumerate(chain)}
    neighbours = {name: [b if a == name else a for a, b in edges if name in (a, b)] for name in group}
    beam = [(0.0, start)]
    while waiting := [name for name in group if name not in beam[0][1]]:
        placed = beam[0][1]
        name = max(waiting, key=lambda each: (roles[each] != "dead", sum(n in placed for n in neighbours[each])))
        if not any(each in placed for each in neighbours[name]):
            name = next(each for each in waiting if any(n in placed for n in neighbours[each]))
        options = []
        for cost, cells in beam:
            taken = set(cells.values())
            lines = [(cells[a], cells[b]) for a, b in edges if a in cells and b in cells]
            covered = {cell for line in lines if is_direct(*line, taken) for cell in _passed(*line)}
            own = [(cells[b], 1) for a, b in edges if a == name and b in cells]
            own += [(cells[a], -1) for a, b in edges if b == name and a in cells]
            for cell in _free_cells([other for other, _sense in own], taken):
                extra = _cost_of_arrows(cell, own, lines, taken) + 4 * (cell in covered)
                extra += 0.3 * abs(cell[1]) + 0.8 * (cell[0] >= length) + 1.5 * (cell[0] < 0) + 3 * (cell[1] == 0)
                # By custom the vaccinated are drawn above the chain, and the dead below it.
                extra += 0.2 * ((cell[1] < 0) != (roles[name] == "other"))
                options.append((cost + extra, cells, cell))
        options.sort(key=lambda option: option[0])
        beam = [(cost, {**cells, name: cell}) for cost, cells, cell in options[:_BEAM]]
    return _packed(beam[0][1])


def _free_cells(near: Sequence[Cell], taken: Collection[Cell]) -> list[Cell]:
    reach, found = 0, set[Cell]()
    while len(found) < 4:
        reach += 1
        steps = range(-reach, reach + 1)
        found = {(column + x, row + y) for column, row in near for x in steps for y in steps}.difference(taken)
    return sorted(found)


def _cost_of_arrows(
    cell: Cell, own: Sequence[tuple[Cell, int]], lines: Sequence[tuple[Cell, Cell]], taken: Collection[Cell]
) -> float:
    cost = 0.0
    for other, sense in own:
        across, down = other[0] - cell[0], other[1] - cell[1]
        direct = is_direct(cell, other, taken)
        cost += 0.7 * abs(across) + abs(down) + 2.0 * (not direct) + 0.9 * (across * sense < 0)
        cost += 2.5 * (not direct and cell[1] * other[1] < 0)  # it would have to pass the main chain
        cost += (3.5 if direct else 2) * sum(cross(cell, other, a, b) for a, b in lines)
    return cost
