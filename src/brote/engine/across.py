"""Loops that reach across strata: sums, one label's value, and products with a matrix.

Strata lie in memory as a NumPy array would, so along any axis they are [before, label, after]. Each loop is a
function of its own, written once for an axis however often it is used and however many labels that has.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from brote.engine.ir import INTEGER, POINTER, REAL, Function, Operand, Value, Variable
from brote.engine.layout import WIDE, rows_for
from brote.model.evaluation import Array
from brote.model.groups import LARGEST_ALWAYS_DENSE, Axis, Matrix

# A dense product keeps this many rows and vectors of its result in registers.
_BLOCK_ROWS, _BLOCK_VECTORS = 4, 2

Extent = tuple[int, int, int]


def _call(code: Function, emit: Callable[..., None], sizes: Sequence[int], *addresses: Value) -> None:
    name = ".".join((emit.__name__, *map(str, sizes)))
    if not code.module.has(name):
        function = code.module.function(name, [(POINTER, 0)] * len(addresses))
        emit(function, *function.parameters, *sizes)
    code.call(name, *addresses)


def _extent(axis: Axis) -> Extent:
    return axis.before, axis.size, axis.after


def sum_along(code: Function, axis: Axis, result: Value, source: Value, spare: Value) -> None:
    _call(code, _reduce, _extent(axis), spare, source)
    _call(code, _repeat, (*_extent(axis), axis.after), result, spare)


def sum_of_all(code: Function, strata: int, result: Value, source: Value) -> None:
    """The result is one number."""
    _call(code, _reduce, (1, strata, 1), result, source)


def pick(code: Function, axis: Axis, label: int, result: Value, source: Value) -> None:
    _call(code, _repeat, (*_extent(axis), axis.size * axis.after), result, source.plus_words(label * axis.after))


def mix(code: Function, axis: Axis, result: Value, source: Value, weights: Value) -> None:
    """`weights` points to what `packed` makes."""
    _call(code, _mix, _extent(axis), result, source, weights)


def margins(code: Function, sizes: Sequence[int], result: Value, source: Value, spare: Value) -> None:
    """The sum for each label of each axis in turn, and then the sum of all."""
    _call(code, _margins, sizes, result, source, spare)


def packed(weights: Matrix) -> Array:
    """A word that says if it is sparse; then each row's first entry and the entries, or else all the numbers."""
    axis = weights.axis
    if not weights.is_sparse:
        numbers = weights.dense().T if axis.after == 1 else weights.dense()
        return np.concatenate([[0.0], numbers.ravel(), np.zeros(WIDE * _BLOCK_VECTORS)])
    starts = np.searchsorted(weights.rows, np.arange(axis.size + 1)) * 2 + axis.size + 2
    entries = np.column_stack([weights.columns * axis.after, weights.weights.view(np.int64)])
    return np.concatenate([[1], starts, entries.ravel()]).astype(np.int64).view(np.float64)


def within(code: Function, first: Operand, count: int) -> Value | None:
    """The lanes of the vector that starts at `first` which are among `count` numbers; None if they always are."""
    return None if count % WIDE == 0 else code.lane_numbers(WIDE) + first < count


def _zero(code: Function) -> Variable:
    return Variable(code.value(0, REAL, WIDE))


def _reduce(code: Function, result: Value, source: Value, before: int, size: int, after: int) -> None:
    for outer in code.range(0, before):
        block = source.plus_words(outer * (size * after))
        if after == 1:
            total = _zero(code)
            for first in code.range(0, size, WIDE):
                terms, used = block.load(first, REAL, WIDE), within(code, first, size)
                total.set(total.get() + (terms if used is None else used.where(terms, 0)))
            result.store(outer, total.get().across(Value.__add__).first_lane())
            continue
        for first in code.range(0, after, WIDE):
            total = _zero(code)
            for label in code.range(0, size):
                total.set(total.get() + block.load(label * after + first, REAL, WIDE))
            result.store(outer * after + first, total.get(), only=within(code, first, after))


