"""Numbers that are in years whatever the time unit, and that a unit word would silently convert."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from brote.model.constants import unchecked_values
from brote.model.evaluation import evaluate
from brote.model.spec import ModelSpec, Quantity
from brote.model.table import Table
from brote.model.uncertainty import namespace_of
from brote.model.units import length_of


def _may_have_units(written: object) -> bool:
    return isinstance(written, str) or (isinstance(written, Mapping) and "file" not in written)


def converted(spec: ModelSpec, numbers: Iterable[Quantity], power: int) -> Iterator[tuple[Quantity, float]]:
    """Those that are written as a time (`power` 1) or as a rate (-1), each with its value in the model's unit.

    They are found by reading the same words in a model of years, so a parameter such as "12 years" is seen through.
    """
    namespace = replace(namespace_of(spec), time_unit="year")

    def in_years(quantity: Quantity) -> Quantity:
        *path, key = quantity.path
        text = spec.source.value_at(quantity.path)
        if not _may_have_units(text) or quantity.shape.matrix:
            return quantity
        return replace(
            quantity, formula=namespace.read(Table(spec.source, tuple(path), {key: text}), key, quantity.scope)
        )

    worded = [each for each in numbers if _may_have_units(spec.source.value_at(each.path))]
    if spec.time_unit == "year" or not worded:
        return
    parameters = {key: spec.quantities[key] for key in (*spec.parameters, *spec.matrices)}
    usual = unchecked_values(parameters, {})[0]
    yearly = unchecked_values({key: in_years(each) for key, each in parameters.items()}, {})[0]
    for each in worded:
        value, other = np.broadcast_arrays(evaluate(each.formula, usual), evaluate(in_years(each).formula, yearly))
        close = np.isclose(value, other * length_of("year", spec.time_unit) ** power, rtol=1e-9, atol=0)
        if (found := value[close & (value != 0)]).size:
            yield each, float(found[0])
