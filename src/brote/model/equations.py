"""A model whose method is stochastic, for the questions that are asked of equations."""

from __future__ import annotations

from dataclasses import replace

from brote.language import _
from brote.model.reader import read_model
from brote.model.spec import ModelSpec


def as_equations(spec: ModelSpec, *, of_outcomes: bool = False) -> ModelSpec:
    """With the default method and a warning that says so, through any edit. Its text keeps the stochastic one.

    A question `of_outcomes` is refused for a network, whose outcomes the equations do not approach at any size.
    """
    if of_outcomes and spec.run.method == "network":
        message = _(
            "this needs the model's differential equations, which know nothing of its network. "
            'Sweep the values with "brote run --sweep", or choose --method auto to leave the network out.'
        )
        raise spec.source.error(("run", "method"), message)
    return read_model(replace(spec.source, without_chance=True)) if spec.run.is_stochastic else spec


def as_written(spec: ModelSpec) -> ModelSpec:
    """With the method that its text has."""
    return read_model(replace(spec.source, without_chance=False)) if spec.source.without_chance else spec
