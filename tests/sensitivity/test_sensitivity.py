import json
import math

import numpy as np
import pytest
from scipy import stats

import brote
from brote.cli.main import main
from brote.sensitivity.prcc import partial_rank_correlations
from brote.sensitivity.sobol import sobol_indices

ISHIGAMI = """format = 1
[compartments]
y = 0
[parameters]
x1 = 1
x2 = 1
x3 = 1
[derivatives]
y = "sin(x1) + 7 * sin(x2)^2 + 0.1 * x3^4 * sin(x1)"
[run]
until = 1
[uncertainty]
""" + "".join(f'x{k} = {{ distribution = "uniform", min = "-pi", max = "pi" }}\n' for k in (1, 2, 3))


def test_ishigami_through_a_model_file(tmp_path, capsys):
    (file := tmp_path / "ishigami.toml").write_text(ISHIGAMI)
    assert main(["sensitivity", str(file), "--outcome", "final(y)", "--samples", "16384", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    v1, v2, v13 = (1 + 0.1 * math.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * math.pi**8 * (1 / 18 - 1 / 50)
    for kind, parts in {"first": (v1, v2, 0), "total": (v1 + v13, v2, v13)}.items():
        for estimate, part in zip(found["sobol"].values(), parts, strict=True):
            exact = part / (v1 + v2 + v13)
            assert estimate[kind]["value"] == pytest.approx(exact, abs=0.005)
            assert estimate[kind]["low"] < exact < estimate[kind]["high"]
    assert not any(each["monotone"] for each in found["prcc"].values())
    assert any("rises and falls with x1, x2, x3" in each for each in found["warnings"])
    assert found["tornado"]["x2"]["swing"] == pytest.approx(7)  # although both ends give the same


def test_the_estimators_are_scipys():
    values = np.random.default_rng(1).gamma(2, size=(256, 5))
    first, total = sobol_indices(values, np.random.default_rng(0))
    runs = {"f_A": values[None, :, 0], "f_B": values[None, :, 1], "f_AB": values.T[2:, None]}
    theirs = stats.sobol_indices(func={key: each.copy() for key, each in runs.items()}, n=256)
    np.testing.assert_allclose([first.value, total.value], [theirs.first_order, theirs.total_order], atol=1e-12)


def test_a_linear_model_with_each_kind_of_range(formula):
    model = formula("2 * a - b + c", {"a": {"distribution": "normal", "mean": 1, "sd": 0.5}}, a=1, b=10, c=2)
    found = model.sensitivity("final(y)", vary={"a": None, "b": None, "c": (1, "2 * 2", "log")}, map=["c", "b"])
    table = found.summary().set_index("input")
    variances = np.array([1, 16 / 12, stats.loguniform(1, 4).var()])
    np.testing.assert_allclose(table[["first", "total"]].T, [variances / variances.sum()] * 2, atol=0.01)
    np.testing.assert_allclose(table["swing"], [2 * stats.norm.ppf(0.975), 4, 3])
    assert table.loc["b", ["at_low", "at_high"]].tolist() == pytest.approx([-4, -8])
    assert table["origin"].tolist() == ["uncertainty", "default", "given"]
    assert np.sign(table["prcc"]).tolist() == [1, -1, 1]
    grid = found.map()
    np.testing.assert_allclose(grid["outcome"], 2 - grid["b"] + grid["c"])


def test_prcc_is_the_correlation_of_residual_ranks():
    random = np.random.default_rng(2)
    x = random.random((200, 3))
    y = np.exp(x[:, 0]) - x[:, 1] ** 3 + 0.3 * random.normal(size=200)
    ranks = stats.rankdata(np.column_stack([x, y]), axis=0)
    for index, value in enumerate(partial_rank_correlations(x, y).value):
        others = np.column_stack([np.ones(200), np.delete(ranks[:, :3], index, axis=1)])
        pair = ranks[:, [index, 3]]
        assert value == pytest.approx(np.corrcoef((pair - others @ np.linalg.lstsq(others, pair)[0]).T)[0, 1])


def test_an_input_that_explains_everything_leaves_nothing_to_the_others(formula):
    found = formula("exp(a) + 0 * b", a=1, b=1).sensitivity("final(y)", only=["prcc"])
    assert found.summary()["prcc"].tolist() == pytest.approx([1, 0])


def test_r0_has_its_closed_form():
    found = brote.load("spain").sensitivity("r0", vary={"beta": (3e-5, 5e-5)}, only=["tornado"]).curves()
    np.testing.assert_allclose(found["outcome"], found["value"] * 100_000 / 3.47)


def test_r0_says_that_it_leaves_out_a_lasting_intervention():
    model = brote.load("sir").with_tables(interventions={"masks": {"kind": "change", "set": {"beta": "beta / 2"}}})
    with pytest.warns(brote.BroteWarning, match="without masks"):
        model.sensitivity("r0", only=["tornado"])


def test_net_benefit_is_what_the_summary_gives(priced):
    options = {"vary": ["campaign.coverage", "I"], "only": ["prcc"], "samples": 64}
    by_hand = "(100 + 30000 * 0.008) * infections_averted - 60 * doses(campaign)"
    tables = [priced.sensitivity(each, **options).samples() for each in ("net_benefit", by_hand)]
    np.testing.assert_allclose(*tables, rtol=1e-5)


def test_failed_runs_are_counted_even_behind_a_condition(formula):
    with pytest.warns(brote.BroteWarning) as caught:
        found = formula("sqrt(a)", a=1).sensitivity("if(final(y) > 1, 1, 0)", vary={"a": (-1, 3)}, only=["prcc"])
    assert found.samples()["outcome"].isna().sum() == 512
    assert found.to_dict()["failed_runs"] > 512
    assert "leaves out 512 of 2048" in str(caught[0].message)
    assert "runs failed. The first:" in str(caught[-1].message)


def test_the_solvers_noise_gets_no_indices():
    with pytest.warns(brote.BroteWarning, match="does not change"):
        found = brote.load("spain").sensitivity(vary=["campaign.start"], scenario="baseline", samples=64).to_dict()
    assert (found["prcc"], found["sobol"]) == (None, None)


def test_a_seed_repeats_and_everything_is_saved(tmp_path):
    model = brote.load("spain")
    found = model.sensitivity("peak(I)", seed=3)
    assert found.to_dict()["sobol"] == model.sensitivity("peak(I)", seed=3, only=["sobol"]).to_dict()["sobol"]
    assert "± 20 %" in repr(found)
    assert "<img" in found._repr_html_()
    assert len(found.save(tmp_path, formats=["csv", "svg"])) == 9


@pytest.mark.parametrize(
    ("arguments", "fault"),
    [
        ("--outcome peak(J)", 'no outcome "peak(J)"'),
        ("--outcome I", "Write peak(I)"),
        ("--outcome cost", "[economics]"),
        ("--outcome 1/(peak(I)-peak(I))", "no finite value"),
        ("--outcome infections_averted --scenario baseline", "another scenario"),
        ("--outcome r0 --outcome infections", "one value"),
        ("--vary gama", '"gamma"'),
        ("--vary gamma=4:3", "lower value"),
        ("--vary gamma=1:3:50", "cannot be read"),
        ("--vary gamma=0:3:log", "above 0"),
        ("--vary campaign.coverage=0:20", "fraction"),
        ("--vary R", "no usual range"),
        ("--only sobel", '"sobol"'),
        ("--map gamma", "two different"),
        ("--samples 3", "whole number"),
        ("--samples 1000000", "limit"),
    ],
)
def test_bad_input(arguments, fault, capsys):
    assert main(["sensitivity", "spain", *arguments.split()]) == 2
    assert fault in capsys.readouterr().err
