"""The variables of one replicate in a stochastic kernel, and the evaluation of expressions on them.

Without groups they live in registers. With groups each has a block of the workspace, with a number for each stratum.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import accumulate

from brote.engine import across
from brote.engine.arithmetic import emit_expressions
from brote.engine.ir import INTEGER, REAL, Function, Operand, Value, Variable
from brote.engine.layout import WIDE, rows_for
from brote.engine.stochastic.channels import DRAWS, FROM, LAST, TO
from brote.engine.stochastic.variates import Stream
from brote.engine.system import AHEAD, SPAN, System
from brote.model.expression import TIME, Expr, apply, name, walk
from brote.model.groups import ACROSS_STRATA

Assignments = Iterable[tuple[str, Expr]]


def constant_places(system: System) -> list[int]:
    """The word at which each constant starts, and then the words that they need."""
    width = rows_for(math.prod(system.sizes)) * WIDE
    return [0, *accumulate(width if slot in system.grouped_constants else 1 for slot in range(system.constants))]


class Frame:
    """For a model with no groups, where a stratum's index is ignored."""

    def __init__(self, code: Function, system: System, constants: Value, tables: Value, workspace: Value) -> None:
        self.code, self.system, self.tables, self._workspace = code, system, tables, workspace
        self.strata, self.words = math.prod(system.sizes), 0
        self._constants, self._places = constants, constant_places(system)
        self._registers: dict[str, Variable] = {}
        # What is one number for all the strata: times, and whatever the kernel chooses to keep.
        self.scalars = {key: self.number(0) for key in (TIME, AHEAD, SPAN, LAST, FROM, TO)}

    def number(self, first: Operand) -> Variable:
        return Variable(self.code.value(first, REAL, 0))

    def reserve(self, words: int) -> Value:
        self.words += words
        return self._workspace.plus_words(self.words - words)

    def each_stratum(self) -> Iterator[Value]:
        yield self.code.value(0, INTEGER, 0)

    def get(self, key: str, stratum: Value) -> Value:
        return self._registers[key].get()

    def set(self, key: str, stratum: Value, value: Operand) -> None:
        if key in self._registers:
            self._registers[key].set(value)
        else:
            self._registers[key] = self.number(value)

    def numbers(self, expressions: Sequence[Expr]) -> list[Value]:
        """Only for what is the same in all the strata."""
        return emit_expressions(expressions, self._leaf, {key: each.get() for key, each in self.scalars.items()})

    def sums(self, expressions: Sequence[Expr]) -> list[Value]:
        """Over all the strata."""
        return self.numbers(expressions)

    def assign(self, assignments: Assignments, stream: Stream | None = None) -> None:
        """All at once. A draw stands alone, and takes its numbers from the stream."""
        values = dict(assignments)
        if not any(each.op in DRAWS for each in values.values()):
            self._assign(values)
            return
        ((key, draw),) = values.items()
        assert stream is not None
        given = {f"#argument:{position}": each for position, each in enumerate(draw.args)}
        self._assign(given)
        for stratum in self.each_stratum():
            args = [self.get(each, stratum) for each in given]
            if draw.op != "uniform":
                self.set(key, stratum, stream.binomial(*args) if draw.op == "binomial" else stream.poisson(*args))
                continue
            self.set(key, stratum, 0)
            with self.code.when(args[0] > 0):
                self.set(key, stratum, stream.uniform())

    def _assign(self, values: dict[str, Expr]) -> None:
        for key, value in zip(values, self.numbers(list(values.values())), strict=True):
            self.set(key, self.code.value(0, INTEGER, 0), value)

    def _leaf(self, node: Expr) -> Value:
        if node.op == "number":
            return self.code.value(node.value, REAL, 0)
        if node.op == "fixed":
            return self._constants.load(self._places[int(node.value)])
        return self._registers[node.value].get()


