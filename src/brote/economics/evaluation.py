"""A whole economic evaluation of a model: the base case, then the draws."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from brote.economics.base_case import BaseCase, noise_of
from brote.economics.doubts import doubts
from brote.economics.luck import replicates_document
from brote.economics.overflow import refusing_overflow
from brote.economics.plan import Plan, read_plan
from brote.economics.probabilistic import Draws, summary
from brote.economics.sampling import sample
from brote.economics.valuation import Valuation
from brote.errors import BroteError, Location
from brote.language import _
from brote.model.constants import constant_values, parameter_set
from brote.model.distributions import Distribution
from brote.model.editing import settable, whole_name
from brote.model.evaluation import Array
from brote.model.expression import names_in
from brote.model.spec import ModelSpec
from brote.model.uncertainty import read_uncertainty
from brote.model.values import value_of
from brote.simulation.runner import Request, simulate
from brote.simulation.spreading import spread, stretches

DEFAULT_RUNS = 1000
MAX_VALUES = 50_000_000  # draws times scenarios and parameters
_ENOUGH_FOR_A_RANGE = 100


@dataclass(frozen=True)
class Options:
    """`runs` of None is one for each row of `table`, or the default; 0 leaves the draws out."""

    table: Mapping[str, Array] = field(default_factory=dict)
    runs: int | None = None
    seed: int = 0
    sampling: str = "sobol"


@dataclass(frozen=True)
class Evaluation:
    """`document` holds every result but the draws. There is no `spec` behind a table made elsewhere."""

    document: Mapping[str, Any]
    draws: Draws | None
    spec: ModelSpec | None
    inputs: tuple[Path | None, ...]


def read_laws(plan: Plan) -> dict[str, Distribution]:
    """[uncertainty], checked against the ranges of [economics] too."""
    return read_uncertainty(plan.spec, plan.check)


def check_tables(spec: ModelSpec) -> tuple[str, ...]:
    """Read whichever of [economics] and [uncertainty] the model has, for faults. Returns their warnings."""
    if "economics" not in spec.source.document:
        read_uncertainty(spec)
        return ()
    plan = read_plan(spec)
    return (*doubts(plan), *_overridden(spec, list(read_laws(plan))))


def planned_runs(spec: ModelSpec, options: Options) -> int:
    if options.runs is not None:
        return options.runs
    if options.table:
        return len(next(iter(options.table.values())))
    return DEFAULT_RUNS if spec.source.document.get("uncertainty") else 0


def evaluate_model(spec: ModelSpec, options: Options, progress: Callable[[int], None]) -> Evaluation:
    valuation = Valuation(spec, [])
    plan, laws = valuation.plan, read_laws(valuation.plan)
    # A plain run explains a failure, and warns of a step that distorts.
    warnings = [*simulate(spec, Request({}, record=() if spec.run.is_stochastic else None)).warnings, *doubts(plan)]
    base = BaseCase(valuation)
    document = {"name": spec.name, "currency": plan.currency, "willingness_to_pay": base.willingness, **base.document()}
    warnings += base.warnings
    if spec.run.is_stochastic:
        document["replicates"] = replicates_document(valuation)
    draws, document["probabilistic"] = None, None
    if runs := planned_runs(spec, options):
        given = {settable(spec, key) for key in options.table}
        laws = {key: law for key, law in laws.items() if settable(spec, key) not in given}
        draws = _drawn(plan, laws, options, runs, progress)
        warnings += [*_failures(plan, draws), *_oddities(spec, draws), *_overridden(spec, list(draws.parameters))]
        sources = {key: laws[key].description if key in laws else None for key in draws.parameters}
        with refusing_overflow(Location(spec.source.file)):
            found = summary(draws, base.willingness)
        document["probabilistic"] = {"seed": options.seed, "sampling": options.sampling, "parameters": sources, **found}
    return Evaluation({**document, "warnings": list(dict.fromkeys(warnings))}, draws, spec, spec.source.inputs)


def _drawn(
    plan: Plan, laws: Mapping[str, Distribution], options: Options, runs: int, progress: Callable[[int], None]
) -> Draws:
    spec, varied = plan.spec, [*options.table, *laws]
    if not varied:
        raise BroteError(
            _("nothing is uncertain, so there is nothing to draw. Add [uncertainty], or a table of draws.")
        )
    if runs * (len(varied) + 2 * len(spec.scenarios)) > MAX_VALUES:
        raise BroteError(_("the draws would have over {limit} numbers. Ask for fewer.", limit=MAX_VALUES))
    formula = plan.willingness_to_pay
    if formula is not None and (key := plan.following({settable(spec, each) for each in varied}, formula)):
        message = _('"{name}" is drawn, but the willingness to pay is a choice. Give it one value.', name=key)
        raise spec.source.error(("economics", "willingness_to_pay"), message)
    parameters = sample(laws, options.table, runs, options.seed, options.sampling)
    valuation = Valuation(spec, varied)
    parts = stretches(runs, 4) if spec.run.is_stochastic else stretches(runs)  # each of those draws is many runs
    sets = (np.column_stack([each[part] for each in parameters.values()]) for part in parts)
    cost, loss = np.empty((2, len(spec.scenarios), runs))
    for part, valued in zip(parts, spread(valuation, sets), strict=True):
        for i, found in enumerate(valued.values()):
            cost[i, part], loss[i, part] = found["cost"], found["qaly_loss"]
        progress(part.stop - part.start)
    return Draws([each.name for each in spec.scenarios], cost, loss, parameters, noise_of(spec))


def _failures(plan: Plan, draws: Draws) -> Iterator[str]:
    failed = np.flatnonzero(~draws.usable)
    if not failed.size:
        return
    spec, first = plan.spec, int(failed[0])
    varied = {settable(spec, key): values[first : first + 1] for key, values in draws.parameters.items()}
    cause = BroteError(_("a cost is not a finite number."))
    try:
        plan.check(varied)
        simulate(spec, Request(varied, record=(), check_step=False))
    except BroteError as error:
        cause = error
    if (settings := parameter_set(varied, 0)) not in cause.message:
        cause = cause.adding(settings)
    if failed.size == draws.usable.size:
        raise cause.adding(_("Every one of the draws fails."))
    yield _(
        "{failed} of {draws} draws failed and are left out of every scenario, which may bias the results. "
        "The first is draw {first}: {cause}",
        failed=failed.size,
        draws=draws.usable.size,
        first=first + 1,
        cause=str(cause),
    )


def _oddities(spec: ModelSpec, draws: Draws) -> Iterator[str]:
    usual = constant_values(spec.source, spec.quantities)
    for name, values in draws.parameters.items():
        key, whole = settable(spec, name), whole_name(spec, name)
        value, has_law = value_of(spec, usual, key), spec.source.value_at(("uncertainty", name))
        path = ("uncertainty", name) if has_law else spec.quantities[whole].path
        if isinstance(value, Mapping):
            value = None
        # A parameter has no stated range, but a rate drawn below zero is rarely meant.
        if whole in spec.parameters and (value or 0) > 0 and (count := int((values < 0).sum())):
            message = _(
                '"{name}" is negative in {count} draws. If it cannot be, use a gamma or lognormal distribution.',
                name=name,
                count=count,
            )
            yield spec.source.warning(path, message)
        if value is not None and values.size >= _ENOUGH_FOR_A_RANGE and (value < values.min() or value > values.max()):
            message = _(
                '"{name}" is {value:.6g} in the file, but is drawn from {low:.6g} to {high:.6g}. '
                "Only the results under uncertainty use the draws.",
                name=name,
                value=float(value),
                low=values.min(),
                high=values.max(),
            )
            yield spec.source.warning(path, message)


def _overridden(spec: ModelSpec, varied: list[str]) -> Iterator[str]:
    usual = constant_values(spec.source, spec.quantities)
    for name in varied:
        key = whole_name(spec, name)
        if isinstance(value_of(spec, usual, settable(spec, name)), Mapping) and np.ptp(usual.get(key, 0)):
            message = _(
                '"{name}" differs by group, but each draw gives it one value in all of them. '
                "Draw its entries, or a parameter that multiplies it.",
                name=name,
            )
            yield spec.source.warning(("uncertainty", name), message)
        for scenario in spec.scenarios:
            if key in scenario.assignments and not names_in(scenario.assignments[key].formula):
                message = _(
                    'the scenario "{scenario}" sets "{name}" to a number, so it is not uncertain there.',
                    scenario=scenario.name,
                    name=name,
                )
                yield spec.source.warning(("scenarios", scenario.name, "set"), message)
