"""What solvers are measured against: an accurate reference, or an exact solution that the user gives."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from brote.errors import BroteError, suggestion
from brote.language import _, listing
from brote.model.constants import constant_values, scenario_quantities
from brote.model.editing import plain
from brote.model.evaluation import Array, evaluate
from brote.model.expression import TIME, names_in
from brote.model.meanings import meanings_of, resolver
from brote.model.namespace import Namespace
from brote.model.source import Source
from brote.model.spec import ModelSpec, RunSettings, Scenario, Scope
from brote.model.table import Table
from brote.simulation.outcome import Outcome
from brote.simulation.runner import Request, simulate

# A method with its tolerance, and a looser one whose distance from it is taken for its error. The second pair is
# for stiff models, and the third for those with jumps in the state.
_REFERENCES = (
    (("rk89", 1e-14), ("rk78", 1e-13)),
    (("stiff", 1e-13), ("stiff", 1e-12)),
    (("auto", 1e-9), ("auto", 1e-8)),
)
ROUNDING = 1e-15
_NEGLIGIBLE = 1e-12  # of the largest compartment


@dataclass(frozen=True)
class Problem:
    """One scenario, to be solved with any settings."""

    spec: ModelSpec
    scenario: Scenario

    def solver(self, settings: RunSettings) -> Callable[[Array], Outcome]:
        """A function from output times to a run."""
        spec = replace(self.spec, run=settings, scenarios=(self.scenario,))
        request = Request({}, record=spec.compartments, check_step=False)
        return lambda times: simulate(spec, replace(request, times=times)).outcomes[self.scenario.name]


@dataclass(frozen=True)
class Reference:
    settings: RunSettings
    outcome: Outcome
    accuracy: float  # its estimated error, as a share of each compartment's largest value


@dataclass(frozen=True)
class Truth:
    """`by_stratum` is [compartment, stratum, time]: the exact solution where there is one, else the reference."""

    by_stratum: Array
    reference: Reference | None
    exact: Mapping[str, str]
    exact_gap: float | None  # between the exact solution and the reference
    warnings: tuple[str, ...]

    @cached_property
    def values(self) -> Array:
        """[compartment, time], summed over any groups."""
        return np.asarray(self.by_stratum.sum(axis=1))

    @property
    def accuracy(self) -> float:
        return self.reference.accuracy if self.reference and len(self.exact) < len(self.values) else ROUNDING


def values_of(outcome: Outcome) -> Array:
    return np.concatenate(list(outcome.series.values()))


def strata_of(outcome: Outcome) -> Array:
    """[compartment, stratum, time]; a model with no groups has one stratum."""
    return np.array([each.reshape(-1, each.shape[-1]) for each in (outcome.strata or outcome).series.values()])


def largest_gaps(first: Array, second: Array) -> Array:
    """[compartment, time], in any stratum or in their sum. In the sum alone, errors of migration would cancel."""
    gaps = first - second
    return np.asarray(np.maximum(np.abs(gaps).max(axis=1), np.abs(gaps.sum(axis=1))))


def sizes_of(values: Array) -> Array:
    """Each compartment's largest value, [compartment, 1], which relative errors are shares of."""
    largest = np.abs(values).max(axis=1, keepdims=True)
    return np.asarray(np.maximum(largest, largest.max() * _NEGLIGIBLE or 1))


def truth_of(problem: Problem, times: Array, exact: Mapping[str, Any]) -> Truth:
    compartments = problem.spec.compartments
    formulas = {plain(str(key)): plain(value) for key, value in exact.items()}
    known = dict(_exact_values(problem, times, formulas))
    texts = {key: str(value) for key, value in formulas.items()}
    try:
        reference = _reference(problem, times)
    except BroteError as error:
        if len(known) < len(compartments):
            raise error.adding(_("So there is no accurate solution to compare the methods with.")) from None
        warning = _("the exact solution could not be checked: {fault}", fault=error.message)
        return Truth(np.array([known[key] for key in compartments]), None, texts, None, (warning,))
    solved = strata_of(reference.outcome)
    values = np.array([known.get(key, row) for key, row in zip(compartments, solved, strict=True)])
    gaps = largest_gaps(values, solved) / sizes_of(solved.sum(axis=1))
    warnings = []
    for row in np.flatnonzero(gaps.max(axis=1) > max(100 * reference.accuracy, 1e-11)):
        at = gaps[row].argmax()
        stratum = np.abs(values - solved)[row, :, at].argmax()
        message = _(
            'the exact solution of "{name}" disagrees with the model: at t = {t:.6g} it is {exact:.12g}, and an '
            "accurate solver gives {solved:.12g}. Check the formula, since the errors are measured against it.",
            name=compartments[row],
            t=times[at],
            exact=values[row, stratum, at],
            solved=solved[row, stratum, at],
        )
        warnings.append(message)
    return Truth(values, reference, texts, float(gaps.max()) if known else None, tuple(warnings))


def _reference(problem: Problem, times: Array) -> Reference:
    faults = []
    for pair in _REFERENCES:
        best, witness = (replace(problem.spec.run, method=key, rtol=rtol, step=None, atol=None) for key, rtol in pair)
        try:
            outcome, other = problem.solver(best)(times), problem.solver(witness)(times)
        except BroteError as error:
            faults.append(error)
        else:
            gap = largest_gaps(strata_of(outcome), strata_of(other)) / sizes_of(values_of(outcome))
            return Reference(best, outcome, max(float(gap.max()), 10 * ROUNDING))
    raise faults[-1]


def _exact_values(problem: Problem, times: Array, formulas: Mapping[str, Any]) -> Iterator[tuple[str, Array]]:
    """Parameters have their values in the scenario, before any change."""
    spec = problem.spec
    quantities = scenario_quantities(spec, problem.scenario)
    constants = {key: value[..., None] for key, value in constant_values(spec.source, quantities).items()}
    table = Table(Source({"exact": formulas}), ("exact",), formulas)
    for key in formulas:
        if key not in spec.compartments:
            message = _('there is no compartment "{name}".', name=key)
            raise table.error(key, f"{message} {suggestion(key, spec.compartments)}")
        written = Namespace.of(spec).read(table, key, Scope.DYNAMIC)
        formula = resolver(spec, meanings_of(spec, quantities, {}, spec.living))(written)
        if states := [each for each in names_in(formula) if each != TIME.value]:
            message = _(
                "an exact solution may use only t and parameters, and this uses {names}.", names=listing(states)
            )
            raise table.error(key, message)
        values = evaluate(formula, {**constants, TIME.value: times}, trailing=2)
        values = np.broadcast_to(values, (*spec.sizes, 1, times.size)).reshape(-1, times.size)
        if not np.isfinite(values).all():
            t = times[np.isfinite(values).all(axis=0).argmin()]
            raise table.error(key, _("this has no finite value at t = {t:.6g}. Give it one with if(…).", t=t))
        yield key, values
