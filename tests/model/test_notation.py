import math
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.mathtext import MathTextParser

from brote.model.evaluation import evaluate
from brote.model.expression import COMPARISONS, LIVING, TIME, apply, name, number, substitute
from brote.model.functions import FUNCTIONS
from brote.model.notation import as_latex, as_text, latex_name, tidied
from brote.model.parser import parse

VALUES = {"a": 2.0, "beta": -0.5, "S_h": 4.0, "población": 0.25}
OPERATORS = ["+", "-", "*", "/", "^", "and", "or", *sorted(COMPARISONS)]


def seeded(examples):
    return settings(derandomize=True, database=None, deadline=None, max_examples=examples)


def expressions(numbers):
    def grown(inner):
        calls = st.sampled_from(sorted(FUNCTIONS)).flatmap(
            lambda key: st.builds(FUNCTIONS[key].build, *[inner] * FUNCTIONS[key].arguments)
        )
        binary = st.builds(apply, st.sampled_from(OPERATORS), inner, inner)
        arithmetic = st.builds(apply, st.sampled_from("+-*/^"), inner, inner)
        return arithmetic | binary | st.builds(apply, st.sampled_from(["neg", "not"]), inner) | calls

    return st.recursive(st.sampled_from(list(VALUES)).map(name) | numbers.map(number), grown, max_leaves=8)


def render(latex):
    assert MathTextParser("path").parse(f"${latex}$").width >= 0


def value(expression):
    return float(evaluate(expression, {**VALUES, "pi": math.pi}))


@seeded(400)
@given(expressions(st.sampled_from([1, 2, 3, -2, 0.5, 0.25, math.pi])))
def test_text_parses_back_to_the_same_value(expression):
    if np.isfinite(expected := value(expression)):
        assert value(parse(as_text(expression))) == pytest.approx(expected, rel=1e-9, abs=1e-12)


@seeded(100)
@given(st.floats(allow_nan=False, allow_infinity=False))
def test_a_number_keeps_every_digit(x):
    assert parse(as_text(number(x))).value in (x, "pi")


@seeded(80)
@given(expressions(st.floats() | st.sampled_from([1, 2, -1e-7, math.pi])))
def test_latex_renders(expression):
    render(as_latex(expression))


@seeded(100)
@given(
    st.text(st.sampled_from("aS0_βñ$%#&{}\\^~ .-'\"*(∞)") | st.characters(categories="LMNPS"), min_size=1, max_size=8),
    st.sampled_from(["", ".coverage", "*", "(0)", "(∞)"]),
)
def test_any_name_renders_under_a_power(text, ending):
    render(as_latex(apply("^", name(text + ending), 2)))


@pytest.mark.parametrize(
    "text",
    [
        *("a - (b - c)", "a - b - c", "a / (b * c)", "a / b * c", "a * (b / c)", "(a + b) * c", "-(a + b)"),
        *("(a^b)^c", "a^(b^c)", "(-a)^2", "-a^2", "(-2)^a", "a * (-b)", "a - (-b)", "(a < b) < c", "(a < b) * c"),
        *("not (a or b)", "(a or b) and c", "a or b and c", "(not a) == b", "if(t > 9, min(a, b), 0)", "1e-07 * a"),
    ],
)
def test_text_has_just_the_brackets_that_it_needs(text):
    assert as_text(parse(text)) == text


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("beta * S * I / N", r"\frac{\beta\,S\,I}{N}"),
        ("(a + b) / (c - d)", r"\frac{a + b}{c - d}"),
        ("(1 - p) * a", r"(1 - p)\,a"),
        ("a - (b + c)", "a - (b + c)"),
        ("a * -b", r"a\,(-b)"),
        ("(a / b)^2", r"{(\frac{a}{b})}^{2}"),
        ("(-a)^(b + c)", "{(-a)}^{b + c}"),
        ("(a^b)^c", "{({a}^{b})}^{c}"),
        ("1e-7^a", "{(10^{-7})}^{a}"),
        ("-1e-7", "-10^{-7}"),
        ("2.5e8 * a", r"2.5 \times 10^{8}\,a"),
        ("0.9999999", "0.9999999"),
        ("3 * 2^a", r"3 \cdot {2}^{a}"),
        ("2 * (1 / 3)", r"2 \cdot \frac{1}{3}"),
        ("bites * risk * S", r"\mathrm{bites} \cdot \mathrm{risk} \cdot S"),
        ("beta_max * S", r"\beta_{\mathrm{max}}\,S"),
        ("a * exp(-t)", r"a\,\mathrm{exp}(-t)"),
        ("not a < b", r"\neg (a < b)"),
    ],
)
def test_latex(text, expected):
    assert re.sub(r"\\left|\\right", "", as_latex(parse(text))) == expected


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        ("beta_h", r"\beta_{h}"),
        ("βh", r"\beta_{h}"),
        ("λ", r"\lambda"),
        ("µ", r"\mu"),
        ("S0", "S_{0}"),
        ("Sh", "S_{h}"),
        ("ICU", r"\mathrm{ICU}"),
        ("to_human", r"\mathrm{to\_human}"),
        ("población_sana", r"{\text{población}\_\text{sana}}"),
        ("S*", "{S}^{*}"),
        ("Sh(0)", "{S_{h}}(0)"),
        ("S(∞)", r"{S}(\infty)"),
        ("infants.coverage", r"\mathrm{coverage}_{\mathrm{infants}}"),
        ("top 5%.start", r"\mathrm{start}_{{\text{top 5}\%}}"),
    ],
)
def test_names(written, expected):
    assert latex_name(written) == expected
    render(expected)


def test_built_in_names_lose_their_mark():
    assert (as_text(TIME / LIVING), as_latex(TIME / LIVING)) == ("t / N", r"\frac{t}{N}")


def test_tidying_drops_what_units_leave():
    assert tidied(substitute(parse("a / day + 1 / (7 days)"), {"day": number(1), "days": number(1)})) is parse(
        "a + 1 / 7"
    )
    assert as_text(parse("3 * 0.1")) == "0.3"
    assert as_text(parse("1e200 * 1e200")) == "1e+200 * 1e+200"
