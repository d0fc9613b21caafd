"""Values whose operators emit LLVM IR, so that kernels read like formulas. Only `memory` also spells IR.

The IR is written as text, which is several times as fast as building llvmlite's objects. No fast-math flag
is set: the same formula gives the same bits wherever it is emitted, which event location relies on.
"""

from __future__ import annotations

import struct
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeAlias

REAL, INTEGER, FLAG, POINTER = "double", "i64", "i1", "ptr"

Operand: TypeAlias = "Value | float"

_SUFFIX = {REAL: "f64", INTEGER: "i64", FLAG: "i1"}


def _type(kind: str, lanes: int) -> str:
    return f"<{lanes} x {kind}>" if lanes else kind


class Value:
    """A scalar (`lanes` = 0) or a vector. Scalars and Python numbers are broadcast where they meet a vector."""

    __slots__ = ("code", "kind", "lanes", "ref")

    def __init__(self, code: Function, kind: str, lanes: int, ref: str) -> None:
        self.code, self.kind, self.lanes, self.ref = code, kind, lanes, ref

    def __str__(self) -> str:
        return f"{_type(self.kind, self.lanes)} {self.ref}"

    def __bool__(self) -> bool:
        raise TypeError("a value is known only when the kernel runs; use Function.when or Value.where")

    def like(self, other: Operand) -> Value:
        return self.code.value(other, self.kind, self.lanes)

    def _binary(self, other: Operand, real: str, integer: str, kind: str | None = None) -> Value:
        left, right = self.code.aligned(self, other)
        text = f"{real if self.kind == REAL else integer} {left}, {right.ref}"
        return self.code.emit(kind or self.kind, left.lanes, text)

    def __add__(self, other: Operand) -> Value:
        return self._binary(other, "fadd", "add")

    def __sub__(self, other: Operand) -> Value:
        return self._binary(other, "fsub", "sub")

    def __rsub__(self, other: float) -> Value:
        return self.like(other) - self

    def __mul__(self, other: Operand) -> Value:
        return self._binary(other, "fmul", "mul")

    def __truediv__(self, other: Operand) -> Value:
        return self._binary(other, "fdiv", "sdiv")

    def __rtruediv__(self, other: float) -> Value:
        return self.like(other) / self

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> Value:
        return self.code.emit(REAL, self.lanes, f"fneg {self}")

    def __abs__(self) -> Value:
        return self.code.math("fabs", self)

    def __lt__(self, other: Operand) -> Value:
        return self._binary(other, "fcmp olt", "icmp slt", FLAG)

    def __le__(self, other: Operand) -> Value:
        return self._binary(other, "fcmp ole", "icmp sle", FLAG)

    def __gt__(self, other: Operand) -> Value:
        return self._binary(other, "fcmp ogt", "icmp sgt", FLAG)

    def __ge__(self, other: Operand) -> Value:
        return self._binary(other, "fcmp oge", "icmp sge", FLAG)

    def equals(self, other: Operand) -> Value:
        return self._binary(other, "fcmp oeq", "icmp eq", FLAG)

    def __and__(self, other: Value) -> Value:
        return self._binary(other, "", "and")

    def __or__(self, other: Value) -> Value:
        return self._binary(other, "", "or")

    def __xor__(self, other: Operand) -> Value:
        return self._binary(other, "", "xor")

    def __lshift__(self, places: Operand) -> Value:
        return self._binary(places, "", "shl")

    def __rshift__(self, places: Operand) -> Value:
        """With zeros coming in at the top."""
        return self._binary(places, "", "lshr")

    def __mod__(self, other: Operand) -> Value:
        return self._binary(other, "frem", "srem")

    def __invert__(self) -> Value:
        return self._binary(1, "", "xor")

    def where(self, then: Operand, otherwise: Operand) -> Value:
        """Select by this flag, lane by lane."""
        first, second = self.code.aligned(then, otherwise, lanes=self.lanes)
        return self.code.emit(first.kind, first.lanes, f"select {self}, {first}, {second}")

    def at_least(self, bound: Operand) -> Value:
        """The larger of the two; `bound` if either is NaN."""
        return (self > bound).where(self, bound)

    def at_most(self, bound: Operand) -> Value:
        return (self < bound).where(self, bound)

    def times_plus(self, factor: Operand, term: Operand) -> Value:
        return self.code.math("fmuladd", self, factor, term)

    def any(self) -> Value:
        return self.code.external(f"llvm.vector.reduce.or.v{self.lanes}i1", FLAG, 0, self)

    def count(self) -> Value:
        bits = self.code.emit(f"i{self.lanes}", 0, f"bitcast {self} to i{self.lanes}")
        return self.code.math("ctpop", self.code.emit(INTEGER, 0, f"zext {bits} to i64"))

    def across(self, combine: Callable[[Value, Value], Value]) -> Value:
        """All the lanes combined, in every lane."""
        value, distance = self, self.lanes // 2
        while distance:
            order = ", ".join(f"i32 {lane ^ distance}" for lane in range(self.lanes))
            swap = f"shufflevector {value}, {_type(self.kind, self.lanes)} poison, <{self.lanes} x i32> <{order}>"
            value, distance = combine(value, self.code.emit(self.kind, self.lanes, swap)), distance // 2
        return value

    def first_lane(self) -> Value:
        return self.code.emit(self.kind, 0, f"extractelement {self}, i32 0")

    def whole(self) -> Value:
        return self._cast("fptosi", INTEGER)

    def real(self) -> Value:
        return self._cast("sitofp", REAL)

    def bits(self) -> Value:
        return self._cast("bitcast", INTEGER)

    def from_bits(self) -> Value:
        return self._cast("bitcast", REAL)

    def _cast(self, how: str, kind: str) -> Value:
        return self.code.emit(kind, self.lanes, f"{how} {self} to {_type(kind, self.lanes)}")

    def rough_power(self, exponent: float) -> Value:
        """A power of a number from 1e-30 to 1e30 to within 7 %, reading a float's bits as its logarithm."""
        bits = self._cast("fptrunc", "float")._cast("bitcast", "i32")._cast("sitofp", REAL)
        bits = bits.times_plus(exponent, 0x3F800000 * (1 - exponent))
        return bits._cast("fptosi", "i32")._cast("bitcast", "float")._cast("fpext", REAL)

    # Pointers address memory in words of eight bytes.
    def plus_words(self, words: Operand) -> Value:
        return self.code.emit(POINTER, 0, f"getelementptr double, {self}, {self.code.value(words, INTEGER, 0)}")

    def load(self, word: Operand = 0, kind: str = REAL, lanes: int = 0) -> Value:
        return self.code.emit(kind, lanes, f"load {_type(kind, lanes)}, {self.plus_words(word)}, align 8")

    def store(self, word: Operand, value: Value, only: Value | None = None) -> None:
        address = self.plus_words(word)
        if only is None:
            self.code.write(f"store {value}, {address}, align 8")
        else:
            alignment = self.code.value(8, "i32", 0)
            self.code.external(f"llvm.masked.store.v{value.lanes}f64.p0", "void", 0, value, address, alignment, only)


