"""A part of a model under another name, wherever it is used."""

from __future__ import annotations

import copy
import re
from collections.abc import Iterator, Mapping
from typing import Any

from brote.errors import BroteError, Location, suggestion
from brote.language import _, listing
from brote.model.editing import merged, plain
from brote.model.entries import split_entry
from brote.model.parser import COUNTS, NAME
from brote.model.reader import read_model
from brote.model.rewriting.phrases import Phrase, spliced
from brote.model.rewriting.sites import Place, populations, put, settings, worded_sites
from brote.model.source import Source
from brote.model.spec import ModelSpec
from brote.model.table import Table
from brote.model.toml_text import KeyPath
from brote.model.writing import rewritten

_VALUES = ("compartments", "parameters", "definitions")  # they share their names, since expressions use them all
_TABLES = (*_VALUES, "flows", "interventions", "scenarios")


def renamed(spec: ModelSpec, old: str, new: str) -> ModelSpec:
    if not (isinstance(old, str) and isinstance(new, str)):
        raise BroteError(_("give the old name and the new one as text."))
    (table, old), new = _found(spec, plain(old)), plain(new).strip()
    if new == old:
        return spec
    if table == "scenarios" and not spec.source.document.get(table):
        spec = _with_scenarios_written(spec)
    renaming = _Renaming(spec, table, old, new)
    return read_model(rewritten(spec.source, renaming.document(), renaming.path))


def _names(spec: ModelSpec, table: str) -> list[str]:
    return [each.name for each in spec.scenarios] if table == "scenarios" else list(spec.source.document.get(table, ()))


def _found(spec: ModelSpec, written: str) -> tuple[str, str]:
    table, _dot, name = written.partition(".")
    if table in _TABLES and name in _names(spec, table):
        return table, name
    homes = [table for table in _TABLES if written in _names(spec, table)]
    if len(homes) == 1:
        return homes[0], written
    if homes:
        names = listing(f"{table}.{written}" for table in homes)
        message = _('several parts of the model are called "{name}". Say which: {names}.', name=written, names=names)
    else:
        known = [name for table in _TABLES for name in _names(spec, table)]
        message = _('the model has nothing called "{name}" to rename.', name=written) + " " + suggestion(written, known)
    raise BroteError(message, Location(spec.source.file))


def _with_scenarios_written(spec: ModelSpec) -> ModelSpec:
    """Those that a model has by default. A fit then has to be told that its data are from the last."""
    written = {each.name: {"interventions": each.interventions or None} for each in spec.scenarios}
    fit = spec.source.document.get("fit")
    told = isinstance(fit, Mapping) and fit and "scenario" not in fit and spec.interventions
    return merged(spec, {"scenarios": written, **({"fit": {"scenario": spec.scenarios[-1].name}} if told else {})})


