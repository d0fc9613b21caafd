"""What `log` does to a Matplotlib figure."""

import pytest

import brote


@pytest.mark.parametrize(("example", "series"), [("spain", "S"), ("sir", "S"), ("spain", "I")])
def test_a_logarithmic_axis_has_labels_however_short_its_range(example, series):
    (axes,) = brote.load(example).run().plot(series, log=True).axes
    low, high = axes.get_ylim()
    assert axes.get_yscale() == "log"
    assert sum(low <= tick <= high for tick in axes.get_yticks()) >= 3


def test_a_plane_that_holds_zero_stays_linear():
    (axes,) = brote.load("spain-economics").economics(runs=0).plot("frontier", log=True).axes
    assert axes.get_yscale() == "linear"
