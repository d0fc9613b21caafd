"""What is read: each with notes on how, and warnings."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

if TYPE_CHECKING:
    from brote.data.cells import Array, Indices

Axes: TypeAlias = Mapping[str, Sequence[str]]


@dataclass(frozen=True, eq=False, kw_only=True)
class Found:
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Axis(Found):
    labels: tuple[str, ...]
    codes: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Links:
    """A square matrix by its entries that are not zero, sorted by row and then by column."""

    size: int
    rows: Indices
    columns: Indices
    values: Array

    @classmethod
    def of(cls, size: int, rows: Indices, columns: Indices, values: Array) -> Links:
        order = np.lexsort((columns, rows))
        order = order[values[order] != 0]
        arrays = rows[order], columns[order], values[order]
        for each in arrays:
            each.flags.writeable = False
        return cls(size, *arrays)

    def dense(self) -> Array:
        matrix = np.zeros((self.size, self.size))
        matrix[self.rows, self.columns] = self.values
        return matrix


@dataclass(frozen=True, eq=False)
class GroupValue(Found):
    by: tuple[str, ...]
    numbers: Array | Links

    def __post_init__(self) -> None:
        if isinstance(self.numbers, np.ndarray):
            self.numbers.flags.writeable = False  # it is shared among all the readings of an unchanged model

    def dense(self) -> Array:
        return self.numbers.dense() if isinstance(self.numbers, Links) else self.numbers


@dataclass(frozen=True, eq=False)
class Atlas(Found):
    """The rings of each group of an axis, [point, (x, y)], and those of each region that is of no group."""

    axis: str
    labels: tuple[str, ...]
    outlines: tuple[tuple[Array, ...], ...]
    others: tuple[tuple[Array, ...], ...]
    in_degrees: bool
