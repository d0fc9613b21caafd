"""A result on a network: its tables, pictures, report and costs."""

import base64
import html
import io
import json
import re

import numpy as np
import pandas as pd
import pytest
from networked import sir
from PIL import Image

import brote
from brote.cli.main import main

JAB = {"jab": {"kind": "vaccination", "from": "S", "to": "R", "pace": "pulse", "start": 5, "coverage": 0.2}}


@pytest.mark.parametrize("network", [{"kind": "lattice", "width": 12}, {"kind": "random", "contacts": 4}])
def test_each_frame_has_the_counts_of_its_replicate(network):
    model = sir(network, 60, 4, interventions=JAB, flows={"leaving": "I -> : 0.02 * I"})
    figure = model.run().to_plotly("network:3")
    times = [float(step["label"].split()[-1]) for step in figure["layout"]["sliders"][0]["steps"]]
    alone = model.run(replicate=3, times=times)
    assert len(times) == len(figure["frames"]) > 20
    assert {trace["type"] for trace in figure["data"]} <= {"heatmap", "scatter"}
    for panel, scenario in enumerate(alone.scenarios):
        shown = [frame["data"][panel] for frame in json.loads(json.dumps(figure))["frames"]]
        counts = [np.bincount(np.ravel(each.get("z") or each["marker"]["color"]), minlength=4) for each in shown]
        assert np.array_equal(np.transpose(counts)[:3], [alone.series(key, scenario) for key in "SIR"])


def test_the_tree_joins_each_case_to_its_infector():
    result = sir({"kind": "random", "contacts": 4}, 60, 3).run()
    cases, lines = result.transmissions(), result.plot("transmission-tree").axes[0].lines[0].get_xydata()
    later = cases[cases.infector.notna()]
    assert len(later) == np.sort(result.values("infections"))[10] > 10
    assert list(lines[::4, 0]) == list(cases.time[later.infector_case - 1])
    assert list(lines[2::4, 0]) == list(later.time)
    assert len(set(lines[2::4, 1])) == len(later)


def test_names_stay_text():
    figure = sir({"edges": "from,to\n<b>Ana</b>,Luis\n"}, 2).run().to_plotly("network")
    assert html.unescape(figure["data"][1]["customdata"][1]).startswith("<b>Ana</b>")
    assert "<b>Ana" not in json.dumps(figure)


def test_what_cannot_be_shown_says_why():
    result = sir({"kind": "random", "contacts": 2}, 2000, runs=2).run()
    assert "network" not in result.plots
    with pytest.raises(brote.BroteError, match="is drawn if"):
        result.plot("network")
    with pytest.raises(brote.BroteError, match="numbered from 0 to 1"):
        result.transmissions(replicate=2)


def test_an_outbreak_with_no_cases_has_empty_tables_and_plots():
    result = sir({"kind": "lattice"}, cases=0, runs=2).run()
    assert len(result.transmissions()) == len(result.offspring()) == 0
    for kind in ("network", "transmission-tree", "offspring"):
        assert result.to_plotly(kind)["layout"]


def test_the_command_line_saves_the_cases(tmp_path, capsys):
    out = tmp_path / "transmissions.csv"
    assert main(["run", "hubs", "--runs", "5", "--json", "--out", str(out)]) == 0
    document, cases = json.loads(capsys.readouterr().out), pd.read_csv(out)
    alone = brote.load("hubs").run(replicate=document["run"]["typical_replicate"]).summary()
    assert list(cases.groupby("scenario", sort=False).infector.count()) == list(alone.infections)


def test_the_report_plays_on_a_screen_and_has_panels_on_paper():
    from brote.api.report_writing import _figures
    from brote.text.report.page import _figure

    result = sir({"kind": "lattice"}, 25, 3, runs=2).run(until=8)
    page = _figure(*_figures("network", lambda: result._plots().picture("network")), 1)
    moving = re.search(
        r'media="screen and \(prefers-reduced-motion: no-preference\)" srcset="data:image/gif;base64,(.*?)"', page
    )
    assert Image.open(io.BytesIO(base64.b64decode(moving[1]))).n_frames > 20
    assert re.search(r'<img [^>]*src="data:image/(svg|png)', page)


def test_costs_are_those_of_the_replicates():
    prices = {"discount": 0, "per_event": {"infection": {"cost": 10, "qaly_loss": 0.1}, "jab": {"cost": 3}}}
    model = sir({"kind": "random", "contacts": 4, "most_contacts_first": ["jab"]}, cases=5, interventions=JAB)
    run = model.run().to_dict()["scenarios"]["intervention"]
    found = model.with_tables(economics=prices).economics().to_dict()["scenarios"]["intervention"]
    assert found["cost"] == pytest.approx(10 * run["infections"] + 3 * run["doses"]["jab"])


def test_a_model_that_could_not_be_opened_again_is_not_saved(tmp_path):
    model = sir({"edges": "from,to\n" + "a,b\n" * 300_000}, run={"method": "auto"})
    with pytest.raises(brote.BroteError, match="table of their own"):
        model.save(tmp_path / "large.toml")
