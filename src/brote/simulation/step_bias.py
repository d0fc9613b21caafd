"""A warning for a binomial step that is long against the time that people stay infected."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from brote.engine.process import Process
from brote.language import _
from brote.model.evaluation import Array, evaluate
from brote.model.expression import TIME, total
from brote.model.infection import infected_compartments
from brote.model.spec import initial_name

_MOST_LENGTHENING = 0.15


def long_step(process: Process, constants: Mapping[str, Array]) -> Iterator[str]:
    """Nobody leaves in the step in which they arrive, so a stay of 1 / h lasts step / (1 - exp(-h step))."""
    spec = process.lowered.spec
    if not (step := spec.run.step) or not (infected := infected_compartments(spec)):
        return
    state = {key: constants[initial_name(key)] + (key in infected) for key in spec.compartments}
    values = {**constants, **dict.fromkeys(process.jumps.system.variables, 0.0), **state, TIME.value: 0.0}
    hazards = {}
    for key in infected:
        exits = total(flow.rate for flow in spec.flows if flow.source == key != flow.target)
        hazards[key] = float(np.nan_to_num(evaluate(process.lowered.resolve(exits), values) / state[key]).max())
    key = max(hazards, key=hazards.__getitem__)
    if hazards[key] > 0 and (longer := hazards[key] * step / -np.expm1(-hazards[key] * step) - 1) > _MOST_LENGTHENING:
        message = _(
            'this step makes the stay in "{name}" {share:.0f} % longer than its rates say. '
            'Use a step under {step:.1g}, or method = "gillespie".',
            name=key,
            share=100 * longer,
            step=0.1 / hazards[key],
        )
        yield spec.source.warning(("run", "step"), message)
