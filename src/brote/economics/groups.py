"""Costs and effects in a model with groups: who bears what is paid only once, and the sums over groups."""

from __future__ import annotations

from collections.abc import Collection, Mapping

import numpy as np

from brote.engine.draft import INITIAL_LIVING
from brote.model.evaluation import Array, Values, evaluate
from brote.model.expression import ONE, Expr
from brote.model.groups import Axis
from brote.model.spec import ModelSpec


def shares(spec: ModelSpec, constants: Values, own: Collection[Axis], where: Expr = ONE) -> Array | float:
    """Of an amount that is paid once for each label of its `own` axes, the part of each stratum: by its people."""
    if len(own) == len(spec.axes):
        return evaluate(where, {}) * (np.ones((*spec.sizes, 1)) if spec.axes else 1)
    reached = evaluate(where, {}) * np.ones((*spec.sizes, 1))
    people, others = reached * constants[INITIAL_LIVING.value], tuple(e.position for e in spec.axes if e not in own)
    weights = np.where(people.sum(axis=others, keepdims=True) > 0, people, reached)  # evenly, where nobody lives
    sums = weights.sum(axis=others, keepdims=True)
    return np.asarray(weights / np.where(sums > 0, sums, 1))


def over_groups(values: Array, chosen: Mapping[Axis, int] | None = None) -> Array:
    """By run: the sum over the strata that have the chosen labels, or over them all."""
    if values.ndim < 2:
        return values
    for axis, index in (chosen or {}).items():
        values = values.take([index], axis=axis.position)
    return np.asarray(values.reshape(-1, values.shape[-1]).sum(axis=0))


def by_label(spec: ModelSpec, values: Array, axis: Axis) -> Array:
    """The same for the only run, for every label of an axis."""
    whole = np.broadcast_to(values, (*spec.sizes, 1))
    return np.asarray(np.moveaxis(whole, axis.position, 0).reshape(axis.size, -1).sum(axis=1))
