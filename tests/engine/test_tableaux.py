"""Check the Runge-Kutta tableaux against Butcher's order conditions.

The conditions are evaluated exactly, in rationals, so the only error left is the rounding of each stored
coefficient. Every value carries a rigorous bound on that error, and the bound is the tolerance.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache

import pytest

from brote.engine.tableau import tableau

# A rooted tree is the sorted tuple of the subtrees on its root.
Tree = tuple["Tree", ...]

ORDERS = {
    "euler": (1, 1),
    "rk2": (2, 2),
    "rk4": (4, 3),
    "rk23": (3, 3),
    "rk45": (5, 4),
    "rk78": (8, 7),
    "rk89": (9, 8),
    "tsit5": (5, 4),
}
FIXED = ["euler", "rk2", "rk4"]
PAIRS = [name for name in ORDERS if name not in FIXED]
# A condition counts as failed only when it misses by far more than rounding can explain.
CLEAR_MISS = 1e4


@dataclass(frozen=True)
class Rounded:
    """A number within ``bound`` of ``value``."""

    value: Fraction
    bound: float = 0.0

    def __add__(self, other: "Rounded") -> "Rounded":
        return Rounded(self.value + other.value, self.bound + other.bound)

    def __mul__(self, other: "Rounded") -> "Rounded":
        bound = abs(float(self.value)) * other.bound + (abs(float(other.value)) + other.bound) * self.bound
        return Rounded(self.value * other.value, bound)

    def matches(self, target: Fraction | int, slack: float = 1.0) -> bool:
        return abs(self.value - target) <= slack * self.bound


ZERO, ONE = Rounded(Fraction(0)), Rounded(Fraction(1))


def stored(values: Iterable[float]) -> list[Rounded]:
    """Correctly rounded doubles are within half an ulp of the true coefficients."""
    return [Rounded(Fraction(x), math.ulp(x) / 2) if x else ZERO for x in values]


def dot(left: Iterable[Rounded], right: Iterable[Rounded]) -> Rounded:
    # Weights may cover only the first stages.
    return sum((x * y for x, y in zip(left, right, strict=False) if x is not ZERO), ZERO)


@cache
def trees(order: int) -> list[Tree]:
    if order == 1:
        return [()]
    return sorted({tuple(sorted((*u, v))) for n in range(1, order) for u in trees(n) for v in trees(order - n)})


def size(tree: Tree) -> int:
    return 1 + sum(map(size, tree))


def density(tree: Tree) -> int:
    return size(tree) * math.prod(map(density, tree))


@cache
def stage_weights(name: str, tree: Tree) -> list[Rounded]:
    """Return the elementary weight of ``tree`` at every stage."""
    method = tableau(name)
    if not tree:
        return [ONE] * len(method.c)
    if len(tree) == 1:
        return [dot(stored(row), stage_weights(name, tree[0])) for row in method.a]
    return [x * y for x, y in zip(stage_weights(name, tree[:1]), stage_weights(name, tree[1:]), strict=True)]


def holds(name: str, weights: Sequence[Rounded], tree: Tree, theta: Fraction = Fraction(1), slack: float = 1) -> bool:
    return dot(weights, stage_weights(name, tree)).matches(theta ** size(tree) / density(tree), slack)


def violations(name: str, weights: Sequence[Rounded], order: int, theta: Fraction = Fraction(1)) -> list[Tree]:
    return [tree for n in range(1, order + 1) for tree in trees(n) if not holds(name, weights, tree, theta)]


def padded(values: Sequence[float], length: int) -> list[float]:
    return [*values, *[0.0] * (length - len(values))]


def embedded_weights(name: str) -> list[Rounded]:
    method = tableau(name)
    b, minus_error = (stored(padded(row, len(method.c))) for row in (method.b, [-e for e in method.error]))
    return [x + y for x, y in zip(b, minus_error, strict=True)]


def combine_dense(name: str, factors: Iterable[Fraction]) -> list[Rounded]:
    exact = [Rounded(factor) for factor in factors]
    return [dot(stored(column), exact) for column in zip(*tableau(name).dense, strict=True)]


def dense_weights(name: str, theta: Fraction) -> list[Rounded]:
    return combine_dense(name, (theta ** (p + 1) for p in range(len(tableau(name).dense))))


def test_tree_counts() -> None:
    assert [len(trees(n)) for n in range(1, 11)] == [1, 1, 2, 4, 9, 20, 48, 115, 286, 719]


@pytest.mark.parametrize("name", ORDERS)
def test_shape(name: str) -> None:
    method = tableau(name)
    assert method is tableau(name)
    assert (method.name, method.order, method.dense_order) == (name, *ORDERS[name])
    assert [len(row) for row in method.a] == list(range(len(method.c)))
    assert {len(row) for row in method.dense} == {len(method.c)}
    assert all(type(x) is float for row in (method.c, method.b, method.error, *method.a, *method.dense) for x in row)


@pytest.mark.parametrize("name", ["rk99", "", "../tableaux/rk4"])
def test_unknown_name_lists_the_choices(name: str) -> None:
    with pytest.raises(ValueError, match=r"unknown Runge-Kutta method .* rk45"):
        tableau(name)


@pytest.mark.parametrize("name", FIXED)
def test_fixed_step_methods_have_no_extra_stage(name: str) -> None:
    method = tableau(name)
    assert len(method.c) == len(method.b)
    assert method.error == ()


@pytest.mark.parametrize("name", PAIRS)
def test_pairs_evaluate_the_new_point(name: str) -> None:
    method = tableau(name)
    last = len(method.b)
    assert method.c[last] == 1
    assert method.a[last] == method.b
    assert 0 < len(method.error) <= last + 1


@pytest.mark.parametrize("name", ORDERS)
def test_rows_sum_to_the_nodes(name: str) -> None:
    method = tableau(name)
    for node, row in zip(method.c, method.a, strict=True):
        assert sum(stored([*row, -node]), ZERO).matches(0)


@pytest.mark.parametrize("name", ORDERS)
def test_solution_order(name: str) -> None:
    method = tableau(name)
    b = stored(method.b)
    assert not violations(name, b, method.order)
    assert not all(holds(name, b, tree, slack=CLEAR_MISS) for tree in trees(method.order + 1))


@pytest.mark.parametrize("name", PAIRS)
def test_embedded_order(name: str) -> None:
    order, b_hat = tableau(name).order, embedded_weights(name)
    assert not violations(name, b_hat, order - 1)
    # Were this condition met, the error estimate would be blind on y' = f(t), as in Fehlberg's 7(8).
    quadrature: Tree = ((),) * (order - 1)
    assert not holds(name, b_hat, quadrature, slack=CLEAR_MISS)


@pytest.mark.parametrize("theta", ["1/8", "1/3", "1/2", "3/4", "15/16"])
@pytest.mark.parametrize("name", ORDERS)
def test_dense_order(name: str, theta: str) -> None:
    assert not violations(name, dense_weights(name, Fraction(theta)), tableau(name).dense_order, Fraction(theta))


@pytest.mark.parametrize("name", ORDERS)
def test_dense_output_ends_at_the_new_point(name: str) -> None:
    method = tableau(name)
    minus_b = stored(-x for x in padded(method.b, len(method.c)))
    assert all((x + y).matches(0) for x, y in zip(dense_weights(name, Fraction(1)), minus_b, strict=True))


@pytest.mark.parametrize("name", PAIRS)
def test_dense_output_has_the_end_slopes(name: str) -> None:
    method = tableau(name)
    assert list(method.dense[0]) == padded([1.0], len(method.c))
    slopes = combine_dense(name, (Fraction(p + 1) for p in range(len(method.dense))))
    assert all(slope.matches(int(j == len(method.b))) for j, slope in enumerate(slopes))
