import math

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import brote
from brote.model.evaluation import evaluate
from brote.model.parser import MAX_LENGTH, MAX_NESTING, ExpressionError, parse

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=200)


def value(text, time_unit="day", **parameters):
    return brote.Model(time_unit=time_unit, compartments={"x": 1}, parameters={**parameters, "p": text}).value("p")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 + 2 * 3", 7),
        ("8 / 4 / 2", 1),
        ("8 - 4 - 2", 2),
        ("1 / 2 * 4", 2),
        ("-2^2", -4),
        ("(-2)^2", 4),
        ("2^3^2", 512),
        ("2**3**2", 512),
        ("2^-1", 0.5),
        ("2 * -3", -6),
        ("--+3", 3),
        ("1_000 + .5 + 2. + 1e-1 + 1E+1", 1012.6),
        ("3 \u2212 2 \u00d7 4 \u00f7 8 \u00b7 2", 1),
        ("1 +\n 2", 3),
        ("1 + 1 == 2", 1),
        ("3 > 2 > 1", 1),
        ("1 < 3 <= 2", 0),
        ("(1 < 2) + (1 < 2)", 2),
        ("1 or 1 and 0", 1),
        ("not 1 > 2 and 0", 0),
        ("if(1 > 2, 1 / 0, 5)", 5),
        ("min(3, 1, 2) + max(3,4)", 5),
        ("log(exp(2)) + ln(1) + log2(8) + log10(100)", 7),
        ("round(2.5) + round(-2.5)", 1),
        ("floor(-1.5) * ceil(1.5)", -4),
        ("mod(-1, 7)", 6),
        ("mod(1, -7)", -6),
        ("sign(-3) + sign(0) + abs(-2) + pow(2, 3) + sqrt(9)", 12),
        ("cos(pi)", -1),
        ("1/70/365", 1 / 70 / 365),
        ("2025 - 3 - 1", 2021),
    ],
)
def test_arithmetic(text, expected):
    assert value(text) == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize("function", ["sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "exp"])
def test_functions_are_those_of_their_names(function):
    assert value(f"{function}(0.3)") == pytest.approx(getattr(math, function)(0.3), rel=1e-14)


DAYS = {"hour": 1 / 24, "day": 1, "week": 7, "month": 365.25 / 12, "year": 365.25}
SPANISH = {"hour": "horas", "day": "días", "week": "semanas", "month": "meses", "year": "años"}


@pytest.mark.parametrize("time_unit", DAYS)
@pytest.mark.parametrize("unit", DAYS)
def test_units_are_lengths_in_the_time_unit(time_unit, unit):
    length = DAYS[unit] / DAYS[time_unit]
    forms = {
        f"3 {unit}s": 3 * length,
        f"3{SPANISH[unit]}": 3 * length,
        f"1 / (7 {unit}s)": 1 / (7 * length),
        f"5e-7 / {unit}": 5e-7 / length,
        f"0.3 {unit}^-1": 0.3 / length,
        f"5 * 10^-7 * {unit}^-1": 5e-7 / length,
        f"(2 {unit})^2": 4 * length**2,
    }
    assert {text: value(text, time_unit) for text in forms} == pytest.approx(forms, rel=1e-14)


@pytest.mark.parametrize(
    "name", ["lambda", "gamma", "E", "I", "S", "β", "población", "e", "pi", "t", "N", "day", "exp", "if", "nota", "_a"]
)
def test_a_users_name_is_plain_and_wins_over_a_built_in_one(name):
    assert value(f"2 * {name} + exp(0)", **{name: 5}) == 11


def test_a_users_t_and_n_do_not_disturb_the_clock_or_the_population():
    model = brote.Model(
        compartments={"S": 100, "V": 0},
        parameters={"t": 50, "N": 3},
        definitions={"both": "t + N"},
        interventions={"c": {"kind": "vaccination", "from": "S", "to": "V", "coverage": 0.5, "duration": 10}},
        run={"until": 4},
    )
    final = model.run().to_dict()["scenarios"]["intervention"]["final"]
    assert final == pytest.approx({"S": 80, "V": 20, "both": 53})


@pytest.mark.parametrize(
    "text",
    [
        "__import__('os').getpid()",
        "eval(1)",
        "math.exp(1)",
        "(1).real",
        "lambda: 1",
        "lambda x: x",
        "[1][0]",
        "1 if 1 else 2",
        "(a := 1)",
        "1; 2",
        "7 // 2",
        "7 % 2",
        "1 << 2",
        "0x10",
        "1j",
        "'1'",
        "True",
        "1 # 2",
        "max(*1)",
        "exp(x=1)",
        "",
    ],
)
def test_python_is_refused(text):
    with pytest.raises(brote.BroteError, match='in "p"'):
        value(text)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("1" + "+1" * MAX_LENGTH, "characters long"),
        ("(" * (MAX_NESTING + 1) + "1" + ")" * (MAX_NESTING + 1), "nested"),
        ("9^9^9^9^9", "infinite"),
        ("9" * 400, "too large"),
    ],
    ids=["length", "nesting", "tower", "digits"],
)
def test_limits(text, words):
    with pytest.raises(brote.BroteError, match=words):
        value(text)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1" + "+1" * 2400, 2401),
        ("1" + "^1" * 2400, 1),
        ("not " * 1200 + "1", 1),
        ("-" * 4000 + "pi", math.pi),
        ("(" * MAX_NESTING + "1" + ")" * MAX_NESTING, 1),
    ],
    ids=["sum", "powers", "negations", "signs", "brackets"],
)
def test_the_largest_expressions_do_not_exhaust_the_stack(text, expected):
    assert value(text) == expected


