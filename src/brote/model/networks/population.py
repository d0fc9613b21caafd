"""The people of one scenario: their contacts and their traits. They are the same in every replicate."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar, cast

import numpy as np

from brote.errors import suggestion
from brote.language import _, current_language
from brote.model.constants import single_value
from brote.model.distributions import read_distribution
from brote.model.evaluation import Array, Values
from brote.model.networks.graph import MAX_PEOPLE, Graph, People
from brote.model.networks.patterns import Numbers, generated
from brote.model.networks.plan import TRAITS, NetworkPlan
from brote.model.table import Table

if TYPE_CHECKING:
    from brote.model.networks.tables import Listed

T = TypeVar("T")

_REMEMBERED = 4
_REMEMBERED_ENTRIES = 12_000_000  # of neighbours, in all but the newest
_memory: dict[Hashable, Any] = {}
_lock = threading.RLock()


@dataclass(frozen=True, eq=False)
class Population:
    graph: Graph
    names: Sequence[str] | None  # without them, people are numbered from 1
    traits: Mapping[str, Array]  # those that differ among people; each multiplies a rate
    usual_contacts: float
    seed: int
    width: int | None = None  # of a lattice

    @property
    def contact_scale(self) -> float:
        """What one contact stands for in a flow: 1 if everyone meets everyone."""
        return (self.graph.size - 1) / self.usual_contacts

    def name(self, person: int) -> str:
        return str(person + 1) if self.names is None else self.names[person]

    @cached_property
    def by_contacts(self) -> People:
        """Everyone, from the most contacts to the fewest. Ties fall in an order that the network's seed settles."""
        shuffled = _chance(self.seed, "ties").permutation(self.graph.size)
        return shuffled[np.argsort(-self.graph.degrees[shuffled], kind="stable")].astype(np.int32)


def population_of(plan: NetworkPlan, constants: Values, size: float) -> Population:
    """`size` is the sum of the compartments, and `constants` are those of one parameter set."""
    numbers = Numbers(plan.table, {key: float(single_value(each, constants)) for key, each in plan.formulas.items()})
    if not 2 <= size <= MAX_PEOPLE:
        message = _(
            "a network has from 2 to {limit} people, and the compartments hold {count}.",
            limit=MAX_PEOPLE,
            count=f"{size:.10g}",
        )
        raise plan.table.source.error(("compartments",), message, on_key=True)
    key = "people", _written(plan), repr(numbers.values), size
    return _remembered(key, lambda: _population(plan, numbers, round(size)))


def listed(plan: NetworkPlan) -> Listed | None:
    """What the tables hold, if there are any."""
    if plan.kind != "table" and "people" not in plan.table:
        return None
    from brote.model.networks.tables import read_tables

    return _remembered(("tables", _written(plan), current_language()), lambda: read_tables(plan))


def traits_of(plan: NetworkPlan) -> frozenset[str]:
    """Those in which people differ."""
    found = listed(plan)
    return frozenset({*(key for key in TRAITS if key in plan.table), *(found.traits if found else ())})


