"""The comparison of solvers, against closed forms, SciPy and counts made by hand."""

from functools import cache
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from reference import integrate, last, ode, sir, sir_rates
from scipy.integrate import LSODA

import brote
from brote.engine import solver, stiff

PAIRS = ["rk23", "rk45", "rk78", "rk89"]
PLOTS = ["errors", "solutions", "differences", "convergence", "work-precision"]


@cache
def bell():
    return brote.load("bell").compare_solvers(["euler", "rk2", "rk4", "taylor:3", "rk45"], exact={"y": "exp(-t^2)"})


@cache
def epidemic():
    return sir().compare_solvers([*PAIRS, "rk4"], rtol=1e-6, step=0.5)


def test_the_error_table_of_the_study():
    table = bell().to_pandas("errors").set_index(["method", "time"])["error(y)"]["rk4"]
    printed = {0.1: "4.1583e-10", 1: "1.6253e-06", 1.8: "7.4702e-06", 2.2: "5.3895e-06", 3: "6.1398e-07"}
    assert {t: f"{table[t]:.4e}" for t in printed} == printed
    assert all(text.replace("e-0", "e-") in repr(bell()) for text in printed.values())
    assert bell().to_dict()["methods"]["rk4"]["error_time"] == 1.8


def test_fixed_steps_show_their_order_and_their_work():
    rows = bell().to_pandas().set_index("method")
    assert rows["observed_order"][:4].tolist() == pytest.approx([1, 2, 4, 3], abs=0.1)
    assert rows[["steps", "rejected_steps", "evaluations"]][:4].to_numpy().tolist() == [
        [30, 0, 30 * stages] for stages in (1, 2, 4, 1)
    ]
    assert np.isnan(rows["observed_order"]["rk45"])  # its steps are held short by the rate's varying with t


def test_adaptive_methods_show_their_order_and_their_work():
    methods = epidemic().to_dict()["methods"]
    assert [methods[key]["observed_order"] for key in PAIRS] == pytest.approx([3, 5, 8, 9], rel=0.25)
    for key, stages in (("rk23", 3), ("rk45", 6)):  # the first stage of a step is the last of the one before
        assert methods[key]["evaluations"] == 1 + stages * (methods[key]["steps"] + methods[key]["rejected_steps"])


def test_the_evaluations_of_the_stiff_solver_are_those_that_it_asked_for(monkeypatch):
    calls = {}

    def counting(rates, *args, **options):
        def counted(t, y):
            calls[options["rtol"]] += 1
            return rates(t, y)

        calls[options["rtol"]] = 0
        return LSODA(counted, *args, **options)

    monkeypatch.setattr(stiff, "LSODA", counting)
    found = sir(until=10).compare_solvers("stiff").to_dict()["methods"]["stiff"]
    assert found["evaluations"] == calls[1e-8] + 2  # Brote looks at the start twice
    assert found["observed_order"] is None


def test_errors_and_the_reference_agree_with_scipy():
    true = integrate(sir_rates(), 0, 100, [9990, 10, 0], rtol=3e-14, max_step=0.25).sol(epidemic().times)
    document, table = epidemic().to_dict(), epidemic().to_pandas("errors")
    assert document["reference"]["accuracy"] < 1e-11
    for method, rows in table.groupby("method"):
        np.testing.assert_allclose(rows[[f"reference({key})" for key in "SIR"]].T, true, rtol=1e-10)
        run = sir().run(method=method, rtol=1e-6, step=0.5, times=epidemic().times)
        errors = abs(np.array([run.series(key) for key in "SIR"]) - true)
        assert document["methods"][method]["error"] == pytest.approx(errors.max(), rel=1e-4)
        assert document["methods"][method]["steps"] == last(run)["steps"]


@pytest.mark.parametrize("name", ["seir-solvers", "seir-solvers-2"])
def test_the_pairs_of_the_study_differ_little_on_dense_output(name):
    comparison = brote.load(name).compare_solvers(PAIRS)
    differences = comparison.to_dict()["differences"]
    assert [(each["first"], each["second"]) for each in differences] == list(combinations(PAIRS, 2))
    assert all(0 < each["largest"] < 1e-8 for each in differences)
    rows = comparison.to_pandas("differences").query("first == 'rk23' and second == 'rk89'")
    one, other = (brote.load(name).run(method=key, times=rows["time"]).series("E") for key in ("rk23", "rk89"))
    assert len(rows) > 1000
    assert rows["difference(E)"].tolist() == (one - other).tolist()


def test_the_spanish_slip_is_of_first_order():
    comparison = brote.load("spain-rk4").compare_solvers(["rk4"])
    document = comparison.to_dict()
    assert round(document["reference"]["infections"], 1) == 2071.1
    assert round(document["methods"]["rk4"]["infections"], 1) == 2114.8
    assert document["methods"]["rk4"]["observed_order"] == pytest.approx(1, abs=0.1)
    assert "+2.11 %" in repr(comparison)


def test_a_halving_that_brings_a_switch_onto_the_steps_is_not_taken_for_an_order():
    model = ode("if(t >= 1.0625, 2, 1) * y", start=1, until=3)
    assert model.compare_solvers("taylor:4", step=1).to_dict()["methods"]["taylor:4"]["observed_order"] is None


