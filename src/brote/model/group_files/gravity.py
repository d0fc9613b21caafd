"""A gravity model: those who leave a place go where many people live, and not far."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from brote.data.cells import Array, folded, some
from brote.data.labels import Labels
from brote.errors import BroteError, Location
from brote.language import _
from brote.model.group_files.atlas import centres_of
from brote.model.group_files.axes import is_geojson, labels_of
from brote.model.group_files.found import GroupValue, Links
from brote.model.group_files.journeys import with_time_at_home
from brote.model.group_files.reading import Reading
from brote.model.group_files.values import population_of, rules_of
from brote.model.source import FILE_KEYS

MOST_LINKS = 4_000_000

_KEYS = ("by", "kind", "population", "leaving", "distance_power", "population_power", "nearest", "largest")
_COORDINATES = {
    "longitude": ("longitude", "longitud", "lon", "long", "lng"),
    "latitude": ("latitude", "latitud", "lat"),
    "x": ("x",),
    "y": ("y",),
}
_PAIRS_AT_ONCE = 250_000
_TIE = 1e-9


def gravity_of(reading: Reading, axis: str) -> GroupValue:
    table = reading.table
    in_table = "file" in table and not is_geojson(reading)
    own = (*FILE_KEYS, *_COORDINATES, "labels", "others", "rename") if in_table else ("file",)
    table.allow((*_KEYS, *own, *("property", "rename", "encoding") * ("file" in table and not in_table)))
    labels = labels_of(reading, [axis])[0]
    table.require("leaving", "0.02")
    leaving, size = reading.number("leaving", 0, 0, 1), len(labels.names)
    powers = reading.number("population_power", 1, 0, 10), reading.number("distance_power", 2, 0, 10)
    limits = {key: _count(reading, key) for key in ("nearest", "largest") if key in table}
    if size * min(size, sum(limits.values()) or size) > MOST_LINKS:
        message = _("this is over the limit of {limit} links. Keep fewer, such as with nearest = 10.", limit=MOST_LINKS)
        raise table.error(None, message)
    people = population_of(reading, [labels], _("a gravity model"))
    centres, in_degrees = _from_table(reading, labels) if in_table else centres_of(_map_for(reading), labels)
    points = _on_sphere(centres) if in_degrees else centres
    blocks = np.array_split(np.arange(size), -(-size * size // _PAIRS_AT_ONCE))
    found = []
    for origins in blocks:
        distances = np.linalg.norm(points[origins, None] - points, axis=2)
        distances = 2 * np.arcsin(np.minimum(distances / 2, 1)) if in_degrees else distances
        distances[np.arange(len(origins)), origins] = np.inf
        for one, other in np.argwhere(distances <= _TIE * np.abs(points).max())[:1]:
            message = _(
                '"{one}" and "{other}" are at the same point. Give each its own coordinates, in a table.',
                one=labels.names[origins[one]],
                other=labels.names[other],
            )
            raise table.error(None, message)
        shares = _destinations(distances, people, powers, limits)
        rows, columns = np.nonzero(shares)
        found.append((origins[rows], columns, leaving * shares[rows, columns]))
    visits = Links(size, *map(np.concatenate, zip(*found, strict=True)))
    reading.notes.append(
        _(
            "People spend {share:.3g} % of their time away, along {count} links.",
            share=100 * leaving,
            count=len(visits.values),
        )
    )
    if apart := _cut_off(visits, people):
        message = _(
            "no chain of links joins these to the rest: {names}. Keep more links.",
            names=some(labels.names[k] for k in apart),
        )
        reading.warnings.append(message)
    return GroupValue((axis, axis), with_time_at_home(visits))


def _destinations(distances: Array, people: Array, powers: tuple[float, float], limits: Mapping[str, int]) -> Array:
    """The share of each origin's travellers that each place draws. Ties are all kept, so that order plays no part."""
    reach = np.where(people > 0, distances, np.inf)
    possible = np.isfinite(reach)
    with np.errstate(invalid="ignore", divide="ignore"):
        relative = reach / reach.min(axis=1, keepdims=True)
        pull = np.where(possible, (people / people.max()) ** powers[0] / relative ** powers[1], 0)
    kept = np.full(pull.shape, not limits)
    for key, count in limits.items():
        rank, last = reach if key == "nearest" else -pull, min(count, len(people)) - 1
        bound = np.partition(rank, last, axis=1)[:, last, None]
        kept |= rank <= bound + _TIE * np.abs(bound)
    pull *= kept
    total = pull.sum(axis=1, keepdims=True)
    return np.asarray(np.divide(pull, total, out=pull, where=total > 0))


def _cut_off(visits: Links, people: Array) -> list[int]:
    """The inhabited places outside the largest part that the links hold together."""
    part = np.arange(visits.size)
    while (part[visits.rows] != part[visits.columns]).any():
        ends = part[visits.rows], part[visits.columns]
        np.minimum.at(part, np.maximum(*ends), np.minimum(*ends))
        while (part != part[part]).any():
            part = part[part]
    return np.flatnonzero((part != np.bincount(part, people).argmax()) & (people > 0)).tolist()


def _count(reading: Reading, key: str) -> int:
    value = reading.table.entries[key]
    if type(value) is not int or not 1 <= value <= 10_000:
        raise reading.table.error(
            key, _('"{key}" must be a whole number from {low} to {high}.', key=key, low=1, high=10_000)
        )
    return value


def _on_sphere(degrees: Array) -> Array:
    east, north = np.radians(degrees).T
    return np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])


def _map_for(reading: Reading) -> Reading:
    if "file" in reading.table:
        return reading
    if "map" not in reading.source.document:
        message = _(
            "a gravity model needs to know where the places are. Add a [map], or a file with their coordinates."
        )
        raise reading.table.error(None, message)
    return Reading.at(reading.source, ("map",), reading.axes)


def _from_table(reading: Reading, labels: Labels) -> tuple[Array, bool]:
    from brote.data.labelled import read_labelled
    from brote.data.opening import open_table

    with reading.pointing():
        names = {folded(name): name for name in open_table(reading.file, reading.settings).names}
        usual = {
            key: next((names[word] for word in words if word in names), None) for key, words in _COORDINATES.items()
        }
        columns = {key: reading.name(key) or usual[key] for key in _COORDINATES}
        planar = "x" in reading.table or "y" in reading.table or not (columns["longitude"] or columns["latitude"])
        keys = ("x", "y") if planar else ("longitude", "latitude")
        if not all(columns[key] for key in keys):
            raise reading.table.error(
                "file", _("name the columns of the coordinates: longitude and latitude, or x and y.")
            )
        given = {labels.axis: reading.table.text("labels")} if "labels" in reading.table else {}
        found = []
        for key in keys:
            entries = read_labelled(reading.file, reading.settings, [labels], columns[key], given)
            found.append(entries.dense([labels], rules_of(reading)))
            reading.account_for(entries.table)
    centres = np.column_stack(found)
    for place in np.flatnonzero((np.abs(centres) > (360, 90)).any(axis=1) & (not planar))[:1]:
        message = _(
            '"{place}" is at longitude {east:g} and latitude {north:g}, which are not degrees. '
            "Check the columns; or name them as x and y, if the map is flat.",
            place=labels.names[place],
            east=centres[place, 0],
            north=centres[place, 1],
        )
        raise BroteError(message, Location(str(reading.file)))
    return centres, not planar
