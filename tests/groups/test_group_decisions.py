"""Economics, sensitivity and the sharing of doses with groups, against closed forms, SciPy and brute force."""

import itertools
import json

import numpy as np
import pandas as pd
import pytest
from grouped import AGES, PEOPLE, by, country, waiting

import brote
from brote.cli.main import main
from brote.simulation.trials import Trials

CAMPAIGN = {"kind": "vaccination", "from": "S", "to": "R", "duration": 20, "coverage": 0.3, "efficacy": 0.9}
RATE = np.log(1.05) / 365.25


def discounted(days):
    return -np.expm1(-RATE * days) / RATE


def test_prices_by_group_are_discounted_and_what_is_shared_is_paid_once():
    prices = np.array([5.0, 10, 20])
    model = waiting({"c": {"coverage": 0.5, "duration": 100, "where": {"age": ["adult", "old"]}}}).with_tables(
        definitions={"everyone": "sum(S + V)"},
        economics={
            "discount": 0.05,
            "per_event": {"c": {"cost": by("age", prices), "fixed_cost": 1000, "qaly_loss": by("region", [0.001, 0])}},
            "per_time": {"c": {"cost": 7, "societal_cost": by("region", [2, 3])}, "everyone": {"cost": 0.01}},
        },
    )
    found = model.economics().to_dict()
    own = found["scenarios"]["all"]
    items = {(each["item"], each["kind"]): each for each in own["items"]}
    doses = 0.5 * PEOPLE * np.array([[0], [1], [1]]) / 100 * discounted(100)
    assert items["c", "doses"]["cost"] == pytest.approx(prices @ doses.sum(axis=1), rel=1e-8)
    assert items["c", "fixed"]["cost"] == pytest.approx(1000)
    assert items["c", "time"]["cost"] == pytest.approx(7 * discounted(100), rel=1e-8)
    assert items["c", "time"]["societal_cost"] == pytest.approx(5 * discounted(100), rel=1e-8)
    assert items["everyone", "time"]["cost"] == pytest.approx(950 * discounted(120), rel=1e-8)
    assert own["by"]["age"]["old"]["qaly_loss"] == pytest.approx(0.001 * doses[2, 0], rel=1e-8)
    assert own["by"]["age"]["child"]["cost"] == pytest.approx(200 * discounted(120), rel=1e-8)
    for labels in own["by"].values():
        assert sum(each["cost"] for each in labels.values()) == pytest.approx(own["cost"])
    assert found["trees"][0]["cost"] == pytest.approx((10 * 60 + 20 * 15) / 75)


def test_an_empty_group_bears_nothing_of_what_is_paid_once():
    model = waiting({"c": {"doses": 10}}, PEOPLE * [[1], [0], [1]])
    own = (
        model.with_tables(economics={"per_event": {"c": {"fixed_cost": 70}}}).economics().to_dict()["scenarios"]["all"]
    )
    assert [each["cost"] for each in own["by"]["age"].values()] == [pytest.approx(40), 0, pytest.approx(30)]


@pytest.mark.filterwarnings("ignore::brote.BroteWarning")
def test_identical_groups_cost_twice_as_much_and_have_the_same_ratios():
    model = brote.load("spain-economics")
    once = {
        key: {"fixed_cost": None}
        for key, each in model.to_dict()["economics"]["per_event"].items()
        if "fixed_cost" in each
    }
    model = model.with_tables(economics={"per_event": once})
    alone, both = (
        each.economics(runs=16).to_dict() for each in (model, model.with_tables(groups={"copy": ["a", "b"]}))
    )
    for part in (lambda d: d["scenarios"], lambda d: d["probabilistic"]["scenarios"]):
        for one, two in zip(part(alone).values(), part(both).values(), strict=True):
            assert (two["cost"], two["qaly_loss"]) == pytest.approx((2 * one["cost"], 2 * one["qaly_loss"]), rel=1e-6)
    one, two = (list(each["scenarios"].values())[-1] for each in (alone, both))
    assert two["static"]["infections_averted"] == pytest.approx(2 * one["static"]["infections_averted"], rel=1e-6)
    assert two["static"]["icer"] == pytest.approx(one["static"]["icer"], rel=1e-6)
    for key, prices in one["dose_prices"].items():
        assert two["dose_prices"][key] == pytest.approx(prices, rel=1e-6)


