"""One step in every lane, from any Runge-Kutta tableau or from the terms of a Taylor series.

A step leaves its `span`, `t_end`, `y_end`, its polynomial and whether it is `accepted`. It changes nothing
else; the routine "commit" decides what to keep.
"""

from __future__ import annotations

from collections.abc import Sequence

from brote.engine.clearance import guards_stay_down
from brote.engine.ir import INTEGER, Value, Variable
from brote.engine.routine import Index, Routine, horner
from brote.engine.system import SAME_MOMENT, Status
from brote.engine.tableau import Tableau
from brote.model.expression import Expr

_SAFETY, _MOST_SHRINKING, _MOST_GROWTH = 0.88, 0.15, 6.0
_LARGEST = 1e300


def emit_rates(r: Routine) -> None:
    """The routine "rates": from `x` at `clock` to `rate`."""
    rates = r.rows("rate")
    if r.system.sizes:
        rates = rates.from_row(r.rows("rate_offset").address.load(0, INTEGER))
    for position, row, rate in r.each_value(r.system.rates, "x", r["clock"]):
        rates[row + position * r.layout.width] = rate


def adaptive_step(r: Routine, tableau: Tableau) -> None:
    """The first stage is already there: it is the last of the step before, or was computed by "settle"."""
    t, proposed = r["t"], r["h"].at_most(r.job("step"))
    reaches_stop = proposed.times_plus(1.01, t) >= r["stop"]
    t_end = reaches_stop.where(r["stop"], t + proposed)
    h = t_end - t
    r["t_end"], r["span"] = t_end, h
    last = len(tableau.b)
    for stage in range(1, last):
        _stage(r, tableau, stage, h)
    _advance(r, tableau, h)
    for i in r.each(0, r.states):
        r.rows("x").hold(i, r.rows("y_end")[i])
    _evaluate_stage(r, last, t_end)
    for i in r.each(0, r.layout.integrated):
        r.rows("k_end")[i] = r.rows("k")[i + last * r.layout.integrated]
    for stage in range(last + 1, len(tableau.c)):
        _stage(r, tableau, stage, h)
    error = _error(r, tableau, h)
    _polynomials(r, tableau, h)

    accepted = (error <= 1) & r.running()
    factor = error.at_most(1e30).at_least(1e-30).rough_power(-1 / tableau.order) * _SAFETY
    following = h * factor.at_least(_MOST_SHRINKING).at_most(_MOST_GROWTH)
    # A step cut short by a stop says nothing against the longer one that was proposed.
    r["h"] = (accepted & reaches_stop).where(following.at_least(proposed), following)
    r["accepted"] = accepted.where(1, 0)


def reuse_last_stage(r: Routine) -> None:
    """After "commit": start the next step from this one's last stage, and give up where steps have vanished."""
    accepted, k = r["accepted"] > 0, r.rows("k")
    for i in r.each(0, r.layout.integrated):
        k.update(i, accepted, r.rows("k_end")[i])
    smallest = r["t"].times_plus(1e-15, r.job("until") * 1e-30)
    r.finish(~accepted & (r["h"] < smallest), Status.STALLED)


def fixed_step(r: Routine, tableau: Tableau) -> None:
    h = _begin_fixed_step(r)
    for stage in range(len(tableau.c)):
        _stage(r, tableau, stage, h)
    _advance(r, tableau, h)
    _polynomials(r, tableau, h)
    _accept_if_finite(r)


