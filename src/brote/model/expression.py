"""Expression trees.

Equal trees are the same object, so comparing and hashing cost nothing and shared parts are visited once.
Every traversal is iterative: a long chain of definitions cannot exhaust the stack.
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from functools import reduce
from typing import Any, TypeAlias, TypeVar
from weakref import WeakValueDictionary

T = TypeVar("T")
Operand: TypeAlias = "Expr | float"

COMPARISONS = frozenset({"<", "<=", ">", ">=", "==", "!="})
LOGICAL = COMPARISONS | {"and", "or", "not"}


class Expr:
    """A node. The leaves are "number", "name", and "fixed": a name whose value is constant through a run.

    `model.groups` adds the leaves "grid" and "matrix", and operations that keep their axes in `value`.
    """

    __slots__ = ("__weakref__", "args", "op", "value")
    _interned: WeakValueDictionary[tuple[Any, ...], Expr] = WeakValueDictionary()  # noqa: RUF012
    _lock = threading.Lock()
    op: str
    args: tuple[Expr, ...]
    value: Any

    def __new__(cls, op: str, args: tuple[Expr, ...] = (), value: Hashable = None) -> Expr:
        with cls._lock:
            node = cls._interned.get((op, args, value))
            if node is None:
                node = super().__new__(cls)
                node.op, node.args, node.value = op, args, value
                cls._interned[op, args, value] = node
        return node

    def __reduce__(self) -> tuple[Any, ...]:
        return Expr, (self.op, self.args, self.value)

    def __repr__(self) -> str:
        return f"{self.op}{self.args}" if self.args else str(self.value)

    # These operators serve generated expressions, and drop the zeros and ones that generation leaves.
    def __add__(self, other: Operand) -> Expr:
        other = as_expr(other)
        return other if self is ZERO else self if other is ZERO else apply("+", self, other)

    def __sub__(self, other: Operand) -> Expr:
        other = as_expr(other)
        return self if other is ZERO else -other if self is ZERO else apply("-", self, other)

    def __mul__(self, other: Operand) -> Expr:
        other = as_expr(other)
        return other if self is ONE else self if other is ONE else apply("*", self, other)

    def __truediv__(self, other: Operand) -> Expr:
        return apply("/", self, other)

    def __neg__(self) -> Expr:
        return apply("neg", self)

    def __lt__(self, other: Operand) -> Expr:
        return apply("<", self, other)

    def __le__(self, other: Operand) -> Expr:
        return apply("<=", self, other)

    def __gt__(self, other: Operand) -> Expr:
        return apply(">", self, other)

    def __ge__(self, other: Operand) -> Expr:
        return apply(">=", self, other)

    def __and__(self, other: Expr) -> Expr:
        return apply("and", self, other)

    def __or__(self, other: Expr) -> Expr:
        return apply("or", self, other)

    def __invert__(self) -> Expr:
        return apply("not", self)


def number(value: float) -> Expr:
    return Expr("number", value=float(value) + 0.0)  # -0.0 would be interned as 0.0 or the reverse


def name(text: str) -> Expr:
    return Expr("name", value=text)


def fixed(text: str) -> Expr:
    return Expr("fixed", value=text)


def as_expr(value: Operand) -> Expr:
    return value if isinstance(value, Expr) else number(value)


def apply(op: str, *args: Operand) -> Expr:
    return Expr(op, tuple(map(as_expr, args)))


def where(condition: Expr, then: Operand, otherwise: Operand = 0) -> Expr:
    return apply("if", condition, then, otherwise)


def total(terms: Iterable[Expr]) -> Expr:
    return reduce(Expr.__add__, terms, ZERO)


ZERO, ONE = number(0), number(1)

# Built-in names start with "#", which no user's name can, so a user's `t` or `N` never collides with them.
TIME = name("#t")
LIVING = name("#N")


def walk(*roots: Expr, known: Mapping[Expr, object] | None = None) -> Iterator[Expr]:
    """Each distinct node once, children first; nodes in `known` are not entered."""
    seen: set[Expr] = set()
    stack: list[tuple[Expr | None, Iterator[Expr]]] = [(None, iter(roots))]
    while stack:
        parent, children = stack[-1]
        for node in children:
            if node in seen or (known and node in known):
                continue
            seen.add(node)
            if node.args:
                stack.append((node, iter(node.args)))
                break
            yield node
        else:
            stack.pop()
            if parent is not None:
                yield parent


def fold(root: Expr, visit: Callable[[Expr, Sequence[T]], T], results: dict[Expr, T] | None = None) -> T:
    """Compute `visit(node, results of its children)` bottom-up; `results` carries work between calls."""
    results = {} if results is None else results
    for node in walk(root, known=results):
        results[node] = visit(node, [results[arg] for arg in node.args])
    return results[root]


def rebuild(node: Expr, args: Sequence[Expr]) -> Expr:
    children = tuple(args)
    return Expr(node.op, children, node.value) if children and children != node.args else node


def substitute(root: Expr, values: Mapping[str, Expr]) -> Expr:
    """Replace names, all at once; what is put in is not searched again."""
    return fold(root, lambda node, args: values.get(node.value, node) if node.op == "name" else rebuild(node, args))


def names_in(*roots: Expr) -> list[str]:
    """The names used, in order of appearance; fixed values are not among them."""
    return [node.value for node in walk(*roots) if node.op == "name"]
