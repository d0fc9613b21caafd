"""Looking inside a step: the highest value that an expression reaches on the step's polynomial."""

from __future__ import annotations

from brote.engine.ir import Operand, Value, Variable
from brote.engine.layout import EVEN_SAMPLES, SAMPLES
from brote.engine.routine import Index, Routine

_HALVINGS = 24
_INSIDE = 1e-6  # in shares of the step


def emit_guards(r: Routine) -> None:
    """A routine that evaluates the guards at the share `theta` of the step, into the rows `probe`."""
    t = _move_inside(r)
    for position, row, value in r.each_value(r.system.guards, "x", t, padding=-1):
        r.rows("probe")[row + position * r.layout.width] = value


def emit_watched(r: Routine) -> None:
    """The same for the watched expressions."""
    r.probe_watched("x", _move_inside(r))


def _move_inside(r: Routine) -> Value:
    theta = r["theta"]
    for i in r.each(0, r.states):
        r.rows("x")[i] = r.interpolate(i, theta)
    return time_at(r, theta)


def time_at(r: Routine, theta: Value) -> Value:
    return (theta < 1).where(theta.times_plus(r["span"], r["t"]).at_most(r["t_end"]), r["t_end"])


def probe(r: Routine, routine: str, theta: Operand) -> None:
    r["theta"] = theta
    r.call(routine)


def sample(r: Routine, routine: str, count: int, end: Value) -> None:
    """Fill `samples` with each of `count` expressions, for θ from 0 to `end`."""
    position = Variable(r.vector(0))
    for point in r.code.range(0, SAMPLES):
        share = position.get()
        probe(r, routine, (share <= 1).where(share, (point < SAMPLES - 1).where(r.vector(_INSIDE), 1 - _INSIDE)) * end)
        for index in r.each(0, count):
            r.rows("samples")[point + index * SAMPLES] = r.rows("probe")[index]
        position.set(share + 1 / (EVEN_SAMPLES - 1))


def summit(r: Routine, routine: str, index: Index, end: Value, wanted: Value, height: Operand) -> tuple[Value, Value]:
    """The θ and value of the highest point of a sampled expression.

    The best sample is refined only in the `wanted` lanes, and only if a bump there could pass `height`.
    """
    *values, after_start, before_end = [r.rows("samples")[index * SAMPLES + point] for point in range(SAMPLES)]
    spacing = end / (EVEN_SAMPLES - 1)
    best, at, bump = r.vector(float("-inf")), r.vector(0), r.no_lane()
    for point, value in enumerate(values):
        best, at = value.at_least(best), (value > best).where(spacing * point, at)
    for before, middle, after in zip(values, values[1:], values[2:], strict=False):
        bend = middle * 2 - before - after
        # The parabola through three samples has its top among them or just outside, and is no rounding noise.
        bump |= (abs(after - before) < bend * 2.5) & (bend > abs(middle) * 1e-13) & (best + bend > height)
    for edge, inside, neighbour in ((values[0], after_start, values[1]), (values[-1], before_end, values[-2])):
        # A corner, as of min(S, R), may lie too near an end to bend the even samples. It is under the end's tangent.
        rise = inside - edge
        reach = rise.times_plus(1 / _INSIDE / (EVEN_SAMPLES - 1), edge)
        bump |= (rise > abs(edge) * 1e-14) & (edge >= neighbour) & (reach > height)
    climbing = wanted & bump
    top, theta = Variable(best), Variable(at)
    with r.code.when(climbing.any()):
        for climber in r.each_alone(climbing):
            stride = Variable(spacing / 2)
            for _ in r.code.range(0, _HALVINGS):
                centre = theta.get()
                for trial in ((centre - stride.get()).at_least(0), (centre + stride.get()).at_most(end)):
                    probe(r, routine, r.highest(climber.where(trial, 0)))
                    higher = climber & (r.rows("probe")[index] > top.get())
                    top.set(higher.where(r.rows("probe")[index], top.get()))
                    theta.set(higher.where(trial, theta.get()))
                stride.set(stride.get() / 2)
    return theta.get(), top.get()
