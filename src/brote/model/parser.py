"""Text to expression tree, by our own grammar. No text is ever run as code."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from functools import cache, lru_cache, reduce
from typing import Any

from lark import Lark, Token, Transformer, UnexpectedInput, v_args

from brote.errors import closest, suggestion
from brote.language import _
from brote.model.expression import Expr, apply, name, number
from brote.model.functions import FUNCTIONS, GROUP_FUNCTIONS
from brote.model.units import UNIT_WORDS

MAX_LENGTH = 5000
MAX_NESTING = 50

NAME = r"[^\W\d]\w*"
# new(flow) and cumulative(flow) are read as names, which only an observation of a fit may use.
COUNTS = ("new", "cumulative")
_CALLABLE = FUNCTIONS | GROUP_FUNCTIONS
RESERVED = ("and", "or", "not")
_DIGITS = r"[0-9]+(?:_[0-9]+)*"
NUMBER = rf"(?:{_DIGITS}(?:\.(?:{_DIGITS})?)?|\.{_DIGITS})(?:[eE][+-]?[0-9]+)?"

_LABELS = r"\[[^\[\]]*\]"

_GRAMMAR = rf"""
?start: both | start "or" both -> either
?both: negation | both "and" negation
?negation: comparison | "not" negation -> denied
?comparison: sum (COMPARE sum)*
?sum: product | sum SIGN product -> binary
?product: signed | product TIMES signed -> binary
?signed: power | SIGN signed
?power: atom | atom _POWER signed | NUMBER NAME (_POWER signed)? -> quantity
?atom: NUMBER -> number | NAME -> name | "(" start ")" | NAME "(" (start ("," start)*)? ")" -> call
    | atom LABELS -> labelled
LABELS: /{_LABELS}/
COMPARE: /[<>=!]=|[<>]/
SIGN: /[+-]/
TIMES: /\*(?!\*)|\//
_POWER: /\^|\*\*/
NUMBER: /{NUMBER}/
NAME: /{NAME}/
%ignore /\s+/
"""

# Signs that arrive when a formula is pasted from a paper. Each keeps its width, so columns stay right.
_TYPESET = str.maketrans("\u2212\u2013\u00d7\u00b7\u22c5\u00f7", "--***/")


class ExpressionError(Exception):
    """A fault at columns `span` of an expression; whoever knows the file turns it into a BroteError."""

    def __init__(self, message: str, span: tuple[int, int] | None = None) -> None:
        super().__init__(message)
        self.message, self.span = message, span


@lru_cache(maxsize=4096)
def parse(text: str) -> Expr:
    _check_size(text)
    parts = re.split(f"({_LABELS})", text)
    parts[::2] = [part.translate(_TYPESET) for part in parts[::2]]
    try:
        tree: Any = _parser().parse("".join(parts))
    except UnexpectedInput as error:
        raise _syntax_error(text, error) from None
    _check_commas(labels_blanked(text))
    _check_exponents(labels_blanked(text))
    assert isinstance(tree, Expr)
    return tree


def labels_blanked(text: str) -> str:
    """The text with spaces between its square brackets, where a label may look like a name, a number or a date."""
    return re.sub(_LABELS, lambda found: f"[{' ' * (len(found[0]) - 2)}]", text)


def name_spans(text: str, wanted: str) -> Iterator[tuple[int, int]]:
    """Where a name stands in an expression's text, other than as a function."""
    for match in re.finditer(rf"{NUMBER}|({NAME})(\s*\()?", labels_blanked(text)):
        if match[1] == wanted and not match[2]:
            yield match.span(1)


@cache
def _parser() -> Lark:
    return Lark(_GRAMMAR, parser="lalr", lexer="basic", transformer=_Builder())


@v_args(inline=True)
class _Builder(Transformer[Token, Expr]):
    def either(self, left: Expr, right: Expr) -> Expr:
        return left | right

    def both(self, left: Expr, right: Expr) -> Expr:
        return left & right

    def denied(self, operand: Expr) -> Expr:
        return ~operand

    def comparison(self, *parts: Any) -> Expr:
        links = [apply(str(parts[i]), parts[i - 1], parts[i + 1]) for i in range(1, len(parts), 2)]
        return reduce(Expr.__and__, links)

    def binary(self, left: Expr, operator: Token, right: Expr) -> Expr:
        return apply(str(operator), left, right)

    def signed(self, sign: Token, operand: Expr) -> Expr:
        if sign == "+":
            return operand
        return number(-operand.value) if operand.op == "number" else -operand

    def power(self, base: Expr, exponent: Expr) -> Expr:
        return apply("^", base, exponent)

    def number(self, digits: Token) -> Expr:
        if math.isinf(float(digits)):
            raise ExpressionError(_("this number is too large; the limit is about 1e308."), _span(digits))
        return number(float(digits))

    def quantity(self, digits: Token, word: Token, exponent: Expr | None = None) -> Expr:
        if word not in UNIT_WORDS:
            remedy = _("To multiply, write {product}.", product=f"{digits} * {word}")
            message = _('"{word}" is not a unit of time.', word=word)
            raise ExpressionError(f"{message} {suggestion(word, UNIT_WORDS, remedy)}", _span(word))
        # The power belongs to the unit: papers write a rate as 0.3 day^-1.
        unit = self.name(word) if exponent is None else self.power(self.name(word), exponent)
        return apply("*", self.number(digits), unit)

    def name(self, word: Token) -> Expr:
        return name(str(word))

    def labelled(self, value: Expr, labels: Token) -> Expr:
        return Expr("pick", (value,), labels[1:-1])

    def call(self, word: Token, *args: Expr) -> Expr:
        if word in COUNTS and len(args) == 1 and args[0].op == "name":
            return name(f"{word}({args[0].value})")
        function = _CALLABLE.get(word)
        if function is None:
            remedy = suggestion(word, _CALLABLE, _("To multiply, write {product}.", product=f"{word} * (…)"))
            if args == (name("t"),) and (len(word) == 1 or not closest(word, FUNCTIONS)):
                remedy = _("For its value at the time t, write just {name}.", name=word)
            message = _('"{name}" is not a function.', name=word)
            raise ExpressionError(f"{message} {remedy}", _span(word))
        if len(args) < function.arguments or (len(args) > function.arguments and not function.or_more):
            message = _(
                '"{name}" takes {wanted} value(s), not {given}. Commas separate values; decimals take a point.',
                name=word,
                wanted=function.arguments,
                given=len(args),
            )
            raise ExpressionError(message, _span(word))
        if word == "sum" and any(axis.op != "name" for axis in args[1:]):
            raise ExpressionError(_("sum takes a value and then axes, as in sum(I, age). To add, use +."), _span(word))
        return function.build(*args)


