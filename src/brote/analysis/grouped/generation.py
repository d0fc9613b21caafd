"""The next-generation matrix of a model with groups, from its flows."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from brote.analysis.grouped.dynamics import GroupedDynamics
from brote.analysis.grouped.slopes import Slopes, unit_changes
from brote.analysis.grouped.spread import Product, Spread
from brote.analysis.reproduction import FEW, NEARLY_NONE, TRACE
from brote.model.evaluation import Array, Values, evaluate_all
from brote.model.expression import LIVING, ZERO, Expr, fixed, fold, name, names_in, rebuild, substitute, where


class _Moves:
    """The rates that make up F or V, each with an infected compartment and its sign there."""

    def __init__(self, rates: Sequence[tuple[Expr, str, int]], dynamics: GroupedDynamics, *, within: bool) -> None:
        self._dynamics, infected = dynamics, dynamics.infected
        self.rates = list(dict.fromkeys(rate for rate, _key, _sign in rates))
        self._terms = [(self.rates.index(rate), infected.index(key), sign) for rate, key, sign in rates]
        # A population is held still, however it is written: a first case is one of it, and not one more.
        self._populations: dict[Expr, Expr] = {}
        held = [fold(rate, self._held) for rate in self.rates]
        self._slopes = Slopes(held, infected)
        self._within = Slopes(held, infected, within=True) if within and self._slopes.crosses else None

    def _held(self, node: Expr, args: Sequence[Expr]) -> Expr:
        others = {LIVING.value, *self._dynamics.names} - set(self._dynamics.infected)
        if node.op == "/" and others.intersection(names_in(node.args[1])):
            args = [args[0], self._populations.setdefault(node.args[1], fixed(f"#held {len(self._populations)}"))]
        return rebuild(node, args)

    def products(self, constants: Values, state: Array, t: Array | float, *, present: bool) -> list[Product]:
        """The whole, and then the part within a stratum if that differs. `present` scales slopes to the flows."""
        dynamics, infected = self._dynamics, self._dynamics.mask(self._dynamics.infected)
        values = dynamics.values(constants, state, t)
        sizes = zip(self._populations.values(), evaluate_all(self._populations, values), strict=True)
        held = {slot.value: size for slot, size in sizes}
        at = dynamics.values(constants, np.where(infected, state * NEARLY_NONE, state), t) if present else values
        at = {**at, **held, LIVING.value: values[LIVING.value]}
        scales: list[Array | float] = [1.0] * len(self.rates)
        if present:
            cases = np.moveaxis(state[..., infected], -1, 0)[..., None]
            flows, imported = (
                evaluate_all(self.rates, each)
                for each in (values, dynamics.values(constants, np.where(infected, 0, state), t))
            )
            few = cases.sum(axis=0) < FEW * np.abs(state).max(axis=-1, keepdims=True)
            straight, tangents = self._slopes.at(at)(cases), self._slopes.at(values | held)(cases)
            for index, (flow, linear) in enumerate(zip(flows, straight, strict=True)):
                with np.errstate(all="ignore"):
                    scale = flow[..., None] / linear
                # With few cases 1 - exp(-b·I) is lost in rounding, and its slope is not.
                rounded = few & np.isclose(tangents[index], linear, rtol=10 * FEW, atol=0) & (np.abs(scale) < 3)
                scales[index] = np.where(np.isfinite(scale) & ~rounded & ~(imported[index][..., None] > 0), scale, 1)
        return [self._product(each.at(at), scales, state) for each in (self._slopes, self._within) if each]

    def _product(self, respond: Callable[[Array], list[Array]], scales: list[Array | float], state: Array) -> Product:
        def product(cases: Array) -> Array:
            found, sums = respond(cases), np.zeros((len(cases), *state.shape[:-1], cases.shape[-1]))
            with np.errstate(all="ignore"):
                for index, compartment, sign in self._terms:
                    sums[compartment] += found[index] * (sign * scales[index])
            return sums

        return product


class GroupedGeneration:
    """`resolve` gives the rates their meanings, by default with the interventions that never end."""

    def __init__(self, dynamics: GroupedDynamics, resolve: Callable[[Expr], Expr] | None = None) -> None:
        self._dynamics, infected, resolve = dynamics, dynamics.infected, resolve or dynamics.resolve
        new = {flow.name for flow in dynamics.infections}
        self._gains: list[tuple[Expr, str, int]] = []
        self._losses: list[tuple[Expr, str, int]] = []
        self._risks: dict[Expr, tuple[str, Expr]] = {}
        for flow in dynamics.written_flows:
            rate = resolve(flow.rate)
            if flow.target in infected:
                arriving = resolve(flow.arrivals) if flow.arrivals else rate
                moves, sign = (self._gains, 1) if flow.name in new else (self._losses, -1)
                moves.append((arriving, flow.target, sign))
            if flow.source in infected:
                self._losses.append((rate, flow.source, 1))
                if not flow.arrivals and set(names_in(rate)) & set(infected) - {flow.source}:
                    self._risks[rate] = flow.source, substitute(rate, {flow.source: ZERO})
        self._new = _Moves(self._gains, dynamics, within=False)
        self._leaving = _Moves(self._losses, dynamics, within=True)

    def matrices(self, constants: Values, state: Array, t: Array | float = 0.0) -> Spread:
        """At states with no infection."""
        return self._spread(self._leaving, constants, self._dynamics.on_arrival(state), t, present=False)

    def effective(self, constants: Values, state: Array, t: Array | float = 0.0) -> Spread:
        """For each infected person at states with infection, so that F·x and V·x are the flows as they are."""
        dynamics, trace = self._dynamics, TRACE * np.abs(state).max(axis=-1, keepdims=True)
        state = np.where(dynamics.mask(dynamics.infected), np.maximum(state, trace), state)
        values, risks = dynamics.values(constants, state, t), dict[str, Array]()
        for index, (rate, (source, without)) in enumerate(self._risks.items()):
            flow, alone, people = *evaluate_all([rate, without], values), values[source]
            with np.errstate(all="ignore"):
                risks |= {f"#own {index}": (alone == 0) * 1.0, f"#risk {index}": np.nan_to_num(flow / people)}
        return self._spread(self._leaving_at_risk, {**constants, **risks}, state, t, present=True)

    @cached_property
    def _leaving_at_risk(self) -> _Moves:
        """A move that others drive, such as reinfection, is a risk that those who make it run."""
        own = {
            rate: where(fixed(f"#own {index}"), fixed(f"#risk {index}") * name(source), rate)
            for index, (rate, (source, _without)) in enumerate(self._risks.items())
        }
        losses = [(own.get(rate, rate), key, sign) for rate, key, sign in self._losses]
        return _Moves(losses, self._dynamics, within=True) if own else self._leaving

    def _spread(self, leaving: _Moves, constants: Values, state: Array, t: Array | float, *, present: bool) -> Spread:
        (new,) = self._new.products(constants, state, t, present=present)
        whole, *within = leaving.products(constants, state, t, present=present)
        return Spread(new, whole, within[0] if within else None, (len(self._dynamics.infected), *state.shape[:-1]))

    def _flows(self, constants: Values, state: Array) -> Array:
        rates = [*self._new.rates, *self._leaving.rates]
        return self._dynamics.everywhere(evaluate_all(rates, self._dynamics.values(constants, state)))

    def imports(self, constants: Values, state: Array) -> bool:
        return bool((self._flows(constants, state) > 0).any())

    def is_proportional(self, constants: Values, state: Array) -> bool:
        """Whether the flows of a few cases are in proportion to them, as R0 supposes."""
        spreads = self.matrices(constants, state), self.effective(constants, state)
        size = np.abs(state).max(axis=-1, keepdims=True)
        units = unit_changes(len(self._dynamics.infected), state.ndim - 2) * size / (size.max() or 1)
        at_none, at_few = (np.array([each.new(units), each.leaving(units)]) for each in spreads)
        if not np.isfinite(at_none).all():
            return False
        fastest, traces = np.abs(at_none).max(), self._dynamics.mask(self._dynamics.infected) * TRACE * size
        jump = np.abs(self._flows(constants, state + traces) - self._flows(constants, state)).max()
        close = np.allclose(at_none, at_few, rtol=1e-3, atol=1e-3 * fastest)
        return bool(close and not jump > NEARLY_NONE * fastest * (size.max() or 1))
