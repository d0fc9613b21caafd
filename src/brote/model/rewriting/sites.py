"""Each place in a model's document where a number or an expression stands, with the power of time that it has."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import takewhile
from typing import Any

from brote.language import _
from brote.model.entries import split_entry
from brote.model.namespace import as_date
from brote.model.parser import ExpressionError, parse
from brote.model.rewriting.phrases import Phrase, phrase_of
from brote.model.spec import ModelSpec

Place = tuple[Any, ...]  # keys of tables, and positions in lists

_OF_INTERVENTIONS = {"start": 1, "duration": 1, "every": 1, "doses": -1, "coverage": 0, "efficacy": 0}
_OF_RUNS = {"until": 1, "every": 1, "step": 1, "rtol": 0, "atol": 0, "order": 0, "thresholds": None, "outbreak": 0}
_ENTRIES = ("values", "default", "at")
_FLOW_HEAD = re.compile(r"(?:\[[^\]]*\]|[^:])*:")


@dataclass(frozen=True)
class Site:
    """Its power of time is `power`, plus `times` that of the name `like`. A condition has none.

    The expression begins at `offset`. A table as `value` has numbers that are not written in the document.
    """

    place: Place
    value: Any
    power: int | None = 0
    like: str | None = None
    times: int = 1
    offset: int = 0


def sites(spec: ModelSpec) -> Iterator[Site]:
    document = spec.source.document
    for key, value in _items(document, "compartments"):
        yield from _numbers(Site(("compartments", key), value))
    for table in ("parameters", "definitions"):
        for key, value in _items(document, table):
            yield from _numbers(Site((table, key), value, like=key))
    for key, value in _items(document, "flows"):
        if isinstance(value, Mapping):
            yield from _numbers(Site(("flows", key, "rate"), value.get("rate"), -1))
        elif head := _FLOW_HEAD.match(value):
            yield Site(("flows", key), value, -1, offset=head.end())
    for key, value in _items(document, "derivatives"):
        yield from _numbers(Site(("derivatives", key), value, -1))
    for name, table in _items(document, "interventions"):
        for key, power in (*_OF_INTERVENTIONS.items(), ("when", None), ("until", None)):
            yield from _numbers(Site(("interventions", name, key), table.get(key), power))
    for key, value in _items(document, "run"):
        if key in _OF_RUNS:
            yield from _numbers(Site(("run", key), value, _OF_RUNS[key]))
    for place in spec.network.formulas if spec.network else ():
        yield Site(("network", *place), spec.source.value_at(("network", *place)))
    for target, site in settings(spec):
        yield from _numbers(_of_target(spec, target, site))
    for column, table in _items(document.get("fit"), "observe"):
        for key in ("value", "sd", "dispersion") if isinstance(table, Mapping) else ():
            yield from _numbers(Site(("fit", "observe", column, key), table.get(key)))
    yield from _prices(spec, document.get("economics"))


def settings(spec: ModelSpec) -> Iterator[tuple[str, Site]]:
    """The keys that name a quantity, to set, estimate or draw it; each with its name, such as "campaign.start"."""
    document, interventions = spec.source.document, {each.name for each in spec.interventions}
    tables = [(kind, name, "set") for kind in ("interventions", "scenarios") for name in document.get(kind, {})]
    for place in (*tables, ("fit", "estimate"), ("uncertainty",)):
        for key, value in _items(spec.source.value_at(place[:-1]), place[-1]):
            if (
                key in interventions
                and isinstance(value, Mapping)
                and any(split_entry(k)[0] in _OF_INTERVENTIONS for k in value)
            ):
                yield from ((f"{key}.{inner}", Site((*place, key, inner), each)) for inner, each in value.items())
            else:
                yield key, Site((*place, key), value)


def named_values(spec: ModelSpec) -> list[str]:
    """The parameters and definitions, with those that are matrices."""
    return [key for table in ("parameters", "definitions") for key in spec.source.document.get(table, ())]


def populations(table: Mapping[str, Any], place: Place = ()) -> Iterator[tuple[Place, str]]:
    """Where a value by group names another as the people by whom it is weighted."""
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from populations(value, (*place, key))
        elif key == "population" and isinstance(value, str) and _is_grouped(table) and len(place) > 1:
            yield (*place, key), value


def _of_target(spec: ModelSpec, target: str, site: Site) -> Site:
    name = split_entry(target)[0]
    if name in spec.quantities and spec.quantities[name].path[0] in ("parameters", "definitions"):
        return replace(site, like=name)
    return replace(site, power=power_of_setting(name))


def power_of_setting(name: str) -> int:
    """Of a number of an intervention, or of a start value."""
    return _OF_INTERVENTIONS.get(split_entry(name)[0].rpartition(".")[2], 0) if "." in name else 0


def _prices(spec: ModelSpec, economics: Any) -> Iterator[Site]:
    for key in ("discount", "willingness_to_pay", "per_event"):
        yield from _numbers(Site(("economics", key), economics.get(key) if isinstance(economics, Mapping) else None))
    for key, table in _items(economics, "per_time"):
        # The price is of the integral of a definition, which may be a rate itself.
        like = key if key in spec.definitions else None
        yield from _numbers(Site(("economics", "per_time", key), table, -1, like, times=-1))


def _items(table: Any, key: str) -> Iterator[tuple[str, Any]]:
    inner = table.get(key) if isinstance(table, Mapping) else None
    yield from inner.items() if isinstance(inner, Mapping) else ()


def _is_grouped(value: Any) -> bool:
    """A table of prices may have a flow or a branch of any name, but such an entry is a table itself."""
    return isinstance(value, Mapping) and any(
        key in value and not isinstance(value[key], Mapping) for key in ("by", "default", "file")
    )


def _numbers(site: Site, *, labelled: bool = False) -> Iterator[Site]:
    """All those in nested lists and tables, whose keys may be `labelled` by group. A date is the same in any unit."""
    value = site.value
    if not labelled and _is_grouped(value):
        if value.keys() & {"file", "kind"}:
            yield site
        for key in _ENTRIES:
            yield from _numbers(replace(site, place=(*site.place, key), value=value.get(key)), labelled=True)
    elif isinstance(value, Mapping | list):
        for inner, each in value.items() if isinstance(value, Mapping) else enumerate(value):
            if labelled or inner != "distribution" or not isinstance(each, str):
                yield from _numbers(replace(site, place=(*site.place, inner), value=each), labelled=labelled)
    elif isinstance(value, int | float | str) and not isinstance(value, bool) and as_date(value) is None:
        yield site


def put(document: Any, place: Place, value: Any) -> None:
    for key in place[:-1]:
        document = document[key]
    document[place[-1]] = value


def worded_sites(spec: ModelSpec) -> list[tuple[Site, Phrase | None]]:
    """Each with its phrase, if it is an expression. Those of [fit] and [economics] have not been checked before."""
    found = []
    for site in sites(spec):
        path = tuple(takewhile(lambda key: isinstance(key, str), site.place))
        try:
            if isinstance(site.value, str):
                parse(site.value[site.offset :])
            phrase = phrase_of(site.value, site.offset) if isinstance(site.value, str) else None
        except ExpressionError as error:
            raise spec.source.error(path, _('in "{key}", {fault}', key=path[-1], fault=error.message)) from None
        except RecursionError:
            message = _("this expression is nested too deeply to be reworded. Split it into definitions.")
            raise spec.source.error(path, message) from None
        found.append((site, phrase))
    return found
