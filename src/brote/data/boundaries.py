"""The regions of a GeoJSON file: their properties, outlines and centres."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from brote.data.cells import Array, cell_of
from brote.errors import BroteError, Location
from brote.files import decode, read_bytes, tidy_text
from brote.language import _

MOST_BYTES = 50_000_000
MOST_DEPTH = 20
MOST_FEATURES = 10_000
MOST_POINTS = 2_000_000
SUFFIXES = (".geojson", ".json")

_STRING = re.compile(rb'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))


@dataclass(frozen=True)
class Feature:
    """Rings are closed, [point, (x, y)]. Outer ones run anticlockwise, and holes clockwise."""

    properties: Mapping[str, str]
    rings: tuple[Array, ...]
    points: tuple[Array, ...] = ()


def read_boundaries(path: Path, encoding: str | None = None) -> list[Feature]:
    place = Location(str(path))
    document = _document(path, encoding)
    kind = document.get("type") if isinstance(document, dict) else None
    features = [document] if kind == "Feature" else document.get("features") if kind == "FeatureCollection" else None
    if kind == "Topology":
        raise BroteError(_("this is TopoJSON. Convert it to GeoJSON, as QGIS or mapshaper can."), place)
    if not isinstance(features, list) or not features:
        raise BroteError(_("this is not a GeoJSON FeatureCollection with a feature for each region."), place)
    if len(features) > MOST_FEATURES:
        raise BroteError(_("this map is over the limit of {limit} features.", limit=MOST_FEATURES), place)
    read, count = [], 0
    for number, feature in enumerate(features, start=1):
        try:
            read.append(_feature(feature))
        except (AttributeError, KeyError, TypeError, ValueError, IndexError, OverflowError):
            message = _(
                "feature {number} is damaged: its geometry must be polygons or a point, with numbers for coordinates.",
                number=number,
            )
            raise BroteError(message, place) from None
        count += sum(map(len, read[-1].rings))
        if count > MOST_POINTS:
            message = _("this map is over the limit of {limit} points.", limit=MOST_POINTS)
            raise BroteError(f"{message} {_('Simplify it, as QGIS or mapshaper can.')}", place)
    return read


def signed_area(ring: Array) -> float:
    return float(_crosses(ring).sum() / 2)


def centroid(rings: Sequence[Array]) -> Array:
    """The centre of the area within the rings, less that of their holes."""
    area = sum(map(signed_area, rings))
    if area <= 0:
        return np.asarray(np.concatenate(rings).mean(axis=0))
    moments = (
        _crosses(ring) @ (ring[:-1] + ring[1:] - 2 * ring[0]) / 6 + signed_area(ring) * ring[0] for ring in rings
    )
    return np.asarray(sum(moments) / area)


def _crosses(ring: Array) -> Array:
    x, y = (ring - ring[0]).T  # from its own corner, or projected coordinates would lose their digits
    return np.asarray(x[:-1] * y[1:] - x[1:] * y[:-1])


def _document(path: Path, encoding: str | None) -> Any:
    content, file = read_bytes(path, MOST_BYTES), str(path)
    if content.startswith((b"PK\3\4", b"\0\0\x27\x0a", b"SQLite")) or content.lstrip()[:1] == b"<":
        message = _("a map must be GeoJSON. Convert a shapefile, KML or GeoPackage, as QGIS or mapshaper can.")
        raise BroteError(message, Location(file))
    text = tidy_text(decode(content, file, encoding)[0])
    brackets = np.frombuffer(_STRING.sub(b"", text.encode(errors="replace")).translate(None, _NOT_BRACKETS), np.uint8)
    if np.where(brackets & 2, 1, -1).astype(np.int8).cumsum(dtype=np.int32).max(initial=0) > MOST_DEPTH:  # [ and {
        raise BroteError(_("this file is nested over the limit of {limit} levels.", limit=MOST_DEPTH), Location(file))
    try:
        return json.loads(text, strict=False)
    except ValueError as error:
        message = _("this is not valid JSON, or is cut short. Export the map again as GeoJSON.")
        raise BroteError(message, Location(file, getattr(error, "lineno", None))) from None


def _feature(feature: Any) -> Feature:
    given = {"id": feature.get("id"), **(feature.get("properties") or {})}
    properties = {
        key: str(cell_of(value)).strip("\0") for key, value in given.items() if isinstance(value, str | int | float)
    }
    rings, points = [], []
    for kind, coordinates in _shapes(feature.get("geometry")):
        if kind == "Point":
            points.append(_positions([coordinates])[0])
            continue
        for position, ring in enumerate(coordinates):
            if len(ring) >= 3:
                line = _positions(ring)
                line = line if (line[0] == line[-1]).all() else np.vstack([line, line[:1]])
                rings.append(line if (signed_area(line) > 0) == (position == 0) else line[::-1])
            elif ring:
                _positions(ring)  # too short to enclose anything, but perhaps not a ring at all
    return Feature(properties, tuple(rings), tuple(points))


def _shapes(geometry: Any) -> Iterator[tuple[str, Any]]:
    kind = geometry["type"] if geometry is not None else None
    if kind == "GeometryCollection":
        for each in geometry["geometries"]:
            yield from _shapes(each)
    elif kind in ("Polygon", "Point"):
        yield kind, geometry["coordinates"]
    elif kind in ("MultiPolygon", "MultiPoint"):
        yield from ((kind.removeprefix("Multi"), each) for each in geometry["coordinates"])
    elif kind not in (None, "LineString", "MultiLineString"):
        raise ValueError(kind)


def _positions(ring: Any) -> Array:
    line = np.array([point[:2] for point in ring if isinstance(point, list)], dtype=float)
    if line.shape != (len(ring), 2) or not (np.abs(line) < 1e12).all():
        raise ValueError
    return line
