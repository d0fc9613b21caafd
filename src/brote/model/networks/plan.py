"""Reading [network]: its keys are checked here, and the network is made when it is first needed."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from brote.language import _
from brote.model.expression import Expr
from brote.model.namespace import Namespace
from brote.model.source import FILE_KEYS
from brote.model.spec import Intervention, Scope, Vaccination
from brote.model.table import Table

TRAITS = ("susceptibility", "infectiousness", "mortality")
NUMBERS = ("contacts", "rewiring", "household_size", "household_weight", "width", "usual_contacts", "seed")
PLACEMENTS = ("random", "most_contacts", "centre")

COMMON_KEYS = ("kind", "seed", "first", "people", "usual_contacts", "contact_flows", "most_contacts_first", *TRAITS)
_KEYS = {
    "random": ("contacts",),
    "small-world": ("contacts", "rewiring"),
    "scale-free": ("contacts",),
    "households": ("household_size", "household_weight", "contacts"),
    "lattice": ("width", "contacts", "wrap"),
    "complete": (),
    "table": (*FILE_KEYS, "edges", "from", "to", "weight", "directed", "duplicates"),
}
_NEEDED = {"households": ("household_size", "contacts"), "lattice": (), "complete": (), "table": ()}
_PEOPLE = '{ file = "people.csv" }'
_EXAMPLES = {"contacts": "10", "household_size": "4"}


@dataclass(frozen=True, eq=False)
class NetworkPlan:
    """`formulas` are its numbers, by their place in the table. Each scenario gives them values."""

    table: Table
    kind: str
    formulas: Mapping[tuple[str, ...], Expr]
    first: str | tuple[str, ...]  # one of PLACEMENTS, or people by name
    contact_flows: tuple[str, ...] | None  # None leaves them to be inferred
    most_contacts_first: tuple[str, ...]  # campaigns


def read_network(table: Table, namespace: Namespace, interventions: Sequence[Intervention]) -> NetworkPlan:
    table.allow(dict.fromkeys((*COMMON_KEYS, *(key for keys in _KEYS.values() for key in keys))), _remedies())
    if not table.entries.keys() & {"file", "edges"}:
        table.require("kind", '"random"')
    kind = table.choice("kind", _KEYS, "table")
    for key in table:
        if key not in (*COMMON_KEYS, *_KEYS[kind]):
            message = _('"{key}" has no meaning in a network of the kind "{kind}". Remove it.', key=key, kind=kind)
            raise table.error(key, message, on_key=True)
    for key in _NEEDED.get(kind, ("contacts",)):
        table.require(key, _EXAMPLES[key])
    if kind == "table":
        _one_origin(table, "edges", '"contacts.csv"')
    if "people" in table:
        table.table("people").allow((*FILE_KEYS, "rows", "id"))
        _one_origin(table.table("people"), "rows", '"people.csv"')
    places: list[tuple[Table, str]] = [(table, key) for key in NUMBERS if key in table]
    places = [(each, key) for each, key in places if key != "household_size" or not isinstance(each.entries[key], list)]
    for trait in (_trait(table, key) for key in TRAITS if key in table):
        places += [(trait, key) for key in trait if key not in ("distribution", "column")]
    formulas = {
        (*each.path[1:], key): namespace.single(each, key, namespace.read(each, key, Scope.CONSTANT))
        for each, key in places
    }
    campaigns = [each.name for each in interventions if isinstance(each, Vaccination)]
    flows = table.choices("contact_flows", namespace.flows) if "contact_flows" in table else None
    return NetworkPlan(
        table, kind, formulas, _first(table, kind), flows, table.choices("most_contacts_first", campaigns)
    )


def _remedies() -> dict[str, str]:
    size = _("The number of people is the sum of [compartments].")
    degree = _('The mean number of contacts of a person is "contacts".')
    return dict.fromkeys(("size", "nodes", "n", "N", "height"), size) | dict.fromkeys(("degree", "k"), degree)


def _one_origin(table: Table, inline: str, example: str) -> None:
    if inline not in table:
        table.require("file", example)
    table.text(inline if inline in table else "file")
    if inline in table and (clash := next((key for key in FILE_KEYS if key in table and key != "where"), None)):
        message = _('"{key}" is for a file, and "{other}" gives the table here. Remove one.', key=clash, other=inline)
        raise table.error(clash, message, on_key=True)


def _trait(table: Table, key: str) -> Table:
    entries = table.entries[key]
    if not isinstance(entries, Mapping) or len(entries.keys() & {"distribution", "column"}) != 1:
        message = _(
            'give "{key}" a distribution, or a column of [network.people]: {example}',
            key=key,
            example='{ distribution = "gamma", mean = 1, sd = 0.5 } | { column = "risk" }',
        )
        raise table.error(key, message)
    trait = table.table(key)
    if "column" in trait:
        trait.allow(["column"])
        if not trait.text("column"):
            raise trait.error("column", _('"column" is empty. Name a column of [network.people].'))
        if "people" not in table:
            raise trait.error("column", _("a column needs a table of people. Add people = {example}", example=_PEOPLE))
    return trait


def _first(table: Table, kind: str) -> str | tuple[str, ...]:
    written = table.entries.get("first")
    if not isinstance(written, list):
        if isinstance(written, int):
            raise table.error("first", _("give people in a list, such as {example}.", example=f"[{written}]"))
        if written == "center" and kind == "lattice":
            return "centre"
        return table.choice("first", PLACEMENTS[: 3 if kind == "lattice" else 2], "random")
    if not all(type(each) in (str, int) for each in written):
        raise table.error("first", _("give people in a list, such as {example}.", example='["Ana", "Luis"] | [1, 2]'))
    names = tuple(str(each).strip() for each in written)
    if len(set(names)) < len(names):
        raise table.error("first", _("this list has a person twice. Give each once."))
    return names
