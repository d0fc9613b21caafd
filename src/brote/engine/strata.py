"""The routines of a model with groups, in which the lanes are strata of one run.

A variable takes as many rows as its strata fill. Time, the step and the flags are the same in every lane.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property

from brote.engine import across
from brote.engine.arithmetic import emit_expressions
from brote.engine.ir import FLAG, REAL, Value
from brote.engine.routine import Index, Routine, Rows
from brote.model.expression import Expr, walk
from brote.model.groups import ACROSS_STRATA


class StrataRoutine(Routine):
    @property
    def runs(self) -> int:
        return 1

    @cached_property
    def has_straight_steps(self) -> bool:
        return False

    def in_run(self, mask: Value) -> Value:
        return self.code.value(mask.any(), FLAG, self.lanes)

    def highest(self, value: Value) -> Value:
        return value.across(Value.at_least)

    def each_alone(self, mask: Value) -> Iterator[Value]:
        for lane in self.code.range(0, self.lanes):
            alone = mask & self.code.lane_numbers(self.lanes).equals(lane)
            with self.code.when(alone.any()):
                yield alone

    def coefficients(self, variable: Index) -> Rows:
        # Each power lies together, so that it can be summed over strata like any value.
        return Rows(self, variable + self.layout.rows["polynomial"].start, self.layout.fitted)

    def evaluate(self, expressions: Sequence[Expr], state: str, t: Value) -> list[Value]:
        """Only for what is the same in all the strata."""
        evaluation = _Evaluation(self, expressions, state, t)
        assert evaluation.by_group.isdisjoint(expressions)
        return evaluation.shared(expressions)

    def each_value(
        self, expressions: Sequence[Expr], state: str, t: Value, padding: float = 0
    ) -> Iterator[tuple[int, Index, Value]]:
        for row, values in _Evaluation(self, expressions, state, t).by_row(expressions):
            used = across.within(self.code, row * self.lanes, self.layout.strata)
            for position, value in enumerate(values):
                yield position, row, value if used is None else used.where(value, padding)

    def sum_margins(self, result: Rows, source: Rows) -> None:
        across.margins(self.code, self.system.sizes, result.address, source.address, self.rows("spare").address)

    def probe_watched(self, state: str, t: Value) -> None:
        """Their margins: only those are reported."""
        width, values = self.layout.width, self.rows("watched")
        for position, row, value in self.each_value(self.system.watched, state, t):
            values[row + position * width] = value
        for index in self.code.range(0, len(self.system.watched)):
            self.sum_margins(self.rows("probe").from_row(index * self.layout.margin), values.from_row(index * width))


class _Evaluation:
    """Works out all that reaches across strata first, in as few loops as its nesting allows."""

    def __init__(self, r: StrataRoutine, expressions: Sequence[Expr], state: str, t: Value) -> None:
        self._r, self._state, self._t = r, state, t
        self.by_group = r.system.by_group(expressions)
        self._stored: dict[Expr, Rows] = {}
        self._shared: dict[Expr, Value] = {}
        self._reserved = 0
        depths: dict[Expr, int] = {}
        stages: dict[int, list[Expr]] = {}
        for node in walk(*expressions):
            depths[node] = max((depths[arg] for arg in node.args), default=0) + (node.op in ACROSS_STRATA)
            if node.op in ACROSS_STRATA:
                stages.setdefault(depths[node], []).append(node)
            elif not node.args and node in self.by_group:
                self._stored[node] = r.rows_of(node, state)
        for depth in sorted(stages):
            self._store([node.args[-1] for node in stages[depth]])
            for node in stages[depth]:
                self._reach_across(node)

    def shared(self, expressions: Sequence[Expr]) -> list[Value]:
        r = self._r

        def leaf(node: Expr) -> Value:
            if node.op == "fixed" or node.value in r.system.modes:
                return r.vector(r.rows_of(node, self._state).address.load())
            return r.leaf(node, self._state, self._t)

        return emit_expressions(expressions, leaf, self._shared)

    def by_row(self, expressions: Sequence[Expr]) -> Iterator[tuple[Value, list[Value]]]:
        known = {**self._stored, **self._shared}
        nodes = list(walk(*expressions, known=known))
        self.shared([node for node in nodes if node not in self.by_group])
        used = [node for node in (*expressions, *(arg for node in nodes for arg in node.args)) if node in self._stored]
        for row in self._r.code.range(0, self._r.layout.width):
            loaded = {node: self._stored[node][row] for node in dict.fromkeys(used) if node not in self._shared}
            yield row, emit_expressions(expressions, loaded.__getitem__, self._shared | loaded)

    def _reserve(self) -> Rows:
        self._reserved += 1
        return Rows(self._r, self._r.layout.temporary(self._reserved - 1))

    def _store(self, expressions: Sequence[Expr]) -> None:
        places = {node: self._reserve() for node in dict.fromkeys(expressions) if node not in self._stored}
        for row, values in self.by_row(list(places)) if places else ():
            for place, value in zip(places.values(), values, strict=True):
                place[row] = value
        self._stored |= places

    def _reach_across(self, node: Expr) -> None:
        r, result = self._r, self._reserve()
        source = self._stored[node.args[-1]].address
        if node not in self.by_group:
            across.sum_of_all(r.code, r.layout.strata, result.address, source)
            self._shared[node] = r.code.value(result.address.load(), REAL, r.lanes)
            return
        if node.op == "sum":
            across.sum_along(r.code, node.value[0], result.address, source, r.rows("spare").address)
        elif node.op == "pick":
            across.pick(r.code, node.value[0], node.value[1], result.address, source)
        else:
            start = r.rows_of(node.args[0], self._state).address.load().whole()
            across.mix(r.code, node.value, result.address, source, r.job("matrices").plus_words(start))
        self._stored[node] = result
