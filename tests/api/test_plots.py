import io

import numpy as np
import pytest

import brote
from brote.text import progress


@pytest.fixture(scope="module")
def spain():
    return brote.load("spain").run()


def shaded(axes):
    return [tuple(path.get_extents().intervalx) for each in axes.collections for path in each.get_paths()]


def test_scenarios_stand_side_by_side_with_the_campaign_shaded(spain):
    without, vaccinated = spain.plot("compartments").axes
    assert [axes.get_title() for axes in (without, vaccinated)] == ["baseline", "intervention"]
    assert (shaded(without), shaded(vaccinated)) == ([], [(9, 18)])
    assert without.get_ylim() == vaccinated.get_ylim()
    assert [line.get_ydata()[0] for line in without.lines] == [99_986, 14, 0]


def test_a_curve_reaches_its_true_peak_however_coarse_the_output():
    axes = brote.load("spain").run(every=26).plot("I").axes[0]
    assert [line.get_ydata().max() for line in axes.lines] == pytest.approx([93.92041, 50.29665], rel=1e-6)


def test_incidence_adds_up_to_the_infections():
    line = brote.load("spain").run(every=5).plot("incidence").axes[0].lines[0]
    assert np.diff(line.get_xdata()) @ line.get_ydata()[:-1] == pytest.approx(8084.567, rel=1e-6)


def test_each_compartment_has_a_panel(spain):
    assert [axes.get_title() for axes in spain.plot("each").axes] == ["S", "I", "R"]


def test_every_activation_of_a_trigger_is_shaded():
    result = brote.load("lockdown").run()
    name = result.scenarios[-1]
    (windows,) = result.to_dict()["scenarios"][name]["windows"].values()
    assert len(windows) > 1
    np.testing.assert_allclose(shaded(result.plot().axes[-1]), windows)


def test_dates_label_the_axis():
    axes = brote.load("spain").with_tables(start_date="2024-10-01").run().plot("I", log=True).axes[0]
    ticks = {label.get_text(): label.get_position()[0] for label in axes.get_xticklabels()}
    assert ticks["Jan\n2025"] == pytest.approx(92 / 7)
    assert axes.get_yscale() == "log"


def test_a_dollar_in_a_name_is_not_mathematics():
    figure = brote.load("sir").with_tables(name=r"$\broken{$").run().plot()
    figure.savefig(image := io.BytesIO(), format="png")
    assert image.getvalue().startswith(b"\x89PNG")


def test_a_sweep_of_one_parameter_is_a_line_and_of_two_a_map():
    model = brote.load("spain")
    one = model.sweep({"campaign.coverage": [0.2, 0, 0.1]})
    np.testing.assert_allclose(one.plot().axes[0].lines[1].get_ydata()[[0, 2]], [8084.567, 2071.104], rtol=1e-6)
    assert len(one.plot("curves").axes[1].collections[0].get_paths()) == 3

    two = model.sweep({"campaign.coverage": [0, 0.1, 0.2], "campaign.start": [9, 30]})
    grid = two.plot().axes[0].collections[0].get_array()
    np.testing.assert_allclose(grid[0, [0, 2]], [8084.567, 2071.104], rtol=1e-6)


def test_long_work_shows_a_bar_on_a_terminal_only(monkeypatch, capsys):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setattr(progress, "_PATIENCE", 0)
    monkeypatch.setenv("TERM", "xterm")
    model = brote.load("sir")
    model.sweep({"I": np.arange(1, 2000)}, progress=True)
    assert capsys.readouterr() == ("", "")
    monkeypatch.setattr("sys.stderr", screen := Terminal())
    model.sweep({"I": np.arange(1, 2000)}, progress=True)
    assert "Simulating" in screen.getvalue()
    assert "100%" in screen.getvalue()
