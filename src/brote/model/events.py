"""Reading an intervention of the kind "event", which makes values jump."""

from __future__ import annotations

from collections.abc import Sequence

from brote.errors import suggestion
from brote.language import _
from brote.model.expression import Expr
from brote.model.namespace import Namespace
from brote.model.spec import Change, Event, Intervention, Scope
from brote.model.table import Table

EVENT_KEYS = ("kind", "set", "start", "every", "duration", "when", "at_start", "where")


def read_event(label: str, table: Table, namespace: Namespace, when: Expr | None) -> Event:
    table.allow(EVENT_KEYS, {"until": _('What an event sets stays set. For a while only, use kind = "change".')})
    table.require("set", '{ I = "I + 10" }')
    values = table.table("set")
    if not values.entries:
        message = _("this sets nothing. Write, for example: {line}", line='set = { I = "I + 10" }')
        raise table.error("set", message)
    for key in values:
        if namespace.axes and namespace.kinds.get(key) != "compartments":
            message = _(
                'with groups, an event sets whole compartments, in the groups that "where" chooses. '
                'To set a parameter, use kind = "change".'
            )
            raise values.error(key, message, on_key=True)
        if key not in namespace.kinds:
            message = _('the model has nothing called "{name}" to set.', name=key)
            raise values.error(key, f"{message} {suggestion(key, namespace.kinds)}", on_key=True)
    _check_timing(table)
    assignments = {key: namespace.read(values, key, Scope.DYNAMIC) for key in values}
    numbers = frozenset({"start", *{"every", "duration"} & set(table)})
    return Event(label, numbers, assignments, when, table.entries.get("at_start", True))


def _check_timing(table: Table) -> None:
    if "when" in table and "every" in table:
        raise table.error("every", _('an event happens either at "every" interval or "when" a condition turns true.'))
    if not {"when", "every"} & set(table):
        table.require("start", "30")
        if "duration" in table:
            message = _('"duration" limits an event that recurs, by "every" or "when".')
            remedy = _('What an event sets stays set. For a while only, use kind = "change".')
            raise table.error("duration", f"{message} {remedy}", on_key=True)
    if "at_start" in table and ("when" not in table or not isinstance(table.entries["at_start"], bool)):
        raise table.error("at_start", _('"at_start" is true or false, and goes with "when".'))


def refuse_shared_targets(tables: Table, interventions: Sequence[Intervention]) -> None:
    """An event reads the value in force, so it would make a passing change last for good."""
    changed = {key: each.name for each in interventions if isinstance(each, Change) for key in each.assignments}
    for event in (each for each in interventions if isinstance(each, Event)):
        for key in filter(changed.__contains__, event.assignments):
            message = _(
                'the change "{change}" also sets "{name}". Give the event and the change a parameter each, '
                "and multiply the two.",
                change=changed[key],
                name=key,
            )
            raise tables.table(event.name).table("set").error(key, message, on_key=True)
