import json

import numpy as np
import pytest

import brote
from brote.cli.main import main


def test_no_worse_than_a_fine_grid_under_active_limits():
    model = brote.load("spain")
    ranges = {"campaign.start": (0, 25), "campaign.coverage": (0, 0.3)}
    limits = ["doses(campaign) <= 8000", "campaign.start - 100 * campaign.coverage >= 0"]
    found = model.optimize(ranges, limits=limits)
    axes = {name: np.linspace(*ends, 151) for name, ends in ranges.items()}
    grid = model.sweep(axes, record=[], scenarios=["intervention"]).summary()
    allowed = (grid["doses(campaign)"] <= 8000) & (grid["campaign.start"] >= 100 * grid["campaign.coverage"])
    assert found.value <= grid["infections"][allowed].min() * (1 + 1e-7)
    assert found.limits()["binds"].tolist() == [True, True]
    again = found.model.run().to_dict()["scenarios"]["intervention"]
    assert again["infections"] == pytest.approx(found.value, rel=1e-9)
    assert again["doses"]["campaign"] <= 8000 * (1 + 1e-9)


def test_the_timing_of_a_lockdown_is_at_a_kink():
    change = {"kind": "change", "set": {"beta": "0.4 * beta"}, "start": 5, "duration": 20}
    model = brote.load("sir").with_tables(interventions={"lockdown": change})
    found = model.optimize({"lockdown.start": (0, 100)}, minimize="peak(I)")
    grid = model.sweep({"lockdown.start": np.linspace(0, 100, 10_001)}, record=[], scenarios=["intervention"])
    assert found.value <= grid.summary()["peak(I)"].min()


@pytest.mark.parametrize("seed", range(3))
def test_several_optima_and_a_limit_that_cuts_off_the_best(formula, seed):
    model = formula("20 + a^2 + b^2 - 10 * cos(2 * pi * a) - 10 * cos(2 * pi * b)", a=1, b=1)  # Rastrigin's
    found = model.optimize(
        {"a": (-4, 5.3), "b": (-5.1, 4)}, minimize="final(y)", limits=["a + 2 * b >= 3.1"], seed=seed
    )
    a, b = np.meshgrid(np.linspace(-4, 5.3, 1500), np.linspace(-5.1, 4, 1500))
    grid = 20 + a**2 + b**2 - 10 * np.cos(2 * np.pi * a) - 10 * np.cos(2 * np.pi * b)
    assert found.value <= grid[a + 2 * b >= 3.1].min()
    assert found.limits()["best_without"][0] == pytest.approx(0, abs=1e-6)


def test_a_stock_shared_among_eight(formula):
    weights = {f"x{k}": k + 1.0 for k in range(8)}
    model = formula(" + ".join(f"{w} * sqrt({x})" for x, w in weights.items()), **dict.fromkeys(weights, 0.1))
    found = model.optimize(dict.fromkeys(weights, (0, 1)), maximize="final(y)", limits=[" + ".join(weights) + " <= 1"])
    squares = np.array(list(weights.values())) ** 2
    assert found.value == pytest.approx(np.sqrt(squares.sum()), rel=1e-7)
    np.testing.assert_allclose(list(found.choice.values()), squares / squares.sum(), atol=1e-4)


def test_the_trade_off_has_its_closed_form(formula):
    found = formula("a * b", a=1, b=1).optimize(
        {"a": (0.5, 3), "b": (0.5, 3)},
        maximize="final(y)",
        limits=["a + b <= 2", "a <= 2.5"],
        trade_off="a+b",
        levels=[0.5, 2, 4, 7],
    )
    np.testing.assert_allclose(found.trade_off()["value"], [np.nan, 1, 4, 7.5], rtol=1e-6)
    assert found.limits()["binds"].tolist() == [True, False]
    assert "<img" in found._repr_html_()


def test_a_choice_that_is_arbitrary_at_one_level_is_named(formula):
    ranges = {"a": (0, 1), "b": (1, 2)}
    found = formula("a * b", a=1, b=1).optimize(ranges, maximize="final(y)", trade_off="a", levels=[0, 1])
    assert [each["arbitrary"] for each in found.to_dict()["trade_off"]["points"]] == [["b"], []]