def _repeat(code: Function, result: Value, source: Value, before: int, size: int, after: int, stride: int) -> None:
    for outer in code.range(0, before):
        block = result.plus_words(outer * (size * after))
        if after == 1:
            value = code.value(source.load(outer * stride), REAL, WIDE)
            for first in code.range(0, size, WIDE):
                block.store(first, value, only=within(code, first, size))
            continue
        for first in code.range(0, after, WIDE):
            value, used = source.load(outer * stride + first, REAL, WIDE), within(code, first, after)
            for label in code.range(0, size):
                block.store(label * after + first, value, only=used)


def _margins(code: Function, result: Value, source: Value, spare: Value, *sizes: int) -> None:
    for position, size in enumerate(sizes):
        before, after = math.prod(sizes[:position]), math.prod(sizes[position + 1 :])
        place, rest = result.plus_words(sum(sizes[:position])), source
        if before > 1 or after == 1:
            rest = spare if after > 1 else place
            _call(code, _reduce, (1, before, size * after), rest, source)
        if rest is not place:
            _call(code, _reduce, (size, after, 1), place, rest)
    last = result.plus_words(sum(sizes[:-1]))
    sum_of_all(code, sizes[-1], last.plus_words(sizes[-1]), last)


def _mix(code: Function, result: Value, source: Value, weights: Value, before: int, size: int, after: int) -> None:
    sparse = weights.load(0, INTEGER) > 0
    with code.when(~sparse):
        if after == 1:
            _dense(code, result, source, weights.plus_words(1), (before, size, size))
        else:
            for outer in code.range(0, before):
                block = outer * (size * after)
                _dense(
                    code, result.plus_words(block), weights.plus_words(1), source.plus_words(block), (size, size, after)
                )
    if size > LARGEST_ALWAYS_DENSE:
        with code.when(sparse):
            _sparse(code, result, source, weights, (before, size, after))


def _dense(code: Function, result: Value, left: Value, right: Value, extent: Extent) -> None:
    """The product of [row, inner] and [inner, column]."""
    rows, inner, columns = extent
    high, wide = min(rows, _BLOCK_ROWS), min(rows_for(columns), _BLOCK_VECTORS)
    for top in code.range(0, rows, high):
        # The last block repeats the last row, where it would run over.
        chosen = [(top + offset).at_most(rows - 1) for offset in range(high)]
        starts = [left.plus_words(row * inner) for row in chosen]
        for first in code.range(0, columns, WIDE * wide):
            totals = [[_zero(code) for _ in range(wide)] for _ in chosen]
            for index in code.range(0, inner):
                vectors = [right.load(index * columns + first + WIDE * at, REAL, WIDE) for at in range(wide)]
                for start, line in zip(starts, totals, strict=True):
                    factor = code.value(start.load(index), REAL, WIDE)
                    for vector, total in zip(vectors, line, strict=True):
                        total.set(vector.times_plus(factor, total.get()))
            for at in range(wide):
                used = None if columns % (WIDE * wide) == 0 else code.lane_numbers(WIDE) + first < columns - WIDE * at
                for row, line in zip(chosen, totals, strict=True):
                    result.store(row * columns + first + WIDE * at, line[at].get(), only=used)


def _sparse(code: Function, result: Value, source: Value, weights: Value, extent: Extent) -> None:
    before, size, after = extent
    lanes = WIDE if after > 1 else 0
    for outer in code.range(0, before):
        for row in code.range(0, size):
            begin, end = weights.load(row + 1, INTEGER), weights.load(row + 2, INTEGER)
            for first in code.range(0, after, WIDE):
                block, total = outer * (size * after) + first, Variable(code.value(0, REAL, lanes))
                for entry in code.range(begin, end, 2):
                    term = source.load(block + weights.load(entry, INTEGER), REAL, lanes)
                    total.set(term.times_plus(weights.load(entry + 1), total.get()))
                result.store(block + row * after, total.get(), only=within(code, first, after) if lanes else None)
