"""The evaluation at the file's own values: costs by item, what is averted, and the static evaluation beside it."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from brote.economics.frontier import comparison, decision, levelled
from brote.economics.groups import by_label
from brote.economics.ledger import Entry, entries, purchases, qalys_at
from brote.economics.overflow import refusing_overflow
from brote.economics.plan import PERSPECTIVES, Node
from brote.economics.valuation import Books, Valuation
from brote.engine.doubling import doubled, twin_constants
from brote.engine.draft import dose_total, flow_total
from brote.errors import BroteError, Location
from brote.language import _
from brote.model.evaluation import Array, evaluate
from brote.model.groups import Axis
from brote.model.infection import death_flows, infection_flows
from brote.model.spec import ModelSpec
from brote.simulation.trials import final_totals

_BY_LABEL = (
    *("cost", "qaly_loss", "infections", "deaths", "doses"),
    *("incremental_cost", "qalys_gained", "infections_averted", "deaths_averted", "net_benefit"),
)


def noise_of(spec: ModelSpec) -> float:
    """The share by which two results may differ for no reason but the solver's."""
    return 1e-12 if spec.run.step or spec.run.is_stochastic else min(10 * spec.run.rtol, 1e-7)


def _one(values: Array | float) -> float:
    """The number of the only run, summed over any groups."""
    return float(np.sum(values))


