"""Compiled functions and operators against NumPy, and random models against SciPy."""

import numpy as np
import pytest
from reference import integrate, last, ode

import brote

FUNCTIONS = {
    "x + y": np.add,
    "x - y": np.subtract,
    "x * y": np.multiply,
    "x / y": np.divide,
    "-x^2": lambda x, y: -(x**2),
    "x**3 + x^8 + x^9 + x^1 + x^0": lambda x, y: x**3 + x**8 + x**9 + x + 1,
    "y^-2": lambda x, y: y**-2,
    "abs(y)^x": lambda x, y: abs(y) ** x,
    "pow(2, x)": lambda x, y: 2**x,
    "x < y": np.less,
    "x <= y": np.less_equal,
    "x > y": np.greater,
    "x >= y": np.greater_equal,
    "x == y": np.equal,
    "x != y": np.not_equal,
    "-1 < x <= y": lambda x, y: (x > -1) & (x <= y),
    "x > 0 and y > 0": lambda x, y: (x > 0) & (y > 0),
    "x > 0 or not y > 0": lambda x, y: (x > 0) | (y <= 0),
    "if(x > y, x, 2 * y)": lambda x, y: np.where(x > y, x, 2 * y),
    "if(x > 0, sqrt(x), 0)": lambda x, y: np.sqrt(np.maximum(x, 0)),
    "min(x, y, 1)": lambda x, y: np.minimum(np.minimum(x, y), 1),
    "max(x, y)": np.maximum,
    "mod(x, y)": np.mod,
    "round(x)": lambda x, y: np.floor(x + 0.5),
    "ln(abs(y))": lambda x, y: np.log(abs(y)),
    "asin(x / 4)": lambda x, y: np.arcsin(x / 4),
    "acos(x / 4)": lambda x, y: np.arccos(x / 4),
    "atan(x)": lambda x, y: np.arctan(x),
    **{f"{key}(abs(y))": lambda x, y, key=key: getattr(np, key)(abs(y)) for key in ("log", "log2", "log10", "sqrt")},
    **{
        f"{key}(x)": lambda x, y, key=key: getattr(np, key)(x)
        for key in ("exp", "abs", "sign", "floor", "ceil", "sin", "cos", "tan", "sinh", "cosh", "tanh")
    },
}


@pytest.mark.parametrize("method", ["discrete", "auto", "stiff"])
def test_every_function_agrees_with_numpy(method):
    """x and y are states, so nothing is computed ahead of the kernel. One time unit integrates each to its value."""
    rates = {f"f{i}": text for i, text in enumerate(FUNCTIONS)}
    model = brote.Model(
        compartments=dict.fromkeys(("x", "y", *rates), 0) | {"y": 1},
        derivatives={"x": "0", "y": "0", **rates},
        run={"until": 1, "method": method},
    )
    x, y = (grid.ravel() for grid in np.meshgrid([-2.5, -1, -0.3, 0, 0.5, 1, 3.7], [-2.5, 0.5, 1, 1.9]))
    final = last(model.ensemble({"x": x, "y": y}))["final"]
    for key, text in rates.items():
        np.testing.assert_allclose(final[key], FUNCTIONS[text](x, y) * 1.0, rtol=1e-12, atol=1e-14, err_msg=text)


