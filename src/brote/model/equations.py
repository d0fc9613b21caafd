"""A model whose method is stochastic, for the questions that are asked of equations."""

from __future__ import annotations

from dataclasses import replace

from brote.language import _
from brote.model.spec import ModelSpec


def as_equations(spec: ModelSpec, *, of_outcomes: bool = False) -> ModelSpec:
    """With the default method, and a warning that says so. Its file still has the stochastic one.

    A question `of_outcomes` is refused for a network, whose outcomes the equations do not approach at any size.
    """
    if not spec.run.is_stochastic:
        return spec
    message = _(
        'this uses the model\'s differential equations, and not the method "{method}". They leave chance out, '
        "so in a small outbreak they can be far from the mean of its runs.",
        method=spec.run.method,
    )
    if spec.run.method == "network":
        message = _("this uses the model's differential equations, in which people mix at random, and not its network.")
        if of_outcomes:
            refusal = _(
                "this needs the model's differential equations, which know nothing of its network. "
                'Sweep the values with "brote run --sweep", or choose --method auto to leave the network out.'
            )
            raise spec.source.error(("run", "method"), refusal)
    warning = spec.source.warning(("run", "method"), message)
    return replace(spec, run=replace(spec.run, method="auto", step=None), warnings=(*spec.warnings, warning))
