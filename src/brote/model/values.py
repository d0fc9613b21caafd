"""The values of a model's constants as plain data: a number, or tables by label."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from brote.model.entries import split_entry
from brote.model.evaluation import Array, Values, evaluate
from brote.model.expression import name, names_in
from brote.model.groups import Axis, grid, in_model_order, mixed
from brote.model.labels import matrix_entry, stratum
from brote.model.matrices import products
from brote.model.spec import ModelSpec


def value_of(spec: ModelSpec, constants: Values, key: str) -> Any:
    """A quantity or one of its entries; None if it varies during a run. A matrix is by row, without its zeros."""
    whole, labels = (key, None) if key in spec.quantities else split_entry(key)
    if axis := spec.quantities[whole].shape.matrix:
        return _matrix(spec, constants, whole, axis, labels)
    if whole not in constants:
        return None
    values = np.asarray(constants[whole])
    if labels is not None and values.ndim:
        for each, index in stratum(labels, spec.axes).items():
            values = values.take([index], axis=each.position, mode="clip")
        values = values if np.ptp(values) else np.asarray(values.flat[0])
    return by_label(values, spec.axes)


def by_label(values: Array, axes: Sequence[Axis]) -> Any:
    varying = [axis for axis in axes if values.ndim and values.shape[axis.position] > 1]
    return _nested(values.reshape([axis.size for axis in varying]).tolist(), varying)


def _nested(values: Any, axes: Sequence[Axis]) -> Any:
    return (
        {label: _nested(each, axes[1:]) for label, each in zip(axes[0].labels, values, strict=True)} if axes else values
    )


def _matrix(spec: ModelSpec, constants: Values, key: str, axis: Axis, labels: str | None) -> Any:
    formula = spec.quantities[key].formula
    if formula.op == "matrix" and labels is None:
        rows: dict[str, dict[str, float]] = {label: {} for label in axis.labels}
        for row, index, weight in zip(formula.value.rows, formula.value.columns, formula.value.weights, strict=True):
            rows[axis.labels[row]][axis.labels[index]] = float(weight)
        return rows
    column_of = products({each: spec.quantities[each].formula for each in spec.matrices})(
        mixed(name(key), name("#unit"))
    )
    if not set(names_in(column_of)) <= {*constants, "#unit"}:
        return None
    others = in_model_order(spec.quantities[key].shape.axes - {axis})

    def column(index: int) -> Array:
        unit = evaluate(grid([axis], np.arange(axis.size) == index), {})
        return np.moveaxis(evaluate(column_of, {**constants, "#unit": unit}) + 0 * unit, axis.position, 0)

    def entry(values: Array) -> Any:
        return by_label(np.expand_dims(values, axis.position), others)

    if labels is not None:
        row, index = matrix_entry(labels, axis)
        return entry(column(index)[row])
    rows = {label: {} for label in axis.labels}
    for index, label in enumerate(axis.labels):
        values = column(index)
        for row in np.flatnonzero(values.reshape(axis.size, -1).any(axis=1)):
            rows[axis.labels[row]][label] = entry(values[row])
    return rows
