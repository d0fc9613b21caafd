"""Draws: from distributions, from a fit's table, and made elsewhere."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from priced import by_scipy, spain
from scipy import stats

import brote
from brote.economics.valuation import Valuation

BCEA = Path(__file__).parents[3] / "shared" / "data" / "economics" / "bcea_vaccine_psa.csv"
UNCERTAIN = """
[uncertainty]
gamma = { distribution = "gamma", mean = 3.47, sd = 0.2 }
campaign.efficacy = { distribution = "beta", low = 0.55, high = 0.78 }
"""


@pytest.mark.skipif(not BCEA.exists(), reason="the BCEA draws are other people's data, kept outside the project")
def test_the_published_figures_of_bcea():
    found = brote.read_economics(BCEA, willingness_to_pay=25_000).to_dict()["probabilistic"]
    row = found["scenarios"]["vaccination"]
    assert (round(row["icer"]), round(row["net_benefit"], 4), round(found["evpi"], 4)) == (20_098, 1.2284, 2.4145)
    assert row["probability_cost_effective"] == row["probability_best"] == 0.529


def test_every_scenario_gets_the_same_draw_and_agrees_with_scipy():
    for row in spain(UNCERTAIN).economics(runs=3).to_pandas("draws").to_dict("records"):
        for name, coverage in (("baseline", 0), ("intervention", 0.2)):
            expected = by_scipy(coverage, row["parameter_gamma"], row["parameter_campaign.efficacy"])
            assert [row[f"cost_{name}"], row[f"qaly_loss_{name}"]] == pytest.approx(expected[:2], rel=1e-7)


@pytest.mark.parametrize("sampling", ["sobol", "plain"])
def test_draws_follow_their_seed_and_their_distribution(sampling):
    first, again, other = (spain(UNCERTAIN).economics(seed=k, sampling=sampling).to_pandas("draws") for k in (1, 1, 2))
    assert first.equals(again)
    assert not first.equals(other)
    assert first["parameter_gamma"].mean() == pytest.approx(3.47, abs=4 * 0.2 / 1000**0.5)  # four standard errors


def test_a_fits_rows_stay_whole_and_replace_a_distribution(tmp_path):
    fitted = pd.DataFrame({"gamma": [3.3, 3.4, 3.6], "I": [10.0, 12.0, 20.0]})
    fitted.to_csv(tmp_path / "draws.csv", index=False)
    found = spain(UNCERTAIN).economics(tmp_path / "draws.csv", runs=6)
    draws = found.to_pandas("draws")
    assert draws.equals(spain(UNCERTAIN).economics(fitted, runs=6).to_pandas("draws"))
    assert draws.value_counts(["parameter_gamma", "parameter_I"]).to_dict() == dict.fromkeys(
        map(tuple, fitted.values), 2
    )
    assert draws["parameter_campaign.efficacy"].nunique() == 6
    with pytest.raises(brote.BroteError, match="is an input"):
        found.save(tmp_path)


def test_failed_draws_are_counted_explained_and_kept():
    with pytest.warns(brote.BroteWarning, match=r"(?s)1 of 3 draws failed.*draw 2.*fraction"):
        found = spain().economics(pd.DataFrame({"campaign.coverage": [0.1, 1.5, 0.3]}))
    assert found.to_dict()["probabilistic"]["failed"] == 1
    assert found.to_pandas("draws")["failed"].tolist() == [0, 1, 0]
    mean = found.to_dict()["probabilistic"]["scenarios"]["intervention"]["cost"]
    assert mean == pytest.approx((by_scipy(0.1)[0] + by_scipy(0.3)[0]) / 2, rel=1e-7)
    with pytest.raises(brote.BroteError, match="Every one of the draws fails"):
        spain().economics(pd.DataFrame({"campaign.coverage": [2, 3]}))


def test_draws_far_from_the_files_value_are_pointed_out():
    with pytest.warns(brote.BroteWarning, match="3.47 in the file, but is drawn from 2 to 3"):
        spain().economics(pd.DataFrame({"gamma": np.linspace(2, 3, 100)}))


def test_net_benefit_is_against_the_comparator_even_if_that_is_not_asked_for():
    found = Valuation(spain()._spec, ["campaign.coverage"], ["intervention"])(np.array([[0.3], [7]]))
    extra, lost, _cases = by_scipy(0.3) - by_scipy(0)
    assert list(found) == ["intervention"]
    assert found["intervention"]["net_benefit"] == pytest.approx([-30_000 * lost - extra, np.nan], nan_ok=True)


def test_the_worth_of_information_matches_closed_forms():
    a, b, c, idle = stats.norm.ppf(stats.qmc.Sobol(4, seed=1).random(8192)).T

    def worth(effect):
        table = pd.DataFrame({"cost_x": 0, "cost_y": 0, "effect_x": 0, "effect_y": effect, "a": a, "b": b, "c": c})
        return brote.read_economics(table.assign(idle=idle), willingness_to_pay=1).to_dict()["probabilistic"]

    def loss(sd):
        return sd * stats.norm.pdf(1 / sd) - stats.norm.sf(1 / sd)

    found = worth(1 + 3 * a + 2 * b)
    assert found["evpi"] == pytest.approx(loss(13**0.5), rel=0.01)
    assert found["evppi"] == pytest.approx({"a": loss(3), "b": loss(2), "c": 0, "idle": 0}, rel=0.01)
    # A straight line would find nothing here.
    assert worth(c**2 - 1 + a)["evppi"]["c"] == pytest.approx(2 * stats.norm.pdf(1), rel=0.03)


def test_the_acceptability_frontier_follows_the_mean_and_not_the_chance():
    table = pd.DataFrame({"cost_x": 0, "cost_y": 1, "effect_x": 0, "effect_y": [0, 0, 0, 8]})
    last = brote.read_economics(table, willingness_to_pay=1).to_pandas("acceptability").iloc[-1]
    assert (last["best"], last["probability_y"], last["evpi"]) == ("y", 0.25, 0.75)


def test_saved_draws_can_be_read_back(tmp_path):
    found = spain(UNCERTAIN).economics(runs=128)
    (file,) = found.save(tmp_path / "draws.csv")
    first, second = (
        each.to_dict()["probabilistic"] for each in (found, brote.read_economics(file, willingness_to_pay=30_000))
    )
    assert second["evppi"] == pytest.approx(first["evppi"])
    assert second["scenarios"]["intervention"]["icer"] == pytest.approx(first["scenarios"]["intervention"]["icer"])
