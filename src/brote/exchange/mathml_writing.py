"""Expression trees to libSBML's formulas. Conditions and numbers are kept apart, as most simulators require."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

from brote.exchange.library import libsbml
from brote.model.expression import LOGICAL, ONE, TIME, ZERO, Expr, apply, fold, rebuild, where
from brote.model.notation import tidied

_TYPES = {
    **{"+": "PLUS", "-": "MINUS", "neg": "MINUS", "*": "TIMES", "/": "DIVIDE", "^": "FUNCTION_POWER"},
    **{"<": "RELATIONAL_LT", "<=": "RELATIONAL_LEQ", ">": "RELATIONAL_GT", ">=": "RELATIONAL_GEQ"},
    **{"==": "RELATIONAL_EQ", "!=": "RELATIONAL_NEQ", "and": "LOGICAL_AND", "or": "LOGICAL_OR", "not": "LOGICAL_NOT"},
    **{"if": "FUNCTION_PIECEWISE", "sqrt": "FUNCTION_ROOT", "log": "FUNCTION_LN"},
    **{"log2": "FUNCTION_LOG", "log10": "FUNCTION_LOG"},
    **{"asin": "FUNCTION_ARCSIN", "acos": "FUNCTION_ARCCOS", "atan": "FUNCTION_ARCTAN"},
}
_QUALIFIERS = {"sqrt": 2, "log2": 2, "log10": 10}


def formula(expression: Expr, ids: Mapping[str, str], *, condition: bool = False) -> Any:
    library = libsbml()

    def node_of(kind: str, *children: Any) -> Any:
        node = library.ASTNode(getattr(library, f"AST_{kind}"))
        for child in children:
            node.addChild(child.deepCopy())
        return node

    def constant(value: float) -> Any:
        node = node_of("CONSTANT_PI" if value == math.pi else "REAL")
        if value != math.pi:
            node.setValue(float(value))
        return node

    def visit(node: Expr, args: Sequence[Any]) -> Any:
        if node.op == "number":
            return constant(node.value)
        if not args:
            leaf = node_of("NAME_TIME" if node is TIME else "NAME")
            leaf.setName("time" if node is TIME else ids[node.value])
            return leaf
        if node.op == "if":
            args = [args[1], args[0], args[2]]
        if node.op in _QUALIFIERS:
            args = [constant(_QUALIFIERS[node.op]), *args]
        return node_of(_TYPES.get(node.op, f"FUNCTION_{node.op.upper()}"), *args)

    typed = fold(tidied(expression), _typed)
    return fold(_as_condition(typed) if condition else _as_number(typed), visit)


def _typed(node: Expr, args: Sequence[Expr]) -> Expr:
    if node.op == "/" and node.value:  # with groups, 0 / 0 is 0
        above, below = map(_as_number, args)
        return above / (below + where(apply("abs", above) + apply("abs", below) > 0, 0, 1))
    conditions = len(args) if node.op in ("and", "or", "not") else 1 if node.op == "if" else 0
    return rebuild(node, [*map(_as_condition, args[:conditions]), *map(_as_number, args[conditions:])])


def _as_condition(node: Expr) -> Expr:
    return node if node.op in LOGICAL else apply("!=", node, ZERO)


def _as_number(node: Expr) -> Expr:
    return where(node, ONE, ZERO) if node.op in LOGICAL else node
