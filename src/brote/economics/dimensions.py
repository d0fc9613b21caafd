"""Numbers that are in years whatever the time unit, and that a unit word would silently convert."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

from brote.model.constants import unchecked_values
from brote.model.evaluation import evaluate
from brote.model.spec import ModelSpec, Quantity
from brote.model.table import Table
from brote.model.uncertainty import namespace_of
from brote.model.units import length_of


def converted(spec: ModelSpec, numbers: Iterable[Quantity], power: int) -> Iterator[tuple[Quantity, float]]:
    """Those that are written as a time (`power` 1) or as a rate (-1), each with its value in the model's unit.

    They are found by reading the same words in a model of years, so a parameter such as "12 years" is seen through.
    """
    namespace = replace(namespace_of(spec), time_unit="year")

    def in_years(quantity: Quantity) -> Quantity:
        *path, key = quantity.path
        text = spec.source.value_at(quantity.path)
        if not isinstance(text, str):
            return quantity
        return replace(
            quantity, formula=namespace.read(Table(spec.source, tuple(path), {key: text}), key, quantity.scope)
        )

    worded = [each for each in numbers if isinstance(spec.source.value_at(each.path), str)]
    if spec.time_unit == "year" or not worded:
        return
    parameters = {key: spec.quantities[key] for key in spec.parameters}
    usual = unchecked_values(parameters, {})[0]
    yearly = unchecked_values({key: in_years(each) for key, each in parameters.items()}, {})[0]
    for each in worded:
        value, other = float(evaluate(each.formula, usual)), float(evaluate(in_years(each).formula, yearly))
        if value and math.isclose(value, other * length_of("year", spec.time_unit) ** power, rel_tol=1e-9):
            yield each, value
