"""Expressions, checked against Python's reading of the same text wherever both accept it."""

from __future__ import annotations

import ast
import math
import operator
from contextlib import suppress
from pathlib import Path
from random import Random
from typing import Any

import brote
from fuzzing.checking import Case, refusable, require_same
from fuzzing.mutation import mangled

_NAMES = {"a": 2.0, "b": -3.0, "c": 0.25}
_FORMS = ["@ + @", "@ - @", "@ * @", "@/@", "@^@", "@ ** @", "-@", "+@", "(@)", "(@)", "@ < @", "@ >= @", "@ == @"]
_FORMS += ["@ != @", "@ and @", "@ or @", "not @", "min(@, @)", "max(@, @, @)", "abs(@)", "mod(@, @)", "exp(@)"]
_FORMS += ["sqrt(@)", "floor(@)", "pow(@, @)", "log(@)", "if(@, @, @)", "round(@)", "2 days^@"]
_LEAVES = [*_NAMES, *_NAMES, "0", "1", "2", "0.5", "1_0", "1e2", ".5", "3.", "1e308", "1e-320", "7 days"]
_MEANINGS: dict[Any, Any] = {
    **{ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul, ast.Div: operator.truediv},
    **{ast.Pow: math.pow, ast.USub: operator.neg, ast.UAdd: operator.pos, ast.Not: operator.not_},
    **{ast.Lt: operator.lt, ast.GtE: operator.ge, ast.Eq: operator.eq, ast.NotEq: operator.ne},
    **{ast.And: all, ast.Or: any, "min": min, "max": max, "abs": abs},
    **{name: getattr(math, name) for name in ("exp", "sqrt", "floor", "pow", "log")},
}


def seeds() -> list[Case]:
    return [{"text": "a * (b + c)"}]


def mutated(case: Case, chance: Random) -> Case:
    text = chance.choice(["@", "@", "@", chance.choice(_FORMS).replace("@", case["text"][:200], 1)])
    for _ in range(chance.randrange(7)):
        text = text.replace("@", chance.choice(_FORMS), 1)
    while "@" in text:
        text = text.replace("@", chance.choice(_LEAVES), 1)
    return {"text": mangled(text, chance) if chance.random() < 0.4 else text}


def check(case: Case, _folder: Path) -> None:
    with refusable():
        model = brote.Model(compartments={"S": 1}, parameters={**_NAMES, "x": case["text"]}, run={"until": 1})
        found, wanted = model.value("x"), None
        with suppress(SyntaxError, SyntaxWarning, DeprecationWarning, ArithmeticError, ValueError, KeyError, TypeError):
            wanted = _value(ast.parse(case["text"].strip().replace("^", "**"), mode="eval").body)
        if wanted is not None:
            require_same("an expression", found, wanted)


def _value(node: ast.expr) -> float:
    match node:
        case ast.Constant(value=int() | float() as value):
            pass
        case ast.Name(id=name):
            value = _NAMES[name]
        case ast.BinOp(left=left, op=sign, right=right):
            value = _MEANINGS[type(sign)](_value(left), _value(right))
        case ast.UnaryOp(op=prefix, operand=operand):
            value = _MEANINGS[type(prefix)](_value(operand))
        case ast.BoolOp(op=word, values=values):
            value = _MEANINGS[type(word)]([_value(each) for each in values])
        case ast.Compare(left=left, ops=signs, comparators=others):
            sides = [_value(each) for each in (left, *others)]
            value = all(_MEANINGS[type(each)](*sides[at : at + 2]) for at, each in enumerate(signs))
        case ast.Call(func=ast.Name(id=name), args=arguments):
            value = _MEANINGS[name](*map(_value, arguments))
        case _:
            raise KeyError(node)
    if not math.isfinite(value):
        raise OverflowError
    return float(value)
