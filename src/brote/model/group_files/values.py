"""A value for each group, from a table; and the population that other values are weighted by."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from brote.data.cells import Array, Indices, some
from brote.data.labels import Labels
from brote.errors import Location, suggestion
from brote.language import _
from brote.model.group_files.axes import axes_of, labels_of, with_bands
from brote.model.group_files.found import GroupValue
from brote.model.group_files.inline import inline_numbers
from brote.model.group_files.mixing import summed
from brote.model.group_files.reading import Reading, is_plain_number
from brote.model.groups import Axis
from brote.model.labels import stratum
from brote.model.parser import ExpressionError
from brote.model.source import FILE_KEYS

if TYPE_CHECKING:
    from brote.data.entries import Entries, Rules

MATCHING_KEYS = (*FILE_KEYS, "column", "duplicates", "default", "others", "rename")
_KEYS = ("by", *MATCHING_KEYS, "labels", "merge", "bands", "population")


def values_from_file(reading: Reading) -> GroupValue:
    table = reading.table
    table.allow((*_KEYS, "values"))
    for key in (key for key in table if "values" in table and key not in ("by", "values", "default")):
        raise table.error(key, _('"{key}" is for values that come from a file.', key=key), on_key=True)
    by = axes_of(reading)
    axes = labels_of(reading, by)
    if "merge" in table or "bands" in table:
        if table.entries.get("merge") not in ("sum", "mean"):
            message = _('set merge to "sum" for counts, or to "mean" for rates, which are weighted by population.')
            raise table.error("merge" if "merge" in table else "bands", message)
        axes = with_bands(reading, axes)
    if "population" in table and table.entries.get("merge") != "mean":
        raise table.error("population", _('population is for merge = "mean", and for matrices.'), on_key=True)
    return GroupValue(by, _numbers(reading, axes, weighted=table.entries.get("merge") == "mean"))


def rules_of(reading: Reading) -> Rules:
    from brote.data.entries import Rules

    default = reading.number("default", 0) if "default" in reading.table else None
    return Rules(default, reading.table.choice("others", ("refuse", "ignore"), "refuse") == "ignore")


def population_of(reading: Reading, axes: Sequence[Labels], purpose: str) -> Array:
    """The people in these groups, which may be finer than the model's. Its other axes are summed over."""
    if "population" not in reading.table:
        example = 'population = "people"'
        message = _(
            "{purpose} needs the people in each group. Name their parameter: {example}",
            purpose=purpose,
            example=example,
        )
        raise reading.table.error(None, message)
    people = _population_table(reading)
    wanted = {labels.axis: labels for labels in axes}
    by = axes_of(people) if "by" in people.table else tuple(wanted)
    if len(set(by)) < len(by) or (people.table.entries.get("merge") == "mean") or "kind" in people.table:
        raise reading.table.error("population", _("this is not a count of people."))
    own = labels_of(people, by)
    if "file" in people.table and ("merge" in people.table or "bands" in people.table):
        own = with_bands(people, own)
    finer = [axis for axis in by if axis in wanted and wanted[axis].names != tuple(reading.axes[axis])]
    if absent := [axis for axis in wanted if axis not in by and wanted[axis].names != tuple(reading.axes[axis])]:
        raise reading.table.error("population", _('the population must be given by "{axis}".', axis=absent[0]))
    if not wanted.keys() & set(by):
        raise reading.table.error("population", _('the population must be given by "{axis}".', axis=axes[0].axis))
    own = [filled_from_parts(wanted[each.axis]) if each.axis in finer else each for each in own]
    if "file" in people.table:
        numbers = _numbers(people, own, counts=True)
    elif finer and "by" in people.table:
        message = _(
            "to merge, the population is needed in the finer groups: {names}. Take it from a file that has them.",
            names=some(wanted[finer[0]].names),
        )
        raise reading.table.error("population", message)
    else:
        people.table.require("values", "[1000, 2000]")
        numbers = inline_numbers(people, own, people.number("default", 0, 0) if "default" in people.table else None)
    if people.source.value_at((*people.table.path, "at")) and (finer or not _set_entries(people, by, numbers)):
        message = _(
            'the population here is the table of "{name}", without the entries that were set.',
            name=people.table.path[-1],
        )
        reading.warnings.append(message)
    if people.table.path[-1:] == ("population",) and len(people.table.path) > 2:  # a parameter gives its own account
        reading.notes += people.notes
        reading.warnings += people.warnings
    kept = [axis for axis in wanted if axis in by]
    numbers = np.moveaxis(numbers, [by.index(axis) for axis in kept], range(len(kept)))
    numbers = numbers.sum(axis=tuple(range(len(kept), len(by))))
    shape = [len(labels.names) for labels in axes]
    return np.broadcast_to(
        numbers.reshape([n if axis in by else 1 for axis, n in zip(wanted, shape, strict=True)]), shape
    )