def _compound(parts):
    # Few brackets, so that it is precedence that decides the meaning.
    return st.one_of(
        st.tuples(parts, st.sampled_from(["+", "-", "*", "/", "**"]), parts).map(" ".join),
        parts.map("-{}".format),
        parts.map("({})".format),
        parts.map("abs({})".format),
        st.tuples(st.sampled_from(["min", "max"]), parts, parts).map(lambda each: "{}({}, {})".format(*each)),
    )


sums = st.recursive(st.sampled_from(["0.5", "2.0", "3.0", "1e-1", "a", "b"]), _compound, max_leaves=8)
comparisons = st.lists(st.tuples(st.sampled_from(["<", "<=", ">", ">=", "==", "!="]), sums), min_size=1, max_size=2)
conditions = st.recursive(
    comparisons.map(lambda links: "a " + " ".join(map(" ".join, links))),
    lambda parts: st.one_of(
        st.tuples(parts, st.sampled_from(["and", "or"]), parts).map(" ".join),
        parts.map("not {}".format),
        parts.map("({})".format),
    ),
    max_leaves=4,
)


@seeded
@given(st.one_of(sums, conditions))
def test_expressions_agree_with_python(text):
    names = {"a": 2.0, "b": -0.25}
    try:
        expected = eval(text, {"abs": math.fabs}, names)  # noqa: S307
    except (ArithmeticError, TypeError):
        expected = None
    assume(isinstance(expected, float | bool))
    assert evaluate(parse(text), names) == pytest.approx(float(expected), rel=1e-9, abs=1e-12)
    assert parse(text.replace("**", "^")) is parse(text)


PIECES = [*"+-*/^(),.<>=!%[]'\"\\ \n\0²β٣e_01", "**", "and", "not", "if", "min", "day", "1e999", "2025-01-01", "x", "t"]


@seeded
@given(st.one_of(st.lists(st.sampled_from(PIECES), max_size=10).map("".join), st.text(max_size=10)))
def test_any_text_gives_a_number_or_a_message(text):
    try:
        outcome = value(text)
    except brote.BroteError as error:
        outcome = str(error)
    assert '"p"' in outcome if isinstance(outcome, str) else math.isfinite(outcome)


def test_a_fault_knows_its_columns():
    with pytest.raises(ExpressionError) as caught:
        parse("2 * beta gamma")
    assert caught.value.span == (9, 14)
