"""Reading [groups], and finding the groups that a text or a table names."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import islice

from brote.errors import suggestion
from brote.language import _
from brote.model.expression import Expr
from brote.model.groups import Axis, members
from brote.model.parser import ExpressionError
from brote.model.table import MAX_NAME_LENGTH, Table

MAX_AXES = 6
MAX_LABELS = 5_000
MAX_STRATA = 200_000

# Results have columns and dimensions of these names.
RESULT_COLUMNS = ("scenario", "run", "time", "date", "variable", "value", "infections", "deaths")


def read_axes(table: Table, names: Collection[str], notes: list[str], warnings: list[str]) -> tuple[Axis, ...]:
    """`names` are the model's other names. What is said of a file of labels goes to `notes` and `warnings`."""
    table.limit(MAX_AXES)
    found: dict[str, tuple[str, ...]] = {}
    for key in table.names():
        if key in names or key in RESULT_COLUMNS:
            raise table.error(key, _('"{name}" is taken. Give this axis another name.', name=key), on_key=True)
        labels = table.entries[key]
        if isinstance(labels, Mapping):
            from brote.model import group_files

            filed = group_files.read_axis(table.source, (*table.path, key))
            labels = list(filed.labels)
            notes += filed.notes
            warnings += filed.warnings
        found[key] = _checked_labels(table, key, labels)
    sizes = tuple(map(len, found.values()))
    if math.prod(sizes) > MAX_STRATA:
        message = _(
            "these axes make {count} strata, and the limit is {limit}.", count=math.prod(sizes), limit=MAX_STRATA
        )
        raise table.error(None, message)
    return tuple(Axis(key, labels, position, sizes) for position, (key, labels) in enumerate(found.items()))


def _checked_labels(table: Table, key: str, written: object) -> tuple[str, ...]:
    if not isinstance(written, list) or not 0 < len(written) <= MAX_LABELS or not all(map(_is_label, written)):
        message = _(
            '"{key}" must be a list of 1 to {limit} labels, such as ["child", "adult", "old"].',
            key=key,
            limit=MAX_LABELS,
        )
        raise table.error(key, message)
    labels: dict[str, None] = {}
    for label in map(_tidy, written):
        if not 0 < len(label) <= MAX_NAME_LENGTH or not label.isprintable() or re.search(r"[\[\]]", label):
            message = _(
                '"{label}" cannot be a label. A label has from 1 to {limit} printable characters, and no [ or ].',
                label=label[:MAX_NAME_LENGTH],
                limit=MAX_NAME_LENGTH,
            )
            raise table.error(key, message)
        if label in labels:
            raise table.error(key, _('the label "{label}" is given twice. Remove or rename one.', label=label))
        labels[label] = None
    return tuple(labels)


def _tidy(label: object) -> str:
    return unicodedata.normalize("NFC", str(label)).strip()


def _is_label(value: object) -> bool:
    return isinstance(value, str | int) and not isinstance(value, bool)


def axis_named(name: object, axes: Sequence[Axis]) -> Axis:
    for axis in axes:
        if axis.name == name:
            return axis
    if not axes:
        raise no_groups()
    remedy = suggestion(str(name), [axis.name for axis in axes])
    raise ExpressionError(_('"{name}" is not an axis of [groups].', name=name) + " " + remedy)


def no_groups() -> ExpressionError:
    return ExpressionError(_('the model has no groups. Add [groups], with a line such as age = ["child", "adult"].'))


def position_of(label: object, axis: Axis) -> int:
    text = _tidy(label)
    if text not in axis.positions:
        message = _('"{label}" is not a label of "{axis}".', label=text, axis=axis.name)
        raise ExpressionError(f"{message} {suggestion(text, axis.labels)}")
    return axis.positions[text]


