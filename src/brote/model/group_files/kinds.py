"""Which reader a value by group is for."""

from __future__ import annotations

from brote.language import _
from brote.model.group_files.axes import axes_of
from brote.model.group_files.contacts import contacts_of
from brote.model.group_files.found import GroupValue
from brote.model.group_files.gravity import gravity_of
from brote.model.group_files.journeys import commuting_of, trips_of
from brote.model.group_files.reading import Reading
from brote.model.group_files.values import values_from_file

_MATRICES = {"contacts": contacts_of, "trips": trips_of, "commuting": commuting_of, "gravity": gravity_of}


def value_of_any_kind(reading: Reading) -> GroupValue:
    value = _value(reading)
    reading.notes[:] = [f"{reading.table.path[-1]}: {note}" for note in reading.notes]
    return value


def _value(reading: Reading) -> GroupValue:
    table, by = reading.table, axes_of(reading)
    if "file" in table and "values" in table:
        raise table.error("values", _('give either "values" or "file", not both.'), on_key=True)
    if len(by) == 2 and by[0] == by[1]:
        return _MATRICES[table.choice("kind", _MATRICES, "contacts")](reading, by[0])
    if "kind" in table or len(set(by)) < len(by):
        example = f'by = ["{by[0]}", "{by[0]}"]'
        raise table.error("by", _("a matrix has one axis twice, and no other: {example}", example=example))
    return values_from_file(reading)
