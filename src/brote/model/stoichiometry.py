"""Flows such as "2 P -> P2" or "S + V -> I", which change several compartments at once.

Each is read as plain flows that share `part_of`, so whatever works with rates needs to know nothing of them.
Whatever counts single events must fire the parts together, and reads `firings`.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass

from brote.errors import suggestion
from brote.language import _
from brote.model.expression import Expr, number
from brote.model.parser import NAME
from brote.model.spec import Flow
from brote.model.table import Table

MAX_COUNT = 1_000_000
MAX_TERMS = 50

_TERM = re.compile(rf"\s*(?:([0-9]{{1,9}})(?:\s*\*\s*|\s*))?({NAME})\s*")


@dataclass(frozen=True)
class Firing:
    """A flow as its file has it. Each time that it fires, it adds `changes` to the compartments."""

    name: str
    rate: Expr
    changes: dict[str, int]


def firings(flows: Iterable[Flow]) -> list[Firing]:
    found: dict[str, Firing] = {}
    for flow in flows:
        key = flow.part_of or flow.name
        changes = found.setdefault(key, Firing(key, flow.rate, {})).changes
        for end, sign in ((flow.source, -1), (flow.target, 1)):
            if end:
                changes[end] = changes.get(end, 0) + sign * flow.count
    return list(found.values())


def has_stoichiometry(*sides: str) -> bool:
    return any(re.search(r"^\s*[0-9]|\+", side) for side in sides)


def read_changes(table: Table, key: str, head: re.Match[str], compartments: Collection[str]) -> dict[str, int]:
    """What one firing adds to each compartment. Groups 1 and 2 of `head` are the sides of the arrow."""
    changes: Counter[str] = Counter()
    for group, sign in ((1, -1), (2, 1)):
        if "[" in head[group]:
            message = _("a flow with several compartments on a side stays within each group, and takes no labels.")
            raise table.error(key, message, span=head.span(group))
        start, terms = head.start(group), head[group].split("+") if head[group].strip() else []
        for text in terms:
            term, span = _TERM.fullmatch(text), (start, start + len(text))
            count = int(term[1] or 1) if term else 0
            if term is None or not 1 <= count <= MAX_COUNT or len(terms) > MAX_TERMS:
                message = _(
                    'write each side of the arrow like "2 A + B": up to {terms} compartments, '
                    "each with a whole number from 1 to {limit}.",
                    terms=MAX_TERMS,
                    limit=MAX_COUNT,
                )
                raise table.error(key, message, span=span)
            if term[2] not in compartments:
                message = _('the flow "{flow}" names "{name}", which is not a compartment.', flow=key, name=term[2])
                raise table.error(key, f"{message} {suggestion(term[2], compartments)}", span=span)
            changes[term[2]] += sign * count
            start += len(text) + 1
    if not any(changes.values()):
        raise table.error(key, _("the two sides of the arrow are the same, so nothing changes."), span=head.span())
    # In the order of the side on which each one counts, since that order pairs them.
    written = [re.findall(NAME, head[group]) for group in (1, 2)]
    return {
        each: changes[each]
        for side, sign in zip(written, (-1, 1), strict=True)
        for each in side
        if changes[each] * sign > 0
    }


def plain_flows(key: str, changes: dict[str, int], rate: Expr) -> list[Flow]:
    """The first moves one person, and keeps the name, so its total is the number of firings."""
    (source, target, count), *others = _pairs(changes)
    if count > 1:
        others.insert(0, (source, target, count - 1))
    flows = [Flow(key, source, target, rate, part_of=key if others else None)]
    for source, target, count in others:
        ends = f"{source or ''} -> {target or ''}".strip()
        flows.append(Flow(f"{key}: {ends}", source, target, number(count) * rate, key=key, part_of=key, count=count))
    return flows


def _pairs(changes: dict[str, int]) -> Iterator[tuple[str | None, str | None, int]]:
    """Those who leave become those who arrive, in the order written. The rest are exits or births."""
    leaving, arriving = ({key: n * sign for key, n in changes.items() if n * sign > 0} for sign in (-1, 1))
    while leaving or arriving:
        sides = [(side, next(iter(side))) for side in (leaving, arriving) if side]
        count = min(side[key] for side, key in sides)
        yield next(iter(leaving), None), next(iter(arriving), None), count
        for side, key in sides:
            side[key] -= count
            if not side[key]:
                del side[key]
