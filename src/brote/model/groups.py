"""Axes, the numbers that lie along them, and the expressions that reach from one stratum to another.

In NumPy, a value by group has a dimension for every axis, of length 1 where it does not vary, and then the runs.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from brote.model.allowance import MATRIX_ENTRY, spend
from brote.model.expression import ONE, Expr

# The operations that read other strata than their own.
ACROSS_STRATA = frozenset({"sum", "pick", "mix"})

LARGEST_ALWAYS_DENSE = 32


@dataclass(frozen=True)
class Axis:
    name: str
    labels: tuple[str, ...] = field(hash=False)
    position: int
    sizes: tuple[int, ...]  # of all the model's axes

    @property
    def size(self) -> int:
        return len(self.labels)

    @cached_property
    def positions(self) -> Mapping[str, int]:
        return {label: at for at, label in enumerate(self.labels)}

    @property
    def before(self) -> int:
        """How many combinations the earlier axes have."""
        return math.prod(self.sizes[: self.position])

    @property
    def after(self) -> int:
        return math.prod(self.sizes[self.position + 1 :])


def in_model_order(axes: Iterable[Axis]) -> tuple[Axis, ...]:
    return tuple(sorted(axes, key=lambda axis: axis.position))


class Shape(NamedTuple):
    """The axes along which a value varies. A matrix also has a column for each label of one of them."""

    axes: frozenset[Axis] = frozenset()
    matrix: Axis | None = None


class Grid(NamedTuple):
    """Numbers by group, as bytes so that equal ones are one expression."""

    axes: tuple[Axis, ...]
    content: bytes

    @property
    def numbers(self) -> NDArray[np.float64]:
        own = {axis.position: axis.size for axis in self.axes}
        return np.frombuffer(self.content).reshape([own.get(at, 1) for at in range(len(self.axes[0].sizes))])


@dataclass(frozen=True)
class Matrix:
    """A square matrix along an axis. Only the entries that are not zero are kept, by row and then column."""

    axis: Axis
    content: tuple[bytes, bytes] = field(repr=False)

    @classmethod
    def of(cls, axis: Axis, rows: ArrayLike, columns: ArrayLike, weights: ArrayLike) -> Matrix:
        """Entries in the same place are added up."""
        spend(MATRIX_ENTRY * np.size(rows))
        places, index = np.unique(np.asarray(rows, np.int64) * axis.size + np.asarray(columns), return_inverse=True)
        sums = np.bincount(index, np.asarray(weights, np.float64), places.size).astype(np.float64)
        return cls(axis, (places[sums != 0].astype(np.int64).tobytes(), sums[sums != 0].tobytes()))

    @classmethod
    def from_dense(cls, axis: Axis, numbers: NDArray[np.float64]) -> Matrix:
        spend(MATRIX_ENTRY * int(np.count_nonzero(numbers)))
        places = np.flatnonzero(numbers).astype(np.int64, copy=False)
        return cls(axis, (places.tobytes(), np.take(numbers, places).astype(np.float64, copy=False).tobytes()))

    @cached_property
    def rows(self) -> NDArray[np.int64]:
        return np.frombuffer(self.content[0], np.int64) // self.axis.size

    @cached_property
    def columns(self) -> NDArray[np.int64]:
        return np.frombuffer(self.content[0], np.int64) % self.axis.size

    @property
    def weights(self) -> NDArray[np.float64]:
        return np.frombuffer(self.content[1])

    @property
    def is_sparse(self) -> bool:
        return self.axis.size > LARGEST_ALWAYS_DENSE and self.weights.size * 8 < self.axis.size**2

    def dense(self) -> NDArray[np.float64]:
        numbers = np.zeros((self.axis.size, self.axis.size))
        numbers[self.rows, self.columns] = self.weights
        return numbers


def grid(axes: Sequence[Axis], numbers: ArrayLike) -> Expr:
    """`numbers` has a dimension for each of `axes`, in that order."""
    spend(np.size(numbers))
    ordered = in_model_order(axes)
    turned = np.asarray(numbers, np.float64).transpose([axes.index(axis) for axis in ordered])
    return Expr("grid", value=Grid(ordered, (turned + 0.0).tobytes()))


def matrix(numbers: Matrix) -> Expr:
    return Expr("matrix", value=numbers)


def members(chosen: Mapping[Axis, int | Sequence[int]]) -> Expr:
    """1 in the strata that have one of the chosen labels on each of these axes, and 0 elsewhere."""
    marks = [np.isin(np.arange(axis.size), indices) for axis, indices in chosen.items()]
    return grid(list(chosen), reduce(np.multiply.outer, marks)) if marks else ONE


def summed(value: Expr, axes: Iterable[Axis]) -> Expr:
    """A node sums over one axis, or over them all."""
    ordered = in_model_order(axes)
    if ordered and len(ordered) == len(ordered[0].sizes):
        return Expr("sum", (value,), ordered)
    return reduce(lambda inner, axis: Expr("sum", (inner,), (axis,)), ordered, value)


def picked(value: Expr, chosen: Mapping[Axis, int]) -> Expr:
    return reduce(lambda inner, axis: Expr("pick", (inner,), (axis, chosen[axis])), in_model_order(chosen), value)


def mixed(weights: Expr, value: Expr) -> Expr:
    """`weights` may be any expression of matrices, until `model.matrices` writes the product out."""
    return Expr("mix", (weights, value))


def transposed(weights: Expr) -> Expr:
    return Expr("transpose", (weights,))


def without(weights: Expr, entry: tuple[int, int] | None) -> Expr:
    """A matrix with 0 at one entry; or, for None, all along its diagonal."""
    return Expr("without", (weights,), entry)


def stratum_name(axes: Iterable[Axis], index: Sequence[int]) -> str:
    """Such as "age = old, region = north". `index` has a place for each of the model's axes."""
    return ", ".join(f"{axis.name} = {axis.labels[index[axis.position]]}" for axis in in_model_order(axes))
