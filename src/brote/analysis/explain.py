"""Analysing the scenarios of a model: numbers first, then the formulas that the time allows."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial

import numpy as np

from brote.analysis.branches import MAX_VALUES, Bifurcation, bifurcation
from brote.analysis.document import Explanation
from brote.analysis.dynamics import Dynamics
from brote.analysis.findings import Findings
from brote.analysis.grouped.dynamics import GroupedDynamics
from brote.analysis.grouped.inquiry import GroupedInquiry
from brote.analysis.grouped.written_out import MOST_STRATA_IN_A_FORMULA, why_not_written_out, written_out
from brote.analysis.inquiry import Inquiry, all_equilibria, without_infection
from brote.analysis.invasion import Invasion, Threshold
from brote.analysis.verdict import give_verdict
from brote.errors import BroteError
from brote.language import _
from brote.model.editing import settable
from brote.model.evaluation import Array
from brote.model.spec import ModelSpec, Scenario, initial_name

MAX_COMPARTMENTS = 100

# The findings, where the formula of R0 starts from, and how to follow the equilibria along a parameter.
_Examined = tuple[
    Findings, tuple[Invasion, Threshold] | None, Callable[[str, Array, Callable[[int], None]], Bifurcation]
]


def explain(
    spec: ModelSpec,
    scenarios: Sequence[Scenario],
    varied: Mapping[str, Array],
    seconds: float,
    progress: Callable[[int], None],
) -> Explanation:
    """`varied` has at most one parameter, along which the equilibria are followed. `seconds` is for formulas."""
    if len(varied) > 1 or any(not 2 <= np.unique(values).size <= MAX_VALUES for values in varied.values()):
        raise BroteError(_("vary one parameter, over 2 to {limit} different values.", limit=MAX_VALUES))
    along = [(settable(spec, key), values) for key, values in varied.items()]
    if len(spec.compartments) > MAX_COMPARTMENTS:
        message = _("analysis takes models of up to {limit} compartments.", limit=MAX_COMPARTMENTS)
        raise spec.source.error(("compartments",), message, on_key=True)
    findings, starts, followers = {}, {}, {}
    for scenario in scenarios:
        found, start, followers[scenario.name] = (_with_groups if spec.axes else _without_groups)(spec, scenario)
        findings[scenario.name] = found
        if found.dynamics.infections:
            give_verdict(found)
        if start and found.matrices:
            starts[scenario.name] = start
        progress(1)
    distinct = _share_formulas(findings)
    if seconds > 0 and (starts or not spec.axes):
        began = time.monotonic()
        from brote.analysis.derivation import derive

        # Loading SymPy is part of the wait, and so is stopping it. But a slow first load must not cost the formulas.
        left = max(0.95 * seconds - (time.monotonic() - began), seconds / 2)
        derive({label: findings[label] for label in distinct}, starts, left)
    for found in findings.values() if seconds > 0 else ():
        _note_missing_formulas(found)
    bifurcations = {
        label: follow(key, values, progress) for label, follow in followers.items() for key, values in along
    }
    return Explanation(spec, findings, bifurcations)


@contextmanager
def _seeking_no_infection() -> Iterator[None]:
    try:
        yield
    except BroteError as error:
        raise error.adding(_("This happens with no infection, while seeking the disease-free equilibrium.")) from None


def _without_groups(spec: ModelSpec, scenario: Scenario) -> _Examined:
    dynamics = Dynamics(spec, scenario)
    if not dynamics.infections:
        found = without_infection(dynamics, partial(all_equilibria, dynamics))
        return found, None, partial(bifurcation, dynamics, invasion=None)
    with _seeking_no_infection():
        inquiry = Inquiry(Invasion(dynamics))
    return inquiry.answer(), (inquiry.invasion, inquiry.base), partial(bifurcation, dynamics, invasion=inquiry.invasion)


def _with_groups(spec: ModelSpec, scenario: Scenario) -> _Examined:
    dynamics = GroupedDynamics(spec, scenario)
    flat = written_out(dynamics)

    def follow(key: str, values: Array, progress: Callable[[int], None]) -> Bifurcation:
        if flat is None:
            raise BroteError(_("the equilibria cannot be followed.") + " " + why_not_written_out())
        return flat.along(key, values, progress)

    if not dynamics.infections:
        return without_infection(dynamics, flat.all_equilibria if flat else None), None, follow
    with _seeking_no_infection():
        inquiry = GroupedInquiry(dynamics, flat)
    found = inquiry.answer()
    small = flat is not None and found.matrices and dynamics.strata <= MOST_STRATA_IN_A_FORMULA
    return found, (flat.invasion, flat.base) if flat and small else None, follow


def _share_formulas(findings: dict[str, Findings]) -> list[str]:
    """Scenarios with the same lasting equations get one set of formulas. Returns the first of each kind."""
    distinct: dict[object, str] = {}
    for label, found in findings.items():
        dynamics = found.dynamics
        passing = {e.key(key) for e in dynamics.spec.interventions if e not in dynamics.lasting for key in e.numbers}
        passing.update(map(initial_name, dynamics.names))
        inputs = [value.tobytes() for key, value in dynamics.constants().items() if key not in passing]
        states = [
            f"{level:.7g}" for each in (found.disease_free, *found.equilibria) if each for level in each.state.flat
        ]
        first = distinct.setdefault(
            (dynamics.flows, *(each.name for each in dynamics.lasting), *inputs, *states), label
        )
        found.formulas = findings[first].formulas
    return list(distinct.values())


def _note_missing_formulas(found: Findings) -> None:
    formulas = found.formulas
    if formulas.out_of_time:
        found.notes.append(
            _("The time allowed for formulas ran out, so some results are numbers only. --budget allows more.")
        )
        return
    if found.r0 is not None and formulas.r0 is None:
        found.notes.append(_("No short formula was found for R0, so it is given as a number."))
    if found.equilibria and not found.dynamics.spec.axes and not (formulas.equilibria and all(formulas.equilibria)):
        found.notes.append(_("No short formula was found for some equilibria, so they are given as numbers."))
