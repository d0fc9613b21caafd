"""A warning for a binomial step that distorts the answer, judged by the method's limit in a large population."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from brote.engine.draft import STEP
from brote.errors import BroteError
from brote.language import _
from brote.model.constants import parameter_set
from brote.model.evaluation import Array
from brote.model.expression import ONE, Expr, apply, fold, name, rebuild, total, where
from brote.model.groups import mixed, transposed
from brote.model.infection import death_flows, infected_compartments, infection_flows
from brote.model.spec import Flow, ModelSpec
from brote.simulation.outcome import Simulation
from brote.simulation.step_check import Gap, checked_runs, gap_sentence, vectors
from brote.simulation.times import run_length

TOLERANCE = 0.05
_FEWEST_PEOPLE = 1  # a smaller difference is no matter in whole people
_PARTS = (2, 4, 10, 20, 50, 100, 200)  # of the step, which are tried in its place
_FINEST, _FINER = 32, 4  # the step that judges another has so many parts at least, and is so many times shorter
_MOST_WORK = 20_000_000  # steps times variables, in one of the finer runs

# The same scenarios of this model, with this step and these parameter sets.
Rerun = Callable[[ModelSpec, float, Mapping[str, Array]], Simulation]


def step_bias(spec: ModelSpec, varied: Mapping[str, Array], runs: int, rerun: Rerun) -> tuple[str, ...]:
    """Nobody leaves in the step in which they arrive, so stays are longer. Near R0 = 1, a little goes a long way."""
    if not spec.run.step:
        return ()
    step, limit, chosen = min(spec.run.step, run_length(spec)), large_population(spec), checked_runs(varied, runs)
    varied = {key: values[chosen] for key, values in varied.items()}
    work = run_length(spec) / step * (len(spec.compartments) + len(spec.flows)) * vectors(spec, chosen.size)
    if work > _MOST_WORK:  # the limit never dies out, so it would take far longer than the runs that it judges
        return _unchecked(spec)
    most_parts = max(2, int(_MOST_WORK / work))

    def distorted(parts: int) -> list[Gap]:
        finer = min(max(_FINEST, parts * _FINER), most_parts)
        pair = rerun(limit, step / parts, varied), rerun(limit, step / finer, varied)
        # At first order the finer run still has this share of the error, which the difference lacks.
        return [gap for gap in _gaps(spec, *pair) if gap.share.max() > TOLERANCE * (1 - parts / finer)]

    try:
        if not (gaps := distorted(1)):
            return ()
        worst = max(gaps, key=lambda gap: gap.share.max())
        # The error is about in proportion to the step, and a huge one says little of how much shorter that must be.
        trials = [each for each in _PARTS if min(worst.share.max(), 1) / TOLERANCE <= 1.2 * each <= 0.6 * most_parts]
        enough = next((parts for parts in trials if not distorted(parts)), None)
    except BroteError:
        return _unchecked(spec)
    run = int(worst.share.argmax())
    alike = [gap for gap in gaps if gap.scenario == worst.scenario and gap.share[run] > TOLERANCE / 2]
    of_each_kind = {gap.kind: gap for gap in sorted(alike, key=lambda gap: gap.share[run])}
    sentences = [
        _("the step of {step:.6g} distorts the answer, judging by a large population.", step=spec.run.step),
        *(gap_sentence(of_each_kind[kind], run) for kind in ("total", "peak") if kind in of_each_kind),
        *[_('This is in the scenario "{name}".', name=worst.scenario)] * (len(spec.scenarios) > 1),
        *([parameter_set(varied, run)] if varied else []),
        _('Use method = "gillespie", or step = {step:.10g}, which passes this check.', step=step / enough)
        if enough
        else _('Use a much smaller step, or method = "gillespie".'),
    ]
    return (spec.source.warning(("run", "step"), " ".join(sentences)),)


def _unchecked(spec: ModelSpec) -> tuple[str, ...]:
    message = _('the effect of this step could not be checked. Compare with half of it, or method = "gillespie".')
    return (spec.source.warning(("run", "step"), message),)


def large_population(spec: ModelSpec) -> ModelSpec:
    """Euler's method on these flows moves what `binomial` would on average. They tend to the model's own."""
    parts: dict[str, list[Flow]] = {}
    for flow in spec.flows:
        parts.setdefault(flow.part_of or flow.name, []).append(flow)
    sources = {key: source for key, each in parts.items() if (source := _only_source(each))}
    exits = [flow for flow in spec.flows if flow.source and (flow.part_of or flow.name) in sources]
    factors = {}
    for source in set(sources.values()):
        hazard = total(flow.rate for flow in exits if flow.source == source) * STEP / name(source)
        # A hair is kept back, so that rounding cannot take more people than there are.
        leaving = where(hazard > 1e-8, (ONE - apply("exp", -hazard)) / hazard, ONE) * (1 - 1e-12)
        factors[source] = where(name(source) > 0, leaving)
    flows = [
        _scaled(flow, factors[sources[key]]) if (key := flow.part_of or flow.name) in sources else flow
        for flow in spec.flows
    ]
    quantities, step = dict(spec.quantities), min(spec.run.step or 1, run_length(spec))
    # `binomial` cuts its steps where an intervention switches. Here the switches move to the ends of steps.
    for each in spec.interventions:
        for key in filter(each.has, ("start", "duration", "every")):
            quantity = quantities[each.key(key)]
            steps = apply("floor", quantity.formula / step + 0.5)
            quantities[each.key(key)] = replace(
                quantity, formula=(steps if key == "start" else apply("max", steps, 1)) * step
            )
    run = replace(spec.run, method="euler", step=step)
    return replace(spec, flows=tuple(flows), quantities=quantities, run=run, infected=infected_compartments(spec))


def _only_source(parts: list[Flow]) -> str | None:
    """Of a flow that takes one person at a time. Any other fires a Poisson number of times."""
    taken = [flow for flow in parts if flow.source]
    return taken[0].source if len(taken) == 1 and taken[0].count == 1 else None


def _scaled(flow: Flow, factor: Expr) -> Flow:
    rate = flow.rate * factor
    if flow.transfers:
        return replace(flow, rate=rate, arrivals=mixed(transposed(flow.transfers * factor), ONE))
    return replace(flow, rate=rate, arrivals=flow.arrivals and fold(flow.arrivals, rebuild, {flow.rate: rate}))


def _gaps(spec: ModelSpec, coarse: Simulation, fine: Simulation) -> Iterator[Gap]:
    """The infections, deaths and peaks of an epidemic; in any other model, the totals of all its flows."""
    flows = (*infection_flows(spec), *death_flows(spec)) or [flow.name for flow in spec.flows]
    for scenario, rough in coarse.outcomes.items():
        close = fine.outcomes[scenario]
        pairs = [("total", key, rough.totals[key], close.totals[key]) for key in flows]
        pairs += [("peak", key, rough.peak_value[key], close.peak_value[key]) for key in infected_compartments(spec)]
        for kind, key, value, finer in pairs:
            yield Gap(kind, key, scenario, value, finer, np.maximum(finer, _FEWEST_PEOPLE / TOLERANCE))