def taylor_step(r: Routine, terms: Sequence[Sequence[Expr]]) -> None:
    """`terms` has the coefficients of θ, θ², …, each for every integrated variable."""
    _begin_fixed_step(r)
    count = len(terms[0])
    for index, row, value in r.each_value([term for each in terms for term in each], "y", r["t"]):
        r.coefficients(row + index % count * r.layout.width)[1 + index // count] = value
    for i in r.code.range(0, r.layout.integrated):
        coefficients = r.coefficients(i)
        coefficients[0] = r.rows("y")[i]
        r.rows("y_end")[i] = horner([coefficients[power] for power in range(len(terms) + 1)], r.vector(1))
    _accept_if_finite(r)


def _begin_fixed_step(r: Routine) -> Value:
    # A product, not a running sum, so that the times do not drift.
    t_end = (r["steps"] + 1) * r.job("step")
    until = r.job("until")
    t_end = (t_end < until * (1 - SAME_MOMENT)).where(t_end, until)
    whole = t_end - r["t"] > r.job("step") - until * SAME_MOMENT
    h = whole.where(r.job("step"), t_end - r["t"])
    r["t_end"], r["span"] = t_end, h
    return h


def _accept_if_finite(r: Routine) -> None:
    for i in r.each(0, r.layout.integrated):
        r.finish(~(abs(r.rows("y_end")[i]) < _LARGEST), Status.STALLED)
    r["accepted"] = r.running().where(1, 0)


def _weighted(r: Routine, weights: Sequence[float], i: Index) -> Value:
    """Σ weights[j] · k[j] for variable i. The newest stage comes last, as it is the one being waited for."""
    total = None
    for stage, weight in enumerate(weights):
        if weight:
            slope = r.rows("k")[i + stage * r.layout.integrated]
            total = slope * weight if total is None else slope.times_plus(weight, total)
    return r.vector(0) if total is None else total


def _stage(r: Routine, tableau: Tableau, stage: int, h: Value) -> None:
    for i in r.each(0, r.states):
        y = r.rows("y")[i]
        r.rows("x").hold(i, h.times_plus(_weighted(r, tableau.a[stage], i), y) if stage else y)
    _evaluate_stage(r, stage, h.times_plus(tableau.c[stage], r["t"]))


def _evaluate_stage(r: Routine, stage: int, t: Value) -> None:
    k = r.rows("k").from_row(stage * r.layout.integrated)
    if r.has_straight_steps:
        for index, rate in enumerate(r.evaluate(r.system.rates, "x", t)):
            k.hold(index, rate)
        return
    r["clock"] = t
    if r.system.sizes:  # copying so many would take as long as working them out
        offset = r.layout.rows["k"].start + stage * r.layout.integrated - r.layout.rows["rate"].start
        r.rows("rate_offset").address.store(0, r.code.value(offset, INTEGER, 0))
        r.call("rates")
        r.rows("rate_offset").address.store(0, r.code.value(0, INTEGER, 0))
        return
    r.call("rates")
    for i in r.each(0, r.layout.integrated):
        k[i] = r.rows("rate")[i]


def _advance(r: Routine, tableau: Tableau, h: Value) -> None:
    for i in r.each(0, r.layout.integrated):
        r.rows("y_end")[i] = h.times_plus(_weighted(r, tableau.b, i), r.rows("y")[i])


def _error(r: Routine, tableau: Tableau, h: Value) -> Value:
    """The largest error of any variable over its tolerance; NaN if any value is not finite."""
    # Relative accuracy cannot be had across a jump at zero, so the tiniest steps settle for a negligible error.
    tiny = h < r["t"].times_plus(1e-11, r.job("until") * 1e-14)
    allowance, rtol = tiny.where(r["negligible"], 0), r.vector(r.job("rtol"))
    worst, poison = Variable(r.vector(0)), Variable(r.vector(0))

    def judge(i: Index, allowed: Value) -> None:
        size = abs(r.rows("y")[i]).at_least(abs(r.rows("y_end")[i]))
        ratio = abs(_weighted(r, tableau.error, i)) / size.times_plus(rtol, r.rows("floor")[i] + allowed)
        worst.set(ratio.at_least(worst.get()))
        poison.set(poison.get() + ratio + size)
        for stage in range(len(tableau.error), len(tableau.c)):
            poison.set(poison.get() + abs(r.rows("k")[i + stage * r.layout.integrated]))

    waiting = r.states if r.system.sizes else 0
    # A stratum that the epidemic has yet to reach rises from zero as a high power of t, which no step follows in
    # proportion. Its relative accuracy starts once it has held more than rounding error.
    unreached = r["negligible"].times_plus(rtol, allowance) if waiting else allowance
    negligible = r["negligible"]
    for i in r.each(0, waiting):
        judge(i, (r.rows("peak")[i] < negligible).where(unreached, allowance))
    for i in r.each(waiting, r.layout.integrated):
        judge(i, allowance)
    return r.in_run(~(poison.get() < _LARGEST)).where(float("nan"), r.highest(worst.get()) * h)


def _polynomials(r: Routine, tableau: Tableau, h: Value) -> None:
    def fit(i: Index) -> None:
        coefficients = r.coefficients(i)
        coefficients[0] = r.rows("y")[i]
        for power, weights in enumerate(tableau.dense, start=1):
            coefficients[power] = h * _weighted(r, weights, i)

    for i in r.each(0, r.states):
        fit(i)
    wanted = r.job("interpolates_totals") > 0
    if r.system.guards and r.system.sizes:
        wanted = r.running().any()
    elif r.system.guards:
        clear = guards_stay_down(r)
        r["clear"] = clear.where(1, 0)
        wanted |= (r.running() & ~clear).any()
    with r.code.when(wanted):
        for i in r.each(r.states, r.layout.integrated):
            fit(i)