def test_a_limit_binds_without_being_reached_where_the_outcome_jumps(formula):
    found = formula("a", a=1).optimize({"a": (0, 5)}, maximize="final(y)", limits=["ceil(a) <= 2.5"])
    assert found.value == pytest.approx(2, abs=1e-3)
    assert found.limits()["binds"][0]


def test_net_benefit_under_a_budget(priced):
    found = priced.optimize(
        {"campaign.coverage": (0, 1)}, maximize="net_benefit", limits=["60 * doses(campaign) <= 6e4"]
    )
    assert found.choice["campaign.coverage"] == pytest.approx(0.01)


def test_ends_idle_choices_and_ties_are_named(formula):
    with pytest.warns(brote.BroteWarning) as caught:
        found = formula("a + 0 * b + (c^2 - 1)^2", a=1, b=1, c=0).optimize(
            {"a": (1, 2), "b": (0, 1), "c": (-2, 2)}, minimize="final(y)"
        )
    assert [each["at_end"] for each in found.to_dict()["ranges"].values()] == ["low", None, None]
    assert "b makes no difference" in str(caught[0].message)
    assert "values of c do as well" in str(caught[1].message)


def test_nothing_feasible_gives_no_answer(tmp_path):
    with pytest.warns(brote.BroteWarning, match="meets the limits"):
        found = brote.load("spain").optimize({"campaign.start": (0, 20)}, limits=["peak(I) <= 1"])
    assert (found.feasible, found.to_dict()["best"]) == (False, None)
    for ask in (lambda: found.choice, lambda: found.value, lambda: found.save(tmp_path / "best.toml")):
        with pytest.raises(brote.BroteError, match="no choice"):
            ask()
    assert "not an answer" in repr(found)
    assert [path.name for path in found.save(tmp_path)] == ["best.csv", "limits.csv", "profiles.png"]


def test_a_limit_that_every_choice_just_meets_excludes_none():
    found = brote.load("spain").optimize({"campaign.start": (0, 20)}, limits=["doses(campaign) <= 20000"])
    assert found.choice["campaign.start"] == 0


def test_failed_runs_are_impossible_and_counted(formula):
    with pytest.warns(brote.BroteWarning, match="runs failed"):
        found = formula("(sqrt(a) - 1)^2", a=1).optimize({"a": (-4, 4)}, minimize="final(y)")
    assert found.choice["a"] == pytest.approx(1, abs=1e-3)
    with pytest.raises(brote.BroteError, match="Every run"):
        formula("sqrt(a)", a=1).optimize({"a": (-4, -1)}, minimize="final(y)")


def test_a_choice_that_the_scenario_overrides_is_refused():
    early = {"interventions": ["campaign"], "set": {"campaign.start": 4}}
    with pytest.raises(brote.BroteError, match="itself"):
        brote.load("spain").with_tables(scenarios={"early": early}).optimize({"campaign.start": (0, 9)})


def test_the_best_model_never_replaces_a_file(tmp_path, capsys):
    command = ["optimize", "spain", "--choose", "campaign.start=2:20", "--json", "--format", "toml", "--out"]
    for name in ("best.toml", "best-2.toml"):
        assert main([*command, str(tmp_path)]) == 0
        assert json.loads(capsys.readouterr().out)["files"] == [str(tmp_path / name)]
    assert brote.load(tmp_path / "best.toml").value("campaign.start") == 2
    assert main([*command, str(tmp_path / "best.toml")]) == 2


@pytest.mark.parametrize(
    ("arguments", "fault"),
    [
        ("--limit peak(I)", "cannot be read"),
        ("--limit 500>=peak(I)", "cannot be read"),
        ("--limit peak(I)<=1,5", "comma"),
        ("--minimize infections --maximize r0", "one outcome"),
        ("--choose gamma", "cannot be read"),
        ("--choose campaign.start=1:2", "twice"),
        ("--trade-off peak(I)=1:2", "cannot be read"),
        ("--trade-off peak(I)=1:2:500", "from 2 to 50"),
    ],
)
def test_bad_input(arguments, fault, capsys):
    assert main(["optimize", "spain", "--choose", "campaign.start=0:20", *arguments.split()]) == 2
    assert fault in capsys.readouterr().err