class _Renaming:
    def __init__(self, spec: ModelSpec, table: str, old: str, new: str) -> None:
        self._spec, self._table, self._old, self._new = spec, table, old, new
        self._written = spec.source.document
        self._refuse_bad_name()
        self._flows = self._renamed_flows()
        self._keys = dict(self._renamed_keys())

    def path(self, old: KeyPath) -> KeyPath:
        return tuple(self._keys.get(old[:end], old[end - 1]) for end in range(1, len(old) + 1))

    def document(self) -> dict[str, Any]:
        document = copy.deepcopy(dict(self._written))
        for place, value in (*self._expressions(), *self._mentions()):
            put(document, place, value)
        for key, value in document.get("flows", {}).items() if self._table == "compartments" else ():
            if isinstance(value, str):
                document["flows"][key] = self._with_ends(value)
        return self._rekeyed(document, ())

    def _fault(self, message: str) -> BroteError:
        return BroteError(message, Location(self._spec.source.file))

    def _clash(self, table: str) -> BroteError:
        return self._fault(_('"{name}" is already in [{table}]. Choose another name.', name=self._new, table=table))

    def _refuse_bad_name(self) -> None:
        spec, new = self._spec, self._new
        if self._table in (*_VALUES, "flows"):
            list(Table(Source({}, file=spec.source.file), (), {new: 0}).names())
        elif not (new and new.isprintable() and len(new) <= 100):
            raise self._fault(_("this name must have from 1 to 100 printable characters."))
        rivals = list(_VALUES) if self._table in _VALUES else [self._table]
        # [economics] finds what it prices by the name alone.
        for prices, tables in (("per_event", ["flows"]), ("per_time", ["compartments", "definitions"])):
            priced = any(spec.source.value_at(("economics", prices, name)) is not None for name in (self._old, new))
            if priced and self._table in (*tables, "interventions"):
                rivals += [*tables, "interventions"]
        for table in rivals:
            if new in _names(spec, table):
                raise self._clash(table)

    def _renamed_flows(self) -> dict[str, str]:
        """A flow along an axis is one for each compartment, named after both."""
        flows = {self._old: self._new} if self._table == "flows" else {}
        for flow in (each for each in self._spec.flows if each.key):
            parts = (("flows", flow.key or ""), ("compartments", flow.source or ""))
            flows[flow.name] = "_".join(self._new if each == (self._table, self._old) else each[1] for each in parts)
        return {old: new for old, new in flows.items() if old != new}

    def _renamed_keys(self) -> Iterator[tuple[KeyPath, str]]:
        spec, table, old, new = self._spec, self._table, self._old, self._new
        yield (table, old), new
        yield from ((("economics", "per_event", flow), name) for flow, name in self._flows.items())
        if table == "compartments":
            yield ("derivatives", old), new
        if table in ("compartments", "definitions") or (
            table == "interventions" and old not in (*spec.compartments, *spec.definitions)
        ):
            yield ("economics", "per_time", old), new
        if table == "interventions" and any(each.name == old for each in spec.campaigns):
            yield ("economics", "per_event", old), new
        for target, site in settings(spec):
            name = split_entry(target)[0]
            if old == (name if table in _VALUES else name.rpartition(".")[0] if table == "interventions" else None):
                nested = site.place[-1] != target
                yield (site.place[:-1], new) if nested else (site.place, new + target[len(old) :])

    def _rekeyed(self, table: Mapping[str, Any], path: KeyPath) -> dict[str, Any]:
        found = {
            self._keys.get((*path, key), key): self._rekeyed(value, (*path, key))
            if isinstance(value, Mapping)
            else value
            for key, value in table.items()
        }
        if len(found) < len(table):
            raise self._clash(".".join(path))
        return found

    def _expressions(self) -> Iterator[tuple[Place, str]]:
        for site, phrase in worded_sites(self._spec) if self._table in (*_VALUES, "flows") else ():
            if phrase is not None:
                yield site.place, spliced(site.value, [edit for each in phrase.walk() for edit in self._edits(each)])

    def _edits(self, phrase: Phrase) -> Iterator[tuple[int, int, str]]:
        if phrase.kind == "call" and phrase.word in COUNTS and (flow := phrase.parts[0]).word in self._flows:
            yield flow.start, flow.start + len(flow.word), self._flows[flow.word]
        if self._table not in _VALUES:
            return
        if phrase.kind == "name" and phrase.word == self._new:
            message = _('the model uses "{name}" with its built-in meaning. Choose another name.', name=self._new)
            raise self._fault(message)
        if phrase.kind == "name" and phrase.word == self._old:
            yield phrase.start, phrase.start + len(self._old), self._new
        # In "7 days", a parameter called days needs no sign of multiplication, and any other name does.
        if phrase.kind == "amount" and self._old in (
            each.word for each in (phrase.parts[1], *phrase.parts[1].parts[:1])
        ):
            amount, unit = phrase.parts
            yield from (
                (phrase.start, phrase.start, "("),
                (amount.end, unit.start, " * "),
                (phrase.end, phrase.end, ")"),
            )

    def _with_ends(self, flow: str) -> str:
        head = re.match(r"(?:\[[^\]]*\]|[^:])*", flow)
        assert head is not None
        ends = re.sub(rf"\[[^\]]*\]|{NAME}", lambda word: self._new if word[0] == self._old else word[0], head[0])
        return ends + flow[head.end() :]

    def _mentions(self) -> Iterator[tuple[Place, Any]]:
        """The names that stand as plain text, alone or in lists."""
        each = {table: [(table, name) for name in self._written.get(table, ())] for table in _TABLES}
        places: dict[str, list[KeyPath]] = {
            "compartments": [
                ("dead",),
                ("infected",),
                *((*place, key) for place in each["interventions"] for key in ("from", "to")),
                *((*place, "compartments") for place in each["flows"]),
            ],
            "flows": [*((*place, "flow") for place in each["interventions"]), ("network", "contact_flows")],
            "interventions": [
                *((*place, "interventions") for place in each["scenarios"]),
                ("network", "most_contacts_first"),
            ],
            "scenarios": [("fit", "scenario")],
        }
        weights = [place for place, _name in populations(self._written) if self._table in _VALUES]
        for place in (*places.get(self._table, ()), *weights):
            if (value := self._spec.source.value_at(place)) == self._old:
                yield place, self._new
            elif isinstance(value, list):
                yield place, [self._new if name == self._old else name for name in value]
