"""Maps of a run: the right number on the right region, on paper and for Plotly."""

import json
from pathlib import Path

import numpy as np
import pytest
from matplotlib.colors import to_hex
from numpy.testing import assert_allclose

import brote
from brote.plots.maps.scene import NO_VALUE, RAMP, Scale

DATA = Path(__file__).parents[3] / "shared" / "data" / "regions"
MODEL = """format = 1
start_date = 2030-01-01
dead = ["D"]
infected = ["I"]
[groups]
region = ["<b>East</b>", "West", "Empty"]
age = ["young", "old"]
[map]
file = "m.geojson"
[compartments]
S = { by = "region", values = [400, 50, 0] }
I = { by = "region", values = [100, 50, 0] }
D = 0
[parameters]
k = 0.1
[flows]
death = "I -> D : k * I"
[scenarios.slow]
[scenarios.fast]
set = { k = 0.2 }
[run]
until = 20
every = 2
"""


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    folder = tmp_path_factory.mktemp("map")
    features = [
        {"id": name, "geometry": {"type": "Polygon", "coordinates": [[[x, 0], [x + 1, 0], [x + 1, 1], [x, 1]]]}}
        for x, name in enumerate(["west", "Sea", "Empty", "<b>East</b>"])
    ]
    (folder / "m.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    (folder / "m.toml").write_text(MODEL)
    with pytest.warns(brote.BroteWarning, match=r"no group \(1\): Sea"):
        return brote.load(folder / "m.toml").run()


def test_the_values_are_those_of_each_region(result):
    def values(kind):
        return result._plots().picture(kind).values["slow"]

    left = np.exp(-0.1 * result.times)[:, None]
    susceptible, infected = np.array([800, 100, np.nan]), np.array([200, 100, np.nan])
    assert_allclose(values("map"), 1e5 * infected * left / (susceptible + infected * left), rtol=1e-5)
    assert_allclose(values("map:I"), np.nan_to_num(infected) * left, rtol=1e-5)
    assert_allclose(values("map:D per 1,000"), 1000 * infected * (1 - left) / (susceptible + infected), rtol=1e-5)
    assert_allclose(values("map:new(death)"), -np.diff(np.nan_to_num(infected) * left, axis=0) / 2, rtol=1e-5)


def test_panels(result):
    assert "map" in result.plots
    figure = result.plot("map:I per 100 in fast at 0, 2030-01-11")
    assert [axes.get_title() for axes in figure.axes[:2]] == ["1 Jan 2030", "11 Jan 2030"]
    regions = figure.axes[0].collections[0]
    west_to_east = np.argsort([path.vertices[:, 0].min() for path in regions.get_paths()])
    painted = [to_hex(each) for each in regions.get_facecolor()[west_to_east]]
    assert painted == [
        each.lower() for each in (RAMP[-1], NO_VALUE, NO_VALUE, *Scale(0, 50, False).colours(np.array([20])))
    ]


def test_plotly_gets_plain_shapes_and_a_frame_for_each_time(result):
    figure = json.loads(json.dumps(result.to_plotly("map:I"), allow_nan=False))
    assert {trace["type"] for trace in figure["data"]} == {"scatter"}
    assert "<b>" not in json.dumps(figure)
    steps = figure["layout"]["sliders"][0]["steps"]
    assert [step["args"][0] for step in steps] == [[frame["name"]] for frame in figure["frames"]]
    assert (len(steps), steps[5]["label"]) == (11, "11 Jan 2030")
    assert [figure["frames"][5]["data"][k]["text"] for k in (1, 4)] == ["West: 36.8", "West: 13.5"]
    assert [(min(figure["data"][k]["x"]), figure["data"][k]["xaxis"]) for k in (1, 4)] == [(0, "x"), (0, "x2")]


@pytest.mark.parametrize(
    ("kind", "said"),
    [
        ("map:J", 'there is no series "J"'),
        ("map:I per many", "Write it like this"),
        ("map:I per 0", "Write it like this"),
        ("map:I at 2 at 4", "Write it like this"),
        ("map:I at nan", "outside this series"),
        ("map:I at 21", "from 1 Jan 2030 to 21 Jan 2030"),
        ("map:I in fats", 'Did you mean "fast"'),
    ],
)
def test_faults(result, kind, said):
    with pytest.raises(brote.BroteError, match=said):
        result.plot(kind)


def test_scales():
    assert Scale.of(np.array([-1e-20, 47, np.nan]), log=False).ticks.tolist() == [0, 10, 20, 30, 40]
    assert Scale.of(np.array([0, 1e-9, 500]), log=True).ticks == pytest.approx([0.1, 1, 10, 100])
    assert Scale.of(np.zeros(2), log=True).colours(np.zeros(1)) == [RAMP[0].lower()]


@pytest.mark.skipif(not DATA.is_dir(), reason="the public data are not in ../shared/data")
def test_the_states_of_mexico_lie_where_they_should(source):
    from brote.data.boundaries import centroid
    from brote.model import group_files

    people, shapes = (
        json.dumps(str(DATA / each)) for each in ("mexico_state_population_2020.csv", "mexico_states.geojson")
    )
    model = source(f'groups.state = {{ file = {people}, column = "state_name", code = "region" }}\nmap.file = {shapes}')
    labels = group_files.read_axis(model, ("groups", "state")).labels
    atlas = group_files.read_map(model, {"state": labels})
    east, north = np.array([centroid(rings) for rings in atlas.outlines]).T
    assert (len(labels), atlas.warnings) == (32, ())
    assert [labels[k] for k in (east.argmin(), east.argmax(), north.argmin())] == [
        "Baja California",
        "Quintana Roo",
        "Chiapas",
    ]
