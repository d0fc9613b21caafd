"""Journeys, the gravity model, and the join of a map."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from brote import BroteError
from brote.data import boundaries
from brote.model import group_files

BY = 'by = ["region", "region"]'
REGIONS = {"region": ["A", "B", "C"]}
PEOPLE = 'people = { by = "region", values = [100, 200, 400] }\n'
GRAVITY = f'{BY}, kind = "gravity", population = "people", leaving = 0.1'
TRIPS = [[0, 10, 30], [5, 0, 0], [0, 0, 0]]


def square(x, y, side=1):
    return [[x, y], [x + side, y], [x + side, y + side], [x, y + side], [x, y]]


def geojson(*regions):
    features = [
        {"type": "Feature", "properties": properties, "geometry": {"type": "Polygon", "coordinates": rings}}
        for properties, *rings in regions
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})


@pytest.mark.parametrize(
    ("keys", "table"),
    [
        ("", "origin,destination,n\nB,A,5\nA,C,30\nA,B,10\n"),
        ("", "n;destino;origen\n5;a;b\n30;c;a\n10;b;a\n"),
        (', from = "q", to = "p", column = "n"', "p,q,km,n\nA,B,1,5\nC,A,2,30\nB,A,1,10\n"),
        (', duplicates = "sum"', "from,to,by,n\nB,A,bus,5\nA,C,bus,20\nA,C,car,10\nA,B,car,10\n"),
        ("", ",C,B,A\nA,30,10,-\nB,,-,5\nC,0,0,-\n"),
        (', rows = "destination"', ",A,B,C\nA,0,5,0\nB,10,0,0\nC,30,0,0\n"),
        (", values = { A = { B = 10, C = 30 }, B = { A = 5 } }", None),
    ],
)
def test_trips_are_kept_sparse(value, keys, table):
    found = value(f'{BY}, kind = "trips"{keys}', REGIONS, table)
    assert_array_equal(found.dense(), TRIPS)
    assert (found.numbers.rows.tolist(), found.numbers.columns.tolist()) == ([0, 0, 1], [1, 2, 0])


def test_trips_between_codes(value):
    found = value(f'{BY}, kind = "trips"', {"region": ["01", "02", "03"]}, "from,to,n\n2,1,3\n1,3,1\n1,2,2\n")
    assert_array_equal(found.dense(), [[0, 2, 1], [3, 0, 0], [0, 0, 0]])


def test_a_matrix_of_trips_that_lacks_a_column(value):
    (warning,) = value(f'{BY}, kind = "trips"', REGIONS, ",A,B\nA,0,10\nB,5,0\nC,1,1\n").warnings
    assert "lacks a row or a column for: C." in warning


def test_an_unknown_number_of_trips_is_warned_of(value):
    (warning,) = value(f'{BY}, kind = "trips"', REGIONS, ",A,B,C\nA,-,10,NA\nB,5,-,\nC,1,1,-\n").warnings
    assert "were read as no journeys: NA." in warning


def test_commuting_is_the_share_of_time_in_each_place(value):
    table, keys = "from,to,n\nA,B,10\nA,C,30\nB,A,5\n", f'{BY}, kind = "commuting", away = 0.5'
    expected = [[0.8, 0.05, 0.15], [0.0125, 0.9875, 0], [0, 0, 1]]
    assert_allclose(value(f'{keys}, population = "people"', REGIONS, table + "A,A,7", PEOPLE).dense(), expected)
    assert_allclose(value(keys, REGIONS, table + "A,A,60\nB,B,195\n").dense(), expected)
    with pytest.raises(BroteError, match="does not count those who stay needs the people"):
        value(keys, REGIONS, table)
    with pytest.raises(BroteError, match='310 people commute from "A", where 100 live'):
        value(f'{keys}, population = "people"', REGIONS, table.replace("30", "300"), PEOPLE)


def test_gravity_on_a_line(value):
    table = "name,x,y\nC,3,0\nA,0,0\nB,1,0\n"
    pull = np.array([[0, 200, 400 / 9], [100, 0, 400 / 4], [100 / 9, 200 / 4, 0]])
    expected = 0.9 * np.eye(3) + 0.1 * pull / pull.sum(axis=1, keepdims=True)
    assert_allclose(value(GRAVITY, REGIONS, table, PEOPLE).dense(), expected)
    nearest = value(f"{GRAVITY}, nearest = 1", REGIONS, table, PEOPLE)
    assert_allclose(nearest.dense(), [[0.9, 0.1, 0], [0.1, 0.9, 0], [0, 0.1, 0.9]])
    largest = value(f"{GRAVITY}, largest = 1", REGIONS, table, PEOPLE)  # B is drawn equally to A and C
    assert_allclose(largest.dense(), [[0.9, 0.1, 0], [0.05, 0.9, 0.05], [0, 0.1, 0.9]])


def test_gravity_follows_great_circles(value):
    # From A, B is 60° away over the pole, and C 30° away to the south.
    table = "name,Latitud,Longitud\nA,60,-170\nB,60,10\nC,30,-170\n"
    found = value(f"{GRAVITY}, population_power = 0, distance_power = 1", REGIONS, table, PEOPLE)
    assert_allclose(found.dense()[0], [0.9, 0.1 / 3, 0.2 / 3])


def test_sparse_gravity_of_many_places_ignores_their_order(value):
    names = [f"r{k}" for k in range(900)]
    table = "name,x,y,n\n" + "".join(f"r{k},{k % 30},{k // 30},{1000 + k}\n" for k in range(900))
    keys = f'{BY}, kind = "gravity", leaving = 0.1, nearest = 3, population = {{ file = "t.csv", column = "n" }}'
    forward, backward = (value(keys, {"region": each}, table) for each in (names, names[::-1]))
    assert len(forward.numbers.values) <= 5 * 900
    assert_allclose(forward.dense(), backward.dense()[::-1, ::-1])
    assert_allclose(forward.dense().sum(axis=1), 1)
    assert forward.warnings == ()


def test_places_that_too_few_links_cut_off(value):
    people = 'people = { by = "region", values = [5, 5, 1, 1, 0] }'
    table = "name,x,y\nA,0,0\nB,1,0\nC,9,0\nD,10,0\nE,11,0\n"
    (warning,) = value(f"{GRAVITY}, nearest = 1", {"region": list("ABCDE")}, table, people).warnings
    assert "joins these to the rest: C, D." in warning


def test_gravity_from_the_centroids_of_the_map(value):
    # A hole moves the centre of A from (1002, 2) to (1001.833…, 1.833…).
    shapes = geojson(
        ({"n": "A"}, square(1000, 0, 4)[::-1], square(1002, 2, 2)),
        ({"n": "B"}, square(1010, 0)[:-1]),
        ({"n": "C"}, square(1000, 20)),
    )
    table = f"n,x,y\nA,{1002 - 1 / 3},{2 - 1 / 3}\nB,1010.5,0.5\nC,1000.5,20.5\n"
    from_map = value(GRAVITY, REGIONS, None, PEOPLE + '[map]\nfile = "m.geojson"', m_geojson=shapes)
    assert_allclose(from_map.dense(), value(GRAVITY, REGIONS, table, PEOPLE).dense())


@pytest.mark.parametrize(
    ("keys", "table", "said"),
    [
        (GRAVITY, None, r"Add a \[map\]"),
        (GRAVITY, "n,x,y\nA,0,0\nB,1,0\nC,1,0\n", '"B" and "C" are at the same point'),
        (GRAVITY, "n,lat,lon\nA,-99,19\nB,-98,18\nC,-97,17\n", "which are not degrees"),
        (GRAVITY, "n,p,q\nA,0,0\nB,1,0\nC,2,0\n", "name the columns of the coordinates"),
        (GRAVITY.replace("0.1", "2"), None, '"leaving" must be from 0 to 1'),
        (f'{BY}, kind = "trips"', "from,to,n\nA,B,1\nA,Z,2\nB,C,1\n", 't.csv:3: "Z" is not a group'),
        (f'{BY}, kind = "trips"', "from,to,n\nA,B,1\nA,C,\nB,C,1\n", "t.csv:3: there is no value"),
        (f'{BY}, from = "a"', "a,b,n\nA,B,1\n", 'set kind to "commuting"'),
    ],
)
def test_faults(value, keys, table, said):
    with pytest.raises(BroteError, match=said):
        value(keys, REGIONS, table, PEOPLE)


@pytest.fixture
def atlas(source):
    def read(shapes, labels, keys=""):
        model = source(f'[map]\nfile = "m.geojson"\n{keys}', m_geojson=shapes)
        return group_files.read_map(model, {"age": ["young", "old"], "region": labels})

    return read


def corners(atlas):
    return [[ring[0, 0] for ring in rings] for rings in atlas.outlines]


def test_a_map_is_joined_by_name_or_by_code(atlas):
    shapes = geojson(*(({"name": name, "code": x}, square(x, 0)) for name, x in [("YUCATAN", 10), ("México", 1)]))
    for labels in (["Mexico", "Yucatán"], ["01", "10"]):
        found = atlas(shapes, labels)
        assert (found.axis, corners(found), found.warnings) == ("region", [[1], [10]], ())


def test_what_did_not_match_is_listed_on_both_sides(atlas):
    shapes = geojson(({"name": "Sonora"}, square(0, 0)), ({"name": "Distrito Federal"}, square(1, 0)))
    found = atlas(shapes, ["CDMX", "Sonora"])
    assert (corners(found), len(found.others)) == ([[], [0]], 1)
    assert found.warnings == (
        "model.toml:1: Groups with no region on the map (1): CDMX. Regions of the map with no group (1): "
        'Distrito Federal. If two are the same, pair them: rename = { "Distrito Federal" = "CDMX" }',
    )
    assert corners(atlas(shapes, ["CDMX", "Sonora"], 'rename = { "Distrito Federal" = "CDMX" }')) == [[1], [0]]


def test_a_row_number_is_not_taken_for_a_code(atlas):
    shapes = geojson(({"fid": 1, "code": "02"}, square(2, 0)), ({"fid": 2, "code": "01"}, square(1, 0)))
    with pytest.raises(BroteError, match="they disagree: fid, code"):
        atlas(shapes, ["1", "2"])
    assert corners(atlas(shapes, ["1", "2"], 'property = "code"')) == [[1], [2]]


def test_a_map_across_the_180th_meridian_is_kept_whole(atlas):
    shapes = geojson(({"n": "A"}, square(179, 0)), ({"n": "B"}, square(-180, 0)))
    assert corners(atlas(shapes, ["A", "B"])) == [[179], [180]]


@pytest.mark.parametrize(
    ("shapes", "said"),
    [
        ("[" * 100_000, "nested over the limit of 20"),
        ('{"type": "Topology"}', "TopoJSON"),
        ('{"type": "FeatureCollection",\n"features": [', "m.geojson:2: this is not valid JSON"),
        ("[]", "not a GeoJSON FeatureCollection"),
        (b"PK\3\4", "Convert a shapefile"),
        (geojson(({"n": "A"}, [[0, 0], [1, "x"], [1, 1]])), "feature 1 is damaged"),
        (geojson(({"n": "A"}, [[0, 0], [1, float("nan")], [1, 1]])), "feature 1 is damaged"),
        (geojson(({"n": "A"}, [0, 0], [1, 1])), "feature 1 is damaged"),
        (geojson(({"n": "Z"}, square(0, 0))), 'One region has: n = "Z"'),
        (geojson(*[({"n": "A"}, square(0, 0))] * 3), "over the limit of 12 points"),
    ],
    ids=range(10),
)
def test_faults_of_a_map(atlas, monkeypatch, shapes, said):
    monkeypatch.setattr(boundaries, "MOST_POINTS", 12)
    with pytest.raises(BroteError, match=said):
        atlas(shapes, ["A"])