class Variable:
    """A value that a loop or a branch changes. LLVM keeps it in a register."""

    def __init__(self, first: Value) -> None:
        self._first = first
        self._address = first.code.allocate(_type(first.kind, first.lanes))
        self.set(first)

    def get(self) -> Value:
        first = self._first
        return first.code.emit(first.kind, first.lanes, f"load {_type(first.kind, first.lanes)}, ptr {self._address}")

    def set(self, value: Operand) -> None:
        self._first.code.write(f"store {self._first.like(value)}, ptr {self._address}")


class Function:
    """A function under construction. `known` caches loads until the next branch or call."""

    def __init__(self, module: Module, name: str, parameters: list[tuple[str, int]]) -> None:
        self.module, self.name = module, name
        self.parameters = [Value(self, kind, lanes, f"%p{i}") for i, (kind, lanes) in enumerate(parameters)]
        self.known: dict[int, Value] = {}
        self._allocations: list[str] = []
        self._lines: list[str] = []

    def __str__(self) -> str:
        # Inline stack probes spare large frames a call to a Windows helper that the JIT may not find.
        head = (
            f'define void @{self.name}({", ".join(map(str, self.parameters))}) nounwind "probe-stack"="inline-asm" {{'
        )
        return "\n".join([head, *self._allocations, *self._lines, "ret void", "}"])

    def write(self, line: str) -> None:
        self._lines.append(line)

    def emit(self, kind: str, lanes: int, text: str) -> Value:
        ref = f"%v{len(self._lines)}"
        self.write(text if kind == "void" else f"{ref} = {text}")
        return Value(self, kind, lanes, ref)

    def allocate(self, type_name: str) -> str:
        ref = f"%a{len(self._allocations)}"
        self._allocations.append(f"{ref} = alloca {type_name}")
        return ref

    def value(self, operand: Operand, kind: str, lanes: int) -> Value:
        if not isinstance(operand, Value):
            text = "0x" + struct.pack(">d", operand).hex() if kind == REAL else str(int(operand))
            return Value(self, kind, lanes, f"splat ({kind} {text})" if lanes else text)
        if operand.lanes == lanes:
            return operand
        vector = _type(operand.kind, lanes)
        first = self.emit(operand.kind, lanes, f"insertelement {vector} poison, {operand}, i32 0")
        return self.emit(
            operand.kind, lanes, f"shufflevector {first}, {vector} poison, <{lanes} x i32> zeroinitializer"
        )

    def lane_numbers(self, lanes: int) -> Value:
        return Value(self, INTEGER, lanes, f"<{', '.join(f'i64 {lane}' for lane in range(lanes))}>")

    def aligned(self, *operands: Operand, lanes: int = 0) -> list[Value]:
        values = [each for each in operands if isinstance(each, Value)]
        lanes = max([lanes, *(each.lanes for each in values)])
        return [self.value(each, values[0].kind if values else REAL, lanes) for each in operands]

    def math(self, name: str, *operands: Operand) -> Value:
        args = self.aligned(*operands)
        kind, lanes = args[0].kind, args[0].lanes
        return self.external(f"llvm.{name}.{f'v{lanes}' * bool(lanes)}{_SUFFIX[kind]}", kind, lanes, *args)

    def external(self, name: str, kind: str, lanes: int, *args: Value) -> Value:
        result = _type(kind, lanes)
        types = ", ".join(_type(arg.kind, arg.lanes) for arg in args)
        self.module.declarations[name] = f"declare {result} @{name}({types})"
        return self.emit(kind, lanes, f"call {result} @{name}({', '.join(map(str, args))})")

    def call(self, name: str, *args: Value) -> None:
        self.write(f"call void @{name}({', '.join(map(str, args))})")
        self.known.clear()

    @contextmanager
    def when(self, condition: Value) -> Iterator[None]:
        label = f"b{len(self._lines)}"
        self.write(f"br {condition}, label %{label}.then, label %{label}.end\n{label}.then:")
        yield
        self._enter(f"{label}.end", f"{label}.end")

    @contextmanager
    def loop(self) -> Iterator[Callable[[Value], None]]:
        """Repeat the block. It receives a function that leaves the loop unless a condition holds."""
        label = f"b{len(self._lines)}"

        def go_on_while(condition: Value) -> None:
            after = f"b{len(self._lines)}.on"
            self.write(f"br {condition}, label %{after}, label %{label}.end\n{after}:")

        self._enter(label, label)
        yield go_on_while
        self._enter(label, f"{label}.end")

    def range(self, start: Operand, stop: Operand, step: int = 1) -> Iterator[Value]:
        """A counted loop in the kernel: the Python body runs once, to emit it."""
        counter = Variable(self.value(start, INTEGER, 0))
        with self.loop() as go_on_while:
            index = counter.get()
            go_on_while(index < stop)
            yield index
            counter.set(index + step)

    def _enter(self, jump_to: str, block: str) -> None:
        self.write(f"br label %{jump_to}\n{block}:")
        self.known.clear()


class Module:
    def __init__(self) -> None:
        self.declarations: dict[str, str] = {}
        self._functions: list[Function] = []

    def has(self, name: str) -> bool:
        return any(each.name == name for each in self._functions)

    def function(self, name: str, parameters: list[tuple[str, int]]) -> Function:
        self._functions.append(Function(self, name, parameters))
        return self._functions[-1]

    def __str__(self) -> str:
        return "\n".join([*self.declarations.values(), *map(str, self._functions)])
