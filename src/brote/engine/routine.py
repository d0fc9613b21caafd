"""One function of a kernel under construction, with the workspace and the job as named values."""

from __future__ import annotations

import ctypes
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import TypeAlias

from brote.engine.arithmetic import calls_library, emit_expressions
from brote.engine.ir import FLAG, INTEGER, POINTER, REAL, Module, Operand, Value
from brote.engine.layout import Job, Layout
from brote.engine.system import AHEAD, SPAN, Status, System
from brote.model.expression import TIME, Expr, walk

Index: TypeAlias = "Value | int"

_KINDS = {ctypes.c_int64: INTEGER, ctypes.c_void_p: POINTER, ctypes.c_double: REAL}
_JOB = {field[0]: (word, _KINDS[field[1]]) for word, field in enumerate(Job._fields_)}

# Above these sizes loops stay loops and the rates are called, which keeps compiling quick.
_UNROLLED_VARIABLES = 16
_INLINED_NODES = 80


class Rows:
    """A named range of the workspace, indexed like a list of vectors."""

    def __init__(self, routine: Routine, first: Index, stride: int = 1) -> None:
        self._routine, self._first, self._stride = routine, first, stride

    def _row(self, index: Index) -> Index:
        return self._first + (index if self._stride == 1 else index * self._stride)

    @property
    def address(self) -> Value:
        return self._routine.work.plus_words(self._first * self._routine.lanes)

    def from_row(self, index: Index) -> Rows:
        return Rows(self._routine, self._row(index))

    def __getitem__(self, index: Index) -> Value:
        r, row = self._routine, self._row(index)
        if isinstance(row, Value):
            return r.work.load(row * r.lanes, REAL, r.lanes)
        if row not in r.code.known:
            assert row not in r.held, "a held value is lost at a branch or a call"
            r.code.known[row] = r.work.load(row * r.lanes, REAL, r.lanes)
        return r.code.known[row]

    def __setitem__(self, index: Index, operand: Operand) -> None:
        r, row = self._routine, self._row(index)
        value = r.vector(operand)
        r.work.store(row * r.lanes, value)
        if isinstance(row, Value):
            r.code.known.clear()
        else:
            r.code.known[row] = value

    def hold(self, index: Index, value: Value) -> None:
        """Set a value that only the present step reads. In a step with no loop or call it need not reach memory."""
        r, row = self._routine, self._row(index)
        if r.has_straight_steps and isinstance(row, int):
            r.code.known[row] = value
            r.held.add(row)
        else:
            self[index] = value

    def update(self, index: Index, mask: Value, operand: Operand) -> None:
        self[index] = mask.where(operand, self[index])

    def lane(self, index: Index, lane: Value, kind: str = REAL) -> Value:
        return self._routine.work.load(lane + self._row(index) * self._routine.lanes, kind)

    def set_lane(self, index: Index, lane: Value, value: Value) -> None:
        """Set the value of the run in this lane. With groups, that run has all the lanes."""
        r = self._routine
        r.work.store(lane + self._row(index) * r.lanes, r.code.value(value, value.kind, r.lanes * bool(r.system.sizes)))
        r.code.known.clear()


