"""Analysing the scenarios of a model: numbers first, then the formulas that the time allows."""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from brote.analysis.branches import MAX_VALUES, bifurcation
from brote.analysis.document import Explanation
from brote.analysis.dynamics import Dynamics
from brote.analysis.findings import Findings
from brote.analysis.inquiry import Inquiry, without_infection
from brote.analysis.invasion import Invasion
from brote.analysis.verdict import give_verdict
from brote.errors import BroteError
from brote.language import _
from brote.model.editing import settable
from brote.model.evaluation import Array
from brote.model.spec import ModelSpec, Scenario, initial_name

MAX_COMPARTMENTS = 100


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
    findings, inquiries = {}, {}
    for scenario in scenarios:
        dynamics = Dynamics(spec, scenario)
        if dynamics.infections:
            try:
                inquiries[scenario.name] = Inquiry(Invasion(dynamics))
            except BroteError as error:
                raise error.adding(
                    _("This happens with no infection, while seeking the disease-free equilibrium.")
                ) from None
            findings[scenario.name] = inquiries[scenario.name].answer()
            give_verdict(findings[scenario.name])
        else:
            findings[scenario.name] = without_infection(dynamics)
        progress(1)
    distinct = _share_formulas(findings)
    if seconds > 0:
        began = time.monotonic()
        from brote.analysis.derivation import derive

        # Loading SymPy is part of the wait, and so is stopping it.
        left = 0.95 * seconds - (time.monotonic() - began)
        derive({label: findings[label] for label in distinct}, inquiries, left)
        for found in findings.values():
            _note_missing_formulas(found)
    bifurcations = {
        label: bifurcation(found.dynamics, key, values, progress)
        for label, found in findings.items()
        for key, values in along
    }
    return Explanation(spec, findings, bifurcations)


def _share_formulas(findings: dict[str, Findings]) -> list[str]:
    """Scenarios with the same lasting equations get one set of formulas. Returns the first of each kind."""
    distinct: dict[object, str] = {}
    for label, found in findings.items():
        dynamics = found.dynamics
        passing = {e.key(key) for e in dynamics.spec.interventions if e not in dynamics.lasting for key in e.numbers}
        passing.update(map(initial_name, dynamics.names))
        inputs = [float(value) for key, value in dynamics.constants().items() if key not in passing]
        states = [f"{level:.7g}" for each in (found.disease_free, *found.equilibria) if each for level in each.state]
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
    if found.equilibria and not (formulas.equilibria and all(formulas.equilibria)):
        found.notes.append(_("No short formula was found for some equilibria, so they are given as numbers."))