def test_a_method_that_fails_is_a_row(tmp_path):
    model = brote.Model(compartments={"A": 1}, flows={"out": "A -> : 3 * A"}, run={"until": 4})
    comparison = model.compare_solvers(["euler", "rk45"], step=1)
    euler, pair = comparison.to_dict()["methods"].values()
    assert "overdraws" in euler["failure"]
    assert (euler["error"], pair["failure"], euler["convergence"][0]["step"]) == (None, None, 0.25)
    assert "euler fails: at t = 0" in repr(comparison)
    comparison.save(tmp_path / "some", formats=["csv", "xlsx"])
    none = model.compare_solvers("euler", step=4)
    assert "fails" in none._repr_html_()
    none.save(tmp_path / "none", formats=["csv", "xlsx"])


def test_a_stiff_model_gets_a_stiff_reference(monkeypatch):
    monkeypatch.setattr(solver, "_MOST_STEPS", 2000)
    model = ode("-1e6 * (y - 1 / (1 + t)) - 1 / (1 + t)^2", start=1, until=1)
    document = model.compare_solvers(["rk45", "rk4"], exact={"y": "1 / (1 + t)"}).to_dict()
    assert document["reference"]["method"] == "stiff"
    assert document["exact"]["gap"] < 1e-10
    assert all(each["failure"] for each in document["methods"].values())


def test_an_exact_solution_follows_the_scenario_and_may_cover_one_compartment():
    model = brote.Model(
        compartments={"A": 1, "B": 0},
        parameters={"k": 1},
        definitions={"left": "exp(-k * t)"},
        flows={"out": "A -> B : k * A"},
        scenarios={"slow": {}, "quick": {"set": {"k": 2}}},
        run={"until": 1},
    )
    for scenario, k in ((None, 2), ("slow", 1)):
        end = model.compare_solvers("euler", scenario=scenario, exact={"A": "left"}, step=0.1).to_pandas("errors")
        assert end[["error(A)", "error(B)"]].iloc[-1].tolist() == pytest.approx([np.exp(-k) - (1 - k / 10) ** 10] * 2)


@pytest.mark.parametrize(
    ("model", "options", "words"),
    [
        ("bell", {"exact": {"y": "exp(-1.000001 * t^2)"}}, "disagrees with the model"),
        ("bell", {"rtol": 1e-3}, '"rtol" has no effect'),
        ("bell", {"order": 3}, '"order" has no effect'),
        ("mexico-small", {}, "difference equation"),
    ],
)
def test_doubts_are_warned_of(model, options, words):
    with pytest.warns(brote.BroteWarning, match=words):
        brote.load(model).compare_solvers("rk4", **options)


def test_a_chaotic_model_has_a_doubtful_reference():
    rates = {"x": "10 * (y - x)", "y": "x * (28 - z) - y", "z": "x * y - 8 / 3 * z"}
    model = brote.Model(compartments=dict.fromkeys("xyz", 1), derivatives=rates, run={"until": 60})
    with pytest.warns(brote.BroteWarning, match="the reference itself may be off"):
        assert model.compare_solvers("rk4", step=0.01).to_dict()["methods"]["rk4"]["observed_order"] is None


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"methods": ["rk44"]}, "Did you mean"),
        ({"methods": []}, "list from 1"),
        ({"methods": ["discrete"]}, "euler"),
        ({"methods": ["taylor:21"]}, "from 1 to 20"),
        ({"methods": ["rk4:4"]}, "Only taylor"),
        ({"method": "rk4"}, "methods="),
        ({"scenario": "best"}, "no scenario"),
        ({"exact": "exp(-t^2)"}, "by name"),
        ({"exact": {"x": "1"}}, "no compartment"),
        ({"exact": {"y": "y + 1"}}, "only t and parameters"),
        ({"exact": {"y": "1 / t"}}, "no finite value at t = 0"),
        ({"exact": {"y": "exp(-k)"}}, '"k" is not defined'),
    ],
)
def test_bad_input_is_refused(options, words):
    with pytest.raises(brote.BroteError, match=words):
        brote.load("bell").compare_solvers(**options)


def test_a_model_that_cannot_be_solved_is_an_error():
    with pytest.raises(brote.BroteError, match=r"blows up.*no accurate solution"):
        ode("y^2", start=1, until=2).compare_solvers("rk4")


def test_a_solution_without_error_still_shows():
    comparison = ode("0", start=1).compare_solvers(["euler", "rk4"])
    assert comparison.to_pandas()["error"].tolist() == [0, 0]
    assert "<img" in comparison._repr_html_()


def test_plots_show_the_numbers():
    errors = bell().plot().axes[0]
    assert errors.get_yscale() == "log"
    assert errors.lines[2].get_ydata().tolist() == bell().to_dict()["methods"]["rk4"]["errors"]["y"]
    work = bell().plot("work-precision").axes[0].lines[2]
    rungs = bell().to_pandas("convergence").query("method == 'rk4'")
    assert work.get_xydata().tolist() == rungs[["evaluations", "relative_error"]].to_numpy().tolist()
    with pytest.raises(brote.BroteError, match="work-precision"):
        bell().plot("work precision")


def test_a_folder_gets_every_table_and_plot(tmp_path):
    tables = ["summary", "errors", "differences", "convergence"]
    saved = {path.name for path in bell().save(tmp_path, formats=["csv", "xlsx", "svg"])}
    assert saved == {"solvers.xlsx", *(f"{key}.csv" for key in tables), *(f"{key}.svg" for key in PLOTS)}
    sheets = pd.read_excel(tmp_path / "solvers.xlsx", sheet_name=None, engine="openpyxl")
    assert list(sheets) == tables
    assert sheets["summary"]["steps"].tolist() == pd.read_csv(tmp_path / "summary.csv")["steps"].tolist()
