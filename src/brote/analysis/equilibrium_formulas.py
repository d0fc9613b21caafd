"""Endemic and other equilibria as formulas, each checked against the numbers that were found."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache

import numpy as np
import sympy

from brote.analysis.algebra import NoFormulaError, Symbolic, agrees, from_sympy, shortest, symbol, to_sympy
from brote.analysis.dynamics import Constants, Dynamics
from brote.analysis.equilibria import Equilibrium
from brote.analysis.findings import FORCE
from brote.analysis.r0_formula import R0Formulas
from brote.model.evaluation import Values, evaluate
from brote.model.expression import Expr

Solution = dict[str, Symbolic]

_MOST_FORCES = 2
_MOST_VARIABLES_FOR_SOLVE = 3


def endemic_formulas(formulas: R0Formulas, equilibria: Sequence[Equilibrium], *, in_r0: bool) -> list[dict[str, Expr]]:
    """Given the forces of infection the equations are usually linear, which leaves one equation for each force."""
    dynamics = formulas.dynamics
    variables = list(map(symbol, dynamics.active))
    forces: dict[Symbolic, Symbolic] = {}
    flows = {}
    for flow in dynamics.flows:
        rate = formulas.converted(dynamics.explicit(flow.rate))
        if flow in dynamics.infections and flow.source:
            weight, force = sympy.factor(rate / symbol(flow.source)).as_independent(*variables, as_Add=False)
            rate = weight * symbol(flow.source) * forces.setdefault(force, sympy.Dummy())
        flows[flow] = rate
    rates = {
        key: sympy.Add(*(((flow.target == key) - (flow.source == key)) * rate for flow, rate in flows.items()))
        for key in dynamics.active
    }
    if len(forces) > _MOST_FORCES:
        raise NoFormulaError
    equations = [*rates.values(), *formulas.totals(rates, equilibria[0].state)]
    try:
        (linear,) = sympy.linsolve([sympy.expand(each) for each in equations], *variables)
    except ValueError:
        solutions = _solved_outright(dynamics, formulas.at)
    else:
        solutions = _with_forces_solved(dict(zip(variables, linear, strict=True)), forces)
    if in_r0:
        solutions = [{key: _in_terms_of_r0(each, formulas) for key, each in found.items()} for found in solutions]
    return _matched(dynamics, solutions, equilibria, formulas.known)


def plain_formulas(
    dynamics: Dynamics, constants: Constants, equilibria: Sequence[Equilibrium]
) -> list[dict[str, Expr]]:
    """For a model with no infection."""
    at = dynamics.values(constants, np.nan_to_num(equilibria[0].state))
    return _matched(dynamics, _solved_outright(dynamics, at), equilibria, constants)


def _with_forces_solved(state: dict[Symbolic, Symbolic], forces: dict[Symbolic, Symbolic]) -> list[Solution]:
    unknowns, conditions = list(forces.values()), []
    state = {variable: sympy.factor(formula) for variable, formula in state.items()}
    for force, letter in forces.items():
        numerator = sympy.factor(sympy.numer(sympy.together(_substituted(force, state) / letter - 1)))
        factors = [each.as_base_exp()[0] for each in sympy.Mul.make_args(numerator)]
        conditions.append(sympy.Mul(*(each for each in factors if each.has(*unknowns) and each not in unknowns)))
    if not unknowns or any(sympy.degree(each, letter) > 2 for each in conditions for letter in unknowns):
        raise NoFormulaError
    if len(unknowns) == 1 and sympy.degree(conditions[0], unknowns[0]) == 2:
        return _quadratic_roots(state, next(iter(forces)), unknowns[0], conditions[0])
    roots = sympy.solve(conditions, unknowns, dict=True, simplify=False, check=False)
    return [
        {variable.name: _substituted(formula, root) for variable, formula in state.items()}
        for root in roots
        if any(root.values())
    ]


def _quadratic_roots(
    state: dict[Symbolic, Symbolic], force: Symbolic, letter: Symbolic, condition: Symbolic
) -> list[Solution]:
    """The root is written once, and the rest in terms of it: as the variable that it is, or else as FORCE."""
    a, b, c = map(sympy.factor, sympy.Poly(condition, letter).all_coeffs())
    shown = force if force.is_Symbol else symbol(FORCE)
    others = {
        variable.name: formula.xreplace({letter: shown}) for variable, formula in state.items() if variable != shown
    }
    return [{shown.name: (sign * sympy.sqrt(b**2 - 4 * a * c) - b) / (2 * a), **others} for sign in (1, -1)]


def _substituted(product: Symbolic, values: dict[Symbolic, Symbolic]) -> Symbolic:
    """Factor by factor, which is far quicker than factoring the whole again."""
    powers = (each.as_base_exp() for each in sympy.Mul.make_args(product))
    return sympy.Mul(*(_factored(base.xreplace(values)) ** exponent for base, exponent in powers))


@lru_cache(maxsize=256)
def _factored(formula: Symbolic) -> Symbolic:
    return sympy.factor(formula) if formula.is_rational_function() else formula


def _solved_outright(dynamics: Dynamics, at: Values) -> list[Solution]:
    if len(dynamics.active) > _MOST_VARIABLES_FOR_SOLVE:
        raise NoFormulaError
    rates = [to_sympy(dynamics.explicit(dynamics.rates[key]), at) for key in dynamics.active]
    roots = sympy.solve(rates, list(map(symbol, dynamics.active)), dict=True, simplify=False, check=False)
    return [{key.name: sympy.factor(each) for key, each in root.items()} for root in roots if len(root) == len(rates)]


def _in_terms_of_r0(formula: Symbolic, formulas: R0Formulas) -> Symbolic:
    """Infection persists when R0 − 1 is positive, and that factor is worth seeing."""
    plain = formula != 0 and formula.is_rational_function() and formulas.exact_r0.is_rational_function()
    if not plain or "R0" in formulas.found.constants:
        return formula
    r0, letter = _factored(formulas.exact_r0), formulas.stand_in("R0", formulas.found.number)
    excess = _factored(r0 - 1)
    longest = max(sympy.Mul.make_args(sympy.numer(excess)), key=sympy.count_ops)
    if longest in sympy.Mul.make_args(formula):
        formula = formula / excess * (letter - 1)
    return shortest(formula * r0 / letter, formula)


def _matched(
    dynamics: Dynamics, solutions: Sequence[Solution], equilibria: Sequence[Equilibrium], known: Values
) -> list[dict[str, Expr]]:
    known = {key: value for key, value in known.items() if key not in dynamics.names}
    written = []
    for solution in solutions:
        with suppress(NoFormulaError, KeyError):
            formulas, values = {}, dict(known)
            for key, formula in solution.items():  # each may use those before it
                formulas[key] = from_sympy(formula, values)
                values[key] = evaluate(formulas[key], values)
            written.append((formulas, values))

    def formulas_of(state: dict[str, float], scale: float) -> dict[str, Expr]:
        for formulas, values in written:
            if all(agrees(formulas[key], values, state[key], scale) for key in formulas if key in state):
                return formulas
        return {}

    return [
        formulas_of(dict(zip(dynamics.names, each.state.tolist(), strict=True)), float(np.nanmax(np.abs(each.state))))
        for each in equilibria
    ]
