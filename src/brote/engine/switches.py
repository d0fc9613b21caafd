"""Jumps in time: conditions and floors that depend on t and on nothing else that varies."""

from __future__ import annotations

from collections.abc import Sequence

from brote.model.expression import COMPARISONS, TIME, Expr, apply, fold, name, rebuild, walk

# Relative: far above the rounding of a few operations, far below any step.
_ROUNDING = 1e-12


def on_time_alone(*roots: Expr) -> list[Expr]:
    """The nodes that depend on t and constants only, children first."""
    timed: dict[Expr, None] = {}
    stateful: set[Expr] = set()
    for node in walk(*roots):
        if (node.op == "name" and node is not TIME) or any(arg in stateful for arg in node.args):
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


def snapped(root: Expr) -> Expr:
    """The expression as exact arithmetic would have it at the times of a grid, where 3 × 0.1 is not above 0.3."""
    jumps = jumps_in_time(root)

    def snap(node: Expr, args: Sequence[Expr]) -> Expr:
        if node not in jumps:
            return rebuild(node, args)
        if node.op == "floor":
            return apply("floor", args[0] + (apply("abs", args[0]) + 1) * _ROUNDING)
        left, right = args
        tie = apply("abs", left - right) < apply("abs", left) * _ROUNDING
        return tie | rebuild(node, args) if node.op in ("<=", ">=", "==") else ~tie & rebuild(node, args)

    return fold(root, snap)
