"""The disease-free equilibrium, F, V and R0 as formulas in the user's own names."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

import numpy as np
import sympy

from brote.analysis.algebra import NoFormulaError, Symbolic, agrees, from_sympy, shortest, symbol, to_sympy
from brote.analysis.dynamics import Mask
from brote.analysis.invasion import Invasion, Threshold
from brote.analysis.numerics import blocks, reachable
from brote.model.expression import LIVING, TIME, Expr
from brote.model.spec import Flow

Matrix = list[list[Expr]]


class R0Formulas:
    """`symbols` gains the value of each name that a formula needs and the model lacks, such as a population's size."""

    def __init__(self, invasion: Invasion, found: Threshold) -> None:
        self.invasion, self.dynamics, self.found = invasion, invasion.dynamics, found
        self.symbols: dict[str, float] = {}
        self.at = self.dynamics.values(found.constants, self.dynamics.on_arrival(found.disease_free.state))
        self._absent = {symbol(key): sympy.S.Zero for key in self.dynamics.infected}

    def converted(self, expression: Expr) -> Symbolic:
        return to_sympy(expression, self.at).xreplace({symbol(TIME.value): sympy.S.Zero})

    def written(self, formula: Symbolic) -> Expr:
        return from_sympy(formula, self.known)

    @property
    def known(self) -> dict[str, Any]:
        return {**self.at, **self.symbols}

    def stand_in(self, wanted: str, value: float) -> Symbolic:
        """A symbol for this value: a parameter of that name if it has the value, else a name that is free."""
        while wanted in self.known and not math.isclose(self.known[wanted], value, rel_tol=1e-9):
            wanted += "_0"
        if wanted not in self.found.constants:
            self.symbols[wanted] = float(f"{value:.14g}")
        return symbol(wanted)

    def totals(self, rates: dict[str, Symbolic], state: Any) -> list[Symbolic]:
        """An equation for the size of each population whose rates add up to nothing."""
        dynamics, equations = self.dynamics, []
        for group in self.invasion.populations.groups:
            members = [dynamics.names[index] for index in group if dynamics.names[index] in rates]
            if members and sympy.cancel(sympy.Add(*(rates[key] for key in members))) == 0:
                size = float(sum(state[dynamics.names.index(key)] for key in members))
                everyone = math.isclose(size, float(self.at[LIVING.value]), rel_tol=1e-9)
                wanted = members[0] if len(group) == 1 else "N" if everyone else dynamics.size_name(members)
                equations.append(sympy.Add(*map(symbol, members)) - self.stand_in(wanted, size))
        return equations

    @cached_property
    def _moves(self) -> dict[Flow, Symbolic]:
        """The flows that go on without infection, and their rates then."""
        dynamics = self.dynamics
        moves = [f for f in dynamics.flows if f.source not in dynamics.infected and f.target not in dynamics.infected]
        rates = {flow: self.converted(dynamics.explicit(flow.rate)).xreplace(self._absent) for flow in moves}
        return {flow: rate for flow, rate in rates.items() if rate != 0}

    @cached_property
    def _peopled(self) -> Mask:
        """The compartments that can have anyone in them at the disease-free equilibrium."""
        dynamics, ends = self.dynamics, {(flow.source, flow.target) for flow in self._moves}
        links = np.array([[(a, b) in ends for b in dynamics.names] for a in dynamics.names])
        filled = (self.found.disease_free.all_susceptible != 0) | dynamics.mask([b or "" for a, b in ends if not a])
        return np.asarray(reachable(links)[filled & ~dynamics.mask(dynamics.infected)].any(axis=0))

    @cached_property
    def exact_state(self) -> dict[str, Symbolic] | None:
        """The disease-free equilibrium, if the equations of the uninfected are linear and settle it."""
        dynamics, free, peopled = self.dynamics, self.found.disease_free, self._peopled
        unknown = [key for key, some in zip(dynamics.names, peopled, strict=True) if some and key in dynamics.active]
        empty = {key: sympy.S.Zero for key, some in zip(dynamics.names, peopled, strict=True) if not some}
        zeros = {symbol(key): zero for key, zero in empty.items()}
        flows = {flow: rate.xreplace(zeros) for flow, rate in self._moves.items()}
        rates = {
            key: sum(((f.target == key) - (f.source == key)) * rate for f, rate in flows.items()) + sympy.S.Zero
            for key in unknown
        }
        if not free.steady or not unknown:
            return None if unknown else empty
        try:
            equations = [sympy.cancel(rate) for rate in rates.values()] + self.totals(rates, free.state)
            solutions = sympy.linsolve(equations, *map(symbol, unknown))
        except ValueError:  # not linear
            return None
        for solution in solutions:
            state = dict(zip(unknown, map(sympy.factor, solution), strict=True))
            settled = not any(formula.has(*map(symbol, unknown)) for formula in state.values())
            scale = float(np.abs(free.state).max())
            if settled and all(
                agrees(self.written(state[key]), self.known, float(self.at[key]), scale) for key in unknown
            ):
                return empty | state
        return None

    def disease_free(self) -> dict[str, Expr]:
        return {key: self.written(formula) for key, formula in (self.exact_state or {}).items()}

    @cached_property
    def _matrices(self) -> tuple[Any, Any]:
        dynamics, generation, state = self.dynamics, self.invasion.generation, self.exact_state
        # Every flow of the infected vanishes with them, so N can be held still while differentiating.
        rates = [self.converted(dynamics.resolve(flow.rate)) for flow in generation.flows]
        slopes = sympy.Matrix(rates).jacobian(list(self._absent)).subs(self._absent)
        peopled = [key for key, some in zip(dynamics.names, self._peopled, strict=True) if some]
        places = {}
        for key in (*dynamics.names, LIVING.value):
            if not slopes.has(symbol(key)):
                continue
            members = [
                each for each in peopled if each == key or (key == LIVING.value and each not in dynamics.spec.dead)
            ]
            if state is not None:
                places[symbol(key)] = sympy.factor(sympy.Add(*(state[each] for each in members)))
            elif members:
                shown = "N" if members[1:] else members[0]
                places[symbol(key)] = self.stand_in(f"{shown}_dfe", float(self.at[key]))
            else:
                places[symbol(key)] = sympy.S.Zero
        slopes = slopes.xreplace(places)
        new, leaving = (sympy.Matrix(signs.astype(int)) * slopes for signs in (generation.gains, generation.losses))
        return new.applyfunc(sympy.factor), leaving.applyfunc(lambda entry: shortest(entry, sympy.factor(entry)))

    @cached_property
    def _generations(self) -> Any:
        """F·V⁻¹. Long entries are replaced by letters while inverting, which keeps the result in factors."""
        new, leaving = self._matrices
        letters: dict[Symbolic, Symbolic] = {}

        def lettered(entry: Symbolic) -> Symbolic:
            return entry if entry.is_Atom else letters.setdefault(entry, sympy.Dummy())

        product = leaving.applyfunc(lettered).T.LUsolve(new.applyfunc(lettered).T).T
        back = {letter: entry for entry, letter in letters.items()}
        return product.applyfunc(lambda entry: _tidy(entry.xreplace(back)))

    def matrices(self) -> dict[str, Matrix]:
        return {key: self._rows(matrix) for key, matrix in zip(("F", "V"), self._matrices, strict=True)}

    def generations(self) -> Matrix:
        return self._rows(self._generations)

    def _rows(self, matrix: Any) -> Matrix:
        return [[self.written(entry) for entry in row] for row in matrix.tolist()]

    @cached_property
    def exact_r0(self) -> Symbolic:
        matrix = self._generations
        linked = np.array([[entry != 0 for entry in row] for row in matrix.tolist()])
        parts = [matrix.extract(list(block), list(block)) for block in blocks(linked)]
        radii = list(dict.fromkeys(_radius(part) for part in parts if not part.is_zero_matrix)) or [sympy.S.Zero]
        return sympy.Max(*radii, evaluate=False) if radii[1:] else radii[0]

    def r0(self) -> Expr:
        formula = self.written(self.exact_r0)
        if not agrees(formula, self.known, self.found.number):
            raise NoFormulaError
        return formula

    def threshold(self, susceptible: str) -> Expr:
        """The susceptibles at which the effective reproduction number is 1."""
        return self.written(sympy.factor((self.exact_state or {})[susceptible] / self.exact_r0))