class BaseCase:
    def __init__(self, valuation: Valuation) -> None:
        self._valuation, self._plan, self._spec = valuation, valuation.plan, valuation.plan.spec
        self._books = [valuation.books(each, np.empty((1, 0))) for each in valuation.scenarios]
        self._names, self._noise = [each.name for each in valuation.scenarios], noise_of(self._spec)
        formula = self._plan.willingness_to_pay
        self.willingness = None if formula is None else _one(evaluate(formula, self._books[0].constants))
        self.warnings: list[str] = []

    def document(self) -> dict[str, Any]:
        static_books = self._static_books()
        with refusing_overflow(Location(self._spec.source.file)):
            return self._document(static_books)

    def _document(self, static_books: list[Books]) -> dict[str, Any]:
        plan, ledgers = self._plan, [self._ledger(each) for each in self._books]
        cost, loss = _sums(ledgers, plan.perspective)
        for name in np.array(self._names)[~np.isfinite(cost + loss)]:
            message = _('the scenario "{name}" has no finite cost. Check what has a price per time.', name=name)
            raise BroteError(message, Location(self._spec.source.file))
        found = decision(self._names, cost, loss, self.willingness, self._noise)
        views = {key: self._compared(ledgers, key) for key in PERSPECTIVES}
        counts, static = self._counts(self._books), self._static(static_books)
        for i, (name, row) in enumerate(found["scenarios"].items()):
            row |= _averted(counts, i, row["incremental_cost"])
            row["benefit_cost_ratio"] = self._benefit_cost_ratio(ledgers[0], ledgers[i], row)
            row["dose_prices"] = dict(self._dose_prices(self._books[i], row))
            row["perspectives"] = {key: view[name] for key, view in views.items()}
            row["static"] = static.get(name)
            row["items"] = [_item(each, plan.perspective) for each in ledgers[i]]
        constants = self._books[0].constants
        discount = {key: _one(evaluate(formula, constants)) for key, formula in plan.discount.items()}
        for axis in self._spec.axes:
            for row, labels in zip(found["scenarios"].values(), self._by_label(ledgers, axis), strict=True):
                row.setdefault("by", {})[axis.name] = labels
        trees = list(self._trees())
        return {"perspective": plan.perspective, "discount": discount, **found, "trees": trees}

    def _ledger(self, books: Books) -> list[Entry]:
        with np.errstate(all="ignore"):  # a cost that is not finite is reported by name
            return list(entries(self._plan, books.constants, books.totals))

    def _compared(self, ledgers: list[list[Entry]], perspective: str) -> dict[str, dict[str, Any]]:
        return comparison(self._names, *_sums(ledgers, perspective), self.willingness, self._noise)

    def _counts(self, books: list[Books]) -> dict[str, Array | None]:
        """By scenario, and not discounted. None where the model has no such thing."""
        return {
            what: levelled(np.array([sum(map(_one, each)) for each in values]), self._noise) if values[0] else None
            for what, values in self._count_terms(books).items()
        }

    def _count_terms(self, books: list[Books]) -> dict[str, list[list[Array]]]:
        spec = self._spec
        totals = {
            "infections": [flow_total(key) for key in infection_flows(spec)],
            "deaths": [flow_total(key) for key in death_flows(spec)],
            "doses": [dose_total(each.name) for each in spec.campaigns],
        }
        terms = {what: [[each.totals[key] for key in keys] for each in books] for what, keys in totals.items()}
        if not totals["deaths"]:  # the trees' deaths would repeat the model's own
            ledgers = map(self._ledger, books)
            terms["deaths"] = [[e.events for e in each if e.is_death and e.events is not None] for each in ledgers]
        return terms

    def _by_label(self, ledgers: list[list[Entry]], axis: Axis) -> list[dict[str, dict[str, float | None]]]:
        """By scenario. A group has no ratio of its own, since what is spent on it also protects the others."""
        terms = self._count_terms(self._books)
        terms["cost"] = [[entry.cost(self._plan.perspective) for entry in each] for each in ledgers]
        terms["qaly_loss"] = [[entry.qaly_loss for entry in each] for each in ledgers]
        sums = {
            key: levelled(np.array([by_label(self._spec, np.asarray(sum(each)), axis) for each in values]), self._noise)
            for key, values in terms.items()
            if values[0]
        }
        savings = {"qalys_gained": "qaly_loss", "infections_averted": "infections", "deaths_averted": "deaths"}
        sums |= {key: sums[of][0] - sums[of] for key, of in savings.items() if of in sums}
        sums["incremental_cost"] = sums["cost"] - sums["cost"][0]
        if self.willingness is not None:
            sums["net_benefit"] = self.willingness * sums["qalys_gained"] - sums["incremental_cost"]
        return [
            {
                label: {key: float(sums[key][i, at]) if key in sums else None for key in _BY_LABEL}
                for at, label in enumerate(axis.labels)
            }
            for i in range(len(ledgers))
        ]

    def _benefit_cost_ratio(self, first: list[Entry], own: list[Entry], row: dict[str, Any]) -> float | None:
        """Health, in money, and the costs of disease that are saved, over what more is spent on intervening."""
        programmes = [[each for each in ledger if each.is_programme] for ledger in (first, own)]
        before, after = levelled(_sums(programmes, self._plan.perspective)[0], self._noise)
        if row["net_benefit"] is None or after <= before:
            return None
        ratio = float(1 + row["net_benefit"] / (after - before))
        # With no benefit, rounding may leave a hair on either side of 0. With harm, the net benefit tells it.
        return 0.0 if abs(ratio) < self._noise else ratio if ratio > 0 else None

    def _dose_prices(self, books: Books, row: dict[str, Any]) -> Iterator[tuple[str, dict[str, float | None]]]:
        """Net benefit is linear in a price. The price that is found holds in the comparator too."""
        for campaign in self._spec.campaigns:
            both = [
                purchases(self._plan, campaign.name, each.constants, each.totals) for each in (self._books[0], books)
            ]
            (bought_before, paid_before), (bought, paid) = ([_one(each) for each in pair] for pair in both)
            if bought - bought_before > self._noise * bought:
                margins = {"break_even": row["net_benefit"], "cost_neutral": -row["incremental_cost"]}
                prices = {
                    key: None if margin is None else (margin + paid - paid_before) / (bought - bought_before)
                    for key, margin in margins.items()
                }
                yield campaign.name, prices

    def _static_books(self) -> list[Books]:
        spec, valuation, (first, *others) = self._spec, self._valuation, self._valuation.scenarios
        infections = infection_flows(spec)
        if not (infections and others) or spec.run.is_stochastic:  # the static evaluation is one of equations
            return []
        books = self._books[:1]
        for scenario, dynamic in zip(others, self._books[1:], strict=True):
            quantities = valuation.quantities
            lowered = doubled(spec, quantities[first], quantities[scenario], infections, valuation.accounts)
            constants = {**dynamic.constants, **twin_constants(books[0].constants)}
            books.append(Books(constants, final_totals(lowered, constants, np.array([True]))))
        return books

    def _static(self, books: list[Books]) -> dict[str, dict[str, Any]]:
        if not books:
            return {}
        rows, counts = self._compared(list(map(self._ledger, books)), self._plan.perspective), self._counts(books)
        found = {}
        for i, (name, row) in list(enumerate(rows.items()))[1:]:
            if np.isfinite(row["cost"] + row["qaly_loss"]):
                found[name] = row | _averted(counts, i, row["incremental_cost"])
            else:
                self.warnings.append(_('the static evaluation of "{name}" failed, and is left out.', name=name))
        return found

    def _trees(self) -> Iterator[dict[str, Any]]:
        """With groups, the numbers are means over the events of the first scenario that has any."""
        for item in (each for each in self._plan.items if each.kind != "time"):
            key = (flow_total if item.kind == "flow" else dose_total)(item.tree.name)
            counts = [each.totals[key] for each in self._books]
            events = next((each for each in counts if self._spec.axes and each.sum() > 0), np.ones_like(counts[0]))
            yield {"kind": item.kind, **self._tree(item.tree, events)}

    def _tree(self, node: Node, before: Array) -> dict[str, Any]:
        """A node's own numbers, and what is expected from it onwards, for each event and with no discount."""
        constants = self._books[0].constants
        chance = evaluate(node.probability, constants)
        events = before * chance if (before * chance).any() else before

        def mean(values: Array, weights: Array) -> float:
            return _one(values) if values.size == 1 else _one(values * weights) / _one(weights)

        own = {key: mean(evaluate(getattr(node, key), constants), events) for key in ("cost", "societal_cost")}
        own["qaly_loss"] = mean(qalys_at(self._plan, node, constants), events)
        branches = [self._tree(each, events) for each in node.branches]
        expected = {
            key: own[key] + sum(each["probability"] * each["expected"][key] for each in branches) for key in own
        }
        probability = mean(chance, before)
        return {"name": node.name, "probability": probability, **own, "expected": expected, "branches": branches}


