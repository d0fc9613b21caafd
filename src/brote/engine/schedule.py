"""The times at which an adaptive method must stop, found before the run so that no pulse can be stepped over."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from brote.engine.intervals import bounds
from brote.engine.switches import is_jump, on_time_alone
from brote.engine.system import SAME_MOMENT
from brote.model.evaluation import Array, Values, evaluate
from brote.model.expression import ONE, TIME, ZERO, Expr, apply, fixed, fold, name, names_in, rebuild, walk, where
from brote.model.groups import ACROSS_STRATA

MAX_STOPS = 2_000_000  # in all the runs of a batch
# In shares of the run. A nonlinear condition that holds for less than this may be missed.
_FINEST = 2.0**-30

Indices = NDArray[np.intp]


class TooManyStopsError(Exception):
    def __init__(self, node: Expr) -> None:
        super().__init__()
        self.node = node


@dataclass(frozen=True)
class Switch:
    """A stop where `level` crosses 0, or any whole number if it `repeats`."""

    node: Expr  # the part of the model that it comes from
    repeats: bool
    level: Expr  # with the switches inside it replaced by their names
    inner: dict[str, Expr]
    line: tuple[Expr, Expr] | None  # slope and intercept, if the level is linear in t between inner switches

    def rewritten(self, rewrite: Callable[[Expr], Expr]) -> Switch:
        inner = {key: rewrite(value) for key, value in self.inner.items()}
        line = self.line and (rewrite(self.line[0]), rewrite(self.line[1]))
        return Switch(rewrite(self.node), self.repeats, rewrite(self.level), inner, line)


def find_switches(*roots: Expr) -> list[Switch]:
    """Inner switches come before those that contain them.

    Corners count too, and the places where a smooth function could have a narrow peak or a steep rise.
    """
    switches: list[Switch] = []
    smooth: dict[Expr, Expr] = {}
    meanings: dict[str, Expr] = {}

    def add(node: Expr, level: Expr, *, repeats: bool = False) -> None:
        if TIME.value in names_in(level):
            inner = {key: meanings[key] for key in names_in(level) if key in meanings}
            switches.append(Switch(node, repeats, level, inner, _line(level)))

    def named(jump: Expr) -> Expr:
        key = f"#switch:{len(meanings)}"
        meanings[key] = jump
        return name(key)

    for node in on_time_alone(*roots):
        args = [smooth.get(arg, arg) for arg in node.args]
        smooth[node] = rebuild(node, args)
        if is_jump(node):
            add(node, args[0] if node.op == "floor" else args[0] - args[1], repeats=node.op == "floor")
            smooth[node] = named(node)
        elif node.op == "abs":
            add(node, args[0])
            smooth[node] = where(named(node.args[0] > 0), args[0], -args[0])
        elif node.op in ("min", "max"):
            add(node, args[0] - args[1])
            smooth[node] = where(named(apply("<" if node.op == "min" else ">", *node.args)), *args)
        elif node.op == "^" or (node.op in ("exp", "cosh", "tanh", "atan") and _line(args[0])):
            # The top of exp(-(t - 90)^2) or of 1 / cosh(t - 90), and the middle of a logistic.
            add(node, args[0])
        elif node.op in ("sin", "cos"):  # crests and troughs
            add(node, args[0] / np.pi - (0.5 if node.op == "sin" else 0), repeats=True)
        elif node.op == "*" and all(TIME.value in names_in(arg) for arg in args):  # exp(-k * (t - 90) * (t - 90))
            for factor in filter(_line, args):
                add(node, factor)
    return switches


def _line(level: Expr) -> tuple[Expr, Expr] | None:
    def visit(node: Expr, lines: Sequence[tuple[Expr, Expr] | None]) -> tuple[Expr, Expr] | None:
        known = [line for line in lines if line is not None]
        if len(known) < len(lines):
            return None
        if all(slope is ZERO for slope, _ in known):
            return (ONE, ZERO) if node is TIME else (ZERO, node)
        slopes, intercepts = zip(*known, strict=True)
        if node.op in ("+", "-", "neg"):
            return rebuild(node, slopes), rebuild(node, intercepts)
        if node.op == "*" and slopes[0] is ZERO:
            return node.args[0] * slopes[1], node.args[0] * intercepts[1]
        if node.op in ("*", "/") and slopes[1] is ZERO:
            return rebuild(node, (slopes[0], node.args[1])), rebuild(node, (intercepts[0], node.args[1]))
        if node.op == "if" and slopes[0] is ZERO:
            return where(node.args[0], *slopes[1:]), where(node.args[0], *intercepts[1:])
        return None

    return fold(level, visit)


def constants_used(switches: Sequence[Switch]) -> set[str]:
    return {node.value for node in walk(*(each.node for each in switches)) if node.op == "fixed"}


def stop_times(switches: Sequence[Switch], constants: Values, until: float) -> Array:
    """A row of rising times for each run, padded with `until`; one row if no switch differs between runs."""
    values = {key: np.asarray(constants[key]) for key in constants_used(switches)}
    runs = max((value.size for value in values.values()), default=1)
    run, end = np.arange(runs), np.full(runs, until)
    found = [(run, end)]
    for switch in switches:
        if switch.inner:
            run, end = _merged(found, until)
            start = np.where(np.diff(run, prepend=-1) > 0, 0.0, np.roll(end, 1))
        else:
            run, start, end = np.arange(runs), np.zeros(runs), np.full(runs, until)
        local = _taken(values, run)
        local |= {key: evaluate(node, {**local, TIME.value: (start + end) / 2}) for key, node in switch.inner.items()}
        stretch, times = (_on_line if switch.line else _by_bisection)(switch, local, start, end, until)
        inside = (times > until * SAME_MOMENT) & (times < until * (1 - SAME_MOMENT))
        found.append((run[stretch[inside]], times[inside]))
    return _table(*_merged(found, until), until, switches)


def stop_times_by_group(switches: Sequence[Switch], constants: Values, until: float) -> Array:
    """The same where numbers may differ by group. Each stratum is scheduled like a run, and its run stops for it."""
    values, names = dict(constants), dict[Expr, Expr]()

    def visit(node: Expr, args: Sequence[Expr]) -> Expr:
        if node.op == "grid" or node.op in ACROSS_STRATA:
            values[key := f"#across:{len(values)}"] = evaluate(node, constants)
            return fixed(key)
        return rebuild(node, args)

    switches = [each.rewritten(lambda part: fold(part, visit, names)) for each in switches]
    used = {key: np.asarray(values[key]) for key in constants_used(switches)}
    shape = np.broadcast_shapes((1,), *(value.shape for value in used.values()))
    flat = {key: np.broadcast_to(value, shape).ravel() if value.ndim else value for key, value in used.items()}
    stops = stop_times(switches, flat, until)
    run = np.repeat(np.arange(len(stops)) % shape[-1], stops.shape[1])
    return _table(*_merged([(run, stops.ravel())], until), until, switches)


def _table(run: Indices, times: Array, until: float, switches: Sequence[Switch]) -> Array:
    counts = np.bincount(run)
    runs = counts.size
    if runs > 1 and runs * counts.max() > 4 * MAX_STOPS:
        raise TooManyStopsError(switches[-1].node)
    stops = np.full((runs, counts.max()), until)
    stops[run, np.arange(run.size) - (np.cumsum(counts) - counts)[run]] = times
    return stops


def _taken(values: dict[str, Array], index: Indices) -> dict[str, Array]:
    return {key: value[index] if value.ndim else value for key, value in values.items()}


def _merged(found: Sequence[tuple[Indices, Array]], until: float) -> tuple[Indices, Array]:
    run, times = np.concatenate([each[0] for each in found]), np.concatenate([each[1] for each in found])
    order = np.lexsort((times, run))
    run, times = run[order], times[order]
    last = np.append((np.diff(run) > 0) | (np.diff(times) > until * SAME_MOMENT), True)
    return run[last], times[last]


def _on_line(switch: Switch, values: dict[str, Array], start: Array, end: Array, until: float) -> tuple[Indices, Array]:
    assert switch.line is not None
    slope, intercept = (np.broadcast_to(evaluate(part, values), start.shape) for part in switch.line)
    stretch, level = np.arange(start.size), np.zeros(start.size)
    with np.errstate(all="ignore"):
        if switch.repeats:
            low, high = np.sort(np.nan_to_num([slope * start + intercept, slope * end + intercept]), axis=0)
            counts = np.floor(high) - np.floor(low)
            if not counts.sum() <= MAX_STOPS:
                raise TooManyStopsError(switch.node)
            stretch = np.repeat(stretch, counts.astype(np.intp))
            level = np.floor(low)[stretch] + 1 + np.arange(stretch.size) - (np.cumsum(counts) - counts)[stretch]
        times = (level - intercept[stretch]) / slope[stretch]
    within = (times > start[stretch]) & (times < end[stretch])
    return stretch[within], times[within]


def _by_bisection(
    switch: Switch, values: dict[str, Array], start: Array, end: Array, until: float
) -> tuple[Indices, Array]:
    """Halve the intervals in which bounds cannot rule out a jump, and at the last those whose ends differ."""
    stretch = np.arange(start.size)
    for _ in range(54):
        if not stretch.size:
            break
        doubtful = _may_jump(switch, _taken(values, stretch), start, end, until)
        stretch, start, end = stretch[doubtful], start[doubtful], end[doubtful]
        if stretch.size > MAX_STOPS // 2:
            raise TooManyStopsError(switch.node)
        middle = (start + end) / 2
        stretch, start, end = np.tile(stretch, 2), np.append(start, middle), np.append(middle, end)
    return stretch, end


def _may_jump(switch: Switch, values: dict[str, Array], start: Array, end: Array, until: float) -> NDArray[np.bool_]:
    side = np.floor if switch.repeats else np.sign
    first, last = (side(evaluate(switch.level, {**values, TIME.value: t})) for t in (start, end))
    undefined = np.isnan(first) & np.isnan(last)
    differ = (first != last) & ~undefined
    wide = end - start > until * _FINEST
    if not wide.any():
        return np.asarray(differ)
    low, high = map(side, bounds(switch.level, values, (start, end)))
    return np.asarray(differ | (wide & (low != high) & ~(undefined & np.isnan(low))))
