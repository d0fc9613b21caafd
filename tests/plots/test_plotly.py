import html
import json
import re
import subprocess
import sys
from datetime import date

import numpy as np
import pytest
from plotly.graph_objects import Figure

import brote
from brote.language import speaking
from brote.plots import chart as marks
from brote.plots.chart import PALETTE, Chart, Line, Panel
from brote.plots.plotly.figure import plotly_figure

X = np.arange(5.0)
ODD = "<a href='x'>b</a> &amp; $c$ %{y}"


@pytest.fixture(scope="module")
def spain():
    return brote.load("spain").run()


def alone(*drawn, **settings):
    return plotly_figure(Chart("", [Panel("", "x", "y", drawn)], **settings))


def every_mark(word):
    y, rows = np.array([1, np.nan, 0, np.inf, 4]), [word, "b"]
    panels = [
        [Line(word, X, y, i, i, shape) for i, shape in enumerate(("curve", "dots", "marked", "halo", "thin"))],
        [Line(word, X, y[1:], 0, shape="stairs"), marks.Band(word, X, X, X + 1, 1, 0.2)],
        [marks.Bundle(word, X, np.array([X, y]), X[:2])],
        [marks.Surface(X, X[:2], np.array([X, y]), 0, 4), marks.Markers(word, X, y, "datum")],
        [marks.Arrows(np.array([[0, 0, 1, 1], [1, 1, 0, 0.0]])), marks.Points(word, X, y, 8, "cloud")],
        [marks.Bars(rows, np.array([-1, 2.0]))],
        [marks.Spans(word, rows, 1, X[:2], 0, whiskers=np.array([X[:2], X[2:4]]))],
    ]
    shades = [marks.Shade(word, [(1, 2), (3, 3)], 0), marks.Shade(word + "2", [(1, 9)], 1, 0)]
    return Chart(word, [Panel(word, word, word, each, shades) for each in panels], 3, remark=word)


@pytest.mark.parametrize("log", [False, True])
@pytest.mark.parametrize("columns", [None, 1])
def test_every_mark_gives_json_that_plotly_accepts(log, columns):
    chart = every_mark("a")
    figure = json.loads(json.dumps(plotly_figure(Chart(**{**vars(chart), "log_y": log}), columns), allow_nan=False))
    checked = Figure(figure["data"], figure["layout"])  # it raises for a key or a value that Plotly does not have
    assert {trace.type for trace in checked.data} == {"scatter", "heatmap", "bar"}
    assert {trace.yaxis for trace in checked.data} == {"y", *(f"y{i}" for i in range(2, 8))}


def test_users_words_stay_text_everywhere():
    figure = plotly_figure(every_mark(ODD))
    assert figure["layout"].pop("meta") == {"title": ODD}
    for trace in figure["data"]:
        trace.pop("legendgroup", None)  # a key, which is never shown
    everything = json.dumps(figure)
    assert not re.search(r"<a |</a>|&amp;|\$|c\S* %\{y", everything)
    assert html.unescape(figure["layout"]["title"]["text"]) == ODD


def test_the_curves_are_those_that_matplotlib_draws(spain):
    drawn = [line for axes in spain.plot().axes for line in axes.lines]
    traces = [trace for trace in spain.to_plotly()["data"] if trace["mode"] == "lines"]
    assert [(trace["y"], trace["line"]["color"]) for trace in traces] == [
        (line.get_ydata().tolist(), line.get_color()) for line in drawn
    ]


def test_panels_share_their_scale_their_zoom_and_one_legend(spain):
    figure = spain.to_plotly()
    assert [trace["name"] for trace in figure["data"] if trace["showlegend"]] == ["S", "I", "R", "campaign"]
    assert (figure["layout"]["yaxis2"]["matches"], figure["layout"]["xaxis2"]["matches"]) == ("y", "x")
    assert [(each["xref"], each["path"]) for each in figure["layout"]["shapes"]] == [
        ("x2", "M9.0,0L9.0,1L18.0,1L18.0,0Z")
    ]


