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

    def __init__(self, routine: Routine, first: Index) -> None:
        self._routine, self._first = routine, first

    def from_row(self, index: Index) -> Rows:
        return Rows(self._routine, self._first + index)

    def __getitem__(self, index: Index) -> Value:
        r, row = self._routine, self._first + index
        if isinstance(row, Value):
            return r.work.load(row * r.lanes, REAL, r.lanes)
        if row not in r.code.known:
            assert row not in r.held, "a held value is lost at a branch or a call"
            r.code.known[row] = r.work.load(row * r.lanes, REAL, r.lanes)
        return r.code.known[row]

    def __setitem__(self, index: Index, operand: Operand) -> None:
        r, row = self._routine, self._first + index
        value = r.vector(operand)
        r.work.store(row * r.lanes, value)
        if isinstance(row, Value):
            r.code.known.clear()
        else:
            r.code.known[row] = value

    def hold(self, index: Index, value: Value) -> None:
        """Set a value that only the present step reads. In a step with no loop or call it need not reach memory."""
        r, row = self._routine, self._first + index
        if r.has_straight_steps and isinstance(row, int):
            r.code.known[row] = value
            r.held.add(row)
        else:
            self[index] = value

    def update(self, index: Index, mask: Value, operand: Operand) -> None:
        self[index] = mask.where(operand, self[index])

    def lane(self, index: Index, lane: Value, kind: str = REAL) -> Value:
        return self._routine.work.load(lane + (self._first + index) * self._routine.lanes, kind)

    def set_lane(self, index: Index, lane: Value, value: Value) -> None:
        self._routine.work.store(lane + (self._first + index) * self._routine.lanes, value)
        self._routine.code.known.clear()


class Routine:
    """Every routine takes (workspace, job). `r["t"]` is a single row; `r.rows("y")[i]` is one of a range."""

    def __init__(self, module: Module, name: str, system: System, layout: Layout, lanes: int) -> None:
        self.system, self.layout, self.lanes = system, layout, lanes
        self.code = module.function(name, [(POINTER, 0), (POINTER, 0)])
        self.work, self._job = self.code.parameters
        self.states = len(system.states)
        self.held: set[int] = set()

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
        self.update("status", mask & self.running(), status)

    def call(self, name: str) -> None:
        self.code.call(name, self.work, self._job)

    def each(self, start: int, stop: int) -> Iterable[Index]:
        """Indices of variables: unrolled in a small model, a loop in a large one."""
        small = self.layout.integrated <= _UNROLLED_VARIABLES
        return range(start, stop) if small or stop - start < 2 else self.code.range(start, stop)

    def each_lane(self, flags: str) -> Iterator[Value]:
        """A scalar loop over the lanes in which the row `flags` is set."""
        for lane in self.code.range(0, self.lanes):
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
        variables = {key: i for i, key in enumerate(self.system.variables)}

        def leaf(node: Expr) -> Value:
            if node.op == "number":
                return self.vector(node.value)
            if node.op == "fixed":
                return self.rows("constants")[int(node.value)]
            if node in (TIME, AHEAD, SPAN):
                return t if node is TIME else self["ahead" if node is AHEAD else "span"]
            index = variables[node.value]
            return self.rows(state if index < self.states else "y")[index]

        return emit_expressions(expressions, leaf)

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