def priced(**campaign):
    economics = {"willingness_to_pay": 1000, "per_event": {"c": {"cost": 10}, "death": {"life_years": "years"}}}
    return country(
        parameters={"years": by("age", [70, 40, 10])}, interventions={"c": CAMPAIGN | campaign}, economics=economics
    )


def test_the_static_evaluation_protects_only_the_vaccinated():
    model = priced(start=-20, where={"age": ["child"]})
    infected = model.run().to_dict()["scenarios"]["baseline"]["by"]["age"]["child"]["infections"]
    found = model.economics().to_dict()["scenarios"]["intervention"]
    assert found["static"]["infections_averted"] == pytest.approx(0.27 * infected, rel=1e-6)
    assert found["by"]["age"]["old"]["infections_averted"] > 0 == found["by"]["age"]["old"]["doses"]


@pytest.mark.filterwarnings("ignore::brote.BroteWarning")
def test_draws_of_entries_match_edited_models_and_an_instant_campaign_fails():
    draws = pd.DataFrame({"years[old]": [5, 20, 10], "gamma[child]": [0.2, 0.3, 0.25], "c.duration": [20, 30, 1e-12]})
    found = priced().economics(draws).to_pandas("draws")
    edited = priced().with_parameters(draws.iloc[1].to_dict()).economics().to_dict()["scenarios"]["intervention"]
    assert found["qaly_loss_intervention"][1] == pytest.approx(edited["qaly_loss"], rel=1e-7)
    assert found["failed"].tolist() == [0, 0, 1]
    spec = priced()._spec
    output = Trials(spec, spec.scenarios[1], ["c.duration"], np.array([50.0])).run(
        np.array([[20], [1e-12]]), ["S"], 1e-6
    )[1]
    assert np.isnan(output[0, 0, :, 0, 0]).tolist() == [False, True]


def test_drawing_a_whole_value_by_group_is_doubted():
    model = priced().with_tables(uncertainty={"years": {"distribution": "uniform", "min": 5, "max": 50}})
    with pytest.warns(brote.BroteWarning, match="each draw gives it one value in all"):
        model.economics(runs=2)


@pytest.mark.parametrize(
    ("outcome", "expected"),
    [
        ("deaths[old]", lambda m: m.run().to_dict()["scenarios"]["intervention"]["by"]["age"]["old"]["deaths"]),
        (
            "peak(I[south])",
            lambda m: m.run().to_dict()["scenarios"]["intervention"]["by"]["region"]["south"]["peak"]["I"]["value"],
        ),
        (
            "(final(R) / people)[south, old]",
            lambda m: m.run().series("R", scenario="intervention", by=["age", "region"])[2, 1, -1] / 5000,
        ),
        (
            "net_benefit[old]",
            lambda m: m.economics().to_dict()["scenarios"]["intervention"]["by"]["age"]["old"]["net_benefit"],
        ),
        ("r0", lambda m: m.analyze(budget=0, scenarios=["baseline"]).r0()),
    ],
)
@pytest.mark.filterwarnings("ignore::brote.BroteWarning")
def test_sensitivity_to_entries_and_factors_matches_edited_models(outcome, expected):
    model = priced()
    found = model.sensitivity(outcome, vary={"gamma[old]": (0.1, 0.2), "contacts": None}, only=["tornado"]).to_dict()[
        "tornado"
    ]
    assert found["gamma[old]"]["at_low"] == pytest.approx(
        expected(model.with_parameters({"gamma[old]": 0.1})), rel=1e-6
    )
    assert found["contacts (\u00d7)"]["at_high"] == pytest.approx(expected(model.with_parameters(q=0.036)), rel=1e-6)


