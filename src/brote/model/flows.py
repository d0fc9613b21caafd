"""Reading [flows]: between compartments, and between strata."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from brote.errors import suggestion
from brote.language import _
from brote.model.expression import ONE, Expr, name, where
from brote.model.groups import Axis, Matrix, matrix, members, mixed, summed, transposed, without
from brote.model.labels import axis_named, stratum
from brote.model.namespace import Namespace
from brote.model.parser import NAME, ExpressionError, labels_blanked
from brote.model.spec import Flow, Scope
from brote.model.stoichiometry import has_stoichiometry, plain_flows, read_changes
from brote.model.table import Table

MAX_PLAIN_FLOWS = 5000

_FLOW = re.compile(r"(?=[^:]*+:)([^:]*?)(?:(?<!-)-++>|→)([^:]*):")
_END = re.compile(r"([^\[\]]*+)\[([^\[\]]*+)\]")


def read_flows(table: Table, namespace: Namespace, compartments: Sequence[str], living: Sequence[str]) -> list[Flow]:
    flows: dict[str, Flow] = {}
    for key in table.names():
        moves = isinstance(table.entries[key], Mapping) and namespace.axes
        for flow in (
            _moves(table, key, namespace, compartments, living)
            if moves
            else _written(table, key, namespace, compartments)
        ):
            if flows.setdefault(flow.name, flow) is not flow:
                raise table.error(key, _('two flows are called "{name}". Rename one.', name=flow.name), on_key=True)
        if len(flows) > MAX_PLAIN_FLOWS:
            message = _(
                "with one for each compartment that they move, these make over {limit} flows, which is the limit. "
                "Use fewer, or move fewer compartments in each.",
                limit=MAX_PLAIN_FLOWS,
            )
            raise table.error(key, message, on_key=True)
    return list(flows.values())


def _written(table: Table, key: str, namespace: Namespace, compartments: Sequence[str]) -> list[Flow]:
    text = table.entries[key]
    head = _FLOW.match(labels_blanked(text)) if isinstance(text, str) else None
    if head is None or not (head[1].strip() or head[2].strip()):
        message = _('write the flow "{name}" as "FROM -> TO : rate", such as "I -> R : gamma * I".', name=key)
        raise table.error(key, message)
    if not has_stoichiometry(head[1], head[2]):
        return [_flow(table, key, namespace, head)]
    changes = read_changes(table, key, head, compartments)
    return plain_flows(key, changes, namespace.read(table, key, Scope.DYNAMIC, offset=head.end()))


def _flow(table: Table, key: str, namespace: Namespace, head: re.Match[str]) -> Flow:
    (source, origin), (target, destination) = (_end(table, key, namespace, head.span(side)) for side in (1, 2))
    moved = [axis for axis, index in destination.items() if source and origin.get(axis) != index]
    if source == target and not moved:
        raise table.error(key, _("people must move between two different compartments."), span=head.span())
    rate = namespace.read(table, key, Scope.DYNAMIC, offset=head.end())
    if chosen := origin if source else destination:
        rate = where(members(chosen), rate)
    arrivals = where(members(destination), summed(rate, moved)) if moved else None
    return Flow(key, source or None, target or None, rate, arrivals, destination=tuple(destination.items()))


def _end(table: Table, key: str, namespace: Namespace, span: tuple[int, int]) -> tuple[str, dict[Axis, int]]:
    """One side of the arrow: its compartment, and any labels after it."""
    text = table.entries[key][slice(*span)]
    labelled = _END.fullmatch(text.strip())
    end = labelled[1].rstrip() if labelled else text.strip()
    compartments = [each for each, kind in namespace.kinds.items() if kind == "compartments"]
    if (end or labelled) and end not in compartments:
        message = _('the flow "{flow}" names "{name}", which is not a compartment.', flow=key, name=end)
        start = span[0] + text.index(end)
        remedy = suggestion(end, compartments)
        if not re.fullmatch(NAME, end):
            remedy = _("Each side of the arrow has a compartment, several joined by +, or nothing.")
        raise table.error(key, f"{message} {remedy}", span=(start, start + len(end)))
    try:
        return end, stratum(labelled[2], namespace.axes) if labelled else {}
    except ExpressionError as error:
        raise table.error(key, _('in "{key}", {fault}', key=key, fault=error.message), span=span) from None


def _moves(
    flows: Table, key: str, namespace: Namespace, compartments: Sequence[str], living: Sequence[str]
) -> Iterator[Flow]:
    """People change their group and keep their compartment, at a rate per person."""
    table = flows.table(key)
    table.allow(("along", "rate", "compartments"))
    table.require("along", f'"{namespace.axes[0].name}"')
    table.require("rate", '"1 / (5 years)"')
    try:
        axis = axis_named(table.text("along"), namespace.axes)
    except ExpressionError as error:
        raise table.error("along", error.message) from None
    rate = namespace.read(table, "rate", Scope.DYNAMIC, matrix=None)
    along = namespace.shape(rate).matrix
    if along not in (None, axis):
        raise table.error("rate", _('this matrix does not run along "{axis}".', axis=axis.name))
    rates = without(rate, None) if along else rate * _to_next_label(axis)
    if table.entries.get("compartments") == []:
        raise table.error("compartments", _("this list is empty. Name some compartments, or remove it to move all."))
    for each in table.choices("compartments", compartments) or living:
        people = name(each)
        leaving, arriving = mixed(rates, ONE) * people, mixed(transposed(rates), people)
        yield Flow(f"{key}_{each}", each, each, leaving, arriving, key, transfers=rates * people)


def _to_next_label(axis: Axis) -> Expr:
    rows = np.arange(axis.size - 1)
    return matrix(Matrix.of(axis, rows, rows + 1, np.ones(rows.size)))