def test_one_column_stacks_the_panels_and_grows_taller(spain):
    wide, narrow = (spain.to_plotly("each", columns=columns)["layout"] for columns in (None, 1))
    assert wide["yaxis"]["domain"] == wide["yaxis3"]["domain"]
    assert narrow["xaxis3"]["domain"] == [0, 1]
    edges = [edge for axis in ("yaxis3", "yaxis2", "yaxis") for edge in narrow[axis]["domain"]]
    assert edges == sorted(edges)
    assert narrow["height"] > 2 * wide["height"]
    with pytest.raises(brote.BroteError, match="whole number"):
        spain.to_plotly(columns=0)


def test_a_long_series_is_thinned_but_keeps_its_peaks_and_gaps():
    x = np.arange(200_000.0)
    y = np.sin(x / 5000)
    y[[12_345, 54_321, 99_999]] = 7, -7, np.nan
    (trace,) = alone(Line("", x, y, 0))["data"]
    kept = dict(zip(trace["x"], trace["y"], strict=True))
    assert len(kept) < 8000
    assert [kept[at] for at in (0, 12_345, 54_321, 99_999, 199_999)] == [0, 7, -7, None, y[-1]]


def test_a_logarithmic_axis_leaves_out_zero_and_a_band_from_zero_reaches_below_everything():
    figure = alone(Line("", X, X, 0), marks.Band("", X, 0 * X, X + 50, 0, 0.2), log_y=True)
    low, _top, line = figure["data"]
    assert (figure["layout"]["yaxis"]["type"], line["y"]) == ("log", [None, 1, 2, 3, 4])
    assert 0 < max(low["y"]) < 1
    assert alone(Line("", X, 0 * X, 0), log_y=True)["layout"]["yaxis"]["type"] == "linear"


def test_dates_and_numbers_are_those_of_the_language():
    with speaking("es"):
        figure = alone(Line("", X[:2] / 2, X[:2], 9), calendar=(date(2024, 2, 27), "week"))
    assert figure["data"][0]["x"] == ["2024-02-27T00:00:00", "2024-03-01T12:00:00"]
    assert figure["data"][0]["line"]["color"] == PALETTE[2]
    assert figure["layout"]["separators"] == ",."
    assert figure["config"]["locales"][figure["config"]["locale"]]["format"]["shortMonths"][0] == "ene"


def test_a_result_lists_its_plots_with_the_default_first(spain):
    assert spain.plots == ("compartments", "each", "incidence", "scenarios")
    assert spain.to_plotly() == spain.to_plotly("compartments")
    assert spain._repr_html_().startswith(spain.to_html() + "<img")
    analysis = brote.load("sis").analyze(vary={"beta": [0.05, 0.2, 0.3]}, budget=0)
    assert analysis.plots[:2] == ("equilibria", "diagram")
    assert analysis.to_plotly("phase", variables=["I", "S"])["layout"]["xaxis"]["title"]["text"] == "I"
    with pytest.raises(brote.BroteError, match="Draw it with plot"):
        analysis.to_plotly("diagram")


def test_a_file_named_after_a_table_or_a_plot_gets_it(spain, tmp_path, monkeypatch):
    assert spain.save(tmp_path / "summary.csv")[0].read_text(encoding="utf-8-sig").count("\n") == 3
    saved = []
    monkeypatch.setattr("brote.plots.style.save", lambda figure, _path: saved.append(figure.axes[0].get_title()))
    for name, plot in (("incidence.png", None), ("incidence.png", "I")):
        spain.save(tmp_path / name, plot=plot)
    assert saved == ["Incidence: infection", "I"]


def test_a_diagram_without_rates_has_only_the_names_of_its_boxes():
    model = brote.load("mexico-city")
    small, whole = model.diagram(rates=False), model.diagram()
    assert [text.get_text().strip("$") for text in small.axes[0].texts] == list("SEIRD")
    assert model.name in [text.get_text() for text in whole.axes[0].texts]
    assert (small.get_size_inches() < whole.get_size_inches()).all()


def test_neither_plotly_nor_matplotlib_is_imported():
    code = "import brote, sys; brote.load('si').run().to_plotly(); print({'plotly', 'matplotlib'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"
