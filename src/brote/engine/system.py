"""What the kernels integrate: differential equations with switches, and no epidemiology."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property

from brote.model.expression import ZERO, Expr, fixed, name, walk
from brote.model.groups import ACROSS_STRATA

# A time inside the stretch up to the next stop. Conditions on time are read there, never on their edge.
AHEAD = name("#ahead")

# The length of the present step.
SPAN = name("#span")

# Times closer than this share of the run are the same moment.
SAME_MOMENT = 1e-12

Assignments = tuple[tuple[str, Expr], ...]


def step_term(state: str, power: int) -> Expr:
    """A coefficient of a state's polynomial over the step just taken."""
    return Expr("term", value=(state, power))


@dataclass(frozen=True)
class System:
    """Two models with equal systems share their machine code, whatever their numbers.

    Expressions use the variables by name, the time, and constants as fixed values named "0", "1", ….
    """

    states: tuple[str, ...]
    nonnegative: int  # this many states, the first ones, count people
    totals: tuple[str, ...]  # integrated with the states, but no rate depends on them
    modes: tuple[str, ...]  # constant between events, and 0 at first
    rates: tuple[Expr, ...]  # of the states, then of the totals
    settle: tuple[Assignments, ...] = ()  # run in order at t = 0 and at each stop or event; each group at once
    guards: tuple[Expr, ...] = ()  # an event happens when one rises above 0
    watched: tuple[Expr, ...] = ()  # their peaks are tracked, like those of the states
    fault: Expr = ZERO  # the run fails when this is not 0
    logged: Expr = ZERO  # a function of the modes, whose changes are logged
    constants: int = 0
    sizes: tuple[int, ...] = ()  # of the axes; every variable then has a value in each stratum
    grouped_constants: frozenset[int] = frozenset()  # the others are the same in all the strata

    @property
    def variables(self) -> tuple[str, ...]:
        return self.states + self.totals + self.modes

    def expressions(self) -> Iterator[Expr]:
        yield from (*self.rates, *self.guards, *self.watched, self.fault, self.logged)
        yield from (value for group in self.settle for _, value in group)

    def by_group(self, expressions: Sequence[Expr]) -> set[Expr]:
        """The nodes of these expressions that may differ between strata."""
        return _by_group(expressions, self._grouped_leaves)

    @cached_property
    def _grouped_leaves(self) -> set[Expr]:
        leaves = {*map(name, self.states + self.totals), *(fixed(str(slot)) for slot in self.grouped_constants)}
        assignments = [(name(key), value) for group in self.settle for key, value in group]
        while True:
            found = _by_group([value for _key, value in assignments], leaves)
            if not (modes := {key for key, value in assignments if value in found} - leaves):
                return leaves
            leaves |= modes

    def rewritten(self, rewrite: Callable[[Expr], Expr]) -> System:
        return replace(
            self,
            rates=tuple(map(rewrite, self.rates)),
            settle=tuple(tuple((key, rewrite(value)) for key, value in group) for group in self.settle),
            guards=tuple(map(rewrite, self.guards)),
            watched=tuple(map(rewrite, self.watched)),
            fault=rewrite(self.fault),
            logged=rewrite(self.logged),
        )


def _by_group(expressions: Sequence[Expr], leaves: set[Expr]) -> set[Expr]:
    found: set[Expr] = set()
    for node in walk(*expressions):
        if node.op == "sum" and len(node.value) == len(node.value[0].sizes):
            continue
        if node in leaves or node.op == "term" or node.op in ACROSS_STRATA or not found.isdisjoint(node.args):
            found.add(node)
    return found


class Status(IntEnum):
    RUNNING = 0
    DONE = 1
    STALLED = 2  # no step is small enough, or a fixed step gave a value that is not finite
    NEGATIVE = 3
    TOO_MANY_STEPS = 4
    CHATTERING = 5  # events follow each other without time passing
    FAULT = 6
