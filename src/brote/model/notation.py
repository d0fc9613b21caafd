"""Expressions written out for people: as a model file would have them, and as LaTeX."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Sequence

from brote.model.expression import COMPARISONS, ONE, Expr, fold, number, rebuild

_LEVELS = {
    "or": 1,
    "and": 2,
    "not": 3,
    **dict.fromkeys(COMPARISONS, 4),
    "+": 5,
    "-": 5,
    "*": 6,
    "/": 6,
    "neg": 6,
    "^": 8,
}
_ATOM = 9

_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon phi chi psi "
    "omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
)
_LATEX_OPERATORS = {"<=": r"\leq", ">=": r"\geq", "==": "=", "!=": r"\neq", "and": r"\wedge", "or": r"\vee"}
_LATEX_FUNCTIONS = {"log": r"\ln", "log2": r"\log_{2}", "log10": r"\log_{10}"}
_STAND_INS = {"\\": "∖", "^": "ˆ", "~": "∼", "&": r"\&"}

Written = tuple[str, int]  # the text, and how tightly it binds


def tidied(expression: Expr) -> Expr:
    """Without the factors of one and the products of numbers that units leave behind."""

    def visit(node: Expr, args: Sequence[Expr]) -> Expr:
        if node.op in ("*", "/") and args[1] is ONE:
            return args[0]
        if node.op == "*" and all(arg.op == "number" and arg.value != math.pi for arg in args):
            product = float(f"{args[0].value * args[1].value:.15g}")  # 3 * 0.1 is not 0.30000000000000004
            if math.isfinite(product):
                return number(product)
        return args[1] if node.op == "*" and args[0] is ONE else rebuild(node, args)

    return fold(expression, visit)


def as_text(expression: Expr) -> str:
    def visit(node: Expr, args: Sequence[Written]) -> Written:
        if node.op == "number":
            return _text_number(node.value), _number_level(node)
        if not args:
            return node.value.removeprefix("#"), _ATOM
        if node.op not in _LEVELS:
            return f"{node.op}({', '.join(text for text, _level in args)})", _ATOM
        parts = [f"({text})" if loose else text for (text, _level), loose in zip(args, _loose(node, args), strict=True)]
        signs = {"neg": "-{}", "not": "not {}", "^": "{}^{}"}
        return signs.get(node.op, f"{{}} {node.op} {{}}").format(*parts), _LEVELS[node.op]

    return fold(tidied(expression), visit)[0]


def as_latex(expression: Expr) -> str:
    """Only commands that both LaTeX (with amsmath) and Matplotlib know."""

    def visit(node: Expr, args: Sequence[Written]) -> Written:
        if node.op == "number":
            text = _latex_number(node.value)
            return text, _LEVELS["*"] if "^" in text else _number_level(node)
        if not args:
            return latex_name(node.value), _ATOM
        texts = [text for text, _level in args]
        if node.op == "/":
            return rf"\frac{{{texts[0]}}}{{{texts[1]}}}", _LEVELS["^"] - 1
        if node.op not in _LEVELS:
            return _latex_function(node.op, texts), _ATOM
        # ¬ is read as binding tightly, whatever "not" does in a file.
        brackets = [args[0][1] < _ATOM] if node.op == "not" else _loose(node, args)
        parts = [rf"\left({text}\right)" if loose else text for text, loose in zip(texts, brackets, strict=True)]
        if node.op == "^":
            return f"{{{parts[0]}}}^{{{texts[1]}}}", _LEVELS["^"]
        if node.op == "*":
            return _latex_product(*parts), _LEVELS["*"]
        if len(parts) == 1:
            return ("-" if node.op == "neg" else r"\neg ") + parts[0], _LEVELS[node.op]
        return f" {_LATEX_OPERATORS.get(node.op, node.op)} ".join(parts), _LEVELS[node.op]

    return fold(tidied(expression), visit)[0]


def latex_name(name: str) -> str:
    """beta_h is β with a subscript, S0 and Sh are S with one, and a word is upright."""
    name = unicodedata.normalize("NFKC", name.removeprefix("#"))
    if marked := re.fullmatch(r"(.+)(\*|\(0\)|\(∞\))", name):
        return "{" + latex_name(marked[1]) + "}" + {"*": "^{*}", "(0)": "(0)", "(∞)": r"(\infty)"}[marked[2]]
    if labelled := re.fullmatch(r"([^\[\]]+)\[([^\[\]]+)\]", name):
        whole, labels = latex_name(labelled[1]), ",".join(_latex_word(each.strip()) for each in labelled[2].split(","))
        return f"{{{whole}}}_{{{labels}}}"
    owner, _dot, key = name.rpartition(".")
    if owner:
        return f"{_latex_word(key)}_{{{_latex_word(owner)}}}"
    greek = "|".join(_GREEK.split())
    split = re.fullmatch(rf"({greek}|[^\W\d_])(?:_(\w+)|(\d+))", name)
    split = split or re.fullmatch(r"([A-Zα-ω])([a-z]\d*)()", name)
    return f"{_latex_word(split[1])}_{{{_latex_word(split[2] or split[3])}}}" if split else _latex_word(name)


def _latex_word(word: str) -> str:
    if len(word) == 1 and (letter := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(word, ""))):
        spelt = letter[2].replace("LAMDA", "LAMBDA")
        spelt = spelt.lower() if letter[1] == "SMALL" else spelt.title()
        word = spelt if spelt in _GREEK.split() else word
    if word in _GREEK.split():
        return "\\" + word
    if re.fullmatch(r"[A-Za-z]|[0-9]+", word):
        return word
    if re.fullmatch(r"\w*", word, re.ASCII):
        return r"\mathrm{" + (word.replace("_", r"\_") or r"\,") + "}"
    # The name of an intervention may hold anything, and few escapes within \text suit both LaTeX and Matplotlib.
    pieces = re.findall(r"[_$%#{}]|[^_$%#{}]+", re.sub(r"[\\^~&]|\s", lambda sign: _STAND_INS.get(sign[0], " "), word))
    return "{" + "".join(f"\\{each}" if each in "_$%#{}" else rf"\text{{{each}}}" for each in pieces) + "}"


def _latex_product(left: str, right: str) -> str:
    """Side by side, unless that would read as one number, as a mixed number such as 2½, or as one word."""
    start = right.lstrip("{")
    numeric = start[0].isdigit() or (start.startswith(r"\frac") and left[-1].isdigit())
    wordy = re.search(r"(?<!_\{)(?<!_\{\{)\\(mathrm|text)\{[^{}]*\}+$", left) or re.match(
        r"\\(mathrm|text)\{[^{}]*\}(?!\\left)", start
    )
    return left + (r" \cdot " if numeric or wordy else r"\,") + right


def _text_number(value: float) -> str:
    return "pi" if value == math.pi else repr(value).removesuffix(".0")


def _latex_number(value: float) -> str:
    if not math.isfinite(value):
        return r"\mathrm{NaN}" if math.isnan(value) else r"\infty" if value > 0 else r"-\infty"
    # What someone typed, such as 0.9999999, is kept; what a unit left, such as 1/365.25, is rounded.
    digits = 10 if float(f"{value:.10g}") == value and float(f"{value:.6g}") != value else 6
    mantissa, _e, exponent = f"{value:.{digits}g}".partition("e")
    if exponent:
        return {"1": "", "-1": "-"}.get(mantissa, rf"{mantissa} \times ") + f"10^{{{int(exponent)}}}"
    return r"\pi" if value == math.pi else mantissa


def _latex_function(op: str, args: Sequence[str]) -> str:
    brackets = {"sqrt": (r"\sqrt{", "}"), "abs": (r"\left|", r"\right|"), "floor": (r"\lfloor ", r"\rfloor ")}
    opening, closing = brackets.get(op) or (_LATEX_FUNCTIONS.get(op, rf"\mathrm{{{op}}}") + r"\left(", r"\right)")
    return opening + r",\ ".join(args) + closing


def _number_level(node: Expr) -> int:
    return _LEVELS["neg"] if node.value < 0 else _ATOM


def _loose(node: Expr, args: Sequence[Written]) -> list[bool]:
    """Which operands need brackets."""
    level = _LEVELS[node.op]
    if node.op == "^" or node.op in COMPARISONS:
        return [inner <= level for _text, inner in args]
    *left, (text, right) = args
    regrouped = node.op in ("-", "/") or (node.op == "*" and node.args[1].op == "/")
    return [*(inner < level for _text, inner in left), right < level + regrouped or text.startswith("-")]
