"""[map]: the regions of a GeoJSON file, joined to the groups of an axis."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from brote.data.boundaries import Feature, centroid, read_boundaries
from brote.data.cells import Array, Indices, some
from brote.data.labels import UNKNOWN, Labels, best_match
from brote.errors import closest
from brote.language import _
from brote.model.group_files.axes import labels_of
from brote.model.group_files.found import Atlas
from brote.model.group_files.reading import Reading

_MOST_PROPERTIES = 200
_LISTED = 40


def atlas_of(reading: Reading) -> Atlas:
    table = reading.table
    table.allow(("file", "by", "property", "rename", "encoding"))
    if not reading.axes:
        raise table.error(None, _("a map needs regions. Add them under [groups]."))
    table.require("file", '"regions.geojson"')
    features, in_degrees = _features(reading)
    axes = labels_of(reading, [table.choice("by", reading.axes)] if "by" in table else list(reading.axes))
    labels = max(axes, key=lambda each: _most_named(features, each))
    key, places = _joined(reading, features, labels)
    outlines: list[list[Array]] = [[] for _label in labels.names]
    for feature, place in zip(features, places, strict=True):
        if place != UNKNOWN:
            outlines[place] += feature.rings
    if not any(outlines):
        raise table.error("file", _("the regions of a map must be polygons, and these have none."))
    if mismatch := _mismatch(features, key, places, labels, [bool(each) for each in outlines]):
        reading.warnings.append(mismatch)
    others = tuple(each.rings for each, place in zip(features, places, strict=True) if place == UNKNOWN and each.rings)
    return Atlas(labels.axis, labels.names, tuple(map(tuple, outlines)), others, in_degrees)


def centres_of(reading: Reading, labels: Labels) -> tuple[Array, bool]:
    """The centroid of each group's polygons, or else its point; and whether they are in degrees."""
    features, in_degrees = _features(reading)
    labels = replace(labels, rename=reading.names("rename"))
    key, places = _joined(reading, features, labels)
    own: list[list[Feature]] = [[] for _label in labels.names]
    for feature, place in zip(features, places, strict=True):
        if place != UNKNOWN and (feature.rings or feature.points):
            own[place].append(feature)
    if not all(own):
        message = _("a gravity model needs every group on the map.")
        raise reading.table.error("file", f"{message} {_mismatch(features, key, places, labels, list(map(bool, own)))}")
    centres = []
    for parts in own:
        rings = [ring for each in parts for ring in each.rings]
        centres.append(
            centroid(rings) if rings else np.mean([point for each in parts for point in each.points], axis=0)
        )
    return np.array(centres), in_degrees


def _features(reading: Reading) -> tuple[list[Feature], bool]:
    features = read_boundaries(reading.file, reading.settings.encoding)
    points = [np.atleast_2d(each) for feature in features for each in (*feature.rings, *feature.points)]
    east, north = np.concatenate(points or [np.zeros((1, 2))]).T
    in_degrees = bool(np.abs(east).max() <= 360 and np.abs(north).max() <= 90.001)
    if in_degrees and np.ptp(east) > 300 and np.ptp(east % 360) < 270:  # it lies across the 180th meridian
        features = [replace(each, rings=_eastward(each.rings), points=_eastward(each.points)) for each in features]
    return features, in_degrees


def _eastward(lines: Sequence[Array]) -> tuple[Array, ...]:
    return tuple(line + np.where(line[..., :1] < 0, (360, 0), 0) for line in lines)


def _candidates(features: Sequence[Feature], labels: Labels, keys: Sequence[str] = ()) -> dict[str, Indices]:
    return {key: labels.places(each.properties.get(key, "") for each in features) for key in keys or _keys(features)}


def _keys(features: Sequence[Feature]) -> list[str]:
    return list(dict.fromkeys(key for each in features for key in each.properties))


def _most_named(features: Sequence[Feature], labels: Labels) -> int:
    found = _candidates(features[:500], labels, _keys(features)[:_MOST_PROPERTIES]).values()
    return max((len(set(places.tolist()) - {UNKNOWN}) for places in found), default=0)


def _joined(reading: Reading, features: Sequence[Feature], labels: Labels) -> tuple[str, Indices]:
    """The property that names the groups, and the group of each feature."""
    table, keys = reading.table, _keys(features)
    keys = [table.choice("property", keys)] if "property" in table else keys[:_MOST_PROPERTIES]
    candidates = _candidates(features, labels, keys)
    found = best_match(candidates)
    if len(found) > 1:
        message = _(
            'several properties may name the groups of "{axis}", and they disagree: {names}. Set property to one.',
            axis=labels.axis,
            names=some(found),
        )
        raise table.error("file", message)
    if not found:
        message = _(
            'no region of this map is a group of "{axis}". The groups are: {names}. One region has: {properties}.',
            axis=labels.axis,
            names=some(labels.names),
            properties=some(f'{key} = "{text}"' for key, text in features[0].properties.items() if key in keys) or "—",
        )
        raise table.error("property" if "property" in table else "file", message)
    places = candidates[found[0]]
    reading.notes.append(
        _(
            '{file} was joined to "{axis}" by its property "{name}": {count} of {total} groups.',
            file=table.text("file"),
            axis=labels.axis,
            name=found[0],
            count=len(set(places.tolist()) - {UNKNOWN}),
            total=len(labels.names),
        )
    )
    # One name in two features is an island and its mainland, or two towns that should not be one.
    counts = np.bincount(places[places != UNKNOWN])
    if shared := [labels.names[place] for place in np.flatnonzero(counts > 1)]:
        reading.notes.append(_("These are made of several features: {names}.", names=some(shared)))
    return found[0], places


def _mismatch(features: Sequence[Feature], key: str, places: Indices, labels: Labels, drawn: Sequence[bool]) -> str:
    absent = [name for name, found in zip(labels.names, drawn, strict=True) if not found]
    unused = list(
        dict.fromkeys(
            each.properties.get(key) or "—" for each, at in zip(features, places, strict=True) if at == UNKNOWN
        )
    )
    sentences = []
    if absent:
        sentences.append(
            _("Groups with no region on the map ({count}): {names}.", count=len(absent), names=some(absent, _LISTED))
        )
    if unused:
        sentences.append(
            _("Regions of the map with no group ({count}): {names}.", count=len(unused), names=some(unused, _LISTED))
        )
    if absent and unused:
        pairs = (
            (name, closest(name, absent[:500]) or (absent[0] if len(absent) == len(unused) == 1 else None))
            for name in unused[:_LISTED]
        )
        written, label = next(((name, label) for name, label in pairs if label), ("…", "…"))
        sentences.append(
            _("If two are the same, pair them: {example}", example=f'rename = {{ "{written}" = "{label}" }}')
        )
    return " ".join(sentences)
