"""Setting and varying one entry of a value by group."""

import numpy as np
import pytest
from grouped import CONTACTS, by, country

import brote
from brote.engine.kernel import compiled
from brote.simulation.runner import Request, simulate

CAMPAIGN = {"shots": {"kind": "vaccination", "from": "S", "to": "R", "coverage": 0.3, "duration": 30}}


def infections(result, scenario=None):
    return result.series("cumulative(infection)", scenario, by=["age", "region"])[..., -1]


def test_an_entry_is_set_without_compiling_again():
    model, contacts = country(), CONTACTS.copy()
    contacts[0, 1] = 4.5
    model.run()
    misses = compiled.cache_info().misses
    edited = model.with_parameters({"gamma[old]": 0.1, "contacts[child,adult]": 4.5, "I[south, child]": 3})
    result = edited.run()
    assert compiled.cache_info().misses == misses
    expected = country(
        parameters={"gamma": by("age", [0.25, 0.2, 0.1]), "contacts": by(["age", "age"], contacts)},
        compartments={"I": {**by(["age", "region"], [[0, 3], [10, 0], [0, 0]]), "at": None}},
    )
    assert np.array_equal(infections(result), infections(expected.run()))
    assert edited.to_dict()["parameters"]["gamma"] == by("age", [0.25, 0.2, 0.1])
    assert brote.Model.from_toml(edited.to_toml()).compartments == edited.compartments


def test_a_new_value_may_use_the_old_one():
    model = country().with_parameters(
        {"contacts": "contacts / 2", "gamma[old]": "2 * gamma[child]", "q[south]": "q / 3"}
    )
    model = model.with_parameters({"contacts[old, old]": "contacts[old, old] + 1", "travel": 0})
    assert model.value("contacts")["old"] == pytest.approx({"child": 0.3, "adult": 2, "old": 2.5})
    assert model.value("gamma") == {"child": 0.25, "adult": 0.2, "old": 0.5}
    assert model.value("q") == pytest.approx({"north": 0.03, "south": 0.01})
    assert model.value("travel[north, south]") == 0


def test_an_ensemble_of_entries_gives_what_single_runs_do():
    model = country(interventions=CAMPAIGN)
    varied = {
        "gamma[old]": [0.1, 0.3, 0.2],
        "contacts[child, adult]": [4.5, 5, 5.5],
        "shots.coverage[age = adult]": [0, 0.5, 0.1],
        "shots.start[south]": [0, 10.5, 20],
        "I[child]": [0, 1, 2],
    }
    found = infections(model.ensemble(varied, record=["cumulative(infection)"], threads=2), "intervention")
    for run in range(3):
        single = model.with_parameters({key: values[run] for key, values in varied.items()})
        assert found[run] == pytest.approx(infections(single.run(), "intervention"), rel=1e-7)


def test_a_scenario_sets_entries_on_top_of_the_whole():
    values = {"gamma": 0.3, "gamma[old]": "gamma / 2", "I[south]": 1}
    with_scenario = country(scenarios={"own": {"set": values}})
    assert infections(with_scenario.run()) == pytest.approx(infections(country().with_parameters(values).run()))


def test_a_run_that_fails_leaves_a_gap_in_every_stratum():
    request = Request({"people[old]": np.array([100.0, -1, 200])}, record=["I"], keep_going=True)
    (outcome,) = simulate(country()._spec, request).outcomes.values()
    assert outcome.failed.tolist() == [False, True, False]
    assert np.isnan(outcome.along("age")["old"].series["I"][:, -1]).tolist() == [False, True, False]


@pytest.mark.parametrize(
    ("name", "words"),
    [("gamma[olde]", 'Did you mean "old"'), ("gama[old]", 'Did you mean "gamma"'), ("contacts", "Vary one entry")],
)
def test_a_wrong_entry_is_refused(name, words):
    with pytest.raises(brote.BroteError, match=words):
        country().ensemble({name: [1, 2]})


def test_a_bare_name_sets_every_entry_however_it_is_set():
    """Doses by age stay a supply for each age, where a plain number would be shared among them."""
    campaign = {"kind": "vaccination", "from": "S", "to": "R", "doses": by("age", [1, 2, 3])}
    model = country(interventions={"shots": campaign})
    single = model.with_parameters({"shots.doses": 5})
    assert single.value("shots.doses") == {"child": 5, "adult": 5, "old": 5}
    for result in (single.run(), model.ensemble({"shots.doses": [5]})):
        assert result.summary()["doses(shots)"][1] == pytest.approx(3 * 5 * 150)


def test_a_shared_supply_cannot_be_given_an_axis_through_a_parameter():
    campaign = {"kind": "vaccination", "from": "S", "to": "R", "doses": "1000 * q"}
    with pytest.raises(brote.BroteError, match="share the doses"):
        country(interventions={"shots": campaign}).ensemble({"q[old]": [0.01]})


def test_values_can_be_set_as_they_are_given():
    model = country()
    assert model.with_parameters(model.parameters).parameters == model.parameters
    assert model.with_parameters(gamma=np.array([1, 2, 3])).value("gamma[adult]") == 2
    with pytest.raises(brote.BroteError, match='no value for "adult", "old"'):
        model.with_parameters(gamma={"child": 1})