# Factors that are never negative. `u` is a compartment's share of the living.
FACTORS = [
    ("{u}", lambda u, t: u),
    ("1 / (1 + 5 * {u}^2)", lambda u, t: 1 / (1 + 5 * u**2)),
    ("exp(-3 * {u})", lambda u, t: np.exp(-3 * u)),
    ("sqrt({u} + 0.1) * ({u} + 1)^1.5", lambda u, t: np.sqrt(u + 0.1) * (u + 1) ** 1.5),
    ("log(2 + {u}) * log2(2 + t) * log10(3 + {u})", lambda u, t: np.log(2 + u) * np.log2(2 + t) * np.log10(3 + u)),
    ("(1 + sin(t) * cos(3 * {u}))", lambda u, t: 1 + np.sin(t) * np.cos(3 * u)),
    ("tan({u}) * atan(t) * tanh(t / 4)", lambda u, t: np.tan(u) * np.arctan(t) * np.tanh(t / 4)),
    ("asin({u} / 2) * acos({u} / 2)", lambda u, t: np.arcsin(u / 2) * np.arccos(u / 2)),
    ("sinh({u}) / cosh(t / 5 - 1)", lambda u, t: np.sinh(u) / np.cosh(t / 5 - 1)),
    ("if(3 < t <= 7, 2, 0.5)", lambda u, t: 2 if 3 < t <= 7 else 0.5),
    ("mod(t, 3) * abs(t - 6) / 6", lambda u, t: t % 3 * abs(t - 6) / 6),
    ("(floor(t / 4) + ceil(t / 5) + sign(t - 2) + 1) / 4", lambda u, t: (t // 4 - -t // 5 + np.sign(t - 2) + 1) / 4),
    (
        "min(t / 4, 1) * max(1, t / 8) * round(t / 2) / 3",
        lambda u, t: min(t / 4, 1) * max(1, t / 8) * ((t + 1) // 2) / 3,
    ),
]


def random_model(seed, size):
    """The last compartment is dead. Returns the model, and its rates with the flows' totals after the states."""
    rng = np.random.default_rng(seed)
    names, flows, terms = [f"X{i}" for i in range(size)], {}, []
    for index in range(2 * size):
        source, target = rng.choice(size - 1), rng.choice(size)
        source, target = (None, source) if index == 0 else (source, None if source == target else target)
        other, rate, (text, factor) = rng.integers(size - 1), rng.uniform(0.05, 0.5), FACTORS[(index + 5 * seed) % 13]
        ends = " -> ".join("" if end is None else names[end] for end in (source, target))
        pool = "N / 10" if source is None else names[source]
        flows[f"f{index}"] = f"{ends} : k{index} * {pool} * " + text.format(u=f"({names[other]} / N)")
        terms.append((source, target, other, rate, factor))

    def rates(t, y):
        living, change = y[: size - 1].sum(), np.zeros(3 * size)
        for index, (source, target, other, rate, factor) in enumerate(terms):
            flow = rate * (living / 10 if source is None else y[source]) * factor(y[other] / living, t)
            for row, sign in ((source, -1), (target, 1), (size + index, 1)):
                if row is not None:
                    change[row] += sign * flow
        return change

    model = brote.Model(
        dead=names[-1:],
        infected=names[:1],
        compartments={key: rng.uniform(1, 1000) * (i % 4 != 2) for i, key in enumerate(names)},
        parameters={f"k{index}": term[3] for index, term in enumerate(terms)},
        flows=flows,
        run={"until": 10, "every": 0.25},
    )
    return model, rates


def all_series(result, size):
    labels = [*(f"X{i}" for i in range(size)), *(f"cumulative(f{i})" for i in range(2 * size))]
    return np.array([result.series(label) for label in labels])


@pytest.mark.parametrize(
    ("seed", "size", "method"),
    [
        *(
            (seed, 3 + seed % 3, method)
            for seed, method in enumerate(["auto", "rk23", "rk45", "rk78", "rk89", "stiff"])
        ),
        *((6, 6, "auto"), (7, 20, "auto"), (8, 18, "rk89"), (9, 19, "stiff")),
    ],
)
def test_a_random_model_agrees_with_scipy(seed, size, method):
    model, rates = random_model(seed, size)
    y, exact = [*model.compartments.values(), *[0] * (2 * size)], []
    for t in range(10):  # every jump and corner is at a whole number
        piece = integrate(lambda s, y, t=t: rates(np.clip(s, t + 1e-13, t + 1 - 1e-13), y), t, t + 1, y)
        exact.append(piece.sol(t + np.arange(4) / 4))
        y = piece.y[:, -1]
    found = all_series(model.run(method=method, rtol=1e-10), size)
    np.testing.assert_allclose(found, np.column_stack([*exact, y]), rtol=1e-8, atol=1e-7)


@pytest.mark.parametrize(("seed", "size"), [(10, 4), (11, 20)])
@pytest.mark.filterwarnings("ignore:.*distorts the answer")
def test_a_random_model_agrees_with_textbook_rk4(seed, size):
    model, rates = random_model(seed, size)
    h, y = 0.25, [np.array([*model.compartments.values(), *[0] * (2 * size)])]
    for t in np.arange(0, 10, h):
        k1 = rates(t, y[-1])
        k2 = rates(t + h / 2, y[-1] + h / 2 * k1)
        k3 = rates(t + h / 2, y[-1] + h / 2 * k2)
        y.append(y[-1] + h / 6 * (k1 + 2 * k2 + 2 * k3 + rates(t + h, y[-1] + h * k3)))
    np.testing.assert_allclose(all_series(model.run(method="rk4", step=h), size), np.transpose(y), rtol=1e-11)


@pytest.mark.parametrize("method", ["auto", "stiff"])
def test_a_root_may_empty_a_compartment(method):
    model = brote.Model(compartments={"A": 4, "B": 0}, flows={"out": "A -> B : sqrt(A)"}, run={"until": 10})
    result = model.run(method=method)
    np.testing.assert_allclose(result.series("A"), np.maximum(2 - result.times / 2, 0) ** 2, atol=1e-6)


def test_a_share_of_the_population_is_exact_at_a_tie():
    model = brote.Model(
        compartments={"S": 0, "I": 49}, flows={"back": "I -> S : if(I / N >= 1, 1, 0)"}, run={"until": 1}
    )
    assert 49 * (1 / 49) < 1
    assert last(model.run(method="discrete"))["final"]["S"] == 1


def test_a_variable_of_derivatives_may_be_negative():
    result = ode("cos(t)").run()
    np.testing.assert_allclose(result.series("y"), np.sin(result.times), atol=1e-8)


def test_a_model_at_the_limits_of_size():
    size, rng = 300, np.random.default_rng(0)
    ends = [(i % size, (i + 1 + i // size * 7) % size, rng.uniform(0.01, 0.1)) for i in range(1500)]
    start, matrix = rng.uniform(1, 100, size), np.zeros((size, size))
    for source, target, rate in ends:
        matrix[[source, target], source] += -rate, rate
    model = brote.Model(
        compartments={f"X{i}": value for i, value in enumerate(start)},
        parameters={f"k{i}": each[2] for i, each in enumerate(ends)},
        flows={f"f{i}": f"X{source} -> X{target} : k{i} * X{source}" for i, (source, target, _) in enumerate(ends)},
        run={"until": 10},
    )
    exact = integrate(lambda t, y: matrix @ y, 0, 10, start).y[:, -1]
    np.testing.assert_allclose(list(last(model.run())["final"].values()), exact, rtol=1e-7)
