"""The numbers of each kind of generated network, checked, and the network that they give."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from brote.language import _
from brote.model.networks import generators
from brote.model.networks.graph import MAX_CONTACTS, Graph
from brote.model.networks.plan import NetworkPlan
from brote.model.table import Table

MAX_HOUSEHOLD = 1000


@dataclass(frozen=True)
class Numbers:
    """The values of the formulas of [network] in one scenario."""

    table: Table
    values: Mapping[tuple[str, ...], float]

    def within(self, key: str, default: float, low: float, high: float) -> float:
        value = self.values.get((key,), default)
        if not (low <= value <= high and math.isfinite(value)):
            message = _('"{name}" is {value}, but it must be more than 0.', name=key, value=f"{value:.10g}")
            if high < math.inf:
                fields = {"name": key, "value": f"{value:.10g}", "low": f"{low:.10g}", "high": f"{high:.16g}"}
                message = _('"{name}" is {value}, but here it must be from {low} to {high}.', **fields)
            raise self.table.error(key, message)
        return value

    def whole(self, key: str, default: int, low: int, high: int) -> int:
        value = self.within(key, default, low, high)
        if abs(value - round(value)) > 1e-9:
            raise self.table.error(
                key, _('"{name}" is {value}, but it must be whole.', name=key, value=f"{value:.10g}")
            )
        return round(value)


def generated(plan: NetworkPlan, numbers: Numbers, size: int, chance: np.random.Generator) -> tuple[Graph, int | None]:
    """The graph, and its width if it is a lattice."""
    table = plan.table
    if plan.kind == "complete":
        _check_count(table, size * (size - 1) / 2)
        return generators.complete(size), None
    if plan.kind == "lattice":
        return _lattice(numbers, size)
    contacts = numbers.within("contacts", 0, 0, size - 1)
    _check_count(table, size * contacts / 2)
    if plan.kind == "random":
        return generators.random_graph(size, contacts, chance), None
    if plan.kind == "households":
        members = generators.household_sizes(size, _household_shares(numbers), chance)
        _check_count(table, size * contacts / 2 + float((members * (members - 1) / 2).sum()))
        weight = numbers.within("household_weight", 1, 0, 1e15)
        return generators.households(members, weight, contacts, chance), None
    if (even := numbers.whole("contacts", 0, 2, size - 1)) % 2:
        message = _('in a network of the kind "{kind}", "contacts" must be an even number.', kind=plan.kind)
        raise table.error("contacts", message)
    if plan.kind == "scale-free":
        return generators.scale_free(size, even, chance), None
    return generators.small_world(size, even, numbers.within("rewiring", 0.1, 0, 1), chance), None


def _check_count(table: Table, contacts: float) -> None:
    if contacts > MAX_CONTACTS:
        message = _(
            "this network would have {count} contacts, and the limit is {limit}. Use fewer people or fewer contacts.",
            count=round(contacts),
            limit=MAX_CONTACTS,
        )
        raise table.error(None, message)


def _lattice(numbers: Numbers, size: int) -> tuple[Graph, int | None]:
    table = numbers.table
    width, contacts = numbers.whole("width", round(math.sqrt(size)), 1, size), numbers.values.get(("contacts",), 4)
    if size % width or ("width" not in table and width * width != size):
        message = _(
            'the compartments hold {count} people, who do not fill {width} rows or columns evenly. Set "width", or '
            "make the start values add up to {near}.",
            count=size,
            width=width,
            near=width * (max(1, round(size / width)) if "width" in table else width),
        )
        raise table.error("width" if "width" in table else None, message)
    if contacts not in generators.LATTICE_STEPS:
        raise table.error("contacts", _('on a lattice, "contacts" is 4, or 8 with the diagonals.'))
    if not isinstance(wrap := table.entries.get("wrap", False), bool):
        raise table.error("wrap", _('"{key}" must be true or false, with no quotes.', key="wrap"))
    return generators.lattice(width, size // width, int(contacts), wrap=wrap), width


def _household_shares(numbers: Numbers) -> list[float]:
    shares = numbers.table.entries["household_size"]
    if not isinstance(shares, list):
        # A mean such as 3.5 mixes the two nearest sizes.
        smaller, larger_share = divmod(numbers.within("household_size", 0, 1, MAX_HOUSEHOLD), 1)
        return [*[0.0] * (int(smaller) - 1), 1 - larger_share, larger_share]
    plain = all(type(each) in (int, float) and 0 <= each <= 1 for each in shares)
    if not (plain and len(shares) <= MAX_HOUSEHOLD and abs(sum(shares) - 1) < 0.011):
        message = _("a list gives the shares of the households with 1, 2, 3… members, which must add up to 1.")
        raise numbers.table.error("household_size", message)
    return shares
