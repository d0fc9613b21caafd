import math
import threading
from types import SimpleNamespace

import numpy as np
import pytest
from analysed import SIR, VACCINE, analysed, value_of
from scipy.special import lambertw

import brote
from brote.analysis.budget import Budget


def eigenvalues(equilibrium, key="eigenvalues"):
    return np.sort([complex(each["real"], each["imaginary"]) for each in equilibrium[key]])


def imperfect_vaccine(beta):
    """SIS with a leaky vaccine that wanes, in fractions: the standard example of a backward bifurcation."""
    return brote.Model(
        compartments={"S": 0.9, "V": 0, "I": 0.1},
        parameters={"beta": beta, "gamma": 1, "phi": 0.5, "theta": 0.01, "leak": 0.05},
        flows={
            "infection": "S -> I : beta * S * I",
            "breakthrough": "V -> I : leak * beta * V * I",
            "recovery": "I -> S : gamma * I",
            "vaccination": "S -> V : phi * S",
            "waning": "V -> S : theta * V",
        },
    )


def endemic_levels(beta, gamma=1, phi=0.5, theta=0.01, leak=0.05):
    """The positive roots of its quadratic, which follows from dV/dt = dI/dt = 0 with S = 1 - V - I."""
    level = np.polynomial.Polynomial([0, 1])
    left = beta * (1 - level) * (leak * beta * level + theta + leak * phi)
    roots = (left - gamma * (leak * beta * level + theta + phi)).roots()
    return sorted(root.real for root in roots if not root.imag and root.real > 0)


def test_a_backward_bifurcation_has_two_endemic_states_below_the_threshold():
    model = imperfect_vaccine(9)
    found = analysed(model)
    assert found["r0"]["value"] < 1
    assert found["equilibria"]["disease_free"]["stable"] is True
    endemic = found["equilibria"]["endemic"]
    assert [each["state"]["I"] for each in endemic] == pytest.approx(endemic_levels(9), rel=1e-9)
    assert [each["stable"] for each in endemic] == [False, True]
    assert any("backward bifurcation" in note for note in found["notes"])
    for each in endemic:
        assert value_of(each["formulas"]["I"]["formula"], model, found["symbols"]) == pytest.approx(each["state"]["I"])


def test_the_diagram_of_equilibria_finds_the_fold_and_the_threshold():
    found = analysed(imperfect_vaccine(9), vary={"beta": np.linspace(2, 20, 19)}, budget=0)["bifurcation"]
    assert found["r0_is_1_at"] == pytest.approx([0.51 / 0.035])
    branches = {(each["disease_free"], each["stable"]): each for each in found["branches"]}
    assert set(branches) == {(True, True), (True, False), (False, True), (False, False)}
    fold = next(beta for beta in np.arange(2, 20, 0.001) if endemic_levels(beta))
    for stable, level in ((False, 0), (True, -1)):
        branch = branches[False, stable]
        assert branch["values"][0] == pytest.approx(fold, abs=0.01)  # one 128th of the spacing
        np.testing.assert_allclose(
            branch["state"]["I"], [endemic_levels(b)[level] for b in branch["values"]], rtol=1e-7
        )


def test_sirs_has_the_eigenvalues_of_its_reduced_system():
    found = analysed(brote.Model(**SIR).with_tables(flows={"waning": "R -> S : 0.01 * R"}))
    (endemic,) = found["equilibria"]["endemic"]
    level = 0.6 * 0.01 / 0.21
    assert endemic["state"] == pytest.approx({"S": 400, "I": 1000 * level, "R": 600 - 1000 * level})
    reduced = [[-0.5 * level - 0.01, -0.21], [0.5 * level, 0]]
    np.testing.assert_allclose(eigenvalues(endemic), np.sort(np.linalg.eigvals(reduced)), rtol=1e-9)
    assert endemic["stable"] is True
    assert found["final_size"] is None


@pytest.mark.parametrize(("beta", "stable"), [(0.5, False), (0.1, True), (0.2, None)])
def test_a_closed_population_is_judged_across_its_continuum(beta, stable):
    found = analysed(brote.Model(**SIR).with_parameters(beta=beta))["equilibria"]
    assert (found["disease_free"]["state"], found["disease_free"]["stable"]) == ({"S": 1000, "I": 0, "R": 0}, stable)
    assert found["endemic"] == []


def test_a_difference_equation_can_be_unstable_where_the_flow_is_not():
    sis = brote.Model(
        compartments={"S": 0.99, "I": 0.01},
        flows={"infection": "S -> I : 3.2 * S * I", "recovery": "I -> S : 0.9 * I"},
    )
    assert analysed(sis)["equilibria"]["endemic"][0]["stable"] is True
    (endemic,) = analysed(sis.with_settings(method="discrete"))["equilibria"]["endemic"]
    assert endemic["stable"] is False
    assert eigenvalues(endemic, "multipliers") == pytest.approx([1 - 2.3])
    assert analysed(sis.with_settings(method="discrete", step=0.5))["equilibria"]["endemic"][0]["stable"] is True