class StrataFrame(Frame):
    def __init__(self, code: Function, system: System, constants: Value, tables: Value, workspace: Value) -> None:
        super().__init__(code, system, constants, tables, workspace)
        self._width = rows_for(self.strata) * WIDE
        self._blocks: dict[str, int] = {}

    def block(self, key: str) -> Value:
        if key not in self._blocks:
            self._blocks[key] = self.words
            self.words += self._width
        return self._workspace.plus_words(self._blocks[key])

    def each_stratum(self) -> Iterator[Value]:
        return self.code.range(0, self.strata)

    def get(self, key: str, stratum: Value) -> Value:
        return self.block(key).load(stratum)

    def set(self, key: str, stratum: Value, value: Operand) -> None:
        self.block(key).store(stratum, self.code.value(value, REAL, 0))

    def numbers(self, expressions: Sequence[Expr]) -> list[Value]:
        _stored, shared = self._prepared(expressions)
        return emit_expressions(expressions, self._leaf, shared)

    def sums(self, expressions: Sequence[Expr]) -> list[Value]:
        return self.numbers([apply("total", each) for each in expressions])

    def _assign(self, values: dict[str, Expr]) -> None:
        self._store(values, *self._prepared(list(values.values())))

    def _by_group(self, expressions: Sequence[Expr]) -> Collection[Expr]:
        found = set[Expr]()
        for node in walk(*expressions, known=self.scalars):
            if node.op == "fixed":
                varies = int(node.value) in self.system.grouped_constants
            else:
                varies = node.op == "name" or node.op in ACROSS_STRATA or not found.isdisjoint(node.args)
            if varies and not _is_total(node):
                found.add(node)
        return found

    def _prepared(self, expressions: Sequence[Expr]) -> tuple[dict[Expr, Value], dict[Expr, Value]]:
        """Work out all that reaches across strata. Returns the addresses of values by stratum, and single numbers."""
        stored: dict[Expr, Value] = {}
        shared = {key: each.get() for key, each in self.scalars.items()}
        depths: dict[Expr, int] = {}
        stages: dict[int, list[Expr]] = {}
        for node in walk(*expressions, known=shared):
            reaches = node.op in ACROSS_STRATA or _is_total(node)
            depths[node] = max((depths.get(arg, 0) for arg in node.args), default=0) + reaches
            if reaches:
                stages.setdefault(depths[node], []).append(node)
            elif node.op == "name":
                stored[node] = self.block(node.value)
            elif node.op == "fixed" and int(node.value) in self.system.grouped_constants:
                stored[node] = self._constants.plus_words(self._places[int(node.value)])
        for depth in sorted(stages):
            sources = dict.fromkeys(node.args[-1] for node in stages[depth] if node.args[-1] not in stored)
            places = {f"#source:{depth}:{position}": each for position, each in enumerate(sources)}
            self._store(places, stored, shared)
            stored |= {each: self.block(key) for key, each in places.items()}
            for position, node in enumerate(stages[depth]):
                self._reach_across(node, self.block(f"#across:{depth}:{position}"), stored, shared)
        return stored, shared

    def _reach_across(self, node: Expr, result: Value, stored: dict[Expr, Value], shared: dict[Expr, Value]) -> None:
        source = stored[node.args[-1]]
        if _is_total(node):
            across.sum_of_all(self.code, self.strata, result, source)
            shared[node] = result.load()
            return
        if node.op == "sum":
            across.sum_along(self.code, node.value[0], result, source, self.block("#spare"))
        elif node.op == "pick":
            across.pick(self.code, node.value[0], node.value[1], result, source)
        else:
            start = self._leaf(node.args[0]).whole()
            across.mix(self.code, node.value, result, source, self.tables.plus_words(start))
        stored[node] = result

    def _store(self, values: dict[str, Expr], stored: dict[Expr, Value], shared: dict[Expr, Value]) -> None:
        expressions = list(values.values())
        by_group = self._by_group(expressions)
        nodes = list(walk(*expressions, known={**stored, **shared}))
        used = dict.fromkeys((*expressions, *(arg for node in nodes for arg in node.args)))
        emit_expressions([node for node in (*nodes, *used) if node not in by_group], self._leaf, shared)
        places = [self.block(key) for key in values]
        for first in self.code.range(0, self._width, WIDE) if values else ():
            loaded = {
                node: stored[node].load(first, REAL, WIDE) for node in used if node in stored and node in by_group
            }
            for place, value in zip(places, emit_expressions(expressions, self._leaf, shared | loaded), strict=True):
                place.store(first, self.code.value(value, REAL, WIDE))


def _is_total(node: Expr) -> bool:
    return node.op == "total" or (node.op == "sum" and len(node.value) == len(node.value[0].sizes))


def named(keys: Iterable[str]) -> list[Expr]:
    return [name(key) for key in keys]
