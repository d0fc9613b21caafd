"""Our expression trees to SymPy's and back. No text is ever handed to SymPy."""

from __future__ import annotations

import math
import operator
from collections.abc import Sequence
from fractions import Fraction
from functools import reduce
from typing import Any, TypeAlias

import sympy

from brote.model.evaluation import Values, evaluate
from brote.model.expression import LOGICAL, ONE, Expr, apply, fold, name, number, walk

Symbolic: TypeAlias = Any

_LONGEST = 400  # nodes in a formula; nobody reads more
_OPERATORS: dict[str, Any] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "neg": operator.neg,
}


class NoFormulaError(Exception):
    """The answer has no closed form that Brote can find or show."""


def symbol(key: str) -> Symbolic:
    return sympy.Symbol(key)


def to_sympy(expression: Expr, at: Values) -> Symbolic:
    """Conditions take the branch that is in force `at` these values."""

    def visit(node: Expr, args: Sequence[Symbolic]) -> Symbolic:
        if node.op == "number" or node.op in LOGICAL or node.op == "floor":
            return _exact(float(evaluate(node, at)))
        if not args:
            return symbol(node.value)
        if node.op == "if":
            return args[1] if evaluate(node.args[0], at) else args[2]
        if node.op in ("min", "max", "abs"):
            return args[0] if evaluate(node, at) == evaluate(node.args[0], at) else args[1] if args[1:] else -args[0]
        if node.op == "^":
            if args[1].is_number and abs(args[1]) > 100:
                raise NoFormulaError
            return args[0] ** args[1]
        if node.op in ("log2", "log10"):
            return sympy.log(args[0], int(node.op[3:]))
        return (_OPERATORS.get(node.op) or getattr(sympy, node.op))(*args)

    return fold(expression, visit)


def _exact(value: float) -> Symbolic:
    if value == math.pi:
        return sympy.pi
    simple = Fraction(value).limit_denominator(10_000)
    return sympy.Rational(simple if math.isclose(simple, value, rel_tol=1e-15) else Fraction(repr(value)))


def from_sympy(formula: Symbolic, at: Values) -> Expr:
    """As a person would write it: one fraction, with each bracket turned to be positive `at` these values."""
    if sympy.count_ops(formula) > _LONGEST:
        raise NoFormulaError
    return _converted(formula, at)


def _converted(formula: Symbolic, at: Values) -> Expr:
    if formula.is_Symbol:
        return name(formula.name)
    if formula.is_Add:
        return _sum([_product(term, at) for term in formula.as_ordered_terms()])
    if formula.is_Mul or formula.is_Rational or (formula.is_Pow and formula.exp.is_negative):
        return _sum([_product(formula, at)])
    if formula.is_NumberSymbol:
        return number(float(formula))
    args = [_converted(arg, at) for arg in formula.args]
    if formula.is_Pow:
        return apply("sqrt", args[0]) if formula.exp == sympy.S.Half else apply("^", *args)
    op = type(formula).__name__.lower()
    if op == "max":
        return reduce(lambda left, right: apply("max", left, right), args)
    if op not in ("exp", "log", "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh"):
        raise NoFormulaError
    return apply(op, *args)


def _sum(terms: list[tuple[bool, Expr]]) -> Expr:
    (negative, first), *rest = sorted(terms, key=lambda term: term[0])
    return reduce(lambda left, term: left - term[1] if term[0] else left + term[1], rest, -first if negative else first)


def _product(formula: Symbolic, at: Values) -> tuple[bool, Expr]:
    """Whether it has a minus sign, and the rest."""
    coefficient, rest = formula.as_coeff_Mul()
    if not coefficient.is_Rational:
        raise NoFormulaError
    negative = bool(coefficient < 0)
    above: list[Expr] = []
    below: list[Expr] = []
    for factor in rest.as_ordered_factors() if rest != 1 else ():
        base, exponent = factor.as_base_exp()
        inverse = bool(exponent.is_negative)
        if base.is_Add and exponent.is_Integer:
            scale = _decimal_scale(base)
            base, coefficient = base / scale, coefficient * scale**exponent
            if evaluate(_converted(base, at), at) < 0:
                base, negative = -base, negative ^ bool(exponent % 2)
        (below if inverse else above).append(_converted(sympy.Pow(base, -exponent if inverse else exponent), at))
    whole, parts = abs(coefficient.p), coefficient.q
    if 10**6 % parts == 0 and not (whole == 1 and parts == 2 and above):
        whole, parts = whole / parts, 1
    top, bottom = (reduce(Expr.__mul__, each, number(first)) for first, each in ((whole, above), (parts, below)))
    return negative, top if bottom is ONE else top / bottom


def _decimal_scale(bracket: Symbolic) -> Symbolic:
    """Factoring turns gamma + 0.01 into 100 * gamma + 1. This is the 100."""
    constant, rest = bracket.as_coeff_Add()
    scale, *others = {abs(term.as_coeff_Mul()[0]) for term in sympy.Add.make_args(rest)}
    return scale if constant and not others and scale.is_Integer and 10**6 % scale == 0 else sympy.S.One


def shortest(*formulas: Symbolic) -> Symbolic:
    return min(formulas, key=sympy.count_ops)


def agrees(formula: Expr, at: Values, value: float, scale: float = 0.0) -> bool:
    known = all(node.value in at for node in walk(formula) if node.op == "name")
    return known and abs(float(evaluate(formula, at)) - value) <= 1e-7 * abs(value) + 1e-11 * scale
