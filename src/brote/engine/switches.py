"""Jumps in time: conditions and floors that depend on t and on nothing else that varies."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from itertools import product

from brote.engine.system import AHEAD
from brote.model.expression import (
    COMPARISONS,
    ONE,
    TIME,
    ZERO,
    Expr,
    apply,
    fold,
    name,
    names_in,
    rebuild,
    substitute,
    walk,
    where,
)
from brote.model.groups import ACROSS_STRATA

# Relative: far above the rounding of a few operations, far below any step.
_ROUNDING = 1e-12
_NUDGE = 1e-9  # of the way from the edge of a stretch to its middle
_MOST_TRIGGERS_COMBINED = 8


def on_time_alone(*roots: Expr) -> list[Expr]:
    """The nodes that depend on t and constants only, children first."""
    timed: dict[Expr, None] = {}
    stateful: set[Expr] = set()
    for node in walk(*roots):
        if (
            (node.op == "name" and node is not TIME)
            or any(arg in stateful for arg in node.args)
            or (node.op in ACROSS_STRATA and node.args[-1] in timed)
        ):
            stateful.add(node)
        elif node is TIME or any(arg in timed for arg in node.args):
            timed[node] = None
    return list(timed)


def is_jump(node: Expr) -> bool:
    return node.op in COMPARISONS or node.op == "floor"


def jumps_in_time(*roots: Expr) -> dict[Expr, Expr]:
    """A mode for each jump in time. Adaptive methods hold it from one stop to the next, so each step is smooth."""
    return {node: name(f"#held:{i}") for i, node in enumerate(filter(is_jump, on_time_alone(*roots)))}


def held(root: Expr, modes: dict[Expr, Expr]) -> Expr:
    return fold(root, rebuild, dict(modes))


def retimed_by(triggers: Sequence[Expr], *roots: Expr) -> dict[Expr, list[str]]:
    """The nodes that would depend on t alone but for some triggers, with their modes. Linear ones are left out."""
    modes = {mode.value for mode in triggers}
    uses: dict[Expr, frozenset[str]] = {}
    found = {}
    for node in walk(*roots) if modes else ():
        uses[node] = frozenset([node.value] if node.op == "name" else ()).union(*(uses[arg] for arg in node.args))
        scaling = node.op == "*" and any(TIME.value not in uses[arg] for arg in node.args)
        linear = scaling or node.op in ("+", "-", "/", "if")
        involved = sorted(uses[node] & modes)
        if 0 < len(involved) <= _MOST_TRIGGERS_COMBINED and uses[node] - modes == {TIME.value} and not linear:
            found[node] = involved
    return found


def variants(node: Expr, modes: Sequence[str]) -> Iterator[Expr]:
    """The node with each of these modes off and on."""
    for values in product((ZERO, ONE), repeat=len(modes)):
        yield substitute(node, dict(zip(modes, values, strict=True)))


def mended_at_edges(modes: set[Expr]) -> Callable[[Expr], Expr]:
    """A held branch is also read on the edge of its stretch, where if(t > 0, sin(t) / t, 1) has no value.

    There it takes the value that it has just inside.
    """
    inside = {TIME.value: TIME + (AHEAD - TIME) * _NUDGE}
    done: dict[Expr, Expr] = {}

    def mended(branch: Expr) -> Expr:
        partial = [node for node in on_time_alone(branch) if node.op in ("/", "^", "sqrt", "log", "asin", "acos")]
        if all(node.op == "/" and not names_in(node.args[1]) for node in partial):
            return branch
        return where(apply("==", branch, branch), branch, substitute(branch, inside))

    def visit(node: Expr, args: Sequence[Expr]) -> Expr:
        if node.op == "if" and modes.intersection(walk(args[0])):
            return where(args[0], mended(args[1]), mended(args[2]))
        return rebuild(node, args)

    return lambda root: fold(root, visit, done)


def snapped(root: Expr) -> Expr:
    """The expression as exact arithmetic would have it at the times of a grid, where 3 × 0.1 is not above 0.3."""
    jumps = jumps_in_time(root)

    def snap(node: Expr, args: Sequence[Expr]) -> Expr:
        if node not in jumps:
            return rebuild(node, args)
        if node.op == "floor":
            return apply("floor", args[0] + (_magnitude(args[0]) + 1) * _ROUNDING)
        left, right = args
        tie = apply("abs", left - right) < (_magnitude(left) + _magnitude(right)) * (_ROUNDING / 2)
        return tie | rebuild(node, args) if node.op in ("<=", ">=", "==") else ~tie & rebuild(node, args)

    return fold(root, snap)


def _magnitude(root: Expr) -> Expr:
    """The size that the rounding error is in proportion to: for mod(t, 7) that of t, however small the result."""

    def visit(node: Expr, sizes: Sequence[Expr]) -> Expr:
        if node.op in ("+", "-"):
            return sizes[0] + sizes[1]
        if node.op in ("min", "max"):
            return where(apply("==", node, node.args[0]), *sizes)
        if node.op in ("neg", "abs"):
            return sizes[0]
        if node.op in ("sin", "cos"):
            return sizes[0] + apply("abs", node)
        if node.op == "*":
            return sizes[0] * apply("abs", node.args[1]) + sizes[1] * apply("abs", node.args[0])
        if node.op == "/":
            return sizes[0] / apply("abs", node.args[1])
        return where(node.args[0], *sizes[1:]) if node.op == "if" else apply("abs", node)

    return fold(root, visit)