def stratum(text: str, axes: Sequence[Axis]) -> dict[Axis, int]:
    """The labels in a text such as "old, north" or "age = old", each on its own axis."""
    chosen: dict[Axis, int] = {}
    for axis, index in _named(text, axes):
        if axis in chosen:
            message = _('"{text}" has two labels of "{axis}". Give one for each axis.', text=text, axis=axis.name)
            raise ExpressionError(message)
        chosen[axis] = index
    return chosen


def matrix_entry(text: str, axis: Axis) -> tuple[int, int]:
    found = [index for _axis, index in islice(_named(text, [axis]), 3)]
    if len(found) != 2:
        example = f"{axis.labels[0]}, {axis.labels[-1]}"
        raise ExpressionError(_('an entry of a matrix has a row and a column, such as "{example}".', example=example))
    return found[0], found[1]


def _named(text: str, axes: Sequence[Axis]) -> Iterator[tuple[Axis, int]]:
    if not axes:
        raise no_groups()
    parts = unicodedata.normalize("NFC", text).split(",")
    while parts:
        # A label may have commas of its own, so the longest that fits is taken.
        for count in range(min(len(parts), MAX_NAME_LENGTH + 1), 0, -1):
            among, label = _qualified(",".join(parts[:count]).strip(), axes)
            if owners := [axis for axis in among if label in axis.positions]:
                break
        if not owners and len(among) == 1:
            position_of(label, among[0])
        if not owners:
            remedy = suggestion(label, [each for axis in axes for each in axis.labels])
            raise ExpressionError(_('"{label}" is not a label of any axis.', label=label) + " " + remedy)
        if len(owners) > 1:
            example = f"{owners[0].name} = {label}"
            raise ExpressionError(
                _('"{label}" is a label of several axes. Say which, as in: {example}', label=label, example=example)
            )
        yield owners[0], owners[0].positions[label]
        parts = parts[count:]


def _qualified(text: str, axes: Sequence[Axis]) -> tuple[Sequence[Axis], str]:
    name, equals, rest = text.partition("=")
    named = [axis for axis in axes if equals and axis.name == name.strip()]
    among, label = (named, rest.strip()) if named else (axes, text)
    quoted = len(label) > 1 and label[0] == label[-1] and label[0] in "'\""
    return among, label[1:-1] if quoted and not any(label in axis.labels for axis in among) else label


def written_stratum(chosen: Mapping[Axis, int], axes: Sequence[Axis]) -> str:
    """The one way to write what `stratum` reads."""

    return written_labels([(axis, chosen[axis]) for axis in axes if axis in chosen], axes)


def written_labels(chosen: Sequence[tuple[Axis, int]], axes: Sequence[Axis]) -> str:
    """A label has its axis before it where it could be taken for another: "a, b" may be one label, or two."""
    pairs = [(axis.name, axis.labels[index]) for axis, index in chosen]
    text = ", ".join(
        f"{name} = {label}" if sum(label in other.positions for other in axes) > 1 else label for name, label in pairs
    )
    with suppress(ExpressionError):
        if list(_named(text, axes)) == list(chosen):
            return text
    return ", ".join(f"{name} = {label}" for name, label in pairs)


def read_members(table: Table, key: str, value: object, axes: Sequence[Axis]) -> Expr:
    """The strata that a table such as { age = ["old"] } chooses."""
    if not isinstance(value, Mapping):
        example = f'{{ {axes[0].name} = ["{axes[0].labels[-1]}"] }}' if axes else '{ age = ["old"] }'
        raise table.error(key, _('"{key}" chooses groups by axis, as in {example}.', key=key, example=example))
    chosen = {}
    try:
        for name, labels in value.items():
            axis = axis_named(name, axes)
            chosen[axis] = [position_of(label, axis) for label in (labels if isinstance(labels, list) else [labels])]
            if not chosen[axis]:
                raise ExpressionError(_('no label of "{axis}" is chosen. List at least one.', axis=axis.name))
    except ExpressionError as error:
        raise table.error(key, _('in "{key}", {fault}', key=key, fault=error.message)) from None
    return members(chosen)
