"""From discounted totals to costs and QALYs lost, item by item."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from brote.economics.groups import shares
from brote.economics.plan import Item, Node, Plan
from brote.engine.discounting import Account
from brote.engine.draft import dose_total, enabled, flow_total
from brote.model.evaluation import Array, Values, evaluate
from brote.model.expression import ZERO, Expr
from brote.model.units import length_of
from brote.simulation.times import run_length

_NONE = np.asarray(0.0)


class Entry(NamedTuple):
    """`kind` is flow, doses, time, wastage or fixed. The number of `events` is not discounted.

    With groups, each number that is not 0 is [*axes, run].
    """

    item: str
    kind: str
    is_programme: bool
    payer_cost: Array
    societal_cost: Array = _NONE
    qaly_loss: Array = _NONE
    events: Array | None = None
    is_death: bool = False

    def cost(self, perspective: str) -> Array:
        return self.payer_cost + self.societal_cost if perspective == "societal" else self.payer_cost


def accounts_of(plan: Plan) -> list[Account]:
    """Doses always have one, since a break-even price needs no price."""
    accounts = [Account("doses", each.name, "costs") for each in plan.spec.campaigns]
    for item in plan.items:
        nodes = [node for _label, _chance, node in item.tree.paths()]
        if any(each.cost is not ZERO or each.societal_cost is not ZERO for each in nodes):
            accounts.append(_account(plan, item, "costs"))
        if any(each.qaly_loss is not ZERO or each.life_years is not ZERO for each in nodes):
            accounts.append(_account(plan, item, "effects"))
    return list(dict.fromkeys(accounts))


def _account(plan: Plan, item: Item, rate: str) -> Account:
    shared = plan.discount["costs"] is plan.discount["effects"]
    return Account(item.kind, item.tree.name, "costs" if shared else rate)


def discount_rates(plan: Plan, constants: Values) -> dict[str, Array]:
    """Continuous, per time unit."""
    return {key: _yearly(plan, key, constants) / length_of("year", plan.spec.time_unit) for key in plan.discount}


def _yearly(plan: Plan, key: str, constants: Values) -> Array:
    return np.asarray(np.log1p(np.maximum(evaluate(plan.discount[key], constants), 0)))


def qalys_at(plan: Plan, node: Node, constants: Values) -> Array:
    """Those lost at the event, with the years that a death takes discounted back to it."""
    loss = evaluate(node.qaly_loss, constants)
    if node.life_years is ZERO:
        return loss
    years = evaluate(node.life_years, constants)
    x = np.maximum(_yearly(plan, "effects", constants) * years, 1e-300)
    return np.asarray(loss + evaluate(node.quality, constants) * years * (-np.expm1(-x) / x))


def entries(plan: Plan, constants: Values, totals: Mapping[str, Array]) -> Iterator[Entry]:
    nothing = np.zeros((*plan.spec.sizes, 1)) if plan.spec.axes else _NONE
    for item in plan.items:
        name = item.tree.name
        paid, felt = (totals.get(_account(plan, item, rate).total, nothing) for rate in ("costs", "effects"))
        count = None if item.kind == "time" else totals[(flow_total if item.kind == "flow" else dose_total)(name)]
        for label, formula, node in item.tree.paths():
            chance = evaluate(formula, constants)
            yield Entry(
                label,
                item.kind,
                item.is_programme,
                _charged(plan, item, node.cost, constants, paid * chance * evaluate(node.cost, constants)),
                _charged(
                    plan, item, node.societal_cost, constants, paid * chance * evaluate(node.societal_cost, constants)
                ),
                _charged(plan, item, node.qaly_loss, constants, felt * chance * qalys_at(plan, node, constants)),
                None if count is None else count * chance,
                node.life_years is not ZERO,
            )
        if item.wastage is not ZERO and count is not None:
            extra = 1 / (1 - evaluate(item.wastage, constants)) - 1
            yield Entry(name, "wastage", True, paid * extra * evaluate(item.tree.cost, constants), events=count * extra)
        if item.fixed_cost is not ZERO:
            yield Entry(name, "fixed", True, _fixed_cost(plan, item, constants))


def _charged(plan: Plan, item: Item, price: Expr, constants: Values, amount: Array) -> Array:
    """Every stratum counts the time under an intervention, or in a definition such as sum(I). It is paid for once."""
    spec, name = plan.spec, item.tree.name
    if not spec.axes or item.kind != "time" or name in spec.compartments or price is ZERO:
        return amount
    if item.is_programme:
        (where,) = (each.where for each in spec.interventions if each.name == name)
        return amount * shares(spec, constants, plan.axes[price], where)
    return amount * shares(spec, constants, plan.axes[price] | spec.quantities[name].shape.axes)


def _fixed_cost(plan: Plan, item: Item, constants: Values) -> Array:
    campaign = next(each for each in plan.spec.campaigns if each.name == item.tree.name)
    start = np.maximum(constants[campaign.key("start")], 0)
    happens = constants[enabled(campaign).value] * (start < run_length(plan.spec))
    factor = np.exp(-discount_rates(plan, constants)["costs"] * start)
    share = shares(plan.spec, constants, plan.axes[item.fixed_cost], campaign.where)
    return np.asarray(happens * factor * share * evaluate(item.fixed_cost, constants))


def purchases(plan: Plan, campaign: str, constants: Values, totals: Mapping[str, Array]) -> tuple[Array, Array]:
    """The discounted doses that a campaign buys, wasted ones too, and what they cost."""
    given = totals[Account("doses", campaign, "costs").total]
    for item in plan.items:
        if (item.kind, item.tree.name) == ("doses", campaign):
            bought = given / (1 - evaluate(item.wastage, constants))
            return bought, bought * evaluate(item.tree.cost, constants)
    return given, given * 0
