"""Taylor coefficients and gradients of expressions, against mpmath's numerical derivatives."""

import math

import mpmath as mp
import numpy as np
import pytest

from brote.model.calculus import Expansion, Gradients
from brote.model.evaluation import evaluate_all
from brote.model.expression import ZERO, number
from brote.model.functions import FUNCTIONS
from brote.model.parser import parse

X, Y = [0.4, 0.7, -0.3, 0.2], [1.7, -0.5, 0.25]

CASES = {
    **{f"{op}(x)": lambda x, y, op=op: getattr(mp, op)(x) for op in "sqrt exp log ln log10 sin cos tan".split()},  # noqa: SIM905
    **{f"{op}(x)": lambda x, y, op=op: getattr(mp, op)(x) for op in ("asin", "acos", "atan", "sinh", "cosh", "tanh")},
    "log2(x)": lambda x, y: mp.log(x, 2),
    "-x * y + x / y - y": lambda x, y: -x * y + x / y - y,
    "x^0 + x^1 + x^2 + x^5": lambda x, y: 1 + x + x**2 + x**5,
    "x^-2 + x^0.9 + y^-1.5": lambda x, y: x**-2 + x**0.9 + y**-1.5,
    "(x - y)^3 + (x - y)^-3 + (x - y)^three": lambda x, y: 2 * (x - y) ** 3 + (x - y) ** -3,
    "pow(x, y) + 2^x": lambda x, y: x**y + 2**x,
    "y^(x - 0.4)": lambda x, y: y ** (x - 0.4),  # an exponent that passes through 0
    "(x - 0.4)^3 + (x - 0.4)^three": lambda x, y: 2 * (x - 0.4) ** 3,  # and a base
    "abs(x - y) + abs(x)": lambda x, y: y,
    "min(x, y, 3) * max(x^2, y^2)": lambda x, y: x * y**2,
    "if(x < y and not x > 1 or x == 7, x * y, 1 / 0)": lambda x, y: x * y,
    "floor(y) * x + ceil(y) * x + round(y) * x + sign(-y) * x": lambda x, y: 4 * x,
    "mod(y, x)": lambda x, y: y - 4 * x,
    "exp(sin(x * y)) / sqrt(1 + tanh(x)^2)": lambda x, y: mp.exp(mp.sin(x * y)) / mp.sqrt(1 + mp.tanh(x) ** 2),
}


def series(text, order, **curves):
    def curve(key, k):
        return number(curves[key][k]) if k < len(curves[key]) else ZERO

    expansion = Expansion(curve)
    terms = [expansion.coefficient(parse(text), k) for k in range(order + 1)]
    return [float(each) for each in evaluate_all(terms, {key: values[0] for key, values in curves.items()})]


def test_every_function_has_a_case():
    assert [op for op in FUNCTIONS if not any(f"{op}(" in text for text in CASES)] == []


@pytest.mark.parametrize("text", CASES)
def test_coefficients_are_those_of_the_taylor_series(text):
    def along(t):
        return CASES[text](*(sum(c * t**k for k, c in enumerate(curve)) for curve in (X, Y)))

    with mp.workdps(40):
        expected = [float(each) for each in mp.taylor(along, 0, 7)]
    assert series(text, 7, x=X, y=Y, three=[3]) == pytest.approx(expected, rel=1e-11, abs=1e-13)


def test_a_high_order_keeps_its_digits():
    assert series("exp(x)", 20, x=[0, 1]) == pytest.approx([1 / math.factorial(k) for k in range(21)], rel=1e-13, abs=0)


@pytest.mark.parametrize(
    ("text", "x", "expected"),
    [
        ("max(0, x)", [0, 2, 1], [0, 2, 1]),
        ("max(0, x)", [0, -2, 1], [0, 0, 0]),
        ("min(x, 0)", [0, 0, 3], [0, 0, 0]),
        ("abs(x)", [0, 0, -3], [0, 0, 3]),
    ],
)
def test_a_corner_takes_the_side_that_the_curve_moves_into(text, x, expected):
    assert series(text, 2, x=x) == expected


def test_a_root_of_zero_has_no_derivative_unless_it_stays_zero():
    assert series("sqrt(x)", 1, x=[0, 1])[1] == math.inf
    assert series("sqrt(x - y) + (x - y)^0.3", 3, x=[1, 1], y=[1, 1]) == [0, 0, 0, 0]


def test_a_power_of_a_tiny_value_does_not_overflow():
    decay = [1e-100 * (-1) ** k / math.factorial(k) for k in range(9)]
    expected = [1e-120 * (-1.2) ** k / math.factorial(k) for k in range(9)]
    assert series("x^p", 8, x=decay, p=[1.2]) == pytest.approx(expected, rel=1e-9, abs=0)


def test_gradients_for_many_points():
    x, y = np.array([0.0, 1.0, 4.0]), 3.0
    values, slopes = Gradients([parse("y * sqrt(x)"), parse("x^y"), parse("7")], ["x", "y"])({"x": x, "y": y}, (3,))
    assert values.tolist() == [[0, 0, 7], [3, 1, 7], [6, 64, 7]]
    # An infinite slope along x must not spoil the one along y.
    expected = [[[np.inf, 0], [0, 0], [0, 0]], [[1.5, 1], [3, 0], [0, 0]], [[0.75, 2], [48, 64 * np.log(4)], [0, 0]]]
    np.testing.assert_allclose(slopes, expected)