def _sums(ledgers: list[list[Entry]], perspective: str) -> tuple[Array, Array]:
    cost = [sum(_one(each.cost(perspective)) for each in ledger) for ledger in ledgers]
    return np.array(cost, float), np.array([sum(_one(each.qaly_loss) for each in ledger) for ledger in ledgers], float)


def _averted(counts: dict[str, Array | None], i: int, extra_cost: float) -> dict[str, float | None]:
    row = {key: None if values is None else float(values[i]) for key, values in counts.items()}
    fewer = {key: None if values is None else float(values[0] - values[i]) for key, values in counts.items()}

    def each(amount: float, averted: float | None) -> float | None:
        return amount / averted if averted and averted > 0 and amount > 0 else None

    return {
        **row,
        "infections_averted": fewer["infections"],
        "deaths_averted": fewer["deaths"],
        "cost_per_infection_averted": each(extra_cost, fewer["infections"]),
        "cost_per_death_averted": each(extra_cost, fewer["deaths"]),
        "number_needed_to_vaccinate": each(-(fewer["doses"] or 0), fewer["infections"]),
    }


def _item(entry: Entry, perspective: str) -> dict[str, Any]:
    return {
        "item": entry.item,
        "kind": entry.kind,
        "events": None if entry.events is None else _one(entry.events),
        "cost": _one(entry.cost(perspective)),
        "payer_cost": _one(entry.payer_cost),
        "societal_cost": _one(entry.societal_cost),
        "qaly_loss": _one(entry.qaly_loss),
    }
