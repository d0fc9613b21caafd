"""The report of a model with groups, and of one run by chance."""

import pytest
from grouped import country
from sampled import sir

import brote

pytestmark = pytest.mark.usefixtures("undrawn")


def test_with_groups(read):
    model = country()
    page, found = read(brote.Report(model)), model.run().to_dict()["scenarios"]["baseline"]
    assert f"{found['infections']:,.0f} infections" in page.text["summary"]
    assert f"{found['by']['age']['old']['infections']:,.0f}" in page.text["results"]
    assert "[plot by-age]" in page.text["results"]


@pytest.mark.filterwarnings("ignore:analyses and fits use the differential equations")
def test_by_chance(read):
    model = sir(people=200).with_settings(runs=50)
    page, found = read(brote.Report(model, seed=7)), model.run(seed=7).to_dict()["scenarios"]["baseline"]
    assert f"{found['infections']:,.0f} infections" in page.text["summary"]
    assert f"{100 * found['early_extinction']['chance']:.0f} %" in page.text["summary"]
    assert "Gillespie" in page.text["methods"]
    assert "[plot final-size]" in page.text["results"]
