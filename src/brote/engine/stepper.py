"""One step in every lane, from any Runge-Kutta tableau or from the terms of a Taylor series.

A step leaves its `span`, `t_end`, `y_end`, its polynomial and whether it is `accepted`. It changes nothing
else; the routine "commit" decides what to keep.
"""

from __future__ import annotations

from collections.abc import Sequence

from brote.engine.clearance import guards_stay_down
from brote.engine.ir import FLAG, INTEGER, Value, Variable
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
    for stage in range(1, len(tableau.b)):
        _stage(r, tableau, stage, h)
    error = (_close_strata if r.system.sizes else _close)(r, tableau, h, t_end)

    accepted = (error <= 1) & r.running()
    factor = error.at_most(1e30).at_least(1e-30).rough_power(-1 / tableau.order) * _SAFETY
    following = h * factor.at_least(_MOST_SHRINKING).at_most(_MOST_GROWTH)
    # A step cut short by a stop says nothing against the longer one that was proposed.
    r["h"] = (accepted & reaches_stop).where(following.at_least(proposed), following)
    r["accepted"] = accepted.where(1, 0)


def _close(r: Routine, tableau: Tableau, h: Value, t_end: Value) -> Value:
    """The end of the step, its remaining stages and its polynomial. Returns its error."""
    last = len(tableau.b)
    _advance(r, tableau, h)
    for i in r.each(0, r.states):
        r.rows("x").hold(i, r.rows("y_end")[i])
    _evaluate_stage(r, last, t_end)
    for i in r.each(0, r.layout.integrated):
        r.rows("k_end")[i] = r.rows("k")[i + last * r.layout.stage]
    for stage in range(last + 1, len(tableau.c)):
        _stage(r, tableau, stage, h)
    error = _Error(r, tableau, h)
    for i in r.each(0, r.layout.integrated):
        error.include(i, r.rows("y_end")[i], error.allowance)
    worst = error.worst()
    _polynomials(r, tableau, h)
    return worst


def _close_strata(r: Routine, tableau: Tableau, h: Value, t_end: Value) -> Value:
    """The same, going over each row as few times as can be: the stages of many strata do not fit the nearest cache."""
    for i in r.each(0, r.states):
        r.rows("x")[i] = r.rows("y_end")[i] = _advanced(r, tableau, i, h)
    _evaluate_stage(r, len(tableau.b), t_end)
    for stage in range(len(tableau.b) + 1, len(tableau.c)):
        _stage(r, tableau, stage, h)
    error, negligible = _Error(r, tableau, h), r["negligible"]
    unreached = r["unreached"] + error.allowance
    for i in r.code.range(0, r.states):
        waiting = (r.rows("peak")[i] < negligible) & r.code.value(i < r.layout.people, FLAG, r.lanes)
        error.include(i, r.rows("y_end")[i], waiting.where(unreached, error.allowance))
        _fit(r, tableau, i, h)
    for i in r.each(r.states, r.layout.integrated):
        error.include(i, end := _advanced(r, tableau, i, h), error.allowance)
        _fit(r, tableau, i, h)
        r.rows("y_end")[i] = end
    if r.system.guards:
        r["clear"] = guards_stay_down(r).where(1, 0)
    return error.worst()


def reuse_last_stage(r: Routine, tableau: Tableau) -> None:
    """After "commit": start the next step from this one's last stage, and give up where steps have vanished."""
    accepted, k = r["accepted"] > 0, r.rows("k")
    if r.system.sizes:
        with r.code.when(accepted.any()):
            for i in r.each(0, r.layout.integrated):
                k[i] = k[i + len(tableau.b) * r.layout.stage]
    else:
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
            slope = r.rows("k")[i + stage * r.layout.stage]
            total = slope * weight if total is None else slope.times_plus(weight, total)
    return r.vector(0) if total is None else total


def _stage(r: Routine, tableau: Tableau, stage: int, h: Value) -> None:
    for i in r.each(0, r.states):
        y = r.rows("y")[i]
        r.rows("x").hold(i, h.times_plus(_weighted(r, tableau.a[stage], i), y) if stage else y)
    _evaluate_stage(r, stage, h.times_plus(tableau.c[stage], r["t"]))


def _evaluate_stage(r: Routine, stage: int, t: Value) -> None:
    k = r.rows("k").from_row(stage * r.layout.stage)
    if r.has_straight_steps:
        for index, rate in enumerate(r.evaluate(r.system.rates, "x", t)):
            k.hold(index, rate)
        return
    r["clock"] = t
    if r.system.sizes:  # copying so many would take as long as working them out
        offset = r.layout.rows["k"].start + stage * r.layout.stage - r.layout.rows["rate"].start
        r.rows("rate_offset").address.store(0, r.code.value(offset, INTEGER, 0))
        r.call("rates")
        r.rows("rate_offset").address.store(0, r.code.value(0, INTEGER, 0))
        return
    r.call("rates")
    for i in r.each(0, r.layout.integrated):
        k[i] = r.rows("rate")[i]


def _advanced(r: Routine, tableau: Tableau, i: Index, h: Value) -> Value:
    return h.times_plus(_weighted(r, tableau.b, i), r.rows("y")[i])


def _advance(r: Routine, tableau: Tableau, h: Value) -> None:
    for i in r.each(0, r.layout.integrated):
        r.rows("y_end")[i] = _advanced(r, tableau, i, h)


class _Error:
    """The largest error of any variable over its tolerance."""

    def __init__(self, r: Routine, tableau: Tableau, h: Value) -> None:
        self._r, self._tableau, self._h = r, tableau, h
        # Relative accuracy cannot be had across a jump at zero, so the tiniest steps settle for a negligible error.
        tiny = h < r["t"].times_plus(1e-11, r.job("until") * 1e-14)
        self.allowance, self._rtol = tiny.where(r["negligible"], 0), r.vector(r.job("rtol"))
        self._worst, self._poison = Variable(r.vector(0)), Variable(r.vector(0))

    def include(self, i: Index, end: Value, allowance: Value) -> None:
        r, tableau, poison = self._r, self._tableau, self._poison
        size = abs(r.rows("y")[i]).at_least(abs(end))
        ratio = abs(_weighted(r, tableau.error, i)) / size.times_plus(self._rtol, r.rows("floor")[i] + allowance)
        self._worst.set(ratio.at_least(self._worst.get()))
        poison.set(poison.get() + ratio + size)
        for stage in range(len(tableau.error), len(tableau.c)):
            poison.set(poison.get() + abs(r.rows("k")[i + stage * r.layout.stage]))

    def worst(self) -> Value:
        """NaN if any value is not finite."""
        r = self._r
        return r.in_run(~(self._poison.get() < _LARGEST)).where(float("nan"), r.highest(self._worst.get()) * self._h)


def _fit(r: Routine, tableau: Tableau, i: Index, h: Value) -> None:
    # All the reading comes first, so that each stage is read once.
    terms = [r.rows("y")[i], *(h * _weighted(r, weights, i) for weights in tableau.dense)]
    coefficients = r.coefficients(i)
    for power, term in enumerate(terms):
        coefficients[power] = term


def _polynomials(r: Routine, tableau: Tableau, h: Value) -> None:
    for i in r.each(0, r.states):
        _fit(r, tableau, i, h)
    wanted = r.job("interpolates_totals") > 0
    if r.system.guards:
        clear = guards_stay_down(r)
        r["clear"] = clear.where(1, 0)
        wanted |= (r.running() & ~clear).any()
    with r.code.when(wanted):
        for i in r.each(r.states, r.layout.integrated):
            _fit(r, tableau, i, h)