def _tidy(formula: Symbolic) -> Symbolic:
    """Factored, unless the sum of the routes of infection is shorter and so clearer."""
    routes = sympy.Add.make_args(sympy.expand_mul(formula, deep=False))
    by_route = sympy.factor_terms(sympy.Add(*map(sympy.factor, routes)))
    return by_route if len(routes) == 1 or sympy.count_ops(by_route) > 80 else shortest(sympy.factor(formula), by_route)


def _radius(block: Any) -> Symbolic:
    """The spectral radius of an irreducible matrix, in the cases where radicals give it."""
    size = block.rows
    if size == 1:
        return block[0, 0]
    sample = {
        each: sympy.Rational(3 + 2 * k, 101 + 7 * k * k) for k, each in enumerate(sorted(block.free_symbols, key=str))
    }
    numbers = np.array(block.xreplace(sample).tolist(), dtype=float)
    rank = np.linalg.matrix_rank(numbers / np.abs(numbers).max(axis=0) / np.abs(numbers).max(axis=1, keepdims=True))
    if rank == 1:
        return _tidy(block.trace())
    # Infection that alternates between hosts and vectors: a power of the matrix falls into simpler blocks.
    for power in (2, 3):
        parts = blocks(np.linalg.matrix_power((numbers != 0).astype(int), power) > 0)
        if len(parts) > 1:
            smallest = min(parts, key=len)
            part = list(smallest)
            inner = _radius((block**power).extract(part, part).applyfunc(_tidy))
            return sympy.Pow(inner, sympy.Rational(1, power), evaluate=False)
    if size > 2:
        raise NoFormulaError
    above, below = zip(*(sympy.fraction(sympy.factor(entry)) for entry in block), strict=True)
    common = sympy.factor(sympy.gcd_list(above) / sympy.lcm_list(below))
    a, b, c, d = (sympy.factor(entry / common) for entry in block)
    root = a + d + sympy.sqrt(sympy.factor_terms(a - d) ** 2 + 4 * b * c)
    return sympy.Mul(*sympy.Mul.make_args(common / 2), root, evaluate=False)
