"""libSBML's formulas to expression trees, with function definitions written out."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import reduce
from itertools import pairwise
from typing import Any

from brote.exchange.library import libsbml
from brote.exchange.opening import MAX_FORMULA_ELEMENTS, SbmlFile, too_long
from brote.language import _
from brote.model.expression import ONE, TIME, ZERO, Expr, apply, fold, name, number, substitute, total, where
from brote.model.functions import FUNCTIONS

_MOST_NESTED_FUNCTIONS = 50
_AVOGADRO = 6.02214179e23  # as SBML defines it
_UNDEFINED = ZERO / ZERO

_CALLED = {
    **{op.upper(): op for op in ("abs", "floor", "exp", "ln", "sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{"CEILING": "ceil", "ARCSIN": "asin", "ARCCOS": "acos", "ARCTAN": "atan"},
}
_RELATIONS = {"LT": "<", "LEQ": "<=", "GT": ">", "GEQ": ">=", "EQ": "==", "NEQ": "!="}
_RECIPROCALS = {"SEC": "cos", "CSC": "sin", "COT": "tan", "SECH": "cosh", "CSCH": "sinh", "COTH": "tanh"}


def _quotient(x: Expr, y: Expr) -> Expr:
    """Towards zero."""
    return where(x / y < 0, -apply("floor", -(x / y)), apply("floor", x / y))


def _arcsinh(x: Expr) -> Expr:
    positive = apply("log", apply("abs", x) + apply("sqrt", x * x + 1))
    return where(x < 0, -positive, positive)


def _arccosh(x: Expr) -> Expr:
    return apply("log", x + apply("sqrt", x * x - 1))


def _arctanh(x: Expr) -> Expr:
    return apply("log", (ONE + x) / (ONE - x)) / 2


def _logarithm(base: Expr, x: Expr) -> Expr:
    special = {number(10): "log10", number(2): "log2"}
    return apply(special[base], x) if base in special else apply("log", x) / apply("log", base)


def _piecewise(*args: Expr) -> Expr:
    result = args[-1] if len(args) % 2 else _UNDEFINED
    for value, condition in reversed(list(zip(args[::2], args[1::2], strict=False))):
        result = where(condition, value, result)
    return result


def _relation(op: str) -> Callable[..., Expr]:
    return lambda first, second, *more: reduce(
        Expr.__and__, (apply(op, *pair) for pair in pairwise((first, second, *more)))
    )


def _reciprocal(op: str) -> Callable[..., Expr]:
    return lambda x: ONE / apply(op, x)


def _call(op: str) -> Callable[..., Expr]:
    return lambda x: FUNCTIONS[op].build(x)


# By libSBML's names for them. A wrong number of values is a TypeError.
_OPERATIONS: dict[str, Callable[..., Expr]] = {
    "PLUS": lambda *args: total(args),
    "TIMES": lambda *args: reduce(Expr.__mul__, args, ONE),
    "MINUS": lambda x, y=None: -x if y is None else x - y,
    "DIVIDE": lambda x, y: x if y is ONE else x / y,
    **dict.fromkeys(("POWER", "FUNCTION_POWER"), lambda x, y: apply("^", x, y)),
    "NAME_TIME": lambda: TIME,
    "NAME_AVOGADRO": lambda: number(_AVOGADRO),
    "CONSTANT_E": lambda: apply("exp", 1),
    "CONSTANT_PI": lambda: number(math.pi),
    "CONSTANT_TRUE": lambda: ONE,
    "CONSTANT_FALSE": lambda: ZERO,
    "LOGICAL_AND": lambda *args: reduce(Expr.__and__, args) if args else ONE,
    "LOGICAL_OR": lambda *args: reduce(Expr.__or__, args) if args else ZERO,
    "LOGICAL_XOR": lambda *args: reduce(lambda x, y: (x & ~y) | (~x & y), args) if args else ZERO,
    "LOGICAL_NOT": lambda x: ~x,
    "LOGICAL_IMPLIES": lambda x, y: ~x | y,
    **{f"RELATIONAL_{key}": _relation(op) for key, op in _RELATIONS.items()},
    **{f"FUNCTION_{key}": _call(op) for key, op in _CALLED.items()},
    **{f"FUNCTION_{key}": _reciprocal(op) for key, op in _RECIPROCALS.items()},
    "FUNCTION_ARCSEC": lambda x: apply("acos", ONE / x),
    "FUNCTION_ARCCSC": lambda x: apply("asin", ONE / x),
    "FUNCTION_ARCCOT": lambda x: apply("atan", ONE / x),
    "FUNCTION_ARCSINH": _arcsinh,
    "FUNCTION_ARCCOSH": _arccosh,
    "FUNCTION_ARCTANH": _arctanh,
    "FUNCTION_ARCCSCH": lambda x: _arcsinh(ONE / x),
    "FUNCTION_ARCSECH": lambda x: _arccosh(ONE / x),
    "FUNCTION_ARCCOTH": lambda x: _arctanh(ONE / x),
    "FUNCTION_MIN": FUNCTIONS["min"].build,
    "FUNCTION_MAX": FUNCTIONS["max"].build,
    "FUNCTION_QUOTIENT": _quotient,
    "FUNCTION_REM": lambda x, y: x - y * _quotient(x, y),
    "FUNCTION_ROOT": lambda degree, x: apply("sqrt", x) if degree is number(2) else apply("^", x, ONE / degree),
    "FUNCTION_LOG": _logarithm,
    "FUNCTION_PIECEWISE": _piecewise,
}


def written_size(expression: Expr) -> int:
    """How many nodes it has once written out, where shared parts are repeated."""
    sizes: dict[Expr, int] = {}
    return fold(expression, lambda node, args: 1 + sum(args), sizes)


class MathReader:
    """`rate_of` gives the slope of what an identifier stands for."""

    def __init__(self, file: SbmlFile, rate_of: Callable[[str, int], Expr]) -> None:
        self._file, self._library, self._rate_of = file, libsbml(), rate_of
        self._operations = {getattr(self._library, f"AST_{key}"): build for key, build in _OPERATIONS.items()}
        self._definitions = {each.getId(): each for each in file.model.getListOfFunctionDefinitions()}
        self._bodies: dict[str, Expr] = {}
        self._calling: list[str] = []

    def read(self, element: Any, meaning: Callable[[str, int], Expr]) -> Expr:
        """The formula of an element. `meaning` takes an identifier, and the line to blame if it is unknown."""
        if element is None or not element.isSetMath():
            line = element.getLine() if element is not None else 0
            raise self._file.error(line, _("this element has no formula. Give it one, or remove it."))
        return self._tree(element.getMath(), element.getLine(), meaning)

    def _tree(self, root: Any, line: int, meaning: Callable[[str, int], Expr]) -> Expr:
        # Without recursion: libSBML makes a long sum into a deep tree.
        nodes = [root]
        for node in nodes:
            nodes.extend(map(node.getChild, range(node.getNumChildren())))
        built: list[Expr] = [ZERO] * len(nodes)
        end = len(nodes)
        for index in reversed(range(len(nodes))):
            start = end - nodes[index].getNumChildren()
            built[index], end = self._node(nodes[index], built[start:end], line, meaning), start
        return self._bounded(built[0], line)

    def _bounded(self, expression: Expr, line: int) -> Expr:
        if written_size(expression) > MAX_FORMULA_ELEMENTS:
            raise self._file.error(line, too_long())
        return expression

    def _node(self, node: Any, args: Sequence[Expr], line: int, meaning: Callable[[str, int], Expr]) -> Expr:
        kind, library = node.getType(), self._library
        if node.isNumber():
            return self._number(node, line)
        if kind == library.AST_NAME:
            return meaning(node.getName(), line)
        if self._is_rate(node):
            if self._calling or len(args) != 1 or node.getChild(0).getType() != library.AST_NAME:
                raise self._file.refusal(line, _("rateOf inside a function, or of anything but a name"))
            return self._rate_of(node.getChild(0).getName(), line)
        if kind == library.AST_FUNCTION:
            return self._called(node.getName(), args, line)
        label = "delay" if kind == library.AST_FUNCTION_DELAY else node.getName() or node.getOperatorName()
        if kind not in self._operations:
            raise self._file.refusal(line, _('the function "{name}"', name=label))
        try:
            return self._operations[kind](*args)
        except TypeError:
            raise self._file.error(line, _wrong_count(label, len(args))) from None

    def _number(self, node: Any, line: int) -> Expr:
        if node.isRational():
            return number(node.getNumerator()) / float(node.getDenominator())
        value = node.getValue()
        if node.getType() == self._library.AST_REAL_E:
            value = float(f"{value:.15g}")  # without the rounding of mantissa times power
        if math.isinf(value):
            raise self._file.refusal(line, _("an infinite number"))
        return _UNDEFINED if math.isnan(value) else number(value)

    def _is_rate(self, node: Any) -> bool:
        """Level 2 has no rateOf, so COPASI writes an empty function and says in a note what it means."""
        if node.getType() == self._library.AST_FUNCTION and node.getName() in self._definitions:
            return "wiki/Derivative" in self._definitions[node.getName()].getAnnotationString()
        return bool(node.getType() == self._library.AST_FUNCTION_RATE_OF)

    def _called(self, function: str, args: Sequence[Expr], line: int) -> Expr:
        definition = self._definitions.get(function)
        if definition is None or definition.getBody() is None:
            raise self._file.error(line, undefined(function))
        if "sbml.org/annotations/distribution" in definition.getAnnotationString():
            raise self._file.refusal(line, _('the random function "{name}"', name=function))
        if definition.getNumArguments() != len(args):
            raise self._file.error(line, _wrong_count(function, len(args)))
        if function not in self._bodies:
            self._bodies[function] = self._body(definition)
        given = {f"#argument:{index}": arg for index, arg in enumerate(args)}
        return self._bounded(substitute(self._bodies[function], given), line)

    def _body(self, definition: Any) -> Expr:
        if definition.getId() in self._calling or len(self._calling) >= _MOST_NESTED_FUNCTIONS:
            message = _(
                'the function "{name}" calls itself, or functions are nested over {limit} deep. Write it out.',
                name=definition.getId(),
                limit=_MOST_NESTED_FUNCTIONS,
            )
            raise self._file.error(definition.getLine(), message)
        places = {definition.getArgument(index).getName(): index for index in range(definition.getNumArguments())}

        def argument(word: str, line: int) -> Expr:
            if word not in places:
                raise self._file.error(line, undefined(word))
            return name(f"#argument:{places[word]}")

        self._calling.append(definition.getId())
        body = self._tree(definition.getBody(), definition.getLine(), argument)
        self._calling.pop()
        return body


def undefined(word: str) -> str:
    return _('this uses "{name}", which the file does not define. Add it, or correct the name.', name=word)


def _wrong_count(function: str, given: int) -> str:
    return _('"{name}" cannot take {given} value(s). Correct the formula.', name=function, given=given)