def test_each_strain_has_its_own_equilibrium_and_the_fitter_is_stable():
    model = brote.Model(
        infected=["I", "J"],
        compartments={"S": 980, "I": 10, "J": 10},
        flows={
            "i": "S -> I : 0.4 * S * I / N",
            "j": "S -> J : 0.8 * S * J / N",
            "ri": "I -> S : 0.2 * I",
            "rj": "J -> S : 0.2 * J",
        },
    )
    endemic = analysed(model)["equilibria"]["endemic"]
    assert [each["state"] for each in endemic] == [
        pytest.approx({"S": 500, "I": 500, "J": 0}),
        pytest.approx({"S": 250, "I": 0, "J": 750}),
    ]
    assert [each["stable"] for each in endemic] == [False, True]


def test_hosts_and_vectors_have_the_ross_macdonald_level():
    model = brote.Model(
        infected=["Ih", "Im"],
        compartments={"Sh": 999, "Ih": 1, "Sm": 5000, "Im": 0},
        parameters={"a": 0.15, "c": 0.12, "r": 0.05, "g": 0.12},
        flows={
            "bite": "Sh -> Ih : a * Im * Sh / (Sh + Ih)",
            "recovery": "Ih -> Sh : r * Ih",
            "meal": "Sm -> Im : c * Sm * Ih / (Sh + Ih)",
            "replacement": "Im -> Sm : g * Im",
        },
    )
    found = analysed(model)
    (endemic,) = found["equilibria"]["endemic"]
    assert endemic["state"]["Ih"] == pytest.approx(1000 * (15 - 1) / (15 + 1))
    assert value_of(endemic["formulas"]["Ih"]["formula"], model, found["symbols"]) == pytest.approx(875)


def test_importation_leaves_no_disease_free_state():
    flows = {"infection": "S -> I : 0.1 * S * (I + 5) / N", "recovery": "I -> S : 0.2 * I"}
    found = analysed(brote.Model(compartments={"S": 1000, "I": 0}, flows=flows))
    assert (found["r0"]["value"], found["equilibria"]["disease_free"]) == (pytest.approx(0.5), None)
    assert found["equilibria"]["endemic"][0]["state"]["I"] == pytest.approx(np.roots([1, 1005, -5000]).max())


def test_plain_equations_have_equilibria_of_any_sign():
    model = brote.Model(compartments={"x": 1, "y": 1}, parameters={"a": 4}, derivatives={"x": "a - x^2", "y": "x - y"})
    found = analysed(model)["equilibria"]["other"]
    assert [(each["state"], each["stable"]) for each in found] == [
        ({"x": -2, "y": -2}, False),
        ({"x": 2, "y": 2}, True),
    ]
    assert [each["formulas"]["x"]["formula"] for each in found] == ["-sqrt(a)", "sqrt(a)"]


def test_a_centre_is_on_the_borderline():
    model = brote.Model(compartments={"x": 1, "y": 1}, derivatives={"x": "2 * (y - 1)", "y": "3 * (2 - x)"})
    (centre,) = analysed(model)["equilibria"]["other"]
    assert (centre["state"], centre["stable"]) == (pytest.approx({"x": 2, "y": 1}), None)
    assert eigenvalues(centre) == pytest.approx([-1j * math.sqrt(6), 1j * math.sqrt(6)])


@pytest.mark.parametrize("beta", [0.1, 0.201, 0.5, 4])
def test_the_final_size_is_lamberts(beta):
    model, rho = brote.Model(**SIR).with_parameters(beta=beta), 200 / beta
    exact = -rho * lambertw(-990 / rho * math.exp(-1000 / rho)).real
    found = analysed(model)
    assert found["final_size"] == pytest.approx({"S": exact, "I": 0, "R": 1000 - exact}, rel=1e-8)
    assert found["final_infections"] == pytest.approx(990 - exact, rel=1e-8)
    assert found["closed_form"]["final_susceptible"]["value"] == pytest.approx(exact, rel=1e-10)


def test_the_closed_form_peak_is_that_of_the_run():
    model = brote.load("seir").with_tables(definitions={"infected_now": "E + I"})
    shape = analysed(model)["closed_form"]
    simulated = model.run().to_dict()["scenarios"]["baseline"]["peak"]["infected_now"]["value"]
    assert shape["peak"]["value"] == pytest.approx(simulated, rel=1e-7)
    assert value_of(shape["peak"]["formula"], model, {"rho": shape["threshold"]["value"]}) == pytest.approx(
        simulated, rel=1e-7
    )


def test_two_infectious_stages_have_a_final_size_but_no_peak_in_closed_form():
    flows = {
        "infection": "S -> I : S * (0.5 * I + 0.1 * J) / N",
        "later": "I -> J : 0.3 * I",
        "recovery": "J -> R : 0.2 * J",
    }
    found = analysed(brote.Model(compartments={"S": 950, "I": 10, "J": 40, "R": 0}, flows=flows))
    assert found["closed_form"]["peak"] is None
    assert found["closed_form"]["final_susceptible"]["value"] == pytest.approx(found["final_size"]["S"], rel=1e-8)


