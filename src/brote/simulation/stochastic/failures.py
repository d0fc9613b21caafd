"""Why a replicate could not go on."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from brote.engine.stochastic.binomial import MOST_PEOPLE
from brote.engine.stochastic.process import Process
from brote.engine.stochastic.replicate import ROUNDING
from brote.engine.stochastic.sampler import Sampler
from brote.engine.system import SAME_MOMENT, Status
from brote.errors import BroteError
from brote.language import _
from brote.model.constants import in_group
from brote.model.evaluation import Array, evaluate
from brote.model.expression import TIME, Expr


def raise_first_failure(process: Process, sampler: Sampler, rows: Mapping[str, Array], seed: int, first: int) -> None:
    for run in np.flatnonzero(rows["status"][0] != Status.DONE.value)[:1].tolist():
        t = float(rows["t"][0, run])
        values = dict(zip(process.jumps.system.variables, rows["y"][..., run : run + 1], strict=True))
        error = _failure(process, sampler, Status(int(rows["status"][0, run])), values, t)
        context = _(
            "This happens at t = {t:.6g} in replicate {run} of the seed {seed}.", t=t, run=first + run, seed=seed
        )
        raise error.adding(context)


def _failure(process: Process, sampler: Sampler, status: Status, state: Mapping[str, Array], t: float) -> BroteError:
    lowered, spec = process.lowered, process.lowered.spec

    def values(expression: Expr) -> Array:
        """Now, and on the far side of any switch that is due now."""
        moments = np.array([t, t + 2 * sampler.until * SAME_MOMENT])
        found = evaluate(lowered.resolve(expression), {**sampler.constants, **state, TIME.value: moments})
        return np.broadcast_to(found, (*spec.sizes, 2))

    for limit in lowered.limits if status in (Status.FAULT, Status.NEGATIVE) else ():
        if (broken := values(limit.broken) > 0).any():
            fields = {"name": limit.label, "value": f"{values(limit.value)[broken][-1]:.10g}"}
            message = _('"{name}" is {value}, but it must be 0 or more.', **fields)
            if limit.highest == 1:
                message = _('"{name}" is {value}, but it is a fraction, from 0 to 1.', **fields)
            return spec.source.error(limit.path, message)
    for cause in process.causes if status is Status.NEGATIVE else ():
        rates = values(cause.possible_rate)
        if (wrong := ~((rates >= -ROUNDING) & (rates < 1e300))).any():
            rate = float(rates[wrong][-1])
            message = _("this rate has no finite value. Look for a division by zero.")
            if rate < 0:
                message = _(
                    "this rate is {value:.6g}, and events cannot happen at a rate below zero. "
                    "Write each direction as a flow of its own, or use max(0, …).",
                    value=rate,
                )
            error = spec.source.error(cause.path, message)
            return error.adding(in_group(spec.axes, np.argwhere(wrong)[-1].tolist())) if spec.axes else error
    messages = {
        Status.TOO_MANY_STEPS: _(
            'a run needs over {limit} events. Use method = "binomial", or a smaller population or a shorter run.',
            limit=sampler.most_events,
        ),
        Status.STALLED: _(
            "the population grows beyond {limit:g}. Check the rates, or shorten the run.", limit=MOST_PEOPLE
        ),
        Status.CHATTERING: _("interventions set each other off without end. Keep their conditions apart."),
    }
    if spec.run.method == "network":
        messages[Status.TOO_MANY_STEPS] = _(
            "a run needs over {limit} events and contacts. Check the rates, or use fewer people or a shorter run.",
            limit=sampler.most_events,
        )
    return spec.source.error(("run",), messages.get(status, _("a rate is below zero or has no value.")), on_key=True)