def _span(token: Token) -> tuple[int, int]:
    return token.start_pos or 0, token.end_pos or 0


def _check_size(text: str) -> None:
    if len(text) > MAX_LENGTH:
        message = _("this expression is over {limit} characters long. Split it into definitions.", limit=MAX_LENGTH)
        raise ExpressionError(message)
    depth = 0
    for bracket in re.finditer(r"[()]", text):
        depth += 1 if bracket[0] == "(" else -1
        if depth > MAX_NESTING:
            message = _("brackets are nested over {limit} deep. Split this into definitions.", limit=MAX_NESTING)
            raise ExpressionError(message, bracket.span())


def _check_commas(text: str) -> None:
    """min(0,5, x) parses, as three values; beside a spaced comma, a tight one is a decimal comma."""
    for call in re.finditer(r"\b(?:min|max)\s*\(", text):
        depth, commas = 1, []
        for mark in re.compile(r"[(),]").finditer(text, call.end()):
            depth += {"(": 1, ")": -1, ",": 0}[mark[0]]
            if depth == 0:
                break
            if depth == 1 and mark[0] == ",":
                commas.append(mark.start())
        if any(text[at + 1].isspace() for at in commas):
            for at in commas:
                if error := decimal_comma(text, at):
                    raise error


def _check_exponents(text: str) -> None:
    """In 10^-7 day^-1 the unit would bind to the 7, and so end up in the exponent."""
    for match in re.finditer(rf"(?:\^|\*\*)[\s+-]*(?>{NUMBER})\s*({NAME})", text.translate(_TYPESET)):
        if match[1] in UNIT_WORDS:
            message = _('the unit "{word}" would be part of the exponent. Put * before it.', word=match[1])
            raise ExpressionError(message, match.span(1))


def decimal_comma(text: str, at: int) -> ExpressionError | None:
    """The error to give if the character at `at` is a comma inside a number."""
    for match in re.finditer(r"(?<![\w.])[0-9][0-9.]*(?:,[0-9]+)+", text):
        if match.start() < at < match.end():
            message = _(
                '"{number}" has a comma. Write decimals with a point (0.5), and thousands with no mark (10000).',
                number=match[0],
            )
            return ExpressionError(message, match.span())
    return None


def _syntax_error(text: str, error: UnexpectedInput) -> ExpressionError:
    token = getattr(error, "token", None)
    if token is not None and token.type == "$END":
        if text.count("(") > text.count(")"):
            return ExpressionError(_('a bracket is left open. Add the missing ")".'), (0, len(text)))
        return ExpressionError(_("this expression is incomplete: a number or a name is missing."), (0, len(text)))
    at = error.pos_in_stream or 0
    if token is not None and token.type == "LABELS":
        token = None
    found = text[at] if token is None else text[at : at + len(token)]
    if comma := decimal_comma(text, at):
        return comma
    remedies = {
        "%": _("Write a percentage as a fraction: 0.2 for 20 %."),
        "=": _("Compare with <, <=, >, >= or ==."),
        ",": _("Commas only separate the values of a function; decimals take a point."),
        ".": _("A point belongs in a number. Functions have no prefix: exp(x)."),
        **dict.fromkeys("&|!", _("Join conditions with and, or and not.")),
        **dict.fromkeys("[]{}", _("Use round brackets: ( and ).")),
        **dict.fromkeys("≤≥≠", _("Compare with <, <=, >, >= or ==.")),
    }
    if re.search(r"\bif\b.*\belse\b|\?.*:", text):
        remedy = _("Write a choice as if(condition, then, otherwise).")
    elif "->" in text:
        remedy = _('A flow belongs in [flows], and has one arrow: "FROM -> TO : rate".')
    elif re.search(r"\b(per|por)\s*$", text[:at]):
        remedy = _("Write a rate with a slash: 0.3 / day.")
    elif token is not None and token.type == "NUMBER" and re.search(r"[0-9]\s?$", text[:at]):
        remedy = _("Write thousands with no mark (10000), and an operator between two numbers.")
    elif token is not None and token.type in ("NAME", "NUMBER", "LPAR"):
        remedy = _("An operator such as * or + is missing before it.")
    elif found == ")" and text.count(")", 0, at + 1) > text.count("(", 0, at):
        remedy = _('No "(" is open here.')
    elif token is not None and found != ",":
        remedy = _("A number or a name is missing before it.")
    else:
        remedy = remedies.get(found) or _("An expression has only numbers, names, operators and functions.")
    return ExpressionError(_('"{text}" cannot stand here.', text=found) + " " + remedy, (at, at + len(found)))
