"""The leading eigenvalue of many non-negative matrices at once, from their products with vectors alone.

Arnoldi's method, with restarts. ARPACK takes one matrix a call, and R over time needs hundreds.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from brote.model.evaluation import Array

MOST_VECTORS = 40
_FIRST_LOOK = 16
_RESTARTS = 40
_STILL_OF_USE = 1e-5


def leading_eigenvalue(product: Callable[[Array], Array], start: Array, tolerance: float) -> Array:
    """`product` takes and gives [matrix, row]. NaN for a matrix that is not finite, or whose value is not found.

    Rows in which `start` is 0 and that no other leads to are left out.
    """
    count, size = start.shape
    most, vector = min(size, MOST_VECTORS), _unit(start, np.zeros(count))[0]
    basis, broken = np.zeros((count, most + 1, size)), np.zeros(count, dtype=bool)
    for _restart in range(_RESTARTS):
        basis[:, 0], projected = vector, np.zeros((count, most + 1, most))
        for step in range(1, most + 1):
            image, earlier = product(basis[:, step - 1]), basis[:, :step]
            broken |= ~np.isfinite(image).all(axis=1)
            image = np.where(broken[:, None], 0, image)
            length = np.linalg.norm(image, axis=1)
            for _twice in range(2):
                parts = earlier @ image[..., None]
                image = image - (parts.mT @ earlier)[:, 0]
                projected[:, :step, step - 1] += parts[..., 0]
            basis[:, step], projected[:, step, step - 1] = _unit(image, 1e-13 * length)
            if step in (_FIRST_LOOK, most) or not basis[:, step].any():
                value, weights = _leading(projected[:, :step, :step])
                residual = projected[:, step, step - 1] * np.abs(weights[:, -1])
                if (residual <= tolerance * np.abs(value)).all():
                    return np.where(broken, np.nan, value)
        vector = _unit((weights.real[:, None] @ basis[:, :most])[:, 0], np.zeros(count))[0]
    return np.where(broken | (residual > _STILL_OF_USE * np.abs(value)), np.nan, value)


def _unit(vectors: Array, least: Array) -> tuple[Array, Array]:
    """The directions and lengths. What is no longer than `least` is rounding, and becomes 0."""
    lengths = np.linalg.norm(vectors, axis=1)
    kept = lengths > least
    return np.where(kept[:, None], vectors, 0) / np.where(kept, lengths, 1)[:, None], np.where(kept, lengths, 0)


def _leading(matrices: Array) -> tuple[Array, Array]:
    values, vectors = np.linalg.eig(matrices)
    each, best = np.arange(len(values)), values.real.argmax(axis=1)
    return values[each, best].real, vectors[each, :, best]