def first_infected(plan: NetworkPlan, people: Population, count: int) -> People | None:
    """Who is infected at the start; None if each replicate draws them."""
    if plan.first == "random":
        return None
    if plan.first == "most_contacts":
        return people.by_contacts[:count]
    if plan.first == "centre":
        assert people.width is not None
        row, column = np.divmod(np.arange(people.graph.size), people.width)
        return np.argsort((row - (row[-1] + 1) // 2) ** 2 + (column - people.width // 2) ** 2, kind="stable")[:count]
    if len(plan.first) != count:
        message = _(
            "the infected compartments start with {count} people, and this lists {listed}. Make the two agree.",
            count=count,
            listed=len(plan.first),
        )
        raise plan.table.error("first", message)
    places = {name: place for place, name in enumerate(people.names or ())}
    for name in (each for each in plan.first if each not in places):
        if people.names is not None:
            message = _('nobody in the network is called "{name}".', name=name)
            raise plan.table.error("first", f"{message} {suggestion(name, people.names[:5000])}")
        if not (name.isdecimal() and len(name) < 10 and name == str(int(name)) and 1 <= int(name) <= people.graph.size):
            raise plan.table.error("first", _("the people are numbered from 1 to {count}.", count=people.graph.size))
        places[name] = int(name) - 1
    return np.array([places[name] for name in plan.first], dtype=np.intp)


def _population(plan: NetworkPlan, numbers: Numbers, size: int) -> Population:
    seed, found = numbers.whole("seed", 1, 0, 2**53), listed(plan)
    if found and len(found.names) != size:
        message = _(
            "the network has {people} people, and the compartments hold {count}.", people=len(found.names), count=size
        )
        remedy = _("Change the start values, so that they add up to {people}.", people=len(found.names))
        if "people" not in plan.table and size > len(found.names):
            remedy += " " + _("Or list everyone, with those who have no contacts, in [network.people].")
        raise plan.table.source.error(("compartments",), f"{message} {remedy}", on_key=True)
    graph, width = (
        (found.graph, None) if found and found.graph else generated(plan, numbers, size, _chance(seed, "graph"))
    )
    if not graph.mean_strength > 0:
        raise plan.table.error(None, _("nobody in this network has a contact."))
    usual = numbers.within("usual_contacts", graph.mean_strength, 1e-300, math.inf)
    people = Population(graph, found.names if found else None, found.traits if found else {}, usual, seed, width)
    drawn = {
        key: _drawn(plan.table.table(key), numbers, people) for key in TRAITS if "distribution" in plan.table.table(key)
    }
    return replace(people, traits={**people.traits, **drawn})


def _drawn(table: Table, numbers: Numbers, people: Population) -> Array:
    def number(_table: Table, key: str) -> float:
        if not math.isfinite(value := numbers.values[table.path[-1], key]):
            raise table.error(key, _('"{key}" must be a finite number, below about 1e308.', key=key))
        return value

    law = read_distribution(table, number).law
    if law.ppf(1e-9) < 0:
        raise table.error(None, _("this distribution reaches below 0. Choose gamma or lognormal, which do not."))
    values = np.asarray(law.rvs(people.graph.size, random_state=_chance(people.seed, table.path[-1]))).clip(0)
    if not values.max() <= 1e15:
        raise table.error(None, _('"{key}" must be from {low:g} to {high:g}.', key=table.path[-1], low=0, high=1e15))
    return values


def _chance(seed: int, purpose: str) -> np.random.Generator:
    """A stream for each purpose, so that adding a trait leaves the contacts and the other traits as they were."""
    return np.random.default_rng([seed, *purpose.encode()])


def _written(plan: NetworkPlan) -> Hashable:
    """The table and the state of its files. Its numbers may be expressions, whose values are no part of this."""
    source, stamps = plan.table.source, []
    if keys := [key for key in source.file_keys if key[0] == "network"]:
        from brote.model.group_files.reading import file_stamp

        stamps = [file_stamp(source.named_file(key)) for key in keys]
    return _frozen(plan.table.entries), *stamps


def _frozen(value: Any) -> Hashable:
    if isinstance(value, Mapping):
        return tuple((key, _frozen(each)) for key, each in value.items())
    return value if isinstance(value, str) else repr(value)


def _remembered(key: Hashable, make: Callable[[], T]) -> T:
    """Scenarios, reruns and the app's sliders all ask for the same network."""
    with _lock:
        found = _memory.pop(key, None) or make()
        older = list(_memory)
        while len(older) >= _REMEMBERED or sum(_entries(_memory[each]) for each in older) > _REMEMBERED_ENTRIES:
            del _memory[older.pop(0)]
        _memory[key] = found
    return cast(T, found)


def _entries(found: Population | Listed) -> int:
    return found.graph.neighbours.size if found.graph else 0