def test_deaths_that_shrink_n_have_a_final_size_and_no_closed_form():
    model = brote.Model(**SIR).with_tables(dead=["D"], compartments={"D": 0}, flows={"death": "I -> D : 0.05 * I"})
    found = analysed(model)
    assert found["closed_form"] is None
    assert found["final_size"] == pytest.approx(
        model.run(until=2000).to_dict()["scenarios"]["baseline"]["final"], abs=1e-5
    )


def test_the_final_size_waits_for_the_wave_after_a_long_lockdown():
    lockdown = {"kind": "change", "set": {"beta": 0}, "start": 1, "duration": 900}
    model = brote.Model(
        **SIR, interventions={"lockdown": lockdown, "campaign": {**VACCINE, "pace": "pulse", "coverage": 0.2}}
    )
    late = model.run(until=20_000).to_dict()["scenarios"]["intervention"]["final"]
    assert late["S"] < 200
    assert analysed(model, "intervention")["final_size"] == pytest.approx(late, abs=1e-4)


def random_model(seed):
    """Stages of infection with random shortcuts, relapses and infectiousness; births or waning; maybe a vaccine."""
    random = np.random.default_rng(seed)
    stages = [f"I{k}" for k in range(random.integers(1, 5))]
    births, vaccine, mass_action = random.random(3) < 0.5

    def rate(low=0.05, high=1):
        return f"{random.uniform(low, high):.3f}"

    force = f"({' + '.join(f'{rate(0.02, 0.35)} * {x}' for x in stages)}) / {'1000' if mass_action else 'N'}"
    flows = {"infection": f"S -> I0 : S * {force}", "waning": f"R -> S : {rate(0.005, 0.1)} * R"}
    for k, (stage, following) in enumerate(zip(stages, [*stages[1:], "R"], strict=True)):
        flows[f"on{k}"] = f"{stage} -> {following} : {rate()} * {stage}"
        if (other := random.choice([*stages, "R"])) not in (stage, following):
            flows[f"aside{k}"] = f"{stage} -> {other} : {rate(0.01, 0.3)} * {stage}"
    compartments = {"S": 900, **dict.fromkeys(stages, 10), "R": 100 - 10 * len(stages), **({"V": 0} if vaccine else {})}
    if vaccine:
        flows |= {"vaccination": f"S -> V : {rate(0.001, 0.05)} * S", "fading": f"V -> S : {rate(0.01, 0.05)} * V"}
        flows["breakthrough"] = f"V -> I0 : {rate(0.05, 0.6)} * V * {force}"
    if births:
        flows |= {"births": f"-> S : {rate(5, 20)}", **{f"death_{x}": f"{x} -> : 0.01 * {x}" for x in compartments}}
    return brote.Model(compartments=compartments, flows=flows, infected=stages)


def test_r0_is_above_one_exactly_when_the_disease_free_equilibrium_is_unstable():
    above = []
    for seed in range(60):
        found = analysed(random_model(seed), budget=0)
        above.append(found["r0"]["value"] > 1)
        assert found["equilibria"]["disease_free"]["stable"] is (not above[-1]), seed
        assert (found["growth_rate"] > 0) is above[-1], seed
        assert found["equilibria"]["endemic"] or not above[-1], seed
    assert 15 < sum(above) < 45


@pytest.mark.parametrize("seed", range(100, 112))
def test_a_long_run_ends_at_a_stable_equilibrium_that_analysis_lists(seed):
    model = random_model(seed)
    found, end = analysed(model, budget=0)["equilibria"], model.run(until=50_000, every=50_000).to_dict()
    stable = [each["state"] for each in (found["disease_free"], *found["endemic"]) if each["stable"]]
    assert end["scenarios"]["baseline"]["final"] in [pytest.approx(state, abs=1e-3) for state in stable]


def test_work_that_would_never_end_is_stopped_and_its_thread_with_it():
    def forever():
        while True:
            sum(range(100))

    before, budget = threading.active_count(), Budget(0.05)
    assert budget.attempt(forever) is None
    assert budget.ran_out
    assert threading.active_count() == before


def test_a_slow_load_of_sympy_leaves_time_for_formulas(monkeypatch):
    monkeypatch.setattr("brote.analysis.explain.time", SimpleNamespace(monotonic=iter([0, 1000]).__next__))
    assert analysed(brote.load("sir"))["r0"]["formula"] == "beta / gamma"


def test_without_time_for_formulas_the_numbers_stand_and_it_is_said():
    found = analysed(brote.load("island"), budget=1e-9)
    assert (found["r0"]["value"], found["r0"]["formula"]) == (pytest.approx(4.372603377), None)
    assert found["equilibria"]["endemic"][0]["state"]["I"] == pytest.approx(479.0567803)
    assert any("ran out" in note for note in found["notes"])