def merged_numbers(entries: Entries, axes: Sequence[Labels], rules: Rules) -> tuple[list[Labels], list[Indices], Array]:
    """The table in its own finer groups, and the group of the model that each belongs to."""
    fine, places = [], []
    for labels, column in zip(axes, entries.labels, strict=True):
        parts = labels.parts(column.cells, Location(entries.table.file)) if labels.bands else None
        fine.append(parts[0] if parts else labels)
        places.append(parts[1] if parts else np.arange(len(labels.names)))
        if parts and len(parts[1]) > len(labels.names):
            entries.table.account.notes.append(merging_note(labels, *parts))
    return fine, places, entries.dense(fine, rules)


def merging_note(labels: Labels, parts: Labels, places: Indices) -> str:
    made = (
        f"{name} = {' + '.join(inside if len(inside) < 4 else [inside[0], '…', inside[-1]])}"
        for place, name in enumerate(labels.names)
        for inside in [[parts.names[each] for each in np.flatnonzero(places == place)]]
        if len(inside) > 1
    )
    return _("Merged: {groups}.", groups=some(made) or "—")


def filled_from_parts(labels: Labels) -> Labels:
    """A table of people may have finer bands still."""
    bands = {name: [name] for name in labels.names} if labels.are_ages else {}
    return Labels(labels.axis, labels.names, bands=bands)


def _set_entries(people: Reading, by: Sequence[str], numbers: Array) -> bool:
    """Apply `at`, if it holds only plain counts."""
    entries = people.source.value_at((*people.table.path, "at"))
    if not isinstance(entries, Mapping) or not all(is_plain_number(each) and each >= 0 for each in entries.values()):
        return False
    sizes = tuple(map(len, people.axes.values()))
    axes = [Axis(name, tuple(labels), position, sizes) for position, (name, labels) in enumerate(people.axes.items())]
    try:
        strata = [{axis.name: index for axis, index in stratum(text, axes).items()} for text in entries]
    except ExpressionError:
        return False  # the parameter's own reading says why
    if any(chosen.keys() - set(by) for chosen in strata):
        return False
    for chosen, count in zip(strata, entries.values(), strict=True):
        numbers[tuple(chosen.get(axis, slice(None)) for axis in by)] = count
    return True


def _population_table(reading: Reading) -> Reading:
    given, source = reading.table.entries["population"], reading.source
    if isinstance(given, Mapping):
        people = Reading.at(source, (*reading.table.path, "population"), reading.axes)
        people.table.allow((*(key for key in _KEYS if key != "population"), "values"))
        return people
    name = reading.table.text("population")
    tables = {
        key: (kind, key)
        for kind in ("compartments", "parameters")
        if isinstance(section := source.document.get(kind), Mapping)
        for key, value in section.items()
        if isinstance(value, Mapping) and "by" in value and (kind, key) != reading.table.path
    }
    if name not in tables:
        message = _('"{name}" is not a parameter with a number for each group, in a list or from a file.', name=name)
        raise reading.table.error("population", f"{message} {suggestion(name, tables)}")
    return Reading.at(source, tables[name], reading.axes)


def _numbers(reading: Reading, axes: Sequence[Labels], *, weighted: bool = False, counts: bool = False) -> Array:
    file = reading.file
    from brote.data.labelled import read_labelled

    with reading.pointing():
        entries = read_labelled(file, reading.settings, axes, _column(reading, axes), _label_columns(reading, axes))
        if counts:
            entries.refuse_negative()
        fine, places, numbers = merged_numbers(entries, axes, rules_of(reading))
    reading.account_for(entries.table)
    if not weighted:
        return summed(numbers, places)
    people = population_of(reading, fine, 'merge = "mean"')
    total = summed(people, places)
    unweighted = summed(numbers, places) / summed(np.ones_like(numbers), places)  # for an empty group
    return np.asarray(np.divide(summed(numbers * people, places), total, out=unweighted, where=total > 0))


def _column(reading: Reading, axes: Sequence[Labels]) -> str | dict[str, str] | None:
    if not isinstance(reading.table.entries.get("column"), Mapping):
        return reading.name("column")
    columns = reading.names("column")
    if len(set(columns.values())) < len(columns) or not any(set() < set(columns) <= set(each.names) for each in axes):
        example = '{ female = "pop_f", male = "pop_m" }'
        message = _("name one column, or a column for each group of one axis, such as {example}.", example=example)
        raise reading.table.error("column", message)
    return columns


def _label_columns(reading: Reading, axes: Sequence[Labels]) -> dict[str, str]:
    if len(axes) == 1 and isinstance(reading.table.entries.get("labels"), str):
        return {axes[0].axis: reading.table.text("labels")}
    reading.table.table("labels").allow([each.axis for each in axes])
    return reading.names("labels")
