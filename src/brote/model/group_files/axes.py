"""An axis's labels: taken from a file, and as the readers of other files need them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

from brote.data.bands import band_of
from brote.data.boundaries import SUFFIXES, read_boundaries
from brote.data.cells import is_total, shown, some
from brote.data.labels import Labels, label_key, shared_part
from brote.errors import BroteError, Location, suggestion
from brote.language import _
from brote.model.group_files.found import Axis
from brote.model.group_files.reading import Reading, remembered
from brote.model.source import FILE_KEYS

MOST_LABELS = 10_000

_Row = tuple[str, str, Location]  # a label, its code, and where they are


def axis_from_file(reading: Reading) -> Axis:
    table = reading.table
    is_map = is_geojson(reading)
    table.allow(("file", "property", "code", "encoding") if is_map else (*FILE_KEYS, "column", "code"))
    with reading.pointing():
        rows = _features(reading) if is_map else _rows(reading)
    codes: dict[str, tuple[str, str]] = {}
    owners: dict[str, str] = {}
    for label, code, location in rows:
        if not label or not code:
            raise BroteError(_('this row has no label for "{axis}".', axis=table.path[-1]), location)
        first, first_code = codes.setdefault(label_key(label), (label, code))
        owner = owners.setdefault(label_key(code), first)
        if label_key(first_code) != label_key(code) or owner != first:
            message = _(
                "each label needs a code of its own, but {one} and {other} share one of the two. "
                "Use the codes as the labels, or correct it.",
                one=f'"{shown(label)}" ({shown(code)})',
                other=f'"{shown(owner)}" ({shown(codes[label_key(owner)][1] if owner != first else first_code)})',
            )
            raise BroteError(message, location)
    labels, known = zip(*codes.values(), strict=True)
    reading.notes.append(
        _(
            "Groups from {file}: {count}. They are: {names}.",
            file=table.text("file"),
            count=len(labels),
            names=some(labels),
        )
    )
    return Axis(labels, known if "code" in table else ())


def is_geojson(reading: Reading) -> bool:
    return reading.file.suffix.lower() in SUFFIXES or reading.table.text("file").lower().endswith(SUFFIXES)


def _rows(reading: Reading) -> list[_Row]:
    import numpy as np

    from brote.data.filters import chosen
    from brote.data.opening import open_table

    table = open_table(reading.file, reading.settings)
    rows, name = table.rows[chosen(table, table.rows)], reading.name("column")
    if name is None and len(table.named) > 1 and not table.has(reading.table.path[-1]):
        reading.table.require("column", f'"{shown(table.names[table.named[0]])}"')
    place = (
        table.named[0]
        if name is None and len(table.named) == 1
        else table.find(name or reading.table.path[-1], "column")
    )
    code = reading.name("code")
    labels, codes = table.column(place, rows), table.column(table.find(code, "code") if code else place, rows)
    distinct = np.sort(np.unique(labels.codes * len(codes.cells) + codes.codes, return_index=True)[1])
    if len(distinct) > MOST_LABELS:
        raise reading.table.error("file", _("an axis can have up to {limit} groups.", limit=MOST_LABELS))
    if totals := [labels[row] for row in distinct if is_total(labels[row])]:
        note = _(
            'Left out, as they are not groups of "{axis}": {names}.', axis=reading.table.path[-1], names=some(totals)
        )
        table.account.notes.append(note)
    reading.account_for(table)
    found = [(str(labels[k]), str(codes[k]), table.place(rows[k])) for k in distinct if labels[k] not in totals]
    if not found:
        raise BroteError(_("there are no rows of data under the names of the columns."), table.place())
    return found


def _features(reading: Reading) -> list[_Row]:
    features = read_boundaries(reading.file, reading.settings.encoding)
    known = dict.fromkeys(key for each in features for key in each.properties)
    reading.table.require("property", f'"{shown(next(iter(known), "name"))}"')
    keys = [reading.table.choice(key, known) for key in ("property", "code" if "code" in reading.table else "property")]
    for number, each in enumerate(features, start=1):
        for key in keys:
            if not each.properties.get(key):
                message = _('feature {number} has no "{name}".', number=number, name=key)
                raise BroteError(message, Location(str(reading.file)))
    return [(each.properties[keys[0]], each.properties[keys[1]], Location(str(reading.file))) for each in features]


def axes_of(reading: Reading) -> tuple[str, ...]:
    """The axes in `by`."""
    table = reading.table
    table.require("by", f'"{next(iter(reading.axes), "age")}"')
    by = table.entries["by"]
    names = [by] if isinstance(by, str) else by
    if not isinstance(names, list) or not names or not all(isinstance(each, str) for each in names):
        raise table.error("by", _('"{key}" must be a list of names, such as ["a", "b"].', key="by"))
    for name in names:
        if name not in reading.axes:
            message = _('"{name}" is not in [groups].', name=name)
            raise table.error("by", f"{message} {suggestion(name, reading.axes)}")
    return tuple(names)


def labels_of(reading: Reading, by: Sequence[str]) -> list[Labels]:
    """With the codes that [groups] gives them, and with `rename`."""
    rename = reading.names("rename")
    known = [label for axis in by for label in reading.axes[axis]]
    for written, label in rename.items():
        if label not in known:
            raise _not_a_group(reading, "rename", written, label, known)
    return [Labels(axis, tuple(reading.axes[axis]), _codes(reading, axis), rename) for axis in by]


def with_bands(reading: Reading, axes: Sequence[Labels]) -> list[Labels]:
    """The axes that `merge` applies to get their `bands`: those given, or the ages that their labels spell."""
    table = reading.table.table("bands")
    known = [label for labels in axes for label in labels.names]
    given = {}
    for label, parts in table.entries.items():
        if label not in known:
            raise _not_a_group(reading, "bands", label, label, known)
        listed = parts if isinstance(parts, list) else [parts]
        if not listed or not all(type(each) in (str, int) for each in listed):
            raise table.error(label, _('"{key}" must be a list of names, such as ["a", "b"].', key=label))
        given[label] = [str(each) for each in listed]
    banded = []
    for labels in axes:
        applies = labels.are_ages or any(name in given for name in labels.names)
        bands = {name: given.get(name, [name]) for name in labels.names} if applies else {}
        if pair := shared_part(bands):
            message = _(
                'the groups "{one}" and "{other}" overlap. Give each its own bands.', one=pair[0], other=pair[1]
            )
            raise reading.table.error("bands" if given else "merge", message)
        banded.append(replace(labels, bands=bands))
    if not any(each.bands for each in banded):
        label = next((name for name in known if not band_of(name)), known[0])
        message = _("say what each group is made of, such as: {example}", example=f'bands = {{ "{label}" = "0-19" }}')
        raise reading.table.error("merge", message)
    return banded


def _codes(reading: Reading, axis: str) -> tuple[str, ...]:
    declared = reading.source.value_at(("groups", axis))
    if not isinstance(declared, Mapping) or "code" not in declared:
        return ()
    return remembered(axis_from_file, reading.source, ("groups", axis), {}).codes


def _not_a_group(reading: Reading, key: str, entry: str, label: str, known: Sequence[str]) -> BroteError:
    message = _('"{label}" is not a group of the model.', label=label)
    return reading.table.table(key).error(entry, f"{message} {suggestion(label, known)}", on_key=entry == label)