class Routine:
    """Every routine takes (workspace, job). `r["t"]` is a single row; `r.rows("y")[i]` is one of a range.

    Here each lane is a run. `engine.strata` overrides what differs when the lanes are the strata of one.
    """

    def __init__(self, module: Module, name: str, system: System, layout: Layout, lanes: int) -> None:
        self.system, self.layout, self.lanes = system, layout, lanes
        self.code = module.function(name, [(POINTER, 0), (POINTER, 0)])
        self.work, self._job = self.code.parameters
        self.states = layout.states
        self.held: set[int] = set()

    @property
    def runs(self) -> int:
        """How many are under way at once."""
        return self.lanes

    def in_run(self, mask: Value) -> Value:
        """The lanes whose run has this flag set anywhere."""
        return mask

    def highest(self, value: Value) -> Value:
        """The highest that each lane's run has."""
        return value

    def each_alone(self, mask: Value) -> Iterator[Value]:
        """The mask in parts, of which none has two lanes of one run."""
        yield mask

    def rows(self, key: str) -> Rows:
        return Rows(self, self.layout.rows[key].start)

    def __getitem__(self, key: str) -> Value:
        return self.rows(key)[0]

    def __setitem__(self, key: str, operand: Operand) -> None:
        self.rows(key)[0] = operand

    def update(self, key: str, mask: Value, operand: Operand) -> None:
        self.rows(key).update(0, mask, operand)

    def job(self, field: str) -> Value:
        return self._job.load(*_JOB[field])

    def set_job(self, field: str, value: Value) -> None:
        self._job.store(_JOB[field][0], value)

    def vector(self, operand: Operand) -> Value:
        return self.code.value(operand, REAL, self.lanes)

    def no_lane(self) -> Value:
        return self.code.value(0, FLAG, self.lanes)

    def running(self) -> Value:
        return self["status"].equals(Status.RUNNING)

    def finish(self, mask: Value, status: Status) -> None:
        self.update("status", self.in_run(mask) & self.running(), status)

    def call(self, name: str) -> None:
        self.code.call(name, self.work, self._job)

    def each(self, start: int, stop: int) -> Iterable[Index]:
        """Indices of variables: unrolled in a small model, a loop in a large one."""
        small = self.layout.integrated <= _UNROLLED_VARIABLES
        return range(start, stop) if small or stop - start < 2 else self.code.range(start, stop)

    def each_lane(self, flags: str) -> Iterator[Value]:
        """A scalar loop over the lanes in which the row `flags` is set."""
        for lane in self.code.range(0, self.runs):
            with self.code.when(self.rows(flags).lane(0, lane) > 0):
                yield lane

    @cached_property
    def has_straight_steps(self) -> bool:
        """Whether a step is one stretch of code, with the rates inlined and every loop unrolled."""
        nodes = list(walk(*self.system.rates))
        small = len(nodes) <= _INLINED_NODES and self.layout.integrated <= _UNROLLED_VARIABLES
        return small and not any(map(calls_library, nodes))

    def evaluate(self, expressions: Sequence[Expr], state: str, t: Value) -> list[Value]:
        """Values of expressions, with the states read from the rows `state`."""
        return emit_expressions(expressions, lambda node: self.leaf(node, state, t))

    def each_value(
        self, expressions: Sequence[Expr], state: str, t: Value, padding: float = 0
    ) -> Iterator[tuple[int, Index, Value]]:
        """Each expression's position, a row of it, and its value there: `padding` in a lane that has no stratum.

        All the values of a row are worked out before the first is given.
        """
        return ((position, 0, value) for position, value in enumerate(self.evaluate(expressions, state, t)))

    def probe_watched(self, state: str, t: Value) -> None:
        for position, _row, value in self.each_value(self.system.watched, state, t):
            self.rows("probe")[position] = value

    def leaf(self, node: Expr, state: str, t: Value) -> Value:
        if node.op == "number":
            return self.vector(node.value)
        if node in (TIME, AHEAD, SPAN):
            return t if node is TIME else self["ahead" if node is AHEAD else "span"]
        return self.rows_of(node, state)[0]

    def rows_of(self, leaf: Expr, state: str) -> Rows:
        """Where a constant or a variable lies."""
        if leaf.op == "fixed":
            return self.rows("constants").from_row(int(leaf.value) * self.layout.width)
        if leaf.op == "term":
            return self.coefficients(self._positions[leaf.value[0]] * self.layout.width).from_row(leaf.value[1])
        first = self._positions[leaf.value] * self.layout.width
        return self.rows(state if first < self.states else "y").from_row(first)

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {key: position for position, key in enumerate(self.system.variables)}

    def coefficients(self, variable: Index) -> Rows:
        return self.rows("polynomial").from_row(variable * (self.layout.degree + 1))

    def interpolate(self, variable: Index, theta: Value) -> Value:
        coefficients = self.coefficients(variable)
        return horner([coefficients[power] for power in range(self.layout.degree + 1)], theta)

    def slope(self, variable: Index, theta: Value) -> Value:
        """The derivative of the step's polynomial with respect to θ."""
        coefficients = self.coefficients(variable)
        return horner([coefficients[power] * power for power in range(1, self.layout.degree + 1)], theta)


def horner(coefficients: Sequence[Value], x: Value) -> Value:
    value = coefficients[-1]
    for coefficient in reversed(coefficients[:-1]):
        value = value.times_plus(x, coefficient)
    return value
