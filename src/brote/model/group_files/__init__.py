"""What a grouped model takes from the user's files: labels, values, contacts, mobility and a map."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from brote.model.group_files.found import Atlas, Axes, Axis, GroupValue, Links
from brote.model.toml_text import KeyPath

if TYPE_CHECKING:
    from brote.model.evaluation import Array
    from brote.model.source import Source

__all__ = [
    "Atlas",
    "Axes",
    "Axis",
    "GroupValue",
    "Links",
    "contact_warnings",
    "file_keys",
    "read_axis",
    "read_map",
    "read_value",
    "reads",
]

# The readers are imported on use: most models have no groups, and start sooner without them.


def file_keys(table: Mapping[str, Any], path: KeyPath = ()) -> tuple[KeyPath, ...]:
    """Each key of a document that names a file for an axis, a value or the map."""
    names_one = path[:1] in (("groups",), ("map",)) or "by" in table or path[-1:] == ("population",)
    own = [(*path, "file")] * (names_one and isinstance(table.get("file"), str))
    inner = (file_keys(value, (*path, key)) for key, value in table.items() if isinstance(value, Mapping))
    return (*own, *(key for keys in inner for key in keys))


def reads(entries: Mapping[str, Any]) -> bool:
    """Whether a value by group is more than numbers written in the model."""
    return bool(entries.keys() - {"by", "values", "default", "at"})


def read_axis(source: Source, path: KeyPath) -> Axis:
    from brote.model.group_files.axes import axis_from_file
    from brote.model.group_files.reading import remembered

    return remembered(axis_from_file, source, path, {})


def read_value(source: Source, path: KeyPath, axes: Axes) -> GroupValue:
    from brote.model.group_files.kinds import value_of_any_kind
    from brote.model.group_files.reading import remembered

    return remembered(value_of_any_kind, source, path, axes)


def read_map(source: Source, axes: Axes) -> Atlas | None:
    if "map" not in source.document:
        return None
    from brote.model.group_files.atlas import atlas_of
    from brote.model.group_files.reading import remembered

    return remembered(atlas_of, source, ("map",), axes)


def contact_warnings(source: Source, path: KeyPath, axes: Axes, matrix: Array, population: Array) -> tuple[str, ...]:
    """Doubts of a contact matrix that names no population of its own, given the people in each group."""
    from brote.model.group_files.mixing import ContactMatrix

    labels = tuple(axes[source.value_at((*path, "by"))[0]])
    rows = source.value_at((*path, "rows")) or "person"
    doubts = ContactMatrix(labels, matrix, population, rows).doubts(population_is_set=False)
    return tuple(source.warning(path, message) for message in doubts)
