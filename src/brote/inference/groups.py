"""What a fit observes and estimates in a model with groups."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from brote.language import _, listing
from brote.model.expression import Expr, names_in
from brote.model.groups import Axis, in_model_order, summed
from brote.model.labels import axis_named, written_stratum
from brote.model.namespace import Namespace
from brote.model.parser import ExpressionError
from brote.model.reach import is_count, reach
from brote.model.shapes import axes_in
from brote.model.spec import ModelSpec
from brote.model.table import Table

GROUPING_KEYS = ("by", "labels", "rename")
MAX_LABELS = 200


@dataclass(frozen=True)
class Grouping:
    """The data have a row for each time and label of `axis`. The `column` of labels is found if it is None."""

    axis: Axis
    column: str | None
    rename: Mapping[str, str]


def read_grouping(spec: ModelSpec, table: Table) -> Grouping | None:
    if not any(key in table for key in GROUPING_KEYS):
        return None
    table.require("by", f'"{spec.axes[0].name if spec.axes else "age"}"')
    try:
        axis = axis_named(table.text("by"), spec.axes)
    except ExpressionError as error:
        raise table.error("by", error.message) from None
    if axis.size > MAX_LABELS:
        raise table.error("by", _("a fit takes series for up to {limit} groups.", limit=MAX_LABELS))
    rename = table.table("rename")
    return Grouping(axis, table.text("labels") or None, {key: rename.choice(key, axis.labels) for key in rename})


def observable(spec: ModelSpec, namespace: Namespace, table: Table, value: Expr, by: Axis | None) -> Expr:
    """A count is summed over the axes that the data lack. Anything else has no sum that can be guessed."""
    own = axes_in(value, {**namespace.shapes, **reach(spec, spec.quantities)}) if spec.axes else frozenset()
    if by and by not in own:
        message = _('the data are by "{axis}", and this is one number for all its groups.', axis=by.name)
        raise table.error("value", message)
    others = in_model_order(own - {by})
    if others and not is_count(spec, value, (key for key in names_in(value) if key.endswith(")"))):
        message = _(
            "this differs by {axes}, and is no count of people, so it cannot be summed. "
            "Write the sums, as in sum(I) / sum(N), or name a label.",
            axes=listing(axis.name for axis in others),
        )
        raise table.error("value", message)
    return summed(value, others)


def entries_of(spec: ModelSpec, name: str, key: str) -> list[str]:
    """A value by group is estimated entry by entry."""
    axes = in_model_order(spec.quantities[key].shape.axes) if key in spec.quantities else ()
    places = (dict(zip(axes, at, strict=True)) for at in np.ndindex(*(axis.size for axis in axes)))
    return [f"{name}[{written_stratum(chosen, spec.axes)}]" for chosen in places] if axes else [name]
