"""Spending the time for symbolic work: every scenario's R0 comes before any equilibrium."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial

from brote.analysis.budget import Budget
from brote.analysis.equilibrium_formulas import endemic_formulas, plain_formulas
from brote.analysis.findings import Findings
from brote.analysis.invasion import Invasion, Threshold
from brote.analysis.r0_formula import R0Formulas

_SPENT = 0.9  # the rest is for stopping SymPy, and for printing the formulas found


def derive(findings: dict[str, Findings], starts: Mapping[str, tuple[Invasion, Threshold]], seconds: float) -> None:
    """`starts` has the scenarios in which R0 is wanted. With groups, only that and its matrices are."""
    budget = Budget(seconds * _SPENT)
    working = {label: R0Formulas(*starts[label]) for label in findings if label in starts}
    for position, (label, work) in enumerate(working.items()):
        found, formulas, budget.ran_out = findings[label], findings[label].formulas, False
        share = 0.8 / (len(working) - position)
        formulas.symbols = work.symbols
        if not found.dynamics.spec.axes:
            formulas.disease_free = budget.attempt(work.disease_free, share) or {}
        if not budget.ran_out:
            formulas.matrices = budget.attempt(work.matrices, share) or {}
        if formulas.matrices and found.r0 is not None:
            formulas.r0 = budget.attempt(work.r0, share)
            wanted = "FV^-1" in found.matrices and not budget.ran_out
            if wanted and (generations := budget.attempt(work.generations, share)):
                formulas.matrices["FV^-1"] = generations
        if formulas.r0 and (shape := found.closed_form):
            formulas.threshold = budget.attempt(partial(work.threshold, shape.susceptible), share)
        formulas.out_of_time = budget.ran_out
    waiting = [label for label in findings if findings[label].equilibria and not findings[label].formulas.out_of_time]
    waiting = [label for label in waiting if not findings[label].dynamics.spec.axes]
    for position, label in enumerate(waiting):
        found, budget.ran_out = findings[label], False
        if label in working:
            solve = partial(endemic_formulas, working[label], found.equilibria, in_r0=found.formulas.r0 is not None)
        else:
            solve = partial(plain_formulas, found.dynamics, found.dynamics.constants(), found.equilibria)
        found.formulas.equilibria = budget.attempt(solve, 1 / (len(waiting) - position)) or []
        found.formulas.out_of_time = budget.ran_out