@pytest.mark.parametrize("outcome", ["infections", "deaths[old]"])
def test_no_point_of_a_grid_shares_a_stock_better(outcome):
    model, people = priced(), PEOPLE.sum(axis=1)
    found = model.optimize(share="c", stock=20_000, by="age", minimize=outcome)
    shares = np.array([each for each in itertools.product(range(21), repeat=3) if sum(each) == 20]) / 20
    grid = {
        f"c.coverage[{age}]": each for age, each in zip(AGES, np.minimum(20_000 * shares / people, 1).T, strict=True)
    }

    def counts(result):
        own = result.to_dict()["scenarios"]["intervention"]
        return own["infections"] if outcome == "infections" else own["by"]["age"]["old"]["deaths"]

    assert found.value <= min(counts(model.ensemble(grid, record=[], scenarios=["intervention"]))) * (1 + 1e-6)
    assert counts(found.model.run()) == pytest.approx(found.value, rel=1e-7)
    assert found.allocation()["doses"].sum() <= 20_000 * (1 + 1e-9)


def test_a_stock_goes_where_a_closed_form_puts_it():
    """With no spread, each dose leaves one person fewer, so the sum of squares is least when those left are equal."""
    model = waiting({"c": {"coverage": 0.1, "duration": 10}})
    squares = " + ".join(f"final(S)[{age}]^2" for age in AGES)
    found = model.optimize(share="c", stock=47_000, by="age", minimize=squares).allocation()
    assert found["doses"].tolist() == pytest.approx([3500, 43_500, 0], abs=1)


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"share": "c", "stock": 10}, "say by which axis"),
        ({"share": "c", "by": "age"}, "give both"),
        ({"share": "cc", "stock": 10, "by": "age"}, "is not a vaccination"),
        ({"share": "c", "stock": -1, "by": "age"}, "above 0"),
        ({"share": "c", "stock": 10, "by": "age", "scenario": "baseline"}, "does not include"),
        ({"choose": {"gamma": (0.1, 0.2)}}, r"such as gamma\[old\]"),
        ({"choose": {"q": (0.01, 0.02)}, "minimize": "deaths * years"}, "differs by group"),
        ({"choose": {"q": (0.01, 0.02)}, "minimize": "r0[old]"}, "one number for all"),
    ],
)
def test_mistakes_are_explained(asked, message):
    with pytest.raises(brote.BroteError, match=message):
        priced().optimize(**asked)


def test_the_best_model_finds_its_files_from_another_folder(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["new", "whom-first", "mine.toml"]) == 0
    capsys.readouterr()
    sharing = ["--share", "oldest", "--stock", "200000", "--minimize", "deaths"]
    assert main(["optimize", "mine.toml", *sharing, "--out", "out", "--format", "toml", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["allocation"]["groups"]["65+"]["doses"] == pytest.approx(136_000)
    run = brote.load(tmp_path / "out" / "best.toml").run(scenarios=["oldest_first"]).to_dict()
    assert run["scenarios"]["oldest_first"]["deaths"] == pytest.approx(found["best"]["value"], rel=1e-7)


def test_solvers_see_errors_that_cancel_in_the_sum():
    model = brote.Model(
        groups={"side": ["left", "right"]},
        compartments={"S": by("side", [100, 0])},
        parameters={"left": by("side", [1, 0])},
        flows={"moving": "S[left] -> S[right] : left * S"},
        run={"until": 1, "every": 1},
    )
    exact = {"S": "100 * if(left > 0, exp(-t), 1 - exp(-t))"}
    found = model.compare_solvers(["euler"], exact=exact, step=0.5).to_dict()
    assert found["methods"]["euler"]["error"] == pytest.approx(100 * (np.exp(-1) - 0.25))
