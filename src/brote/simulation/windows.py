"""When each intervention acted in a run."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from brote.engine.batch import Batch
from brote.engine.draft import enabled
from brote.model.evaluation import Values
from brote.model.spec import Intervention, ModelSpec, Scenario, Vaccination
from brote.simulation.outcome import Window
from brote.simulation.times import run_length

MOST_WINDOWS = 10_000


def windows(spec: ModelSpec, scenario: Scenario, batch: Batch) -> dict[str, tuple[Window, ...]]:
    """The stretches within the run. A pulse, an event, and doses given before t = 0, are stretches of no length."""
    triggers = [change.name for change in spec.changes if change.when is not None]
    logged = {key: _triggered(bit, batch) for bit, key in enumerate(triggers)}
    logged |= {event.name: _moments(bit, batch) for bit, event in enumerate(spec.events, len(triggers))}
    planned = planned_windows(spec, scenario, batch.constants)
    return {
        each.name: planned[each.name] if each.name in planned else tuple(logged[each.name])
        for each in spec.interventions
        if each.name in scenario.interventions
    }


def planned_windows(spec: ModelSpec, scenario: Scenario, constants: Values) -> dict[str, tuple[Window, ...]]:
    """Those of the campaigns, and of the changes that have no trigger."""
    planned = {each.name: each for each in (*spec.campaigns, *(each for each in spec.changes if each.when is None))}
    until = run_length(spec)
    return {
        key: tuple(_planned(each, constants, until)) for key, each in planned.items() if key in scenario.interventions
    }


def _planned(intervention: Intervention, constants: Values, until: float) -> Iterator[Window]:
    """Where its times differ by group, it acts while it does in any."""
    given = [constants.get(intervention.key(key), math.inf) for key in ("start", "duration", "every")]
    acts, *numbers = np.broadcast_arrays(constants[enabled(intervention).value], *given)
    timings = set(zip(*(each[acts > 0].tolist() for each in numbers), strict=True))
    joined: list[Window] = []
    for begin, end in sorted({each for timing in timings for each in _timed(intervention, until, *timing)}):
        if joined and begin <= joined[-1][1]:
            joined[-1] = joined[-1][0], max(end, joined[-1][1])
        else:
            joined.append((begin, end))
    return iter(joined)


def _timed(intervention: Intervention, until: float, start: float, duration: float, every: float) -> Iterator[Window]:
    end = min(start + duration, until)
    pace = intervention.pace if isinstance(intervention, Vaccination) else None
    if pace == "pulse":
        if start <= 0:
            yield 0.0, 0.0
        if math.isinf(every):
            yield from [(start, start)] * (0 < start < end)
            return
        first = max(0, math.floor(-start / every) + 1)
        for count in range(first, min(math.ceil((end - start) / every - 1e-12), first + MOST_WINDOWS)):
            yield start + count * every, start + count * every
    elif start < end and (end > 0 or pace in ("steady", "proportional")):
        yield max(start, 0.0), max(end, 0.0)


def _moments(bit: int, batch: Batch) -> Iterator[Window]:
    """An event turns its bit each time that it happens."""
    parity = 0
    for t, flags in batch.recording.log[0, : int(batch["log_count"][0, 0])].tolist():
        if int(flags) >> bit & 1 != parity:
            parity = 1 - parity
            yield t, t


def _triggered(bit: int, batch: Batch) -> Iterator[Window]:
    log, count = batch.recording.log[0], int(batch["log_count"][0, 0])
    began = None
    for t, flags in log[:count].tolist():
        active = int(flags) >> bit & 1
        if active and began is None:
            began = t
        elif not active and began is not None:
            yield began, t
            began = None
    if began is not None and count <= len(log):
        yield began, batch.until
